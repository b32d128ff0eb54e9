"""A whole result: its verdict, its first screen, what its kind adds below, and its downloads."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from pfp._matching.result import get_traced_run
from pfp._plots.gif import encode_gif
from pfp._saving import encode
from pfp._saving.exports import encode_figure
from pfp._ui import state, widgets
from pfp._ui.controls import Scope, declare, parse_switch
from pfp._ui.result import click_tools, clouds, images, networks, verdict, viewer
from pfp._ui.result.shown import Shown
from pfp._ui.session import Session

_BELOW = {"image": images, "cloud": clouds, "graph": networks}
_IS_OPEN = declare("below", Scope.VIEW)


def show(shown: Shown, status: Any, description: str = "") -> None:
    whole = shown.match
    shown = replace(shown, match=verdict.answer_of(whole))
    shown.remember()
    verdict.show(shown, whole, status, description)
    viewer.show(shown)
    with st.container(key="below"):
        if shown.input_pair:
            click_tools.list_annotations(shown.match.kind, shown.match.settings["preset"])
        if shown.match.found and (shown.match.kind != "cloud" or shown.match.aligned is not None):
            _below(shown)
    _downloads(shown)


@st.fragment
def _below(shown: Shown) -> None:
    part = _BELOW[shown.match.kind]
    is_linked = any(map(state.get_session().is_set, part.CONTROLS))  # a link to one of its controls opens it
    if (section := widgets.draw_section(_IS_OPEN.narrow(parse_switch, is_linked), part.TITLE)).open:
        with section:
            part.show(shown)


def _encode_screen(shown: Shown, session: Session) -> bytes:
    """Encode the figure as it is drawn at the click: the viewer changes it without redrawing the buttons."""
    chosen = viewer.read_drawing(shown, session)
    is_judged = chosen["truth"] == "1" and (shown.known or chosen["stage"] != "checked")
    return encode_figure(
        shown.match,
        stage=chosen["stage"],
        share=int(chosen["share"]),
        judge=shown.judge if is_judged else None,
        as_colours=chosen["view"] == "colours",
        turn=chosen["turn"] == "1",
    )


def _downloads(shown: Shown) -> None:
    match, input_pair, inside = shown.match, shown.input_pair, get_traced_run(shown.match)
    as_form = partial(partial, encode, match)

    def aligned() -> bytes:
        return encode(match, "aligned", input_pair.inputs() if input_pair else None)

    gif = partial(encode_gif, match, input_pair.judge if input_pair else None)
    files: list[tuple[str, Callable[[], bytes], str, bool]] = [
        ("CSV", as_form("csv"), "match.csv", True),
        ("JSON", as_form("json"), "match.json", True),
        ("HTML figure", as_form("html"), "match.html", True),
        ("PNG figure", partial(_encode_screen, shown, state.get_session()), "match.png", True),
        ("GIF of the run", gif, "run.gif", bool(inside and inside.trace.frames)),
        ("Aligned image", aligned, "aligned.png", match.kind == "image" and match.found),
        ("Aligned cloud", aligned, "aligned.ply", match.aligned is not None),
        ("Matrix", as_form("matrix"), "matrix.txt", match.transform is not None),
        ("Fundamental matrix", as_form("fundamental"), "fundamental.txt", match.fundamental is not None),
    ]
    with st.container(horizontal=True, key="downloads", gap="xsmall"):
        for label, contents, name, offered in files:
            if offered:  # made when clicked, not on every move of a slider
                st.download_button(label, contents, name, on_click="ignore", icon=":material/download:")
    st.caption(
        "The JSON opens again from either drop zone. It and the HTML hold reduced copies of the inputs."
    )
