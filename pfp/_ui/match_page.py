"""The front page: drop in two things and see them matched."""

from __future__ import annotations

from dataclasses import replace

import streamlit as st

from pfp._api.run import KINDS
from pfp._api.summary import list_settings
from pfp._core.context import Context
from pfp._core.errors import InputError
from pfp._formats import list_arrays, load
from pfp._matching.many import Many
from pfp._matching.settings import Settings
from pfp._saving import load as load_result
from pfp._ui import attachments, browser, many_page, picker, sidebar, state, tab, widgets
from pfp._ui.controls import Scope, declare, parse_switch
from pfp._ui.input_pair import InputPair
from pfp._ui.messages import say
from pfp._ui.result import click_tools, page
from pfp._ui.result.shown import Shown
from pfp._ui.running import match_with_progress, run_with_progress
from pfp._ui.session import OWN_FILES, Upload
from pfp._ui.uploads import describe_formats, draw_input_zones
from pfp._ui.views import show_presets_side_by_side

_PURPOSE = "Drop two photos, point clouds or graphs to match and align them."
_VERSUS = declare("versus", Scope.VIEW, parse_switch, False)


def render() -> None:
    """Draw the Match page: the drop zones, and then a pair, a collection or a saved result."""
    session = state.get_session()
    st.container(key="purpose").caption(_PURPOSE, help=describe_formats(), width="content")
    with st.container(key="inputs"):
        first, between, second, camera, examples, more = st.columns(
            [9, 1, 9, 2, 11, 6], gap="xsmall", vertical_alignment="bottom"
        )
    draw_input_zones(first, between, second)
    with camera:
        browser.load_component("intake")()
    with examples:
        choice = picker.draw_picker()
    collection, input_pair = picker.find_collection(choice), None
    with st.container(key="preamble"):  # always there, so that what follows keeps its place and its zoom
        if choice == OWN_FILES and session.saved_result:
            _show_saved(session.saved_result)
            return
        if len(session.files) == 1 and not session.saved_result:
            _ask_for_other_file(*session.files.values())
        if collection is None:
            input_pair = _load_pair(choice)
        elif picker.read_open_pair(len(collection.files)):
            label = f"Back to all {len(collection.files)} files"
            st.button(label, icon=":material/arrow_back:", on_click=picker.close_pair)
            input_pair = _load_pair(choice)
        if input_pair:
            with more:
                attachments.draw_zones(input_pair)
            attachments.show_attached(input_pair)
    if input_pair:
        _show_pair(input_pair)
    elif collection:
        many_page.show(collection)


def _load_pair(choice: str) -> InputPair:
    try:
        return picker.load_choice(choice)
    except InputError:
        sidebar.show_pair_settings(state.read(picker.LAST_KIND))
        raise


def _show_pair(input_pair: InputPair) -> None:
    with st.container(key="versus"):
        settings = sidebar.show_pair_settings(input_pair.kind, input_pair)
        if widgets.draw(st.sidebar.toggle, _VERSUS, "Set paper beside auto"):
            _compare_presets(input_pair, settings)
    progress, answer = st.container(key="progress").empty(), st.container(key="answer")
    try:
        match = match_with_progress(input_pair, replace(settings, traced=True), progress)
    except InputError:
        click_tools.list_annotations(input_pair.kind, settings.preset)  # so that a refused one can be removed
        raise
    page.show(Shown(match, input_pair), answer)


def _compare_presets(input_pair: InputPair, settings: Settings) -> None:
    shared = Settings(alpha=settings.alpha, lam=settings.lam, seed=settings.seed)
    both = {
        preset: KINDS[input_pair.kind].fill_defaults(replace(shared, preset=preset))
        for preset in ("paper", "auto")
    }
    show_presets_side_by_side(
        input_pair, both | ({settings.preset: settings} if settings.preset in both else {}), "versus"
    )


def _ask_for_other_file(upload: Upload) -> None:
    """Say that the one dropped file waits for another, or why it cannot be read."""

    def find_problem(context: Context) -> str:
        try:
            load(upload.file, array=next(iter(list_arrays(upload.file)), None))
        except InputError as error:
            return str(error)
        return ""

    key = upload.digest, upload.file.name
    if problem := tab.get_memo("single files", 2).get(
        key, lambda: run_with_progress(find_problem, is_upload=True)
    ):
        say(st.error, problem)
    else:
        say(st.info, f"{upload.file.name} is ready. Add the other file; until then an example is shown.")


def _show_saved(upload: Upload) -> None:
    match = tab.get_memo("saved", 1).get(upload.digest, lambda: load_result(upload.file))
    say(st.info, f"A saved result, from {upload.file.name}. Remove it to match something else.")
    st.sidebar.subheader("Saved with these settings")
    st.sidebar.text("\n".join(list_settings(match)))
    if isinstance(match, Many):
        many_page.show_saved(match)
    else:
        page.show(Shown(match, None), st.container(key="answer"))
