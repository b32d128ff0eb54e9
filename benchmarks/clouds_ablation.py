"""What each step of matching clouds is worth. Run: python -m benchmarks.clouds_ablation DATA RUN.json

RUN.json is a saved run of the scoreboard. Each step is switched off, and cases it could help are run again.
"""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from fnmatch import fnmatch
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

from benchmarks.common import print_table
from benchmarks.scoreboard import report
from benchmarks.scoreboard.clouds import SETS

_BENT = "deformed/[bcfh]*", "points/fish-*"


def _nothing(*_: Any) -> Iterator[Any]:
    return iter(())


# A step → what stands in for it, under pfp._clouds, and patterns for the cases.
STEPS: dict[str, tuple[str, Any, tuple[str, ...]]] = {
    "Graphs of patterns": (
        "search.patterns.Patterns.solve",
        _nothing,
        ("points/trees-*-plot", "points/sky*"),
    ),
    "A stretched axis": (
        "search.state.Search.may_stretch",
        False,
        ("points/nuclei*", "patterns/2d*stretched*"),
    ),
    "Poses between copies": ("search.wholes.copy_answers", _nothing, ("symmetric/*",)),
    "Starts from the principal axes": ("search.wholes.axis_alignments", lambda *_: [], _BENT),
    "Bending from poses that fit a part": (
        "search.deformed._POSES_BENT",
        0,
        ("deformed/cat*", "points/fish-nohead"),
    ),
    "Freeing a slipped patch": ("search.deformed.mend", lambda fitter, tree, bent, _: bent, _BENT),
    "Draping surface on surface": ("search.deformed._FEWEST_DRAPED", np.inf, ("resampled/*bent",)),
    "A slight bend of a dense cloud": ("finish.finer_spline", lambda *_: None, ("deformed/dense*",)),
    "Further runs on parts": ("search.parts._RUNS", 1, ("crops-30/*", "ambiguous/two-ducks")),
    "Rivals turned or slid": ("search.parts.rival_guesses", _nothing, ("ambiguous/bare*", "ambiguous/pil*")),
    "Scales that are no usual ratio": ("search.plan.other_scales", _nothing, ("scans/*-rescaled",)),
    "Leaving out strays": ("features.cells._FEWEST_WITH_STRAYS", np.inf, ("scans/*-strays",)),
    "Not counting creases": (
        "checking.contact.on_creases",
        lambda points, *_: np.zeros(len(points), bool),
        ("unrelated/corners*", "unrelated/rooms-1*"),
    ),
}


def _standing(record: report.Record) -> str:
    return (
        "offered"
        if record["outcome"] == "refused" and "right" in record["alternatives"]
        else record["outcome"]
    )


def _row(step: str, data: Path, saved: report.Records) -> list[object]:
    target, stand_in, patterns = STEPS[step]
    before, after = [], []
    for name in dict.fromkeys(pattern.split("/")[0] for pattern in patterns):
        for case in SETS[name](data, 0):
            was = saved.get(f"clouds/{name}", {}).get(case.name)
            wanted = any(fnmatch(f"{name}/{case.name}", pattern) for pattern in patterns)
            if wanted and was and _standing(was) in ("right", "offered"):
                with patch(f"pfp._clouds.{target}", stand_in):
                    after.append(_standing(report.record_of(case)))
                before.append(_standing(was))
    worse = [now for was, now in zip(before, after, strict=True) if now not in (was, "right")]
    return [
        step,
        ", ".join(f"`{pattern}`" for pattern in patterns),
        len(before),
        len(worse),
        worse.count("wrong"),
    ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("run", type=Path)
    parser.add_argument("--only", nargs="+", default=[""], help="the start of a step's name")
    given = parser.parse_args()
    rows = (
        _row(step, given.data, report.read(given.run)) for step in STEPS if step.startswith(tuple(given.only))
    )
    print_table(["Step", "Cases", "Right or offered with it", "Worse without it", "Of those, wrong"], rows)
