"""The five chapters that follow one run of Algorithm 1 on the board, and their exercises."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import streamlit as st

from pfp._plots.convergence import plot_convergence
from pfp._plots.lessons.board import serialize_frames
from pfp._studies.lessons import export, frames, toy
from pfp._studies.lessons.exercises import MatchingQuestion, Question, pose_question
from pfp._studies.lessons.frames import Frame
from pfp._studies.lessons.optimum import Optimum, find_optimum
from pfp._studies.lessons.toy import Toy
from pfp._studies.lessons.trace import Trace, record_run
from pfp._ui import state, tab
from pfp._ui.controls import OneOf, Range, Scope, declare, declare_memory, parse_switch
from pfp._ui.learn_board import draw_board
from pfp._ui.settings_form import ALPHA, LAMBDA
from pfp._ui.sidebar import draw_alpha_slider, draw_lambda_slider
from pfp._ui.views import draw_chart

_ANSWERS = ("Yours", "FastPFP", "True optimum")
_NOTES = {
    "matching": """
A **matching** gives each node of the smaller graph its own partner in the other. A good one lays edges on
edges. Its **error**, ‖A − XBXᵀ‖², counts each edge left with no partner, once from either end; with weights,
it adds up their squared differences. Each further node multiplies the number of matchings, so trying them all
is no plan.
""",
    "iterations": """
FastPFP puts off deciding. It keeps a table **X** of how much it believes in each pair. **A** and **B** hold
the edges' weights, so the **gradient** AXB scores a pair by how strongly its neighbours are believed to
match. At first that only favours busy nodes. The **projection** makes the pairs compete, and X takes a
**step** towards the winners. K, how alike two nodes look, counts only once chapter 5 raises λ above 0.
""",
    "projection": """
Every row and column should sum to 1, with nothing negative. Either rule alone is easy: **shift** each row and
column by a constant, or **clip** the negatives (purple). Each undoes the other a little, so they take turns.
If one graph is smaller, **slack** takes the belief that has nowhere to go. Thirty sweeps do not find the
nearest such table. They do wipe out the weak pairs, which is what matters.
""",
    "rounding": """
**Greedy rounding** takes the largest entries first, so early picks are the surest. That order is the
**confidence** behind the 10%, 20% and 100% views on the Match page. The Hungarian method would find the best
total instead; on a nearly decided X the two seldom differ. Ties come from symmetry, and a tie broken badly
costs edges.
""",
    "parameters": """
