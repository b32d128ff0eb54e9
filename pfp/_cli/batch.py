"""`pfp batch`."""

from __future__ import annotations

from collections import Counter
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from pfp._cli import flags
from pfp._cli.errors import print_error
from pfp._cli.printing import show_progress
from pfp._core.errors import InputError
from pfp._formats.errors import escape_unprintable
from pfp._jobs.batch import Batch
from pfp._jobs.pair_list import OPTION_COLUMNS

_ALIGNED_AS = {"image": ".png", "cloud": ".ply"}


@flags.add_shared_flags
def batch(
    pairs: Annotated[
        Path,
        Argument(
            help="A table with the columns a and b: paths, from the table's folder. "
            f"These columns set an option for one row: {', '.join(OPTION_COLUMNS)}."
        ),
    ],
    out: Annotated[Path, Option(help="The folder for the results and summary.csv.")],
    jobs: Annotated[int | None, Option(min=1, help="Local processes. Default: one for each core.")] = None,
    scheduler: Annotated[str | None, Option(help="The address of a Dask scheduler to run on.")] = None,
    *,
    request: flags.Request,
) -> int:
    """Match a list of pairs; run it again to resume. The exit status is that of the worst row."""
    work = Batch(pairs, out, request.settings, request.reading)
    work.check_outputs(request.files)
    with show_progress() as progress:

        def report() -> None:
            progress(f"{work.done} of {len(work.rows)} pairs", work.done / len(work.rows))

        work.run(jobs, scheduler, report, print_error)
    counts = Counter(row.status for row in work.rows)
    kept = f" ({work.reused} kept from an earlier run)" if work.reused else ""
    totals = f"{counts['matched']} matched, {counts['no match']} with no match, {counts['error']} failed"
    print(escape_unprintable(f"{totals}{kept}. See {work.summary}"))
    if failed := [row for row in work.rows if row.status == "error"]:
        raise InputError(
            f"{len(failed)} of {len(work.rows)} pairs failed; row {failed[0].row}: {failed[0].message}"
        )
    return 1 if counts["no match"] else 0
