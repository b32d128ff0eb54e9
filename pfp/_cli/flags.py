"""The flags that `match`, `many` and `batch` share: the solver's, the readers', and each kind's options."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from pfp._api.run import KINDS
from pfp._api.typed import OPTIONS, is_switch, read_typed, set_option, takes_files
from pfp._core.errors import InputError
from pfp._formats import KINDS as READINGS
from pfp._formats.coordinates import parse_coordinates
from pfp._matching.settings import Settings
from pfp._solver import METHODS, PARAMETERS, ROUNDINGS
from pfp._solver.tuning import check_choice

_PRESETS = tuple(dict.fromkeys(name for kind in KINDS.values() for name in kind.presets))


@dataclass(frozen=True)
class Request:
    """What the shared flags ask for."""

    settings: Settings
    reading: dict[str, Any]
    files: list[Path]  # that options named


def _declare_flag(name: str, holds: Any, spelling: str, panel: str, text: str) -> inspect.Parameter:
    """Declare a flag. `spelling` is its names, then a word for its value unless it is a switch."""
    names = spelling.split()
    metavar = "" if holds is bool else names.pop()
    flag = typer.Option(*names, help=text, metavar=metavar, rich_help_panel=panel, show_default=False)
    annotation = Annotated[holds | None, flag]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def _join_by_kind(texts: dict[Any, str]) -> str:
    """Write a paragraph for each different text, headed by its kinds unless it holds for all."""
    kinds = {text: [f"{kind}s" for kind in texts if texts[kind] == text] for text in texts.values()}
    return "\n\n".join(
        text if len(names) == len(KINDS) else f"For {' and '.join(names)}: {text}"
        for text, names in kinds.items()
    )


def _declare_option(name: str) -> inspect.Parameter:
    text = _join_by_kind({kind: option.usage for kind, option in OPTIONS[name].items()})
    if is_switch(name):
        return _declare_flag(name, bool, f"--{name}", "Matching", text)
    return _declare_flag(name, list[str], f"--{name} VALUE", "Matching", text)


def _describe_preset(name: str) -> str:
    summaries = {kind.name: kind.presets[name].summary for kind in KINDS.values() if name in kind.presets}
    title = f"{name} (default)" if name == "auto" else name
    return "\n\n".join(f"{title}. {text}" for text in _join_by_kind(summaries).split("\n\n"))


_SHARED = (
    _declare_flag("preset", str, "--preset NAME", "Matching", "\n\n".join(map(_describe_preset, _PRESETS))),
    _declare_flag(
        "nodes",
        int,
        "--nodes --keypoints --points N",
        "Matching",
        "The most keypoints or points to solve for in each input. Graphs are matched whole.",
    ),
    *map(_declare_option, OPTIONS),
    _declare_flag(
        "method", str, "--method NAME", "Solver", f"One of {', '.join(METHODS)}. See `pfp methods`."
    ),
    _declare_flag("alpha", float, "--alpha X", "Solver", PARAMETERS["alpha"].help + " Above 0, at most 1."),
    _declare_flag(
        "lam", float, "--lambda X", "Solver", "Weight of attributes against edges, 0 to inf. Default 1."
    ),
    _declare_flag(
        "seed", int, "--seed N", "Solver", "For random choices; known pairs are --seeds. Default 0."
    ),
    _declare_flag(
        "restarts", int, "--restarts N", "Solver", "Further runs from random starts; the best is kept."
    ),
    _declare_flag("polish", bool, "--polish/--no-polish", "Solver", "Finish by swapping partners."),
    _declare_flag("rounding", str, "--rounding NAME", "Solver", " or ".join(ROUNDINGS) + "."),
    _declare_flag(
        "parameters", list[str], "--set NAME=X", "Solver", "As `pfp methods` lists them. May repeat."
    ),
    _declare_flag("kind", str, "--kind NAME", "Reading", f"Read the files as one of {', '.join(READINGS)}."),
    _declare_flag(
        "arrays", list[str], "--array NAME", "Reading", "The array or sheet to read; twice for A, then B."
    ),
    _declare_flag(
        "coordinates",
        list[str],
        "--coordinates X,Y,Z",
        "Reading",
        "A cloud's two or three columns, by name or by number from 1; twice for A, then B.",
    ),
    _declare_flag("directed", bool, "--directed/--undirected", "Reading", "Keep or drop edges' direction."),
)


def add_shared_flags(command: Callable[..., int]) -> Callable[..., int]:
    """Put the shared flags in place of a command's argument `request`, since Typer reads a signature.

    A flag that the command declares itself replaces the shared one of that name.
    """
    *own, _ = inspect.signature(command, eval_str=True).parameters.values()
    shared = [flag for flag in _SHARED if flag.name not in {one.name for one in own}]

    @functools.wraps(command)
    def run(**values: Any) -> int:
        given = {flag.name: value for flag in shared if (value := values.pop(flag.name)) is not None}
        return command(**values, request=_parse_request(given))

    run.__signature__ = inspect.Signature([*own, *shared])  # type: ignore[attr-defined]
    run.__annotations__ = {flag.name: flag.annotation for flag in (*own, *shared)}
    return run


def _parse_request(given: dict[str, Any]) -> Request:
    """Sort a command's flags into settings, how to read the inputs, and the further files they name."""
    reading = _parse_reading(
        given.pop("kind", None), given.pop("arrays", [None]), given.pop("directed", None)
    )
    if texts := given.pop("coordinates", None):  # absent otherwise, so that an older batch still resumes
        if len(texts) > 2:
            raise InputError("give --coordinates once for both files, or twice: for A, then B")
        reading["coordinates"] = parse_coordinates(texts[0]), parse_coordinates(texts[-1])
    given |= {name: given[name].lower() for name in ("preset", "method", "rounding") if name in given}
    given |= dict(map(_parse_parameter, given.pop("parameters", ())))
    check_choice("preset", given.get("preset", "auto"), _PRESETS)
    options = {name: given.pop(name) for name in OPTIONS if name in given}
    settings = Settings.from_values(**given)
    for name, value in options.items():
        settings = set_option(settings, name, value if is_switch(name) else read_typed(name, value))
    files = [Path(text) for name in options if takes_files(name) for text in options[name]]
    return Request(settings, reading, files)


def _parse_parameter(assignment: str) -> tuple[str, float]:
    name, _, text = assignment.partition("=")
    check_choice("the name after --set", name, tuple(PARAMETERS))
    try:
        return name, int(text) if PARAMETERS[name].whole else float(text)
    except ValueError:
        example = f"--set {name}={PARAMETERS[name].high:g}"
        raise InputError(f"--set {name} needs a number, as in {example}") from None


def _parse_reading(kind: str | None, arrays: list[str | None], directed: bool | None) -> dict[str, Any]:
    if kind is not None:
        check_choice("--kind", kind, READINGS)
    if len(arrays) > 2:
        raise InputError("give --array once for both files, or twice: for A, then B")
    return {"kind": kind, "directed": directed, "arrays": (arrays[0], arrays[-1])}
