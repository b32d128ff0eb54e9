"""Sweeps of α and λ, on one pair or several."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import partial
from typing import TypeGuard

import plotly.graph_objects as go
import streamlit as st

from pfp._core.context import Context
from pfp._core.errors import InputError
from pfp._formats.errors import format_count
from pfp._matching.settings import Settings
from pfp._plots.sweeps import plot_sweep, plot_sweep_map
from pfp._solver import get_method
from pfp._studies.grid import describe_run
from pfp._studies.measures import MEASURES, Measure, Trials, average_pairs, list_measures, select_comparable
from pfp._studies.trials import Trial
from pfp._ui import picker, sidebar, state, study_files, widgets
from pfp._ui.chart_downloads import show_chart
from pfp._ui.controls import Control, OneOf, Scope, declare
from pfp._ui.messages import say
from pfp._ui.settings_form import ALPHA, LAMBDA, LAMBDAS, read_pair_form
from pfp._ui.sidebar import format_lambda
from pfp._ui.study_pairs import StudyPair, choose_pairs, run_trials
from pfp._ui.study_run import describe_score, show_solver_lines

_SWEEPS = {"alpha": "Sweep α", "lambda": "Sweep λ", "both": "Both, as a heat map"}
_ALPHAS = tuple(step / 10 for step in range(1, 11))
_MAP_ALPHAS, _MAP_LAMBDAS = (0.1, 0.3, 0.5, 0.8, 1.0), (0.0, 0.1, 1.0, 10.0, 100.0, math.inf)
_ABOUT = {
    "alpha": "The paper's study. α changes how fast the run settles, and hardly where. At 1 nothing damps X, "
    "which the paper found unstable. Except under paper, a run that swings goes on at half a step.",
    "lambda": "At λ = 0 only the edges count. As λ grows they count for less, and at ∞ the curve meets "
    "appearance alone, which the Hungarian method solves.",
    "both": "Each cell is one setting.",
}
_RELAXED = (
    "This method ignores the one-to-one rule until the end, so with a small λ it can do worse than "
    "appearance alone: a few well-connected nodes draw all the support."
)
_ONE_STEP = (
    "This method takes one step and never looks at where the neighbours went, so on real pictures the edges "
    "add little or mislead, and the curve rises with λ."
)
_ANNEALED = "This method sharpens X at every step, so X may still be moving when its answer has settled."
_OF_A_METHOD = {  # why its curves look odd
    "sm": f"{_RELAXED} With a large λ many candidates look almost equally alike, so it converges slowly.",
    "smac": _RELAXED,
    "rl": _RELAXED,
    "umeyama": _ONE_STEP,
    "pgm": _ONE_STEP,
    "rrwm": "In this method α is the share of the jump towards a one-to-one answer. With little of it the "
    "walk becomes spectral matching, and loses pairs.",
    "pg": "This method takes small steps and usually uses all its iterations; the answer is settled long "
    "before X is.",
    "pocs": "Nothing is annealed in this method, so with a small λ an early mistake stays.",
    "softassign": _ANNEALED,
    "fastga": _ANNEALED,
}
_OF_A_KIND = {
    "image": "Under a strong zoom few neighbours are in both pictures, so the edges alone may find less.",
    "cloud": "Distances cannot tell left from right. On a symmetric shape a run may settle on the mirror "
    "image, in whole or in part, and its count then dips.",
    "graph": "Many nodes look alike, and however large λ is the edges still break those ties, so the curve "
    "may drop only at ∞. Where few edges agree, they find little alone, and it rises from λ = 0.",
}
_MORE_PAIRS = (
    "The matching error grows with the number of pairs that the solver makes, here from {low:,} to "
    "{high:,}: a pair that only looks alike brings edges that fit nothing. So a lower error "
    "need not be a better result."
)
_MIN_NOTED_RATIO = 1.1  # of the solver's most pairs to its fewest

_SWEEP = declare("sweep", Scope.VIEW, resets=("cell",))
_MEASURE = declare("measure", Scope.VIEW)
_CELL = declare("cell", Scope.VIEW)  # stands for an α and a λ, which mean the same on any inputs
_OPEN_PAIR = declare("lines_of", Scope.VIEW)

Result = Trial | InputError | None


def render() -> None:
    """Draw the Explore page: sweep α, λ or both over the chosen pairs, and open one run."""
    left, middle, right = st.columns([6, 7, 6], vertical_alignment="bottom")
    files = right.container(horizontal=True, horizontal_alignment="right")
    with files:
        study_files.draw_input_zone("Drop two files, or three or more for several pairs.")
    with left:
        choice = picker.draw_picker()
    with st.container():
        pairs, first = choose_pairs(choice)
    with files:
        study_files.draw_truth_zone(len(pairs))
    with middle:
        usual = "lambda" if first.opens_on == "solver" else "alpha"  # an example made to show the graphs
        sweep = widgets.draw_segments(_SWEEP.narrow(OneOf(_SWEEPS), usual), "Sweep")
    current = read_pair_form(state.get_session(), first.kind, first).settings
    method = get_method(current.method)
    if method.name == "hungarian":
        st.info("The Hungarian method ignores the edges and has neither α nor λ, so there is only one run.")
        sweep = "lambda"
    elif sweep != "lambda" and "alpha" not in method.defaults:
        st.info(f"{method.title} has no step α, so λ is swept instead.")
        sweep = "lambda"
    hidden = ("alpha", "lambda") if sweep == "both" else (sweep,)
    cells = _list_cells(sweep, sidebar.show_pair_settings(first.kind, first, hidden))
    pairs = study_files.attach_truths(pairs)

    measures, slot, drafts = st.container(), st.empty(), itertools.count()

    def draw_draft(results: list[list[Result]]) -> None:
        with slot.container():
            show_chart(_plot(sweep, cells, _list_trials(results), None), "sweep", next(drafts))

    results = _run_cells(pairs, cells, draw_draft)
    trials = _list_trials(results)
    finished = [k for k, trial in enumerate(trials[0]) if trial]
    _show_refusals(pairs, results, is_fatal=not finished)
    if not finished:
        return
    if sweep == "both":
        with measures:
            widgets.draw(st.selectbox, _narrow_measure(trials)[0], "Colour by", width=300)
    started = [(pair, row) for pair, row in zip(pairs, results, strict=True) if any(map(_is_trial, row))]
    study_files.show_references(
        [pair for pair, _ in started], [next(filter(_is_trial, row)) for _, row in started]
    )
    st.caption(_explain(sweep, method.name, first.kind, trials, len(pairs)))
    chosen, pair, result = _choose_run(cells, finished, started, current)
    with slot.container():
        show_chart(
            _plot(sweep, cells, trials, chosen), "sweep", on_select=_take_click, selection_mode="points"
        )
    if isinstance(result, Trial):
        _show_run(pair, cells[chosen], result)


def _is_trial(result: Result) -> TypeGuard[Trial]:
    return isinstance(result, Trial)


def _list_cells(sweep: str, settings: Settings) -> list[Settings]:
    if settings.method == "hungarian":
        return [settings]
    if sweep == "alpha":
        return [replace(settings, alpha=alpha) for alpha in _ALPHAS]
    if sweep == "lambda":
        return [replace(settings, lam=lam) for lam in LAMBDAS]
    return [replace(settings, alpha=alpha, lam=lam) for alpha in _MAP_ALPHAS for lam in _MAP_LAMBDAS]


def _run_cells(
    pairs: list[StudyPair], cells: list[Settings], draw: Callable[[list[list[Result]]], object]
) -> list[list[Result]]:
    """Run every cell, pair by pair so that each pair's features are built once. Gives a row for each pair."""

    def split_rows(results: list[Result]) -> list[list[Result]]:
        return [results[start : start + len(cells)] for start in range(0, len(results), len(cells))]

    tasks: dict[Hashable, Callable[[Context], Trial]] = {
        (pair.scoring_key, cell): partial(pair.run_trial, cell) for pair in pairs for cell in cells
    }
    return split_rows(run_trials(pairs, tasks, lambda results: draw(split_rows(results))))


