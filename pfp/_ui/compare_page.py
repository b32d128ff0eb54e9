"""Algorithms against each other, on one pair, in the paper's Table 1, or on its random graphs."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Hashable
from functools import partial
from typing import Any

import streamlit as st

from pfp._api.run import COMPILING
from pfp._core.context import Context
from pfp._core.errors import InputError
from pfp._examples.random_graphs import PAPER_CASES
from pfp._matching.settings import Settings
from pfp._plots.convergence import plot_convergence
from pfp._plots.scaling import plot_ranking, plot_scaling
from pfp._plots.sweeps import plot_against_size
from pfp._solver import METHODS, PARAMETERS, Iteration
from pfp._solver.warm_up import warm_up
from pfp._studies.grid import describe_run
from pfp._studies.measures import list_measures
from pfp._studies.scaling import COMMON_SIZE, Scaling, measure_scaling
from pfp._studies.trials import PAPER_METHODS, Trial, run_random_graph_trial
from pfp._ui import picker, sidebar, study_files, widgets
from pfp._ui.chart_downloads import show_chart
from pfp._ui.controls import OneOf, Range, Scope, SomeOf, declare
from pfp._ui.messages import say
from pfp._ui.running import run_all
from pfp._ui.study_pairs import StudyPair, run_trials, wrap_pair
from pfp._ui.study_run import describe_score, show_solver_lines

_VIEWS = {"pair": "On one pair", "table": "The paper's Table 1", "random": "Its random graphs"}
_TITLES = {name: method.title for name, method in METHODS.items()}
_USUAL = {
    "pair": [*PAPER_METHODS, "sm"],
    "table": [name for name, method in METHODS.items() if method.stated_complexity] + ["hungarian"],
    "random": list(PAPER_METHODS),
}

_EXPERIMENT = declare("compare", Scope.VIEW, OneOf(_VIEWS), "pair")
_METHODS = declare("methods", Scope.VIEW)
_PATIENCE = declare("patience", Scope.VIEW, OneOf((0.05, 0.2, 1.0, 5.0)), 0.2)
_LARGEST = declare("largest", Scope.VIEW, Range(100, 1500), 300)


def render() -> None:
    left, right = st.columns([6, 7], vertical_alignment="bottom")
    with left:
        view = widgets.draw_segments(_EXPERIMENT, "Experiment")
    with st.sidebar if view == "table" else right:
        methods = widgets.draw(st.multiselect, _METHODS.narrow(SomeOf(_TITLES), _USUAL[view]), "Algorithms")
    if not methods:
        st.info("Choose at least one algorithm.")
    else:
        {"pair": _compare_on_pair, "table": _measure_table_one, "random": _run_random_graphs}[view](methods)


def _show_left_out(reasons: dict[str, str]) -> None:
    for name, reason in reasons.items():
        say(st.info, f"{_TITLES[name]} was left out: {reason}.")


def _run_method(pair: StudyPair, settings: Settings, context: Context) -> tuple[Trial, tuple[Iteration, ...]]:
    trial = pair.run_trial(settings, context)
    solution = pair.load().match(pair.adapt(settings), context).solution
    return trial, solution.history if solution else ()


def _show_scores(trials: dict[str, Trial], draft: int | None) -> None:
    """Rank the methods by the solver's own pairs, and list every measure under the name of its stage."""
    measures = list_measures(list(trials.values()))
    if lead := measures.get("right") or measures.get("agreeing"):
        values = {title: lead.read(trial) or 0 for title, trial in trials.items()}
        alone = next(iter(trials.values())).read("correct", "appearance")
        show_chart(plot_ranking(values, lead.title, alone), "ranking", draft, still=True)
    cells = {
        one.title: [
            "" if (value := one.read(trial)) is None else format(value, one.form) for trial in trials.values()
        ]
        for one in measures.values()
    }
    st.table({"Algorithm": list(trials)} | cells, border="horizontal", hide_index=True)


