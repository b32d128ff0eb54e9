"""`pfp many`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from pfp._api.many_summary import describe_collection, describe_groups
from pfp._cli import flags
from pfp._cli.errors import print_error
from pfp._cli.printing import show_progress
from pfp._core import interrupts
from pfp._core.context import Context
from pfp._core.errors import InputError
from pfp._core.paths import identify_file, resolve_path
from pfp._core.patterns import expand_patterns
from pfp._formats.errors import escape_unprintable
from pfp._formats.output import check_outputs, make_folder, write_atomically
from pfp._jobs.cluster import Cluster
from pfp._jobs.runner import Processes, count_cores
from pfp._many.cache import Cache, FolderCache
from pfp._many.executor import PairExecutor, run_job
from pfp._many.pipeline import match_all
from pfp._many.reading import list_sources
from pfp._matching.many import Many, get_members
from pfp._saving.many_exports import describe_omissions, list_files, save_folder

_OUT_HELP = (
    "A folder for result.json, tracks.csv, the matrices, the mosaic or merged cloud, and COLMAP's files. "
    "It keeps each pair too, so the same command resumes."
)


@flags.add_shared_flags
def many(
    files: Annotated[list[Path], Argument(help="Files of one kind, folders or patterns.", readable=False)],
    out: Annotated[Path | None, Option(metavar="FOLDER", help=_OUT_HELP)] = None,
    json: Annotated[Path | None, Option(metavar="FILE", help="The whole result, to open again.")] = None,
    csv: Annotated[Path | None, Option(metavar="FILE", help="The tracks as a table.")] = None,
    jobs: Annotated[int | None, Option(min=1, help="Local processes. Default: one for each core.")] = None,
    scheduler: Annotated[str | None, Option(help="The address of a Dask scheduler to run on.")] = None,
    *,
    request: flags.Request,
) -> int:
    """Match many files at once. Exit status: 0 some matched, 1 none did, 2 bad input."""
    (sources, left_out) = list_sources(files)
    (array, second) = request.reading["arrays"]
    if array != second:
        raise InputError("give --array once, for all the files")
    coordinates, second = request.reading.get("coordinates", (None, None))
    if coordinates != second:
        raise InputError("give --coordinates once, for all the files")
    inputs = [*map(Path, sources), *request.files]  # type: ignore[arg-type]
    outputs = {path: name for path, name in ((json, "result.json"), (csv, "tracks.csv")) if path}
    own = []
    if out:
        make_folder(out := resolve_path(out))
        if identify_file(out) in {identify_file(resolve_path(path)) for path in expand_patterns(files)}:
            raise InputError(f"{out}: the results would count as inputs next time; choose another folder")
        make_folder(out / "pairs")
        own = [out / name for name in ("result.json", "tracks.csv")]
    with interrupts.hold():
        check_outputs(dict.fromkeys([*outputs, *own]), inputs)
    executor = PairExecutor()
    cache = FolderCache(out / "pairs") if out else Cache()
    jobs = min(jobs or count_cores(), len(sources))
    if scheduler or jobs > 1:
        executor.workers = Cluster(run_job, scheduler, print_error) if scheduler else Processes(run_job, jobs)
    with show_progress() as progress, executor.stop_on_exit():
        reading = request.reading | {"array": array, "coordinates": coordinates}
        result = match_all(sources, request.settings, reading, Context(progress), executor, cache)
    kept = f" ({cache.hits} kept from an earlier run)" if cache.hits else ""
    lines = [
        describe_collection(result),
        *describe_groups(result),
        f"Tried {result.metrics['pairs_tried']:,} pairs{kept}.",
    ]
    for line in [*lines, *(f"Note: {notice}" for notice in (*left_out, *result.notices))]:
        print(escape_unprintable(line))
    _write_outputs(result, outputs, out, inputs)
    if unread := [member.name for member in get_members(result) if not member.side]:
        raise InputError(f"{len(unread)} of {len(sources)} files could not be read: {', '.join(unread)}")
    return 0 if len(result.groups[0]) > 1 else 1


def _write_outputs(result: Many, outputs: dict[Path, str], out: Path | None, inputs: list[Path]) -> None:
    """Write the folder first, as it removes an earlier run's files, and then the single files."""
    if out:
        written = save_folder(result, out, [resolve_path(path) for path in inputs])
        names = dict.fromkeys("".join(name.partition("/")[:2]) for name in written)
        print(escape_unprintable(f"Wrote to {out}: {', '.join(names)}"))
        for omission in describe_omissions(result):
            print(escape_unprintable(f"Note: {omission}"))
    files = list_files(result)
    for path, name in outputs.items():
        contents = files[name]()
        with interrupts.hold():
            write_atomically(path, contents)
