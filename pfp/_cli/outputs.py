"""The files that `pfp match` writes."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

from pfp._core import interrupts
from pfp._core.context import Context
from pfp._core.errors import InputError
from pfp._core.inputs import Image, Input
from pfp._formats.output import write_atomically
from pfp._formats.sources import make_reopenable
from pfp._matching.result import Match
from pfp._matching.settings import Settings


class Written(NamedTuple):
    """What became of the outputs, as sentences."""

    notices: list[str]  # what a format could not hold
    lacking: list[str]  # outputs that the result has nothing for
    refused: list[str]  # and those that the disk would not take


def prepare_aligned(path: Path | None, first: Input, settings: Settings) -> Settings:
    """Check the name given to --aligned before any work, and ask for the dense map that a picture needs."""
    if path is None or first.kind == "graph":
        return settings
    from pfp._applying.names import choose_format  # late: a plain match pays nothing for it

    choose_format(str(path), first.name, first.kind == "image")
    return settings.override(dense=True) if first.kind == "image" else settings


def register_alternative(result: Match, inputs: tuple[Input, Input]) -> Match:
    """Give a selected alternative the dense map that was asked for, which only the best fit has."""
    a, b = inputs
    if not (result.settings.get("dense") and isinstance(a, Image) and isinstance(b, Image)):
        return result
    from pfp._images.dense import register_densely

    return register_densely(result, a, b, Context())


def write_outputs(
    result: Match, inputs: tuple[Input, Input], outputs: dict[str, Path], file_a: Path, array: str | None
) -> Written:
    """Write every output that can be. The aligned one is made from `file_a` itself, and its `array`."""
    written = Written([], [], [])
    for form, path in outputs.items():
        try:
            if form == "aligned" and result.found and result.kind != "graph":
                from pfp._applying import encode_aligned

                source = make_reopenable(file_a) or inputs[0]  # a pipe gives its bytes once
                data, notices = encode_aligned(result, source, path.name, inputs[1], array)
                written.notices.extend(notice for notice in notices if notice not in result.notices)
            else:
                from pfp._saving import encode

                data = encode(result, form, inputs)
        except InputError as error:
            written.lacking.append(f"{path} was not written, as {error}")
            continue
        try:
            with interrupts.hold():
                write_atomically(path, data)
        except InputError as error:
            written.refused.append(str(error))
    return written
