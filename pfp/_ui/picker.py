"""Choosing what to work on (the uploads, an example or something generated), and reading it."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import streamlit as st

from pfp._core.context import Context
from pfp._core.errors import InputError
from pfp._core.inputs import Image
from pfp._examples.catalogue import EXAMPLES
from pfp._examples.clouds import generate_clouds
from pfp._examples.collections import MANY_EXAMPLES
from pfp._examples.networks import generate_graphs
from pfp._formats import NamedBytes, list_arrays, load_pair
from pfp._formats.coordinates import Coordinates, join_names, parse_coordinates
from pfp._formats.registry import has_signature
from pfp._ui import state, tab, widgets
from pfp._ui.advice import KIND_TITLES
from pfp._ui.controls import Control, OneOf, Range, Scope, declare, declare_memory
from pfp._ui.input_pair import InputPair, build_pair, load_example, wrap_own_files
from pfp._ui.messages import PageHalted
from pfp._ui.running import run_with_progress
from pfp._ui.session import EXAMPLE, OWN_FILES, PAIR, Upload

_GENERATORS = {
    "random-graphs": ("Generated graphs", generate_graphs),
    "random-clouds": ("Generated clouds", generate_clouds),
}
_DIRECTIONS = {"auto": "As the files say", "directed": "Directed", "undirected": "Undirected"}

LAST_KIND = declare_memory(
    "last kind", Scope.VIEW, "image"
)  # whose controls an error names, and keeps in view
_SIZE = declare("size", Scope.SOURCE, Range(20, 1500), 200)
_NOISE = declare("noise", Scope.SOURCE, Range(0.0, 20.0), 1.0)
_DELETED = declare("deleted", Scope.SOURCE, Range(0, 50), 10)
DRAW = declare("draw", Scope.SOURCE, Range(0, 9999), 0)
_KIND = declare("kind", Scope.READING, OneOf(KIND_TITLES), "auto", survives_swap=True)
_ARRAYS = declare("array_a", Scope.READING, side=0), declare("array_b", Scope.READING, side=1)
_COORDINATES = declare("coordinates", Scope.READING, survives_swap=True)
_OWN_COORDINATES = tuple(declare(f"coordinates_{'ab'[side]}", Scope.READING, side=side) for side in (0, 1))
# An annotation, since the nodes stay the same: known pairs and node tables outlast a change of it.
_EDGES = declare(
    "edges", Scope.ANNOTATION, OneOf(_DIRECTIONS), "auto", waits_for_files=True, survives_swap=True
)


@dataclass(frozen=True)
class Collection:
    """Three or more files."""

    key: Hashable  # stands for their content
    files: tuple[NamedBytes, ...]
    description: str = ""


def open_pair(first: int, second: int) -> None:
    """Show these two of a collection's files on the Match page."""
    state.get_session().open_pair(first, second)


def close_pair() -> None:
    state.get_session().close_pair()


def read_open_pair(count: int) -> tuple[int, int] | None:
    """Return the numbers of the two that are open, of a collection of `count` inputs."""

    def parse(text: str) -> tuple[int, int]:
        first, second = (int(Range(0, count - 1)(part)) for part in text.split(","))
        return first, second

    return state.read(PAIR.narrow(parse, None))


def draw_picker() -> str:
    """Draw the list of examples, and return the choice. The uploads are the default once they are whole."""
    titles = {OWN_FILES: "Your files"} if state.get_session().has_inputs else {}
    titles |= {key: f"{item.kind.capitalize()}s: {item.title}" for key, item in EXAMPLES.items()}
    titles |= {key: item.title for key, item in MANY_EXAMPLES.items()}
    titles |= {key: title for key, (title, _) in _GENERATORS.items()}
    return widgets.draw(st.selectbox, EXAMPLE.narrow(OneOf(titles), next(iter(titles))), "Example")


@cache
def _load_example_collection(key: str) -> Collection:
    return Collection(key, MANY_EXAMPLES[key].files(), MANY_EXAMPLES[key].description)


def find_collection(choice: str) -> Collection | None:
    """Return the collection that the picker's choice stands for, if it is one."""
    if choice in MANY_EXAMPLES:
        return _load_example_collection(choice)
    if choice == OWN_FILES and (uploads := state.get_session().collection):
        key = tuple((upload.digest, upload.file.name) for upload in uploads)
        return Collection(key, tuple(upload.file for upload in uploads))
    return None


def load_choice(choice: str) -> InputPair:
    """Load the pair that the picker's choice stands for, and draw whatever further controls it needs.

    Halts the page, with a note, if the choice is a saved result, or a collection with no pair open.
    """
    input_pair = _load_pair(choice)
    state.choose(LAST_KIND, input_pair.kind)
    return input_pair


def _load_pair(choice: str) -> InputPair:
    """Load the chosen pair, or halt the page with a note if the choice is no pair."""
    session = state.get_session()
    if collection := find_collection(choice):
        if (numbers := read_open_pair(len(collection.files))) is None:
            st.info(
                f"This page needs a pair, and these are {len(collection.files)} inputs. Open two of them on "
                "the Match page, or pick another example."
            )
            raise PageHalted
        first, second = (Upload.from_file(collection.files[k]) for k in numbers)
        return _load_files((first, second))
    if choice != OWN_FILES:
        return _generate_pair(choice) if choice in _GENERATORS else load_example(choice)
    if session.saved_result:
        st.info("This page needs a pair, and a saved result cannot be run again. Pick an example.")
        raise PageHalted
    return _load_files((session.files["a"], session.files["b"]))


