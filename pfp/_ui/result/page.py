"""A whole result: its first screen, what its kind adds below, and its downloads."""

from __future__ import annotations

from functools import partial
from typing import Any

import streamlit as st

from pfp._api.summary import check_summary
from pfp._matching.result import sides_of
from pfp._saving import encode
from pfp._ui.result import clouds, images, networks, panel
from pfp._ui.result.shown import Shown
from pfp._ui.views import no_match

_BELOW = {"image": images.show, "cloud": clouds.show, "graph": networks.show}


def show(shown: Shown, status: Any, description: str = "") -> None:
    match = shown.match
    with status.container():
        if match.found:
            names = " ↔ ".join(side.name for side in sides_of(match))
            st.text(description or f"{names}. {check_summary(match)}")
        else:
            no_match(match)
    panel.show(shown)
    with st.container():
        if match.found:
            _BELOW[match.kind](shown)
    _downloads(shown)


def _encoded(shown: Shown, form: str) -> bytes:
    return encode(
        shown.match, form, shown.selection.inputs() if shown.selection and form == "aligned" else None
    )


def _downloads(shown: Shown) -> None:
    match = shown.match
    files = [
        ("CSV", "csv", "match.csv", True),
        ("JSON", "json", "match.json", True),
        ("HTML figure", "html", "match.html", True),
        ("PNG figure", "png", "match.png", True),
        ("Aligned image", "aligned", "aligned.png", match.kind == "image" and match.found),
        ("Aligned cloud", "aligned", "aligned.ply", match.aligned is not None),
        ("Matrix", "matrix", "matrix.txt", match.transform is not None),
    ]
    st.subheader("Download", anchor=False)
    with st.container(horizontal=True):
        for label, form, name, offered in files:
            if offered:  # made when clicked, not on every move of a slider
                contents = partial(_encoded, shown, form)
                st.download_button(label, contents, name, on_click="ignore", icon=":material/download:")
    st.caption(
        "The JSON opens again from either drop zone. It and the HTML hold reduced copies of the inputs."
    )
