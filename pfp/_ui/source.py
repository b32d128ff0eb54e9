"""Choosing what to work on: the uploads, an example, or something generated."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import streamlit as st

from pfp._core.context import Context
from pfp._core.inputs import Image
from pfp._examples.catalogue import EXAMPLES
from pfp._examples.clouds import generated_clouds
from pfp._examples.networks import generated_graphs
from pfp._formats import NamedBytes, list_arrays, load_pair
from pfp._formats.formats import announces_itself
from pfp._ui import state, tab
from pfp._ui.running import with_progress
from pfp._ui.selection import Selection, example, made, of_own_files
from pfp._ui.uploads import OWN_FILES, Upload, several, uploads

T = TypeVar("T")

_GENERATORS = {
    "random-graphs": ("Generated graphs", generated_graphs),
    "random-clouds": ("Generated clouds", generated_clouds),
}
_KINDS = {
    "auto": "Work it out",
    "image": "Images",
    "cloud": "Point clouds",
    "edges": "Edge lists",
    "matrix": "Adjacency matrices",
}
_DIRECTIONS = {
    "auto": ("As the files say", None),
    "directed": ("Directed", True),
    "undirected": ("Undirected", False),
}


@dataclass(frozen=True)
class Collection:
    """Three or more files."""

    key: Hashable  # stands for their content
    files: tuple[NamedBytes, ...]
    description: str = ""


def open_pair(first: int, second: int) -> None:
    """Shows these two of a collection's files on the Match page."""
    _show_pair(f"{first},{second}")


def close_pair() -> None:
    _show_pair(None)


def _show_pair(numbers: str | None) -> None:
    for name in state.tied_to_the_inputs():
        state.choose(name, None)
    state.choose("pair", numbers)
    state.write_address()


def opened_pair(files: tuple[T, ...]) -> tuple[T, T] | None:
    numbered = {str(number): file for number, file in enumerate(files)}
    first, _, second = (state.value("pair") or "").partition(",")
    return (numbered[first], numbered[second]) if first in numbered and second in numbered else None


def _own_pair() -> tuple[Upload, Upload] | None:
    if len(uploads()) == 2 and not any(upload.is_result for upload in uploads().values()):
        return uploads()["a"], uploads()["b"]
    return opened_pair(several())


def picker(own_files: bool | None = None, collections: dict[str, str] | None = None) -> str:
    """The uploads are the default whenever they are ready for use."""
    if own_files is None:
        own_files = _own_pair() is not None
        if (uploads() or several()) and not own_files:
            st.caption("Your uploads are not a pair of inputs, so this page uses an example.")
    titles = {OWN_FILES: "Your files"} if own_files else {}
    titles |= {key: f"{item.kind.capitalize()}s: {item.title}" for key, item in EXAMPLES.items()}
    titles |= collections or {}
    titles |= {key: title for key, (title, _) in _GENERATORS.items()}
    return state.option(
        st.selectbox,
        "example",
        "Example",
        list(titles),
        next(iter(titles)),
        format_func=titles.get,
        resets=state.tied_to_the_inputs(),
    )


def selection_for(choice: str) -> Selection:
    """Draws whatever further controls the choice needs."""
    if choice == OWN_FILES and (files := _own_pair()):
        return from_files(files)
    return _generated(choice) if choice in _GENERATORS else example(choice)


def _generated(choice: str) -> Selection:
    columns = st.columns(4, gap="medium")
    noise_help = "Graphs: the share of all possible edges flipped. Clouds: jitter, against the radius."
    size = state.number(columns[0].slider, "size", "Size", 20, 1500, 200, step=10)
    noise = state.number(
        columns[1].slider, "noise", "Noise (%)", 0.0, 20.0, 1.0, step=0.5, format="%.1f", help=noise_help
    )
    deleted = state.number(columns[2].slider, "deleted", "Deleted nodes (%)", 0, 50, 10)
    draw = state.number(columns[3].number_input, "draw", "Random draw", 0, 9999, 0)
    values = size, noise / 100, deleted / 100, draw
    description = "The second is a shuffled copy of the first, with noise added and nodes deleted."
    return made((choice, values), lambda: _GENERATORS[choice][1](*values), description)


def kind_choice(files: Iterable[NamedBytes]) -> str | None:
    """How to read the files, asked only if some do not say."""
    if all(announces_itself(file.data) for file in files):
        return None
    kind = state.option(
        st.selectbox, "kind", "Read the files as", list(_KINDS), "auto", format_func=_KINDS.get
    )
    return None if kind == "auto" else kind


def direction_choice() -> bool | None:
    titles = {name: title for name, (title, _) in _DIRECTIONS.items()}
    return _DIRECTIONS[
        state.option(st.selectbox, "edges", "Edges", list(titles), "auto", format_func=titles.get)
    ][1]


def from_files(files: tuple[Upload, Upload]) -> Selection:
    with st.sidebar:
        kind = kind_choice(upload.file for upload in files)
        arrays = _array_choice(files, 0), _array_choice(files, 1)
    slot = st.empty()

    def selected(direction: bool | None) -> Selection:
        key, owner = (*((one.digest, one.file.name) for one in files), kind, arrays, direction), tab.current()
        inputs = partial(owner.decoded, key, partial(_read, owner, files, kind, arrays, direction))

        def read(context: Context) -> Selection:
            context.report("Reading the files", 0)
            return of_own_files(key, inputs)

        return owner.memo("selections", 2).get(key, lambda: with_progress(read, slot, arriving=True))

    if (selection := selected(None)).kind != "graph":
        return selection
    with st.sidebar:
        direction = direction_choice()
    return selected(direction)


def _read(
    owner: tab.Tab,
    files: tuple[Upload, Upload],
    kind: str | None,
    arrays: tuple[str | None, str | None],
    directed: bool | None,
) -> tab.Inputs:
    inputs = load_pair(files[0].file, files[1].file, kind=kind, arrays=arrays, directed=directed)
    for side, (upload, one) in enumerate(zip(files, inputs, strict=True)):
        if isinstance(one, Image):  # its keypoints are small and slow to find, so they outlive its pixels
            key = side, upload.digest, arrays[side]
            vars(one)["memo"] = owner.memo("keypoints", 2).get(key, partial(getattr, one, "memo"))
    return inputs


def _array_choice(files: tuple[Upload, Upload], side: int) -> str | None:
    upload = files[side]
    names = tab.memo("arrays", 4).get(upload.digest, lambda: list_arrays(upload.file))
    if len(names) < 2:
        return None
    # One archive dropped twice most likely holds both halves of the pair.
    default = names[side == 1 and upload.digest == files[0].digest]
    label = f"Array or sheet in the {('first', 'second')[side]} file"
    return state.option(st.selectbox, f"array_{'ab'[side]}", label, names, default)
