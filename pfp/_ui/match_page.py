"""The front page: drop in two things and see them matched."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import streamlit as st

from pfp._api.run import KINDS
from pfp._api.summary import settings_text
from pfp._core.context import Context
from pfp._core.errors import InputError
from pfp._formats import list_arrays, load
from pfp._matching.many import Many
from pfp._matching.settings import Settings
from pfp._saving import load as load_result
from pfp._ui import browser, many_page, options, sidebar, source, state, tab
from pfp._ui.messages import say
from pfp._ui.result import page, steering
from pfp._ui.result.shown import Shown
from pfp._ui.running import match_with_progress, with_progress
from pfp._ui.selection import Selection
from pfp._ui.source import Collection
from pfp._ui.uploads import OWN_FILES, Upload, drop_zones, several, uploads
from pfp._ui.views import presets_side_by_side


def render() -> None:
    with st.container(key="inputs"):
        first, second, camera, examples, more = st.columns(
            [9, 9, 2, 12, 6], gap="xsmall", vertical_alignment="bottom"
        )
    drop_zones({"a": first, "b": second})
    with camera:
        browser.component("intake")()
    saved = next((upload for upload in uploads().values() if upload.is_result), None)
    with examples:
        choice = source.picker(len(uploads()) == 2 or bool(saved or several()), many_page.EXAMPLES)
    with st.container(key="preamble"):  # always there, so that what follows keeps its place and its zoom
        if choice == OWN_FILES and saved:
            _show_saved(saved)
            return
        if len(uploads()) == 1 and not saved:
            _ask_for_the_other(*uploads().values())
        try:
            selection = _selection(choice)
        except InputError:
            sidebar.settings_for(st.session_state.get("last_kind", "image"))
            raise
    if isinstance(selection, Collection):
        many_page.show(selection)
    else:
        _show_pair(selection, more)


def _selection(choice: str) -> Selection | Collection:
    if choice in many_page.EXAMPLES:
        collection = many_page.example(choice)
    elif choice == OWN_FILES and several():
        key = tuple((upload.digest, upload.file.name) for upload in several())
        collection = Collection(key, tuple(upload.file for upload in several()))
    else:
        return source.selection_for(choice)
    if (pair := source.opened_pair(collection.files)) is None:
        return collection
    st.button(
        f"Back to all {len(collection.files)} files", icon=":material/arrow_back:", on_click=source.close_pair
    )
    return source.from_files((Upload.of(pair[0]), Upload.of(pair[1])))


def _show_pair(selection: Selection, more: Any) -> None:
    st.session_state["last_kind"] = selection.kind
    with st.sidebar:
        preset = sidebar.preset_for(selection.kind)
    with more:
        options.file_zones(selection, preset)
    with st.container(key="versus"):
        settings = sidebar.settings_for(selection.kind, preset=preset, selection=selection)
        with st.sidebar:
            versus = state.switch("versus", "Set paper beside auto")
        if versus:
            _presets(selection, settings)
    progress, status = st.container(key="progress").empty(), st.container(key="status")
    try:
        match = match_with_progress(selection, replace(settings, traced=True), progress)
    except InputError:
        steering.listing()  # so that a pin or a box that was refused can be removed
        raise
    page.show(Shown(match, selection), status, selection.description)


def _presets(selection: Selection, settings: Settings) -> None:
    shared = Settings(alpha=settings.alpha, lam=settings.lam, seed=settings.seed)
    both = {
        preset: KINDS[selection.kind].with_defaults(replace(shared, preset=preset))
        for preset in ("paper", "auto")
    }
    presets_side_by_side(
        selection, both | ({settings.preset: settings} if settings.preset in both else {}), "versus"
    )


def _ask_for_the_other(upload: Upload) -> None:
    def look(context: Context) -> str:
        try:
            load(upload.file, array=next(iter(list_arrays(upload.file)), None))
        except InputError as error:
            return str(error)
        return ""

    key = upload.digest, upload.file.name
    if problem := tab.memo("first looks", 2).get(key, lambda: with_progress(look, arriving=True)):
        say(st.error, problem)
    else:
        say(st.info, f"{upload.file.name} is ready. Add the other file; until then an example is shown.")


def _show_saved(upload: Upload) -> None:
    match = tab.memo("saved", 1).get(upload.digest, lambda: load_result(upload.file))
    say(st.info, f"A saved result, from {upload.file.name}. Remove it to match something else.")
    st.sidebar.subheader("Saved with these settings")
    st.sidebar.text("\n".join(settings_text(match)))
    if isinstance(match, Many):
        many_page.show_saved(match)
    else:
        page.show(Shown(match, None), st.empty())
