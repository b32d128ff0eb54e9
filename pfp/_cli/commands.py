"""`pfp match` and `pfp methods`. Their docstrings are their help."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from pfp._api.run import match_pair
from pfp._cli import flags
from pfp._cli.errors import print_error
from pfp._cli.printing import describe_match, show_progress
from pfp._core import interrupts
from pfp._core.context import Context
from pfp._core.errors import InputError
from pfp._core.inputs import Input, Kind
from pfp._formats import load_pair
from pfp._formats.errors import escape_unprintable
from pfp._formats.output import check_outputs, write_atomically
from pfp._matching.decision import select_alternative
from pfp._matching.result import Match
from pfp._saving import encode
from pfp._solver import METHODS

_ALIGNED_AS = {"image": ".png", "cloud": ".ply"}


def _declare_output(text: str) -> Any:
    return Option(help=text, metavar="FILE", rich_help_panel="Saving", readable=False)


@flags.add_shared_flags
def match(
    a: Annotated[Path, Argument(help="An image, a point cloud or a graph.", readable=False)],
    b: Annotated[Path, Argument(help="Another of the same kind.", readable=False)],
    json: Annotated[Path | None, _declare_output("The whole result, which the app can open again.")] = None,
    csv: Annotated[Path | None, _declare_output("The matches as a table.")] = None,
    html: Annotated[Path | None, _declare_output("A self-contained, interactive figure.")] = None,
    png: Annotated[Path | None, _declare_output("The figure as a picture.")] = None,
    gif: Annotated[
        Path | None, _declare_output("The solver's run as an animation, with its convergence plot.")
    ] = None,
    aligned: Annotated[
        Path | None,
        _declare_output(
            "A laid onto B: an image as PNG, or a cloud as PLY with each point's distance from B."
        ),
    ] = None,
    matrix: Annotated[Path | None, _declare_output("The transform from A to B, as plain text.")] = None,
    fundamental: Annotated[
        Path | None, _declare_output("The fundamental matrix of a scene with depth, as plain text.")
    ] = None,
    evidence: Annotated[bool, Option("--evidence", help="Print what the verdict rests on.")] = False,
    alternative: Annotated[
        int | None, Option(min=1, metavar="N", help="Take this one of the listed alternatives as the result.")
    ] = None,
    *,
    request: flags.Request,
) -> int:
    """Match two files. Exit status: 0 matched, 1 no match found, 2 bad input."""
    asked = {"json": json, "csv": csv, "html": html, "png": png, "aligned": aligned, "matrix": matrix}
    asked |= {"fundamental": fundamental, "gif": gif}
    outputs = {form: path for form, path in asked.items() if path}
    with interrupts.hold():
        check_outputs(outputs.values(), [a, b, *request.files])
    with show_progress() as progress:
        inputs = load_pair(a, b, **request.reading)
        _check_aligned_name(aligned, inputs[0].kind)
        settings = request.settings.changed(traced=gif is not None)
        result = match_pair(*inputs, settings, Context(progress))
    if alternative is not None:
        result = select_alternative(result, alternative)
    lacking, refused = _write_outputs(result, inputs, outputs)
    for line in describe_match(result, evidence, lists_alternatives=alternative is None):
        print(escape_unprintable(line))
    if lacking or refused:
        print_error("; ".join(lacking + refused))
    if refused or (lacking and result.found):
        return 2
    return 0 if result.found else 1


def _check_aligned_name(path: Path | None, kind: Kind) -> None:
    """Refuse an extension that is not the format written, since a person may expect it to choose one."""
    if path and (written := _ALIGNED_AS.get(kind)) and path.suffix.lower() not in ("", written):
        raise InputError(
            f"{path}: an aligned {kind} is written as {written[1:].upper()}; end the name in {written}"
        )


def _write_outputs(
    result: Match, inputs: tuple[Input, Input], outputs: dict[str, Path]
) -> tuple[list[str], list[str]]:
    """Write every output that can be. Returns what the result lacks, and what the disk refused."""
    lacking, refused = [], []
    for form, path in outputs.items():
        try:
            data = encode(result, form, inputs)
        except InputError as error:
            lacking.append(f"{path} was not written, as {error}")
            continue
        try:
            with interrupts.hold():
                write_atomically(path, data)
        except InputError as error:
            refused.append(str(error))
    return lacking, refused


def methods() -> None:
    """List the algorithms, with their parameters and limits."""
    for method in METHODS.values():
        parameters = " ".join(f"{name}={value:g}" for name, value in method.defaults.items()) or "none"
        print(f"{method.name}\n  {method.summary}\n  {method.limits}\n  Parameters: {parameters}")