def _compare_on_pair(methods: list[str]) -> None:
    """Run each method on one pair, and show their scores, convergence and lines."""
    files = st.container(horizontal=True)
    with files:
        study_files.draw_input_zone("Drop the two files of a pair.")
    with st.sidebar:
        choice = picker.draw_picker()
    with st.container():
        input_pair = picker.load_choice(choice)
    with files:
        study_files.draw_truth_zone(1)
    shared = sidebar.show_pair_settings(input_pair.kind, input_pair, hidden=("method", "alpha"))
    (pair,) = study_files.attach_truths([wrap_pair(input_pair)])
    settings = {
        name: pair.adapt(shared.override(method=name, **dict.fromkeys(PARAMETERS))) for name in methods
    }
    slot, drafts = st.empty(), itertools.count()

    def draw(results: list[Any], draft: int | None = None) -> None:
        outcomes = dict(zip(methods, results, strict=True))
        runs = {_TITLES[name]: run for name, run in outcomes.items() if isinstance(run, tuple)}
        with slot.container():
            _show_left_out({name: str(one) for name, one in outcomes.items() if isinstance(one, InputError)})
            if runs:
                _show_scores({title: trial for title, (trial, _) in runs.items()}, draft)
                study_files.show_references([pair], [next(iter(runs.values()))[0]])
                histories = {title: history for title, (_, history) in runs.items()}
                show_chart(plot_convergence(histories, 290), "curves", draft)

    tasks: dict[Hashable, Callable[[Context], Any]] = {
        ("compare", pair.scoring_key, one): partial(_run_method, pair, one) for one in settings.values()
    }
    results = run_trials([pair], tasks, lambda so_far: draw(so_far, next(drafts)))
    if results and isinstance(results[0], InputError) and len(set(map(str, results))) == 1:
        slot.empty()
        raise InputError(str(results[0]))  # no method is to blame, as with a bad truth
    draw(results)
    trials = {name: one[0] for name, one in zip(methods, results, strict=True) if isinstance(one, tuple)}
    if not trials:
        return
    with files:
        outcomes = [describe_run(settings[name], trial) for name, trial in trials.items()]
        study_files.offer_table([(pair, outcomes)], "comparison_table.csv")
    st.caption(
        "Each runs with its own defaults. The matching error also grows with the number of pairs that a "
        "method makes, so it ranks only methods that make equally many."
    )
    for name, trial in trials.items():
        about = f"{METHODS[name].summary} {METHODS[name].limits}"
        st.markdown(f"**{_TITLES[name]}** · {describe_score(trial, 'solver', 'pairs')}", help=about)
        show_solver_lines(pair, settings[name], trial, f"row_{name}")


def _format_table_row(name: str, growth: Scaling | None) -> dict[str, str]:
    """Set a method's stated complexity beside its measured growth, which is blank until measured."""
    time, space = METHODS[name].stated_complexity or ("not in the table", "")
    row = {"Algorithm": _TITLES[name], "Stated time": time, "Stated space": space}
    headings = "Measured growth", f"Right at {COMMON_SIZE} nodes", "Largest run", "Its time", "Right in it"
    if growth is None:
        return row | dict.fromkeys(headings, "")
    last = growth.points[-1]
    cells = (
        f"$n^{{{growth.exponent:.1f}}}$",
        f"{growth.common.accuracy:.0f}%",
        f"{last.nodes:,} nodes" + (f" (its limit is {METHODS[name].max_nodes:,})" if growth.limited else ""),
        f"{last.seconds:.2f} s",
        f"{last.accuracy:.0f}%",
    )
    return row | dict(zip(headings, cells, strict=True))


