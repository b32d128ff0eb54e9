"""The command `sweep`. Its docstring is its help."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from pfp._cli import flags
from pfp._cli.errors import print_error
from pfp._cli.printing import show_progress
from pfp._core.errors import InputError
from pfp._formats.errors import escape_unprintable, format_count, quote_text
from pfp._jobs.sweep import Sweep
from pfp._solver.tuning import check_number
from pfp._studies.grid import join_errors, list_cells, list_notices


def _declare_list(text: str, *names: str) -> Any:
    about = f"{text} Give several with commas, or repeat the flag."
    return Option(*names, help=about, metavar="LIST", rich_help_panel="Solver", show_default=False)


def _split_values(texts: list[str] | None) -> list[str]:
    return [value.strip().lower() for text in texts or () for value in text.split(",")]


def _parse_numbers(flag: str, texts: list[str] | None) -> list[float]:
    numbers = []
    for text in _split_values(texts):
        try:
            numbers.append(float(text))
        except ValueError:
            raise InputError(
                f"{flag} takes numbers, as in {flag} 0.1,0.5,1, not {quote_text(text)}"
            ) from None
    return numbers


@flags.add_shared_flags
def sweep(
    pairs: Annotated[
        Path,
        Argument(
            help="A table as for `pfp batch`, with the columns a and b. A column truth may name a file for "
            "each pair, with a matrix from a to b or rows of true pairs."
        ),
    ],
    out: Annotated[Path, Option(help="The folder for sweep.csv, or the table's own name, ending in .csv.")],
    method: Annotated[list[str] | None, _declare_list("Methods; see `pfp methods`.", "--method")] = None,
    alpha: Annotated[list[str] | None, _declare_list("Steps α, above 0 and at most 1.", "--alpha")] = None,
    lam: Annotated[list[str] | None, _declare_list("Weights λ, from 0 to inf.", "--lambda", "--lam")] = None,
    tolerance: Annotated[
        float | None,
        Option(
            help="How far from its true position a match may end. Default: 3 px, or by a cloud's spacing."
        ),
    ] = None,
    jobs: Annotated[int | None, Option(min=1, help="Local processes. Default: one for each core.")] = None,
    scheduler: Annotated[str | None, Option(help="The address of a Dask scheduler to run on.")] = None,
    *,
    request: flags.Request,
) -> int:
    """Score methods, α and λ over a list of pairs; run it again to resume. Exit status 2 if a run failed."""
    cells = list_cells(
        _split_values(method) or [None],
        _parse_numbers("--alpha", alpha) or [request.settings.alpha],
        _parse_numbers("--lambda", lam) or [1.0],
    )
    if tolerance is not None:
        check_number("--tolerance", tolerance, 0, math.inf, above=True)
    work = Sweep(pairs, out, cells, request.settings.override(alpha=None), request.reading, tolerance)
    work.check_outputs(request.files)
    total = len(cells) * len(work.list.rows)
    with show_progress() as progress:

        def report() -> None:
            done = sum(map(len, work.results))
            progress(f"{done} of {total} runs", done / total)

        work.run(jobs, scheduler, report, print_error)
    results = work.results
    failed = sum(bool(outcome.error) for outcomes in results for outcome in outcomes)
    kept = f" ({work.reused} kept from earlier)" if work.reused else ""
    counts = f"{format_count(total - failed, 'run')} on {format_count(len(results), 'pair')}{kept}"
    print(
        escape_unprintable(f"{counts}. See {work.table}, and {work.summary.name} for each pair's reference.")
    )
    for notice in list_notices(results, cells):
        print(f"Note: {notice}")
    for pair, outcomes in enumerate(results):
        if reason := join_errors(outcomes):
            raise InputError(f"{failed} of {total} runs failed; pair {pair}: {reason}")
    return 0
