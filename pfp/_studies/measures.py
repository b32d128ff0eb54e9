"""The measures that the pages draw, each of one stage, and their mean and spread over pairs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pfp._studies.trials import Trial

Trials = Sequence[Trial | None]  # one pair's, by setting; None where a run failed or is still to come


@dataclass(frozen=True)
class Measure:
    """One quantity of one stage, with its title in charts and tables."""

    title: str
    quantity: str  # as `Trial.read` takes it
    stage: str = "solver"
    form: str = ",.0f"

    def read(self, trial: Trial | None) -> float | None:
        return None if trial is None else trial.read(self.quantity, self.stage)


# By their names in the address. The solver's lead, because a check repairs weak results and so levels them.
MEASURES = {
    "right": Measure("Solver's right pairs", "correct"),
    "agreeing": Measure("Solver's agreeing pairs", "correct"),
    "unchecked": Measure("Solver's accuracy (%)", "precision", form=".1f"),
    "conserved": Measure("Edges conserved by the solver (%)", "conserved", form=".1f"),
    "error": Measure("Matching error", "error"),
    "iterations": Measure("Iterations", "iterations"),
    "seconds": Measure("Solver time (s)", "seconds", form=".3f"),
    "matches": Measure("Checked matches", "matches", "checked"),
    "accuracy": Measure("Checked accuracy (%)", "precision", "checked", ".1f"),
    "checked_conserved": Measure("Edges conserved once checked (%)", "conserved", "checked", ".1f"),
}


def is_judged_by_truth(trials: Trials) -> bool:
    return all(trial.is_truth for trial in trials if trial)


def list_measures(trials: Trials) -> dict[str, Measure]:
    """List the measures that these trials have. Without a truth, no pair is called right."""
    known = {
        name: one for name, one in MEASURES.items() if any(one.read(trial) is not None for trial in trials)
    }
    if is_judged_by_truth(trials):
        return {name: one for name, one in known.items() if name != "agreeing"}
    return {
        name: Measure(one.title.replace("accuracy", "agreement"), one.quantity, one.stage, one.form)
        for name, one in known.items()
        if name != "right"
    }


def select_comparable(pairs: Sequence[Trials]) -> list[Trials]:
    """Select the pairs that have run at the same settings as the fullest one.

    A mean over other pairs at each setting would show the pairs' differences as an effect of the setting.
    """
    patterns = [[trial is not None for trial in trials] for trials in pairs]
    fullest = max(patterns, key=sum)
    return [trials for trials, pattern in zip(pairs, patterns, strict=True) if pattern == fullest]


def average_pairs(pairs: Sequence[Trials], measure: Measure) -> tuple[list[float | None], list[float | None]]:
    """Compute the mean over the pairs at each setting, and the sample standard deviation if there are two."""
    columns = [
        [value for trial in trials if (value := measure.read(trial)) is not None]
        for trials in zip(*pairs, strict=True)
    ]
    return (
        [float(np.mean(values)) if values else None for values in columns],
        [float(np.std(values, ddof=1)) if len(values) > 1 else None for values in columns],
    )
