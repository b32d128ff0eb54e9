"""Algorithms against each other, on one pair, in the paper's Table 1, or on its random graphs."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Hashable
from functools import partial
from typing import Any

import numpy as np
import streamlit as st

from pfp._api.run import COMPILING, KINDS
from pfp._api.summary import format_percent
from pfp._core.context import Context
from pfp._core.errors import InputError
from pfp._examples.random_graphs import PAPER_CASES
from pfp._matching.result import is_checked
from pfp._matching.settings import Settings
from pfp._plots.convergence import plot_convergence
from pfp._plots.scaling import plot_ranking, plot_scaling
from pfp._plots.sweeps import list_measures, plot_against_size
from pfp._solver import METHODS, PARAMETERS, Iteration
from pfp._solver.warm_up import warm_up
from pfp._studies.scaling import COMMON_SIZE, Scaling, measure_scaling
from pfp._studies.trials import MEASURES, PAPER_METHODS, Trial, measure_trial, run_random_graph_trial
from pfp._ui import picker, sidebar, widgets
from pfp._ui.controls import OneOf, Range, Scope, SomeOf, declare
from pfp._ui.input_pair import InputPair
from pfp._ui.messages import say
from pfp._ui.running import match_with_progress, run_all
from pfp._ui.views import chart, no_match, three_views

_VIEWS = {"pair": "On one pair", "table": "The paper's Table 1", "random": "Its random graphs"}
_TITLES = {name: method.title for name, method in METHODS.items()}
_USUAL = {
    "pair": [*PAPER_METHODS, "sm"],
    "table": [name for name, method in METHODS.items() if method.stated_complexity] + ["hungarian"],
    "random": list(PAPER_METHODS),
}
_FORMATS = {"right": ",d", "agreeing": ",d", "matches": ",d", "iterations": "d", "seconds": ".3f"}
_HEADINGS = MEASURES | {"unchecked": "Solver's accuracy (%)"}
_AFTER_A_CHECK = {"matches": "Checked matches", "accuracy": "Checked accuracy (%)"}
_SOLVER_FIRST = ("right", "agreeing", "unchecked", "conserved", "error", "iterations", "seconds")

_EXPERIMENT = declare("compare", Scope.VIEW, OneOf(_VIEWS), "pair")
_METHODS = declare("methods", Scope.VIEW)
_PATIENCE = declare("patience", Scope.VIEW, OneOf((0.05, 0.2, 1.0, 5.0)), 0.2)
_LARGEST = declare("largest", Scope.VIEW, Range(100, 1500), 300)


def render() -> None:
    left, right = st.columns([5, 7], vertical_alignment="bottom")
    with left:
        view = widgets.draw_segments(_EXPERIMENT, "Experiment")
    with st.sidebar if view == "table" else right:
        methods = widgets.draw(st.multiselect, _METHODS.narrow(SomeOf(_TITLES), _USUAL[view]), "Algorithms")
    if not methods:
        st.info("Choose at least one algorithm.")
    else:
        {"pair": _one_pair, "table": _table_one, "random": _random_graphs}[view](methods)


def _left_out(reasons: dict[str, str]) -> None:
    for name, reason in reasons.items():
        say(st.info, f"{_TITLES[name]} was left out: {reason}.")


def _run(input_pair: InputPair, settings: Settings, context: Context) -> tuple[Trial, tuple[Iteration, ...]]:
    match = input_pair.match(settings, context)
    return measure_trial(match, input_pair.judge), match.solution.history if match.solution else ()


def _cell(trial: Trial, measure: str) -> str:
    value = getattr(trial, measure)
    return "" if value is None else format(value, _FORMATS.get(measure, ",.1f"))


def _scores(trials: dict[str, Trial], checked: bool, key: str) -> None:
    """The solver's own figures lead, because a check repairs weak answers and so levels the methods."""
    known = list_measures(list(trials.values()))
    measures = [name for name in (*_SOLVER_FIRST, *_AFTER_A_CHECK) if name in known]
    headings = _HEADINGS | (_AFTER_A_CHECK if checked else {})
    if (lead := measures[0]) in ("right", "agreeing"):
        values = {title: getattr(trial, lead) or 0 for title, trial in trials.items()}
        chart(plot_ranking(values, headings[lead], next(iter(trials.values())).alone), key, still=True)
    cells = {headings[name]: [_cell(trial, name) for trial in trials.values()] for name in measures}
    st.table({"Algorithm": list(trials)} | cells, border="horizontal", hide_index=True)


def _one_pair(methods: list[str]) -> None:
    with st.sidebar:
        choice = picker.draw_picker()
    with st.container():
        input_pair = picker.load_choice(choice)
    shared = sidebar.show_pair_settings(input_pair.kind, input_pair, hidden=("method", "alpha"))
    checked = KINDS[input_pair.kind].presets[shared.preset].checked
    settings = {name: shared.changed(method=name, **dict.fromkeys(PARAMETERS)) for name in methods}
    slot, drafts = st.empty(), itertools.count()

    def draw(results: list[Any]) -> None:
        outcomes = dict(zip(methods, results, strict=True))
        runs = {_TITLES[name]: run for name, run in outcomes.items() if isinstance(run, tuple)}
        draft = next(drafts)
        with slot.container():
            _left_out({name: str(error) for name, error in outcomes.items() if isinstance(error, InputError)})
            if runs:
                _scores({title: trial for title, (trial, _) in runs.items()}, checked, f"ranking_{draft}")
                histories = {title: history for title, (_, history) in runs.items()}
                chart(plot_convergence(histories, 290), f"curves_{draft}")

    results = run_all(
        {("compare", input_pair.key, one): partial(_run, input_pair, one) for one in settings.values()}, draw
    )
    draw(results)
    st.caption(
        "Each runs with its own defaults." + " The lines are the solver's, before the check." * checked
    )
    for name, result in zip(methods, results, strict=True):
        if isinstance(result, tuple):
            _row(input_pair, name, settings[name])


