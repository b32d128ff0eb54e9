"""Beside the verdict: one Download button, a menu of the others, and a zone for files to carry across."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import streamlit as st

from pfp._core.errors import InputError
from pfp._matching.result import get_traced_run
from pfp._plots.gif import encode_gif
from pfp._saving import encode
from pfp._saving.exports import encode_figure
from pfp._saving.pairs_table import describe_pairs_table
from pfp._ui import state, tab, widgets
from pfp._ui.controls import OneOf, Scope, declare, declare_memory
from pfp._ui.messages import say
from pfp._ui.result import overlay, viewer
from pfp._ui.result.aligned import align_input, carry_file, name_aligned
from pfp._ui.result.shown import Shown, derive
from pfp._ui.running import run_with_progress
from pfp._ui.session import Session, Upload
from pfp._ui.uploads import draw_zone

_MAX_CARRIED_FILES = 8
_CARRIED = declare_memory("files to carry across", Scope.FOCUS, ())
_CARRY_FROM = declare("carry", Scope.FOCUS, OneOf({"a": "First onto second", "b": "Second onto first"}), "a")
_INTERPOLATIONS = {
    "auto": "Work it out",
    "nearest": "Nearest, for masks and labels",
    "linear": "Linear",
    "cubic": "Cubic",
}
_INTERPOLATION = declare("interpolation", Scope.FOCUS, OneOf(_INTERPOLATIONS), "auto")


@dataclass(frozen=True)
class _File:
    label: str
    name: str
    encode: Callable[[], bytes]  # called at the click, in a thread that can draw nothing
    about: str = ""
    list_notices: Callable[[], Sequence[str]] | None = None  # what it lost, which is known once it is made


@st.fragment
def show(shown: Shown) -> None:
    """Draw the Download button, its menu, and the zone for files to apply the result to."""
    files = _list_files(shown)
    with st.container(horizontal=True, key="downloads", gap=None, width="content"):
        if shown.match.found:
            label = "Download aligned" if overlay.has_overlay(shown.match) else "Download pairs"
            _draw_button(label, files[0], key="download", type="primary", icon=":material/download:")
        menu = (
            st.popover("Other downloads", key="download_menu", type="primary")
            if shown.match.found
            else st.popover("Download", key="download_menu")
        )
        with menu:
            _draw_menu(files)
        if overlay.has_overlay(shown.match):
            with st.popover("Apply to other files", key="carry"):
                _carry_files(shown)


def _draw_button(label: str, file: _File, **style: Any) -> None:
    is_clicked = st.download_button(
        label, file.encode, file.name, on_click="rerun" if file.list_notices else "ignore", **style
    )
    if is_clicked and file.list_notices:
        st.toast(f"Making the {file.label.lower()}…")
        for notice in file.list_notices():
            say(partial(st.toast, duration="infinite"), notice)


def _draw_menu(files: list[_File]) -> None:
    with st.container(key="download_list", gap=None, width=340):
        for file in files:
            _draw_button(file.label, file, type="tertiary", icon=":material/download:")
            if file.about:
                st.text(file.about)


def _list_files(shown: Shown) -> list[_File]:
    """List what can be downloaded, the most wanted first."""
    match, traced = shown.match, get_traced_run(shown.match)
    files = _list_aligned(shown)
    if match.found:
        about = derive(match, "about the CSV", partial(describe_pairs_table, match))
        files.append(_File("Pairs as CSV", "match.csv", partial(encode, match, "csv"), about))
    if match.transform is not None:
        files.append(_File("Matrix", "matrix.txt", partial(encode, match, "matrix")))
    if match.fundamental is not None:
        files.append(_File("Fundamental matrix", "fundamental.txt", partial(encode, match, "fundamental")))
    files += [
        _File(
            "Whole result as JSON",
            "match.json",
            lambda: encode(overlay.get_best_match(shown), "json"),
            "Either drop zone opens it again. It and the HTML hold reduced copies of the inputs.",
        ),
        _File("HTML figure", "match.html", partial(encode, match, "html")),
        _File("PNG figure", "match.png", partial(_encode_screen, shown, state.get_session())),
    ]
    if traced and traced.trace.frames:
        judge = shown.input_pair.judge if shown.input_pair else None
        files.append(_File("GIF of the run", "run.gif", partial(encode_gif, match, judge)))
    return files


def _list_aligned(shown: Shown) -> list[_File]:
    """List the first input moved onto the second, and the reverse unless the result is a saved one."""
    if not overlay.has_overlay(shown.match):
        return []
    memo = tab.get_memo("aligned", 1)

    def describe(side: int, label: str, about: str) -> _File:
        def encode_file() -> bytes:
            if (moved := align_input(shown, side, memo)).file is None:
                raise InputError(moved.notices[0])
            return moved.file.data

        name = name_aligned(shown, side)
        return _File(label, name, encode_file, about, lambda: align_input(shown, side, memo).notices)

    files = [describe(0, f"Aligned {shown.match.kind}", "The first, moved onto the second.")]
    if shown.input_pair:
        files.append(describe(1, "Reverse alignment", "The second, moved onto the first."))
    return files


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


@st.fragment
def _carry_files(shown: Shown) -> None:
    """Draw a zone for further files, such as a mask, and a download of each once it is moved."""

    def add(uploads: list[Upload]) -> None:
        kept = {upload.file.name: upload for upload in (*state.read(_CARRIED), *uploads)}
        state.choose(_CARRIED, tuple(kept.values())[-max(_MAX_CARRIED_FILES, len(uploads)) :])

    is_image = shown.match.kind == "image"
    with st.container(key="carrying", width=380):
        what = "a mask, another channel or a table of points" if is_image else "a full scan, a mesh or points"
        about = "Each file is moved as the input that it belongs to was, and keeps its format if it can."
        draw_zone("carry", f"Also move {what}", about, add)
        is_inverse = widgets.draw_segments(_CARRY_FROM, "Direction") == "b"
        if not (uploads := state.read(_CARRIED)):
            return
        interpolation = widgets.draw(st.selectbox, _INTERPOLATION, "Interpolation") if is_image else "auto"
        for number, upload in enumerate(uploads):
            with st.container(key=f"carried_{number}", gap=None):
                _draw_carried(shown, upload, is_inverse, None if interpolation == "auto" else interpolation)
        st.button("Clear", on_click=state.choose, args=(_CARRIED, None), type="tertiary")


def _draw_carried(shown: Shown, upload: Upload, is_inverse: bool, interpolation: str | None) -> None:
    key = shown.token, upload.digest, upload.file.name, is_inverse, interpolation
    carry = partial(carry_file, shown, upload.file, is_inverse, interpolation)
    moved = tab.get_memo("carried", _MAX_CARRIED_FILES).get(key, lambda: run_with_progress(carry))
    if file := moved.file:
        button = partial(st.download_button, data=lambda: file.data, file_name=file.name, on_click="ignore")
        say(
            partial(button, key=f"get_{upload.file.name}", icon=":material/download:", type="primary"),
            file.name,
        )
    for notice in moved.notices:
        say(st.info if moved.file else st.error, notice)