def _list_trials(results: list[list[Result]]) -> list[Trials]:
    return select_comparable([[one if _is_trial(one) else None for one in row] for row in results])


def _show_refusals(pairs: list[StudyPair], results: list[list[Result]], is_fatal: bool) -> None:
    for pair, row in zip(pairs, results, strict=True):
        if refusals := [result for result in row if isinstance(result, InputError)]:
            if is_fatal:
                raise InputError(str(refusals[0]))
            say(st.warning, f"{pair.name}: {len(refusals)} of {len(row)} runs failed: {refusals[0]}")


def _narrow_measure(pairs: list[Trials]) -> tuple[Control, dict[str, Measure]]:
    """Return the heat map's control, and the measures that it offers."""
    known = list_measures([trial for trials in pairs for trial in trials]) or {"error": MEASURES["error"]}
    if "accuracy" not in known and "unchecked" in known:  # with no check, the solver's pairs are the result
        known = {"accuracy" if name == "unchecked" else name: one for name, one in known.items()}
    titles = {name: measure.title for name, measure in known.items()}
    return _MEASURE.narrow(OneOf(titles), next(iter(known))), known


def _plot(sweep: str, cells: list[Settings], pairs: list[Trials], chosen: int | None) -> go.Figure:
    if sweep == "both":
        alphas, lambdas = (list(map(format_lambda, axis)) for axis in (_MAP_ALPHAS, _MAP_LAMBDAS))
        control, known = _narrow_measure(pairs)
        return plot_sweep_map(alphas, lambdas, pairs, known[state.read(control)], chosen)
    labels = [format_lambda(cell.lam if sweep == "lambda" else cell.alpha or 0) for cell in cells]
    return plot_sweep("α" if sweep == "alpha" else "λ", labels, pairs, chosen)


