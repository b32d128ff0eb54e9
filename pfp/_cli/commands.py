"""`pfp match` and `pfp methods`. Their docstrings are their help."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from pfp._api.run import match_pair
from pfp._cli import flags
from pfp._cli.errors import print_error
from pfp._cli.outputs import prepare_aligned, register_alternative, write_outputs
from pfp._cli.printing import describe_match, show_progress
from pfp._core import interrupts
from pfp._core.context import Context
from pfp._formats import load_pair
from pfp._formats.errors import escape_unprintable
from pfp._formats.output import check_outputs
from pfp._matching.decision import select_alternative
from pfp._solver import METHODS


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
            "A laid onto B, with all that it holds: an image, registered densely, as .png or .tif; or a "
            "cloud as .ply, with each point's distance from B, or as .las, .laz or .csv."
        ),
    ] = None,
    matrix: Annotated[Path | None, _declare_output("The transform from A to B, as plain text.")] = None,
    fundamental: Annotated[
        Path | None, _declare_output("The fundamental matrix of the epipolar model, as plain text.")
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
        settings = prepare_aligned(aligned, inputs[0], request.settings.override(traced=gif is not None))
        result = match_pair(*inputs, settings, Context(progress))
    if alternative is not None:
        result = register_alternative(select_alternative(result, alternative), inputs)
    notices, lacking, refused = write_outputs(result, inputs, outputs, a, request.reading["arrays"][0])
    for line in describe_match(result, evidence, lists_alternatives=alternative is None):
        print(escape_unprintable(line))
    for notice in notices:
        print(escape_unprintable(f"Note: {notice}"))
    if lacking or refused:
        print_error("; ".join(lacking + refused))
    if refused or (lacking and result.found):
        return 2
    return 0 if result.found else 1


def methods() -> None:
    """List the algorithms, with their parameters and limits."""
    for method in METHODS.values():
        parameters = " ".join(f"{name}={value:g}" for name, value in method.defaults.items()) or "none"
        print(f"{method.name}\n  {method.summary}\n  {method.limits}\n  Parameters: {parameters}")