**α** is the length of the step. A small one is calm and slow. At 1, X forgets its past and may swing between
two answers for ever. **λ** weighs what nodes look like against how they are joined. K says how alike two
nodes' shades are: a shuffled copy has its original's shades with noise, and if both graphs are given a shade
is the node's degree. At 0 the shades are ignored; at ∞ the edges are. The earlier chapters follow this run.
""",
}

_ALPHA = declare("toy_alpha", Scope.VIEW, ALPHA.parse, ALPHA.default)
_LAMBDA = declare("toy_lambda", Scope.VIEW, LAMBDA.parse, 0.0)
_ANSWER = declare("answer", Scope.VIEW, OneOf(_ANSWERS), _ANSWERS[0])
_PAIRS = declare("toy_pairs", Scope.VIEW, resets=("answer",))
_STEP = declare("toy_step", Scope.VIEW)
_CELL = declare("toy_cell", Scope.VIEW)
_EXERCISE = declare("exercise", Scope.VIEW, parse_switch, False)
CHAPTER_CONTROLS = _STEP.name, _CELL.name, _EXERCISE.name  # these mean something else in another chapter
_ITERATION = declare("toy_iteration", Scope.VIEW, resets=CHAPTER_CONTROLS)
_SOLVED = declare_memory("solved exercise", Scope.VIEW)  # its address, and the verdict


@dataclass(frozen=True, eq=False)
class _Chapter:
    frames: list[Frame]
    step: int = 0  # the frame that it opens on
    question: Question | None = None  # of its exercise; the frames after `step` answer it
    more: dict[str, Any] = field(default_factory=dict)  # for the board


def apply_event(problem: Toy, event: dict[str, Any]) -> None:
    """Apply a click on the board that changes the address."""
    if "swap" in event:
        first, second = map(tuple, event["swap"])
        if all(node < problem.shape[side] for side, node in (first, second)):
            pairs = toy.swap_partners(_read_pairs(problem), first, second)
            state.choose(_PAIRS, toy.format_pairs(problem, pairs))
    elif "answer" in event:
        state.choose(_ANSWER, _ANSWERS[event["answer"]] if event["answer"] else None)
    elif "iteration" in event:
        state.choose(_ITERATION, event["iteration"])
    elif "exercise" in event:
        state.choose(_EXERCISE, event["exercise"] or None)
        state.choose(_STEP, event.get("step") or None)
        state.choose(_CELL, [index + 1 for index in event["cell"]] if event.get("cell") else None)
        for control in (_ANSWER, _SOLVED):
            state.choose(control, None)


def _read_pairs(problem: Toy) -> np.ndarray:
    pairs = state.read(_PAIRS.narrow(partial(toy.parse_pairs, problem), None))
    return toy.pair_in_order(problem) if pairs is None else pairs


def _recall_optimum(problem: Toy) -> Optimum:
    key = problem.A.tobytes(), problem.B.tobytes()
    return tab.get_memo("optima", 16).get(key, partial(find_optimum, problem))


def _build_matching(trace: Trace) -> _Chapter:
    """Build the first chapter: the student's matching, FastPFP's, and the optimum."""
    problem, pairs = trace.problem, _read_pairs(trace.problem)
    optimum = _recall_optimum(problem)
    count = math.perm(max(problem.shape), min(problem.shape))
    best = f"None of the {count:,} matchings has a smaller error."
    if not optimum.is_proven:
        best = f"The search through {count:,} matchings was cut short, so a better one may exist."
    found = "The next chapters show how it was found."
    if not optimum.is_reached(problem.measure_error(trace.pairs)):
        is_tied = any(len(pick.tied) > 1 for pick in trace.picks)
        found = (
            "Not the best. It met a tie: see chapter 4." if is_tied else "It does not always find the best."
        )
    shown = (
        ("Your matching", pairs, f"One of {count:,}. Click two nodes to swap their partners."),
        ("FastPFP's matching", trace.pairs, found),
        ("True optimum" if optimum.is_proven else "Best found", optimum.pairs, best),
    )
    matchings = [frames.build_matching_frame(problem, *one) for one in shown]
    if state.read(_EXERCISE):
        return _Chapter(matchings, question=MatchingQuestion(problem, pairs, optimum))
    return _Chapter(matchings, _ANSWERS.index(state.read(_ANSWER)))


def _open_frames(problem: Toy, shown: list[Frame], **more: Any) -> _Chapter:
    """Open the frames at the address's step. An exercise asks about the step after it."""
    step = state.read(_STEP.narrow(Range(0, len(shown) - 1), 0))
    if not state.read(_EXERCISE):
        return _Chapter(shown, step, more=more)
    shape = next(iter(shown[step].matrices.values())).shape

    def parse_cell(text: str) -> tuple[int, ...]:
        return tuple(int(Range(1, size)(part)) - 1 for size, part in zip(shape, text.split(","), strict=True))

    cell = state.read(_CELL.narrow(parse_cell, None)) or (0, 0)
    question = pose_question(problem, shown[step + 1], cell) if step + 1 < len(shown) else None
    if question is None:
        state.choose(_EXERCISE, None)
        state.get_session().notes.append("The link's exercise is left out: this step has nothing to ask.")
    elif shown[step + 1].result:
        more["asked"] = {"name": shown[step + 1].result, "cell": cell}
    return _Chapter(shown, step, question, more)