def _explain(sweep: str, method: str, kind: str, pairs: list[Trials], asked: int) -> str:
    """Write the caption: what the chart shows, and why it may look odd."""
    parts = []
    if asked > 1:
        used = f"{asked}" if len(pairs) == asked else f"the {len(pairs)} complete ones of {asked}"
        parts.append(f"**The mean over {used} pairs**, with its standard deviation.")
    if method == "hungarian":
        return " ".join(parts)
    if (method, sweep) != ("rrwm", "alpha"):
        parts.append(_ABOUT[sweep])
    parts.append(_OF_A_METHOD.get(method, ""))
    if sweep != "alpha":
        parts.append(_OF_A_KIND.get(kind, ""))
    counts = [round(mean) for mean in average_pairs(pairs, Measure("", "matches"))[0] if mean is not None]
    shows_error = sweep != "both" or state.read(_narrow_measure(pairs)[0]) == "error"
    if shows_error and counts and max(counts) > _MIN_NOTED_RATIO * min(counts):
        parts.append(_MORE_PAIRS.format(low=min(counts), high=max(counts)))
    parts.append(f"Click a {'cell' if sweep == 'both' else 'point'} to see its lines.")
    return " ".join(filter(None, parts))


def _take_click() -> None:
    for point in state.get_widget_value("sweep").selection.points:
        state.choose(_CELL, point["point_index"])


def _name_cell(cell: Settings) -> str:
    if cell.method == "hungarian":
        return "Hungarian"
    return ("" if cell.alpha is None else f"α = {cell.alpha:g}, ") + f"λ = {format_lambda(cell.lam)}"


def _send_to_match(pair: StudyPair, cell: Settings) -> None:
    pair.select()
    state.choose(ALPHA, cell.alpha)
    state.choose(LAMBDA, cell.lam)
    state.choose(state.DESTINATION, "match")


def _choose_run(
    cells: list[Settings],
    finished: list[int],
    results: list[tuple[StudyPair, list[Result]]],
    current: Settings,
) -> tuple[int, StudyPair, Result]:
    """Draw the row that opens one run: at first, the one nearest to the settings of the Match page."""

    def measure_distance(k: int) -> tuple[float, float]:
        lam = abs(math.atan(cells[k].lam) - math.atan(current.lam))  # which is finite at ∞ too
        return lam, abs((cells[k].alpha or 0) - (current.alpha or 0))

    with st.container(horizontal=True, vertical_alignment="center"):
        control = _CELL.narrow(
            OneOf({k: _name_cell(cells[k]) for k in finished}), min(finished, key=measure_distance)
        )
        chosen = widgets.draw(st.selectbox, control, "Run", width=200, label_visibility="collapsed")
        pair, row = results[0]
        if len(results) > 1:
            control = _OPEN_PAIR.narrow(OneOf({k: pair.name for k, (pair, _) in enumerate(results)}), 0)
            opened = widgets.draw(st.selectbox, control, "Pair", width=260, label_visibility="collapsed")
            pair, row = results[opened]
        st.button("Send these settings to Match", on_click=_send_to_match, args=(pair, cells[chosen]))
        outcomes = [
            (one, [describe_run(cell, run) for cell, run in zip(cells, runs, strict=True) if _is_trial(run)])
            for one, runs in results
        ]
        study_files.offer_table(outcomes, "sweep_table.csv")
    return chosen, pair, row[chosen]


def _show_run(pair: StudyPair, cell: Settings, trial: Trial) -> None:
    """Show the solver's stage of one run, which is what the clicked point counts."""
    ending = "converged in" if trial.converged else "still moving after"
    steps = f"; {ending} {format_count(trial.iterations, 'iteration')}" if trial.iterations else ""
    st.markdown(f"**{_name_cell(cell)}** · {describe_score(trial, 'solver', 'matches by the solver')}{steps}")
    show_solver_lines(pair, cell, trial, "cell")
