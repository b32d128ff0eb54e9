"""The lesson's two graphs: random, typed, clicked, or taken from the Match page."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import streamlit as st

from pfp._core.errors import InputError
from pfp._core.inputs import Graph
from pfp._formats import load_pair
from pfp._studies.lessons.edge_list import MAX_NODES, MIN_NODES, SmallGraph, format_graph, parse_graph
from pfp._studies.lessons.toy import Toy, generate_toy, pair_graphs, shuffle_copy
from pfp._ui import state, tab, widgets
from pfp._ui.controls import CONTROLS, Range, Scope, declare, declare_memory
from pfp._ui.messages import say

_CLEAR_DRAW = 16  # a first pair with no symmetry, so that X firms up completely
_MAX_FILE_BYTES = 200_000  # far more than 12 nodes take; a larger file is not even read
_ORDINALS = ("first", "second")
_SYNTAX = (
    f"Edges between {MIN_NODES} to {MAX_NODES} nodes, as in `a-b, b-c, c-d`, and a weight as in `a-b:2`. Put "
    'double quotes around a label with a dash, comma or colon, and around a node with no edge: `"e"`. '
    "You can also click the edges in chapter 1, or drop two files on Match and take them from there."
)

_TEXTS = declare("toy_a", Scope.VIEW), declare("toy_b", Scope.VIEW)
_NODES = declare("toy_nodes", Scope.VIEW, Range(4, MAX_NODES), 9)
_FLIPPED = declare("toy_flipped", Scope.VIEW, Range(0, 3), 0)
_DELETED = declare("toy_deleted", Scope.VIEW, Range(0, 2), 0)
_DRAW = declare("toy_draw", Scope.VIEW, Range(0, 9999), _CLEAR_DRAW)
_LAST_VALID = tuple(declare_memory(f"lesson's last valid {name} graph", Scope.VIEW) for name in _ORDINALS)


@dataclass(frozen=True)
class Choice:
    """The problem that the controls stand for, and the mistakes in what was typed."""

    problem: Toy
    mistakes: list[str]


def read_choice() -> Choice:
    """Build the problem. While a text has a mistake, the graph from before it stays."""
    mistakes = []
    for text, last_valid, ordinal in zip(map(state.read, _TEXTS), _LAST_VALID, _ORDINALS, strict=True):
        try:
            state.choose(last_valid, parse_graph(text) if text else None)
        except InputError as error:
            mistakes.append(f"In the {ordinal} graph, {error}. The board keeps the graph that it had.")
    a, b = map(state.read, _LAST_VALID)
    nodes, flipped, deleted, draw = map(state.read, (_NODES, _FLIPPED, _DELETED, _DRAW))
    if a is None:
        problem = generate_toy(nodes, flipped, min(deleted, nodes - MIN_NODES), draw)
    else:
        problem = shuffle_copy(a, flipped, deleted, draw)
    return Choice(problem if b is None else pair_graphs(problem.a, b), mistakes)


def edit_graph(event: dict[str, Any]) -> None:
    """Apply an edit that was clicked on the board, by rewriting that graph's text."""
    choice, side, nodes = read_choice(), event["side"], event["nodes"]
    graph = (choice.problem.a, choice.problem.b)[side]
    if choice.mistakes or any(node >= len(graph.labels) for node in nodes):
        return  # the text would be lost, or an earlier edit has removed the node
    edits: dict[str, Callable[..., SmallGraph]] = {
        "toggle_edge": graph.toggle_edge,
        "add_node": graph.add_node,
        "remove_node": graph.remove_node,
        "remove_edges": graph.remove_edges,
    }
    try:
        state.choose(_TEXTS[side], format_graph(edits[event["edit"]](*nodes)))
    except InputError as error:
        state.get_session().notes.append(f"The graph was not changed: {error}.")


def draw_graph_controls() -> None:
    """Draw the two texts, and the controls of whichever graph is not typed."""
    a = widgets.draw(
        st.text_input, _TEXTS[0], "First graph, A", placeholder="Random, or type a-b, b-c", help=_SYNTAX
    )
    b = widgets.draw(st.text_input, _TEXTS[1], "Second graph, B", placeholder="A shuffled copy, or type it")
    _offer_dropped_graphs()
    if not a:
        widgets.draw(st.slider, _NODES, "Nodes")
    if not b:
        widgets.draw(st.slider, _FLIPPED, "Edges changed in the copy")
        widgets.draw(st.slider, _DELETED, "Nodes missing from the copy")
    if not (a and b):
        widgets.draw(st.number_input, _DRAW, "Random draw")


def _offer_dropped_graphs() -> None:
    """Draw a button that types the graphs on the Match page into the lesson, or say why they do not fit."""
    uploads = [upload for _, upload in sorted(state.get_session().files.items())]
    if len(uploads) < 2 or any(len(upload.file.data) > _MAX_FILE_BYTES for upload in uploads):
        return
    kind, edges, *arrays = (state.read(CONTROLS[name]) for name in ("kind", "edges", "array_a", "array_b"))
    load = partial(
        load_pair,
        uploads[0].file,
        uploads[1].file,
        kind=None if kind == "auto" else kind,
        arrays=(arrays[0] or None, arrays[1] or None),
        directed=None if edges == "auto" else edges == "directed",
    )
    key = *(upload.digest for upload in uploads), kind, edges, *arrays
    try:
        inputs = tab.get_memo("lesson's files", 1).get(key, load)
    except InputError:
        return  # the Match page says what is wrong with them
    texts = []
    for upload, graph in zip(uploads, inputs, strict=True):
        if not isinstance(graph, Graph):
            return
        try:
            texts.append(format_graph(SmallGraph.from_graph(graph)))
        except InputError as error:
            say(st.info, f"{upload.file.name} cannot be used here: {error}.")
            return

    def take_graphs() -> None:
        for control, text in zip(_TEXTS, texts, strict=True):
            state.choose(control, text)

    st.button("Use the graphs dropped on Match", on_click=take_graphs, width="stretch")
