"""One run of a study, opened: its stages in words, and the solver's lines by the study's reference."""

from __future__ import annotations

import streamlit as st

from pfp._api.stages import judge_pairs
from pfp._api.summary import format_percent
from pfp._matching.settings import Settings
from pfp._studies.trials import Score, Trial
from pfp._ui.running import match_with_progress, run_with_progress
from pfp._ui.study_pairs import StudyPair
from pfp._ui.views import show_refusal, show_shares


def describe_score(trial: Trial, stage: str, noun: str) -> str:
    """Describe one stage. It is made of figures only, so it is safe as Markdown."""
    score = trial.stages.get(stage, Score(0))
    line = f"{score.matches:,} {noun}"
    if score.precision is not None:
        verdict = "right" if trial.is_truth else "agreeing with the reference"
        line += f", {score.correct:,} {verdict} ({format_percent(score.precision)})"
    if score.conserved is not None:
        line += f", {format_percent(score.conserved)} of edges conserved"
    return line


def show_solver_lines(pair: StudyPair, settings: Settings, trial: Trial, key: str) -> None:
    """Draw the solver's own lines, and then say what the check made of them."""
    match = match_with_progress(pair.load(), pair.adapt(settings))
    if (solved := match.stages.get("solver")) and len(solved.pairs):
        reference = pair.get_cached_reference(settings) or run_with_progress(
            lambda context: pair.find_reference(settings, context)
        )
        show_shares(match, judge_pairs(match, solved, reference.judge), key, stage="solver")
    if not match.found:
        show_refusal(match)
    elif "checked" in trial.stages:
        st.caption(
            f"The lines are the solver's. After the check: {describe_score(trial, 'checked', 'matches')}."
        )
