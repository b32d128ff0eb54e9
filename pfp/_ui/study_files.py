"""Explore's and Compare's files: the inputs and the ground truth, and the table of results."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import streamlit as st

from pfp._formats.errors import format_count
from pfp._formats.output import encode_csv
from pfp._studies.grid import COLUMNS, Outcome, get_reference, list_rows
from pfp._studies.trials import Trial
from pfp._ui import state
from pfp._ui.controls import Scope, declare_memory
from pfp._ui.messages import PageHalted
from pfp._ui.session import Upload, sort_by_name
from pfp._ui.study_pairs import StudyPair
from pfp._ui.uploads import draw_name_tag, draw_zone

_TRUTHS = declare_memory("ground truths", Scope.ANNOTATION, ())
_ABOUT_TRUTH = (
    "A matrix from the first input to the second, or a table of true pairs: xa, ya, xb, yb for images, two "
    "rows for clouds, two labels for graphs. For several pairs, a file for each, in the order of their names."
)


def draw_input_zone(about: str) -> None:
    """Draw a button that opens a zone for the inputs, so that a study need not begin on the Match page."""
    session = state.get_session()
    before = dict(session.files), session.collection
    with st.popover("Add files", key="study_inputs"):
        with st.container(key="zone_study", width=380):
            side = "b" if set(session.files) == {"a"} else "a"
            draw_zone("study", "Images, clouds or graphs", None, partial(session.add_files, side))
        st.caption(about + (" One more file is needed." if len(session.files) == 1 else ""), width=380)
    if (session.files, session.collection) != before:
        state.write_address()
        st.rerun()  # for the picker


def draw_truth_zone(count: int) -> None:
    """Draw a button that opens a zone for the ground truth of `count` pairs."""
    held = state.read(_TRUTHS)

    def take(uploads: list[Upload]) -> None:
        by_name = {one.file.name: one for one in ((*held, *uploads) if count > 1 else uploads)}
        state.choose(_TRUTHS, tuple(sort_by_name(list(by_name.values()))))

    label = f"Ground truth ({len(held)})" if held else "Ground truth"
    with st.popover(label, key="add_truth"):
        with st.container(key="zone_truth", width=380):
            draw_zone("truth", "Ground truth", None, take)
            if held:
                name = held[0].file.name if len(held) == 1 else f"{len(held)} files"
                draw_name_tag("truth", name, partial(state.choose, _TRUTHS, None))
        st.caption(_ABOUT_TRUTH, width=380)
    if state.read(_TRUTHS) != held:
        st.rerun()  # for the count and the name


def attach_truths(pairs: Sequence[StudyPair]) -> list[StudyPair]:
    """Give each pair its uploaded truth. Halts the page unless there is one for each pair, or none."""
    if not (truths := state.read(_TRUTHS)):
        return list(pairs)
    if len(truths) != len(pairs):
        counts = f"{format_count(len(truths), 'file')} for {format_count(len(pairs), 'pair')}"
        st.info(f"The ground truth has {counts}. Give one for each pair, or remove them.")
        raise PageHalted
    return [replace(pair, truth=truth) for pair, truth in zip(pairs, truths, strict=True)]


def show_references(pairs: Sequence[StudyPair], trials: Sequence[Trial]) -> None:
    """Say what the runs are scored against. `trials` has one of each pair."""
    texts = [trial.reference for trial in trials]
    if len(set(texts)) == 1:
        st.text(f"Every run is scored against {texts[0]}.")
    else:
        with st.expander(
            f"Every run of a pair is scored against one reference: see those of the {len(pairs)} pairs"
        ):
            st.text("\n".join(f"{pair.name}: {text}" for pair, text in zip(pairs, texts, strict=True)))
    if not all(trial.is_truth for trial in trials):
        st.caption(
            "Agreeing with that result is not being right, and it favours settings like the default ones. "
            "Add a **ground truth** if you have one."
        )


def offer_table(results: Sequence[tuple[StudyPair, Sequence[Outcome]]], name: str) -> None:
    """Draw the button for the table of `pfp.sweep`, with the pairs by name, and their references."""
    rows = (
        [*row, get_reference(outcomes)]
        for pair, outcomes in results
        for row in list_rows(pair.name, outcomes)
    )
    table = encode_csv([*COLUMNS, "reference"], rows)
    st.download_button("Table as CSV", table, name, "text/csv", on_click="ignore", icon=":material/download:")