def _build_iterations(trace: Trace) -> _Chapter:
    return _open_frames(trace.problem, frames.list_iteration_frames(trace))


def _build_projection(trace: Trace) -> _Chapter:
    last = len(trace.steps)
    iteration = state.read(_ITERATION.narrow(Range(1, last), frames.find_first_clipping(trace)))
    shown = frames.list_projection_frames(trace, iteration)
    return _open_frames(trace.problem, shown, iteration=iteration, iterations=last)


def _build_rounding(trace: Trace) -> _Chapter:
    return _open_frames(trace.problem, frames.list_rounding_frames(trace))


def _build_parameters(trace: Trace) -> _Chapter:
    error = trace.problem.measure_error(trace.pairs)
    optimum = _recall_optimum(trace.problem)
    # A symmetric graph has several right answers, so the error judges, and not the shuffle that was drawn.
    least = "the least possible" if optimum.is_proven else "the least found"
    title = f"Error {error:g}, {least}"
    if not optimum.is_reached(error):
        title = f"Error {error:g}, where {least} is {optimum.error:g}"
    caption = f"X {'converged' if trace.converged else 'is still moving'} after iteration {len(trace.steps)}."
    return _Chapter([Frame(title, caption, {"X": trace.steps[-1].X}, pairs=trace.pairs)])


BUILDERS = {
    "matching": _build_matching,
    "iterations": _build_iterations,
    "projection": _build_projection,
    "rounding": _build_rounding,
    "parameters": _build_parameters,
}


def _mark_guesses(question: Question, events: list[dict[str, Any]]) -> dict[str, Any]:
    """Check the newest guess, and describe the exercise. It is solved for as long as the address stands."""
    address, verdict = state.get_session().address, ""
    for event in events:
        is_right, verdict = question.check(event["guess"]) if "guess" in event else (False, "")
        if is_right or "reveal" in event:
            state.choose(_SOLVED, (address, verdict))
    solved_at, last_verdict = state.read(_SOLVED) or (None, "")
    if solved_at == address:
        return {"kind": question.kind, "is_open": False, "verdict": last_verdict}
    return {"kind": question.kind, "is_open": True, "verdict": verdict, "question": question.text}


def draw_chapter(name: str, problem: Toy, bar: dict[str, Any], events: list[dict[str, Any]]) -> None:
    """Draw one of the five chapters. `bar` is the board's content that every chapter has."""
    trace = record_run(problem, state.read(_ALPHA), state.read(_LAMBDA))
    chapter = BUILDERS[name](trace)
    shown, content = chapter.frames, bar | chapter.more | {"step": chapter.step}
    if chapter.question:
        content["exercise"] = exercise = _mark_guesses(chapter.question, events)
        if exercise["is_open"]:
            shown = shown[: chapter.step + 1]  # the answer does not even reach the browser
        elif name != "matching":
            content["step"] = chapter.step + 1
        elif not exercise["verdict"]:  # the student gave up
            content["step"] = len(shown) - 1
    draw_board(content | serialize_frames(trace, shown))
    if name == "parameters":
        sliders, curves = st.columns([3, 7], gap="medium")
        with sliders:
            draw_alpha_slider(_ALPHA)
            draw_lambda_slider(_LAMBDA)
        draw_chart(plot_convergence({"": trace.history}, 190), "parameters_convergence", curves)
    st.markdown(_NOTES[name])
    _draw_downloads(name, list(export.list_tables(problem, shown, with_attributes=trace.lam > 0)))


def _draw_downloads(name: str, tables: list[export.Table]) -> None:
    formats = (
        ("CSV", "csv", "text/csv", export.encode_tables_as_csv),
        ("LaTeX", "tex", "application/x-tex", export.encode_tables_as_latex),
    )
    with st.container(horizontal=True):
        for title, extension, mime, encode in formats:
            label, file_name = f"Matrices as {title}", f"{name}.{extension}"
            st.download_button(label, partial(encode, tables), file_name, mime, on_click="ignore")