def _measure_table_one(methods: list[str]) -> None:
    """Time each method on growing graphs, and show that beside the paper's Table 1."""
    with st.sidebar:
        patience = widgets.draw(st.select_slider, _PATIENCE, "Longest run (s)")
        st.caption("Each method meets ever larger graphs until a run takes this long. Longer is more exact.")
        seed = widgets.draw(st.number_input, picker.DRAW, "Random draw")
    st.caption(
        "Measured on this computer, on graphs with random weights, a noisy shuffled copy, and attributes "
        "that alone get about half the nodes right, as the Hungarian method shows."
    )
    slot, drafts = st.empty(), itertools.count()

    def draw(results: list[Any], draft: int | None = None) -> None:
        growths = {name: one for name, one in zip(methods, results, strict=True) if isinstance(one, Scaling)}
        with slot.container():
            st.table(
                [_format_table_row(name, growths.get(name)) for name in methods],
                border="horizontal",
                hide_index=True,
            )
            show_chart(plot_scaling({_TITLES[name]: one for name, one in growths.items()}), "growth", draft)

    tasks: dict[Hashable, Callable[[Context], Scaling]] = {
        ("growth", name, patience, seed): partial(measure_scaling, name, patience, seed) for name in methods
    }
    draw(run_all(tasks, lambda so_far: draw(so_far, next(drafts))))
    st.caption(
        "The growth is that of one iteration's time over the three largest runs. It falls short of the "
        "stated power where a product AXB stands in for the n² × n² matrix that the table assumes, and "
        "because at these sizes the passes over X cost as much as the products."
    )


def _run_random_trial(case: str, n: int, method: str, seed: int, context: Context) -> Trial:
    warm_up(lambda: context.report(COMPILING, 0), "everything")  # so that compiling is not timed
    context.report(f"{_TITLES[method]} on {n:,} nodes", 0)
    return run_random_graph_trial(case, n, method, seed, context.solver_callback(1))


def _explain_gaps(methods: list[str], largest: int) -> None:
    for method in (METHODS[name] for name in methods):
        if method.max_nodes and method.max_nodes < largest:
            st.caption(f"{method.title} is left out beyond {method.max_nodes:,} nodes, which is its limit.")
        if method.equal_sizes:
            st.caption(
                f"{method.title} is left out once nodes are deleted, since it needs graphs of equal size."
            )


def _run_random_graphs(methods: list[str]) -> None:
    """Run the paper's experiment on random graphs, and plot error and time against size."""
    with st.sidebar:
        largest = widgets.draw(st.slider, _LARGEST, "Largest graph", step=100)
        st.caption("The paper goes to 1,500 nodes, which takes a few minutes.")
        seed = widgets.draw(st.number_input, picker.DRAW, "Random draw")
        st.caption(
            "Half of all possible edges are present. The copy is shuffled, then damaged in one of four ways."
        )
    sizes = [largest * step // 4 for step in range(1, 5)]
    tasks: dict[Hashable, Callable[[Context], Trial]] = {
        (case, n, name, seed): partial(_run_random_trial, case, n, name, seed)
        for n, (case, (_, deleted)), name in itertools.product(sizes, PAPER_CASES.items(), methods)
        if not (deleted and METHODS[name].equal_sizes) and n <= (METHODS[name].max_nodes or n)
    }
    slot, drafts = st.empty(), itertools.count()

    def draw(results: list[Any], draft: int | None = None) -> None:
        trials = {
            key: result for key, result in zip(tasks, results, strict=True) if isinstance(result, Trial)
        }
        cases = {
            case: {_TITLES[name]: [trials.get((case, n, name, seed)) for n in sizes] for name in methods}
            for case in PAPER_CASES
        }
        with slot.container():
            for measure in ("error", "seconds"):
                show_chart(plot_against_size(sizes, cases, measure), measure, draft)

    draw(run_all(tasks, lambda so_far: draw(so_far, next(drafts))))
    st.caption(
        "Excess error is ‖A − XBXᵀ‖² less that of the true matching, so 0 is as good as the truth, and "
        "curves there hide each other."
    )
    _explain_gaps(methods, largest)