def _generate_pair(choice: str) -> InputPair:
    columns = st.columns(4, gap="medium")
    noise_help = "Graphs: the share of all possible edges flipped. Clouds: jitter, against the radius."
    size = widgets.draw(columns[0].slider, _SIZE, "Size", step=10)
    noise = widgets.draw(columns[1].slider, _NOISE, "Noise (%)", step=0.5, format="%.1f", help=noise_help)
    deleted = widgets.draw(columns[2].slider, _DELETED, "Deleted nodes (%)")
    values = size, noise / 100, deleted / 100, widgets.draw(columns[3].number_input, DRAW, "Random draw")
    description = "The second is a shuffled copy of the first, with noise added and nodes deleted."
    return build_pair((choice, values), lambda: _GENERATORS[choice][1](*values), description)


def ask_kind(files: Iterable[NamedBytes]) -> str | None:
    """Ask how to read the files, but only if some do not say. None leaves it to the reader."""
    if all(has_signature(file.data) for file in files):
        return None
    kind = widgets.draw(st.selectbox, _KIND, "Read the files as")
    return None if kind == "auto" else kind


def ask_directed() -> bool | None:
    """Ask whether the edges are directed. None leaves it to the files."""
    edges = widgets.draw(st.selectbox, _EDGES, "Edges")
    return None if edges == "auto" else edges == "directed"


def _ask_array(files: tuple[Upload, Upload], side: int) -> str | None:
    upload = files[side]
    names = tab.get_memo("arrays", 4).get(upload.digest, lambda: list_arrays(upload.file))
    if len(names) < 2:
        return None
    # One archive dropped twice most likely holds both halves of the pair.
    default = names[1] if side == 1 and upload.digest == files[0].digest else names[0]
    label = f"Array or sheet in the {('first', 'second')[side]} file"
    return widgets.draw(st.selectbox, _ARRAYS[side].narrow(OneOf(names), default), label)


def ask_coordinates(usual: Sequence[str] = (), control: Control = _COORDINATES) -> Coordinates:
    """Ask which columns are coordinates. None leaves it to the reader, which takes the `usual` ones."""
    label = {None: "Coordinates", 0: "Coordinates, first file", 1: "Coordinates, second file"}[control.side]
    about = "The two or three columns that hold the positions, by name or by number from 1, as in x,y."
    text = widgets.draw(st.text_input, control, label, placeholder=join_names(usual), help=about)
    return parse_coordinates(text or None)


def _ask_pair_coordinates(usual: Sequence[Sequence[str]]) -> tuple[Coordinates, Coordinates]:
    """Ask once for both tables, or for each if their columns differ or are unknown."""
    are_alike = bool(usual[0]) and usual[0] == usual[1]
    if state.read(_COORDINATES) or (are_alike and not any(map(state.read, _OWN_COORDINATES))):
        both = ask_coordinates(usual[0])
        return both, both
    first, second = map(ask_coordinates, usual, _OWN_COORDINATES)
    return first, second


def _load_files(files: tuple[Upload, Upload]) -> InputPair:
    """Read two uploads, and draw the sidebar's questions on how to read them."""
    with st.sidebar:
        kind = ask_kind(upload.file for upload in files)
        arrays = _ask_array(files, 0), _ask_array(files, 1)
    slot, owner = st.empty(), tab.get_tab()

    def load(**reading: Any) -> InputPair:
        reading |= {"kind": kind, "arrays": arrays}
        key = (*((one.digest, one.file.name) for one in files), *reading.items())
        inputs = partial(owner.decode, key, partial(_read_files, owner, files, reading))

        def read(context: Context) -> InputPair:
            context.report("Reading the files", 0)
            return replace(wrap_own_files(key, inputs), files=(files[0].file, files[1].file), arrays=arrays)

        return owner.get_memo("pairs", 2).get(key, lambda: run_with_progress(read, slot, is_upload=True))

    try:
        input_pair = load()
    except InputError as error:
        if "coordinates" not in str(error).lower():
            raise
        with st.sidebar:
            coordinates = _ask_pair_coordinates(((), ()))
        if not any(coordinates):
            raise
        return load(coordinates=coordinates)
    with st.sidebar:
        directed = ask_directed() if input_pair.kind == "graph" else None
        coordinates = _ask_pair_coordinates(input_pair.axes) if any(input_pair.axes) else (None, None)
    if any(coordinates):
        return load(coordinates=coordinates)
    return input_pair if directed is None else load(directed=directed)


def _read_files(owner: tab.Tab, files: tuple[Upload, Upload], reading: dict[str, Any]) -> tab.Inputs:
    inputs = load_pair(files[0].file, files[1].file, **reading)
    for side, (upload, one) in enumerate(zip(files, inputs, strict=True)):
        if isinstance(one, Image):  # its keypoints are small and slow to find, so they outlive its pixels
            key = side, upload.digest, reading["arrays"][side]
            vars(one)["memo"] = owner.get_memo("keypoints", 2).get(key, partial(getattr, one, "memo"))
    return inputs
