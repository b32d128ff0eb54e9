"""`pfp apply`. Its docstring is its help."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from pfp._applying import apply_to_source, suggest_name
from pfp._applying.api import check_result
from pfp._applying.names import ARRAY_EXTENSIONS
from pfp._applying.reading import holds_picture
from pfp._cli.errors import print_error
from pfp._core import interrupts
from pfp._core.errors import InputError
from pfp._core.paths import resolve_path
from pfp._core.patterns import expand_patterns
from pfp._formats.errors import escape_unprintable, prefix_errors
from pfp._formats.output import check_outputs, make_folder, write_atomically
from pfp._formats.sources import get_extension
from pfp._matching.result import Match
from pfp._matching.transfer import check_interpolation
from pfp._saving import load


def apply(
    result: Annotated[Path, Argument(help="A result that --json or the app saved.", readable=False)],
    files: Annotated[
        list[Path],
        Argument(
            help="Pictures, stacks, masks, tables of points, clouds or meshes, in A's frame.", readable=False
        ),
    ],
    out: Annotated[
        Path, Option(help="The folder for the moved files, which keep their names.", metavar="DIR")
    ],
    inverse: Annotated[bool, Option("--inverse", help="Go from B's frame to A's.")] = False,
    interpolation: Annotated[
        str | None,
        Option(help="nearest, linear or cubic. Default: nearest for labels, else linear.", metavar="NAME"),
    ] = None,
) -> int:
    """Apply a saved result to files. Exit status: 0 if all were written, 2 if any was refused."""
    if interpolation is not None:
        check_interpolation(interpolation)
    match = load(result)
    with prefix_errors(result.name):
        if not isinstance(match, Match):
            raise InputError(
                "this is the result of many inputs; apply that of two, as pfp match --json saves it"
            )
        check_result(match)
    sources = [Path(each) for each in expand_patterns(files)]
    outputs = [out / _name_output(match, source, inverse) for source in sources]
    make_folder(resolve_path(out))
    with interrupts.hold():
        check_outputs(outputs, [result, *sources])
    status = 0
    for source, output in zip(sources, outputs, strict=True):
        try:
            data, notices = apply_to_source(match, source, output.name, inverse, interpolation)
            with interrupts.hold():
                write_atomically(output, data)
        except InputError as error:
            print_error(str(error))
            status = 2
            continue
        for line in (f"Wrote {output}", *(f"Note: {notice}" for notice in notices)):
            print(escape_unprintable(line))
    return status


def _name_output(match: Match, source: Path, inverse: bool) -> str:
    """Name a file's output. Only its content says whether an array is a picture or points."""
    is_open = match.kind == "image" and get_extension(source.name) in ARRAY_EXTENSIONS
    return suggest_name(match, source.name, "", holds_picture(match, source, inverse) if is_open else None)
