"""Sweeps of α and λ."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Hashable
from dataclasses import asdict, fields, replace
from functools import partial
from typing import Any

import streamlit as st

from pfp._core.context import Context
from pfp._core.errors import InputError
from pfp._formats.output import encode_csv
from pfp._matching.result import is_checked
from pfp._matching.settings import Settings
from pfp._plots.sweeps import list_measures, plot_sweep, plot_sweep_map
from pfp._solver import METHODS
from pfp._studies.trials import MEASURES, Trial, measure_trial
from pfp._ui import picker, sidebar, state, widgets
from pfp._ui.controls import OneOf, Scope, declare
from pfp._ui.input_pair import InputPair
from pfp._ui.running import match_with_progress, run_all
from pfp._ui.settings_form import ALPHA, LAMBDA, LAMBDAS
from pfp._ui.sidebar import format_lambda
from pfp._ui.views import chart, no_match, three_views, verdict_line

_SWEEPS = {"alpha": "Sweep α", "lambda": "Sweep λ", "both": "Both, as a heat map"}
_ALPHAS = tuple(step / 10 for step in range(1, 11))
_MAP_ALPHAS, _MAP_LAMBDAS = (0.1, 0.3, 0.5, 0.8, 1.0), (0.0, 0.1, 1.0, 10.0, 100.0, math.inf)
_ABOUT = {
    "alpha": "The paper's study. α changes how fast the run settles, and hardly where. At 1 nothing damps X, "
    "which the paper found unstable. Except under paper, a run that swings goes on at half a step.",
    "lambda": "At λ = 0 only the edges count. As λ grows they count for less, and at ∞ the curve meets "
    "appearance alone, which the Hungarian method solves.",
    "both": "Each cell is one run.",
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
    "hungarian": "This method ignores the edges, so λ changes nothing, except that at 0 it compares degrees.",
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

_SWEEP = declare("sweep", Scope.VIEW, resets=("cell",))
_MEASURE = declare("measure", Scope.VIEW)
_CELL = declare("cell", Scope.VIEW)  # stands for an α and a λ, which mean the same on any inputs


def render() -> None:
    left, right = st.columns([2, 3], vertical_alignment="bottom")
    with left:
        choice = picker.draw_picker()
    with st.container():
        input_pair = picker.load_choice(choice)
    with right:
        usual = "lambda" if input_pair.opens_on == "solver" else "alpha"  # an example made to show the graphs
        sweep = widgets.draw_segments(_SWEEP.narrow(OneOf(_SWEEPS), usual), "Sweep")
    hidden = ("alpha", "lambda") if sweep == "both" else (sweep,)
    settings = sidebar.show_pair_settings(input_pair.kind, input_pair, hidden)
    method = METHODS[str(settings.method)]
    if sweep != "lambda" and "alpha" not in method.defaults:
        st.info(f"{method.title} has no step α, so λ is swept instead.")
        sweep = "lambda"
    cells = _cells(sweep, settings)
    measures = st.container()

    def figure(results: list[Any], chosen: int | None) -> Any:
        trials = [result if isinstance(result, Trial) else None for result in results]
        if sweep == "both":
            alphas, lambdas = ([format_lambda(v) for v in axis] for axis in (_MAP_ALPHAS, _MAP_LAMBDAS))
            known = list_measures(trials)
            measure = state.read(_MEASURE.narrow(OneOf(known), known[0]))
            return plot_sweep_map(alphas, lambdas, trials, measure, chosen)
        labels = [format_lambda(cell.lam if sweep == "lambda" else cell.alpha or 0) for cell in cells]
        return plot_sweep("α" if sweep == "alpha" else "λ", labels, trials, chosen)

    slot, drafts = st.empty(), itertools.count()
    tasks: dict[Hashable, Callable[[Context], Trial]] = {
        (input_pair.key, cell): partial(_trial, input_pair, cell) for cell in cells
    }
    results = run_all(tasks, lambda so_far: chart(figure(so_far, None), f"draft_{next(drafts)}", slot))
    finished = [k for k, result in enumerate(results) if isinstance(result, Trial)]
    refusals = [result for result in results if isinstance(result, InputError)]
    if refusals and not finished:
        raise InputError(str(refusals[0]))
    about = _ABOUT[sweep] * ((method.name, sweep) != ("rrwm", "alpha"))
    notes = _OF_A_METHOD.get(method.name, ""), _OF_A_KIND.get(input_pair.kind, "") * (sweep != "alpha")
    about = " ".join(filter(None, (about, *notes)))
    st.caption(f"{about} Click a {'cell' if sweep == 'both' else 'point'} to see its lines.")
    if sweep == "both" and finished:
        known = list_measures([result for result in results if isinstance(result, Trial)])
        with measures:
            titles = {name: MEASURES[name] for name in known}
            widgets.draw_segments(_MEASURE.narrow(OneOf(titles), known[0]), "Colour by")
    if finished:
        chosen = _choose_cell(cells, finished, results)
        chart(figure(results, chosen), "sweep", slot, on_select=_clicked, selection_mode="points")
        _show_cell(input_pair, cells[chosen], results[chosen])


def _cells(sweep: str, settings: Settings) -> list[Settings]:
    if sweep == "alpha":
        return [replace(settings, alpha=alpha) for alpha in _ALPHAS]
    if sweep == "lambda":
        return [replace(settings, lam=lam) for lam in LAMBDAS]
    return [replace(settings, alpha=alpha, lam=lam) for alpha in _MAP_ALPHAS for lam in _MAP_LAMBDAS]


def _trial(input_pair: InputPair, settings: Settings, context: Context) -> Trial:
    return measure_trial(input_pair.match(settings, context), input_pair.judge)


def _clicked() -> None:
    for point in state.get_widget_value("sweep").selection.points:
        state.choose(_CELL, point["point_index"])


def _title(cell: Settings) -> str:
    return ("" if cell.alpha is None else f"α = {cell.alpha:g}, ") + f"λ = {format_lambda(cell.lam)}"


def _send_to_match(cell: Settings) -> None:
    state.choose(ALPHA, cell.alpha)
    state.choose(LAMBDA, cell.lam)
    state.choose(state.DESTINATION, "match")


def _choose_cell(cells: list[Settings], finished: list[int], results: list[Any]) -> int:
    usual = min(finished, key=lambda k: (cells[k].lam != 1, abs((cells[k].alpha or 0.5) - 0.5)))
    header = ["alpha", "lambda", *(column.name for column in fields(Trial))]
    table = encode_csv(
        header, ([cells[k].alpha, cells[k].lam, *asdict(results[k]).values()] for k in finished)
    )
    with st.container(horizontal=True, vertical_alignment="center"):
        control = _CELL.narrow(OneOf({k: _title(cells[k]) for k in finished}), usual)
        chosen = widgets.draw(st.selectbox, control, "Run", width=220, label_visibility="collapsed")
        st.button("Send these settings to Match", on_click=_send_to_match, args=(cells[chosen],))
        st.download_button(
            "Table as CSV", table, "sweep.csv", "text/csv", on_click="ignore", icon=":material/download:"
        )
    return chosen


def _show_cell(input_pair: InputPair, cell: Settings, trial: Any) -> None:
    match = match_with_progress(input_pair, cell)
    if not match.found:
        no_match(match)
        if match.alternatives:  # a tie, in which the solver's lines are as good as ever
            three_views(match, input_pair.judge_pairs(match, "solver"), "cell", stage="solver")
        return
    verdicts = input_pair.judge_pairs(match)
    ending = (
        f"converged in {trial.iterations}" if trial.converged else f"still moving after {trial.iterations}"
    )
    st.markdown(f"**{_title(cell)}** · {verdict_line(match, verdicts)}; {ending} iterations")
    three_views(match, input_pair.judge_pairs(match, "solver"), "cell", stage="solver")
    if is_checked(match):
        st.caption("The lines are the solver's own. The check then repairs much of what it gets wrong.")
