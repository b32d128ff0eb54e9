"""The inputs, and further files, moved by the result on screen."""

from __future__ import annotations

import threading
from dataclasses import dataclass

from pfp._applying import apply_to_source, encode_aligned, suggest_name
from pfp._core.context import Context
from pfp._core.errors import InputError
from pfp._core.inputs import Memo
from pfp._formats import NamedBytes
from pfp._matching.result import get_sides
from pfp._ui.result.overlay import refine_match
from pfp._ui.result.shown import Shown, derive
from pfp._ui.running import run_silently


@dataclass(frozen=True)
class Moved:
    """A moved file, and what was lost on the way; or no file, and why."""

    file: NamedBytes | None
    notices: tuple[str, ...]


def name_aligned(shown: Shown, side: int) -> str:
    """Name the download of an input that is aligned onto the other."""
    is_picture = shown.match.kind == "image"
    if shown.input_pair and shown.input_pair.files:
        return suggest_name(shown.match, get_sides(shown.match)[side].name, is_picture=is_picture)
    return "aligned.png" if is_picture else "aligned.ply"


def align_input(shown: Shown, side: int, memo: Memo) -> Moved:
    """Align one input onto the other, or recall that from `memo`. Any thread may call this."""

    def align(context: Context) -> Moved:
        input_pair, name = shown.input_pair, name_aligned(shown, side)
        try:
            match = refine_match(shown, context)
            if input_pair is None:
                data, notices = encode_aligned(match, None, name)
            elif side == 0:
                a, b = input_pair.inputs()
                source = input_pair.files[0] if input_pair.files else a
                data, notices = encode_aligned(match, source, name, b, input_pair.arrays[0])
            else:
                is_whole = input_pair.files and input_pair.arrays[1] is None
                source = input_pair.files[1] if is_whole else input_pair.inputs()[1]
                data, notices = apply_to_source(match, source, name, inverse=True)
        except InputError as error:
            return Moved(None, (str(error),))
        return Moved(NamedBytes(name, data), notices)

    with derive(shown.match, "aligning", threading.Lock):  # a click starts the download and the page at once
        return memo.get((shown.token, side), lambda: run_silently(align))


def carry_file(
    shown: Shown, file: NamedBytes, inverse: bool, interpolation: str | None, context: Context
) -> Moved:
    """Move a further file as the input that it belongs to is moved."""
    name = suggest_name(shown.match, file.name)
    try:
        data, notices = apply_to_source(refine_match(shown, context), file, name, inverse, interpolation)
    except InputError as error:
        return Moved(None, (str(error),))
    return Moved(NamedBytes(name, data), notices)