def _row(input_pair: InputPair, name: str, settings: Settings) -> None:
    match = match_with_progress(input_pair, settings)
    solved = match.stages.get("solver")
    verdicts = input_pair.judge_pairs(match, "solver")
    line = f"**{_TITLES[name]}** · {len(solved.pairs) if solved else 0:,} pairs"
    if verdicts is not None and not np.isnan(verdicts).all():
        line += f", {int(np.nansum(verdicts)):,} right ({format_percent(float(np.nanmean(verdicts)))})"
    if is_checked(match) and match.found:
        line += f" · {len(match.pairs):,} matches after the check"
    st.markdown(line, help=f"{METHODS[name].summary} {METHODS[name].limits}")
    if solved and len(solved.pairs):
        three_views(match, verdicts, f"row_{name}", stage="solver")
    if not match.found:
        no_match(match)


def _table_row(name: str, growth: Scaling | None) -> dict[str, str]:
    time, space = METHODS[name].stated_complexity or ("not in the table", "")
    row = {"Algorithm": _TITLES[name], "Stated time": time, "Stated space": space}
    headings = "Measured growth", f"Right at {COMMON_SIZE} nodes", "Largest run", "Its time", "Right in it"
    if growth is None:
        return row | dict.fromkeys(headings, "")
    last = growth.points[-1]
    cells = (
        f"$n^{{{growth.exponent:.1f}}}$",
        f"{growth.common.accuracy:.0f}%",
        f"{last.nodes:,} nodes" + f" (its limit is {METHODS[name].max_nodes or 0:,})" * growth.limited,
        f"{last.seconds:.2f} s",
        f"{last.accuracy:.0f}%",
    )
    return row | dict(zip(headings, cells, strict=True))


def _table_one(methods: list[str]) -> None:
    with st.sidebar:
        patience = widgets.draw(st.select_slider, _PATIENCE, "Longest run (s)")
        st.caption("Each method meets ever larger graphs until a run takes this long. Longer is more exact.")
        seed = widgets.draw(st.number_input, picker.DRAW, "Random draw")
    st.caption(
        "Measured on this computer, on graphs with random weights, a noisy shuffled copy, and attributes "
        "that alone get about half the nodes right, as the Hungarian method shows."
    )
    slot, drafts = st.empty(), itertools.count()

    def draw(results: list[Any]) -> None:
        growths = {name: one for name, one in zip(methods, results, strict=True) if isinstance(one, Scaling)}
        with slot.container():
            st.table(
                [_table_row(name, growths.get(name)) for name in methods],
                border="horizontal",
                hide_index=True,
            )
            chart(
                plot_scaling({_TITLES[name]: one for name, one in growths.items()}), f"growth_{next(drafts)}"
            )

    draw(
        run_all(
            {
                ("growth", name, patience, seed): partial(measure_scaling, name, patience, seed)
                for name in methods
            },
            draw,
        )
    )
    st.caption(
        "The growth is that of one iteration's time over the three largest runs. It falls short of the "
        "stated power where a product AXB stands in for the n² × n² matrix that the table assumes, and "
        "because at these sizes the passes over X cost as much as the products."
    )


def _random_trial(case: str, n: int, method: str, seed: int, context: Context) -> Trial:
    warm_up(lambda: context.report(COMPILING, 0), "everything")  # so that compiling is not timed
    context.report(f"{_TITLES[method]} on {n:,} nodes", 0)
    return run_random_graph_trial(case, n, method, seed, context.solver_callback(1))


def _gaps(methods: list[str], largest: int) -> None:
    for method in (METHODS[name] for name in methods):
        if method.max_nodes and method.max_nodes < largest:
            st.caption(f"{method.title} is left out beyond {method.max_nodes:,} nodes, which is its limit.")
        if method.equal_sizes:
            st.caption(
                f"{method.title} is left out once nodes are deleted, since it needs graphs of equal size."
            )


def _random_graphs(methods: list[str]) -> None:
    with st.sidebar:
        largest = widgets.draw(st.slider, _LARGEST, "Largest graph", step=100)
        st.caption("The paper goes to 1,500 nodes, which takes a few minutes.")
        seed = widgets.draw(st.number_input, picker.DRAW, "Random draw")
        st.caption(
            "Half of all possible edges are present. The copy is shuffled, then damaged in one of four ways."
        )
    sizes = [largest * step // 4 for step in range(1, 5)]
    tasks: dict[Hashable, Callable[[Context], Trial]] = {
        (case, n, name, seed): partial(_random_trial, case, n, name, seed)
        for n, (case, (_, deleted)), name in itertools.product(sizes, PAPER_CASES.items(), methods)
        if not (deleted and METHODS[name].equal_sizes) and n <= (METHODS[name].max_nodes or n)
    }
    slot, drafts = st.empty(), itertools.count()

    def draw(results: list[Any]) -> None:
        trials = {
            key: result for key, result in zip(tasks, results, strict=True) if isinstance(result, Trial)
        }
        cases = {
            case: {_TITLES[name]: [trials.get((case, n, name, seed)) for n in sizes] for name in methods}
            for case in PAPER_CASES
        }
        with slot.container():
            for measure in ("error", "seconds"):
                chart(plot_against_size(sizes, cases, measure), f"{measure}_{next(drafts)}")

    draw(run_all(tasks, draw))
    st.caption(
        "Excess error is ‖A − XBXᵀ‖² less that of the true matching, so 0 is as good as the truth, and "
        "curves there hide each other."
    )
    _gaps(methods, largest)
