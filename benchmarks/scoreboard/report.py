"""A run of the scoreboard as records, and the tables made from them."""

from __future__ import annotations

import json
import statistics
from collections import Counter
from pathlib import Path
from typing import Any, get_args

from benchmarks.common import print_table
from benchmarks.scoreboard.case import Case, Outcome, alternatives_of

Record = dict[str, Any]
Records = dict[str, dict[str, Record]]  # by set, then by case
_WORTH_LISTING = 0.05  # a figure that moves by this share


def record_of(case: Case) -> Record:
    match = case.match()
    score = case.score(match)
    return {
        "outcome": score.outcome,
        "figure": None if score.figure is None else float(score.figure),
        "found": bool(match.found),
        "model": match.model,
        "reason": match.reason,
        "notices": list(match.notices),
        "alternatives": [case.score(other).outcome for other in alternatives_of(match)],
        "evidence": {row.name: row.value for row in getattr(match, "evidence", ())},
    }


def read(path: Path) -> Records:
    return json.loads(path.read_text("utf-8")) if path.exists() else {}


def line(record: Record) -> str:
    figure = "" if record["figure"] is None else f" {record['figure']:.4g}"
    others = f" (alternatives: {', '.join(record['alternatives'])})" if record["alternatives"] else ""
    return f"{record['outcome']}{figure}{others}"


def print_totals(records: Records) -> None:
    header = ["Set", *get_args(Outcome), "only an alternative is right", "with alternatives", "with a notice"]
    print_table([*header, "mean figure"], (_totals(name, cases) for name, cases in records.items()))


def _totals(name: str, cases: dict[str, Record]) -> list[object]:
    counts = Counter(record["outcome"] for record in cases.values())
    figures = [record["figure"] for record in cases.values() if record["figure"] is not None]
    return [
        name,
        *(counts[outcome] for outcome in get_args(Outcome)),
        sum(record["outcome"] != "right" and "right" in record["alternatives"] for record in cases.values()),
        sum(bool(record["alternatives"]) for record in cases.values()),
        sum(bool(record["notices"]) for record in cases.values()),
        f"{statistics.mean(figures):.4g}" if figures else "",
    ]


def print_changes(before: Records, now: Records) -> None:
    rows = [
        (name, case, line(before[name][case]), line(record))
        for name, cases in now.items()
        for case, record in cases.items()
        if case in before.get(name, {}) and _differs(before[name][case], record)
    ]
    print_table(["Set", "Case", "Before", "Now"], rows)


def _differs(before: Record, now: Record) -> bool:
    if (before["outcome"], bool(before["alternatives"])) != (now["outcome"], bool(now["alternatives"])):
        return True
    old, new = before["figure"] or 0, now["figure"] or 0
    return abs(new - old) > _WORTH_LISTING * abs(old)


def print_margins(records: Records) -> None:
    """For each row of evidence, its extremes among right results and among rightly refused pairs."""
    seen: dict[tuple[str, str], list[tuple[float, str]]] = {}
    for name, cases in records.items():
        for case, record in cases.items():
            group = f"{record['outcome']}, {'found' if record['found'] else 'not found'}"
            for measure, value in record["evidence"].items():
                seen.setdefault((measure, group), []).append((value, f"{name}/{case}"))
    print_table(
        ["Evidence", "Cases", "Lowest", "Highest"],
        ((*key, *("{:.3g} {}".format(*pick(seen[key])) for pick in (min, max))) for key in sorted(seen)),
    )
