"""A whole result: its verdict, its first screen, what its kind adds below, and its downloads."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from pfp._matching.result import inside_of
from pfp._plots.gif import run_as_gif
from pfp._saving import encode
from pfp._ui import state
from pfp._ui.result import clouds, images, networks, steering, verdict, viewer
from pfp._ui.result.shown import Shown

_BELOW = {"image": images, "cloud": clouds, "graph": networks}


def show(shown: Shown, status: Any, description: str = "") -> None:
    whole = shown.match
    shown = replace(shown, match=verdict.answer_of(whole))
    shown.remember()
    verdict.show(shown, whole, status, description)
    viewer.show(shown)
    with st.container(key="below"):
        steering.listing()
        if shown.match.found and (shown.match.kind != "cloud" or shown.match.aligned is not None):
            _below(shown)
    _downloads(shown)


@st.fragment
def _below(shown: Shown) -> None:
    part = _BELOW[shown.match.kind]
    asked_for = any(state.value(name) is not None for name in part.NAMES)  # by a link to one of its controls
    if (section := state.section("below", part.TITLE, asked_for)).open:
        with section:
            part.show(shown)


def _downloads(shown: Shown) -> None:
    match, selection, inside = shown.match, shown.selection, inside_of(shown.match)
    as_form = partial(partial, encode, match)

    def aligned() -> bytes:
        return encode(match, "aligned", selection.inputs() if selection else None)

    gif = partial(run_as_gif, match, selection.judge if selection else None)
    files: list[tuple[str, Callable[[], bytes], str, bool]] = [
        ("CSV", as_form("csv"), "match.csv", True),
        ("JSON", as_form("json"), "match.json", True),
        ("HTML figure", as_form("html"), "match.html", True),
        ("PNG figure", as_form("png"), "match.png", True),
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
