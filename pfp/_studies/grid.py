"""The settings of a study, the runs of one pair over them, and those runs as rows of a tidy table."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from pfp._api.run import COMPILING, KINDS, match_pair
from pfp._api.stages import TITLES
from pfp._core.context import Context
from pfp._core.errors import InputError
from pfp._core.inputs import Kind
from pfp._matching.result import Match
from pfp._matching.settings import Settings
from pfp._solver import Scorer, get_method, resolve_parameters
from pfp._solver.warm_up import warm_up
from pfp._studies.references import Inputs, build_reference
from pfp._studies.trials import Trial, measure_trial

COLUMNS = (
    *("pair", "method", "alpha", "lam", "stage"),
    *("matches", "correct", "precision", "recall", "iterations", "objective", "seconds"),
)


@dataclass(frozen=True)
class Cell:
    """One setting of a study. None leaves a choice to the preset."""

    method: str | Scorer | None = None
    alpha: float | None = None
    lam: float = 1.0
    name: str = ""  # the method's, where it is given


@dataclass(frozen=True)
class Outcome:
    """What became of one cell on one pair: a trial, or the reason why there is none."""

    method: str
    alpha: float | None
    lam: float
    trial: Trial | None = None
    error: str = ""

    @classmethod
    def from_error(cls, cell: Cell, error: str) -> Outcome:
        return cls(cell.name, cell.alpha, cell.lam, error=error)


def list_cells(
    methods: Sequence[str | Scorer | None], alphas: Sequence[float | None], lams: Sequence[float]
) -> list[Cell]:
    """List every combination, once. Raises InputError for a bad value, before anything has run."""
    for name, values in ("method", methods), ("alpha", alphas), ("lam", lams):
        if not values:
            raise InputError(f"{name} needs at least one value")
        for value in values:
            Settings.from_values(**{name: value})
    named, uses = [], Counter[str]()
    for method in (one for k, one in enumerate(methods) if one not in methods[:k]):
        name = "" if method is None else get_method(method).name
        uses[name] += 1  # every lambda has the same name
        named.append((method, f"{name} {uses[name]}" if uses[name] > 1 else name))
    return [
        Cell(method, None if alpha is None else float(alpha), float(lam), name)
        for (method, name), alpha, lam in itertools.product(named, dict.fromkeys(alphas), dict.fromkeys(lams))
    ]


def run_cells(
    inputs: Inputs,
    truth: Any,
    shared: Settings,
    cells: Sequence[Cell],
    make_context: Callable[[], Context] = Context,
    tolerance: float | None = None,
) -> Iterator[Outcome]:
    """Run one pair at each cell, and score every run against one reference.

    The inputs keep their features and graphs, so only the first run builds them. A cell that is refused gives
    an outcome with the reason. A bad truth raises InputError.
    """

    def run(settings: Settings) -> Match:
        return match_pair(*inputs, settings, make_context())

    reference = build_reference(inputs, truth, shared, run, tolerance)
    kind = inputs[0].kind
    warm_up(partial(make_context().report, COMPILING), "everything")  # so that compiling is not timed
    trials: list[tuple[Settings, Trial]] = []  # a method with no α gives the same run at every α
    for cell in cells:
        try:
            settings = _apply_cell(cell, shared, kind)
            trial = next((trial for earlier, trial in trials if _is_same_run(earlier, settings)), None)
            if trial is None:
                trials.append((settings, trial := measure_trial(run(settings), reference, inputs)))
        except InputError as error:
            yield Outcome.from_error(cell, str(error))
        else:
            yield replace(describe_run(settings, trial, cell.name), alpha=cell.alpha or _get_alpha(settings))


def _apply_cell(cell: Cell, shared: Settings, kind: Kind) -> Settings:
    settings = KINDS[kind].fill_defaults(replace(shared, method=cell.method, lam=cell.lam))
    return (
        replace(settings, alpha=cell.alpha) if "alpha" in get_method(settings.method).defaults else settings
    )


def _is_same_run(one: Settings, other: Settings) -> bool:
    """Compare only what a cell sets, since an option may be an array."""
    return (one.method, one.alpha, one.lam) == (other.method, other.alpha, other.lam)


def _get_alpha(settings: Settings) -> float | None:
    return resolve_parameters(replace(settings, lam=1.0)).get("alpha")  # at λ = ∞ another method stands in


def describe_run(settings: Settings, trial: Trial, name: str = "") -> Outcome:
    """Label a trial with the method, α and λ that it ran with."""
    return Outcome(name or get_method(settings.method).name, _get_alpha(settings), settings.lam, trial)


def get_reference(outcomes: Sequence[Outcome]) -> str:
    """Return what one pair's runs were scored against; nothing if none succeeded."""
    return next((outcome.trial.reference for outcome in outcomes if outcome.trial), "")


def join_errors(outcomes: Sequence[Outcome]) -> str:
    """Join the different reasons for which one pair's runs failed."""
    return "; ".join(dict.fromkeys(outcome.error for outcome in outcomes if outcome.error))


def list_notices(results: Sequence[Sequence[Outcome]], cells: Sequence[Cell]) -> Iterator[str]:
    """Yield what a reader of the table must know. `results` has the outcomes of each pair."""
    unknown = sum(any(one.trial and not one.trial.is_truth for one in outcomes) for outcomes in results)
    if unknown:
        yield (
            f"With no truth for {unknown} of {len(results)} pairs, their correct matches are those that "
            "agree with the checked result of the default settings."
        )
    methods = {cell.name: cell.method for cell in cells}
    stepped = (one.method for outcomes in results for one in outcomes if one.trial and one.alpha is not None)
    for name in dict.fromkeys(stepped):
        if "alpha" not in get_method(methods.get(name, name)).defaults:
            yield f"The method {name} has no α, so its rows are the same at every α."


def list_rows(pair: int | str, outcomes: Sequence[Outcome]) -> list[list[Any]]:
    """List one pair's rows under `COLUMNS`, with None for what is unknown. A failed run has empty rows."""
    trials = [outcome.trial for outcome in outcomes if outcome.trial]
    findable = _count_findable(trials)
    stages = [stage for stage in TITLES if not trials or any(stage in trial.stages for trial in trials)]
    return [
        [pair, one.method, one.alpha, one.lam, stage, *_list_measures(one.trial, stage, findable)]
        for one in outcomes
        for stage in stages
    ]


def _count_findable(trials: Sequence[Trial]) -> int | None:
    """Give all the runs of a pair one denominator of recall, though some may have detected more keypoints."""
    counts = [trial.findable for trial in trials if trial.findable is not None]
    found = [score.correct or 0 for trial in trials for score in trial.stages.values()]
    return max(*counts, *found, 0) if counts else None


def _list_measures(trial: Trial | None, stage: str, findable: int | None) -> list[Any]:
    if trial is None or (score := trial.stages.get(stage)) is None:
        return [None] * (len(COLUMNS) - COLUMNS.index("matches"))
    recall = score.correct / findable if findable and score.correct is not None else None
    seconds = trial.total_seconds if stage == "checked" else trial.read("seconds", stage)
    solver = trial.read("iterations", stage), trial.read("objective", stage)
    return [score.matches, score.correct, score.precision, recall, *solver, seconds]
