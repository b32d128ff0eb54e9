"""What the commands show: progress, and a result in lines."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from pfp._api.run import KINDS
from pfp._api.summary import describe_check, describe_evidence, describe_stages, describe_verdict
from pfp._core.context import Progress as Report
from pfp._matching.kind import NextStep
from pfp._matching.result import Match


@contextmanager
def show_progress() -> Iterator[Report]:
    """Yield a progress callback. Its bar is drawn on a terminal only, and is gone when the work ends."""
    if not sys.stderr.isatty():
        yield lambda message, done: None
        return
    from rich.console import Console  # late: a script has no use for these
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = (
        BarColumn(24),
        TaskProgressColumn(),
        TimeElapsedColumn(),
        TextColumn("{task.description}", markup=False),
    )
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        bar.console.show_cursor()  # Ctrl-C leaves no chance to bring it back
        task = bar.add_task("Reading the files", total=1)
        yield lambda message, done: bar.update(task, description=message, completed=done)


def describe_match(match: Match, shows_evidence: bool, lists_alternatives: bool) -> Iterator[str]:
    """Yield the lines that `pfp match` prints: the verdict, notices, alternatives and what to try next."""
    yield describe_verdict(match)
    if shows_evidence:
        yield from _list_evidence(match)
    if stages := describe_stages(match):
        yield stages
    yield from (f"Note: {notice}" for notice in match.notices)
    if lists_alternatives and match.alternatives:
        for number, other in enumerate(match.alternatives, 1):
            yield f"Alternative {number}: {len(other.pairs):,} matches. {describe_check(other)}"
            if shows_evidence:
                yield from _list_evidence(other)
        yield "To take one as the result, and write it out, add --alternative N."
    if not match.found:
        yield from (
            f"{step.label}: {_format_flag(step, match)}" for step in KINDS[match.kind].next_steps(match)
        )


def _list_evidence(match: Match) -> Iterator[str]:
    if match.strategy:
        yield f"  Strategy: {match.strategy}"
    if not match.evidence:
        yield "  There is no evidence, as this preset has no check."
    for row in match.evidence:
        outcome = "holds" if row.holds else "FAILS"
        yield f"  {outcome}  {describe_evidence(row)} [{row.name} = {row.value:.4g}]"


def _format_flag(step: NextStep, match: Match) -> str:
    flag = f"--{step.setting}"
    if step.value is None:
        option = next(option for option in KINDS[match.kind].options if option.name == step.setting)
        return f"{flag} {option.form or 'FILE'}"
    return flag if step.value is True else f"{flag} {step.value}"
