"""One measurement of one setting: what a sweep, a comparison or the paper's experiment is made of."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pfp._api.stages import count_stages, judge_pairs, make_reference_judge
from pfp._examples.example import Judge
from pfp._examples.random_graphs import PAPER_CASES, generate_planted
from pfp._matching.result import Match, Stage, is_checked
from pfp._solver import Callback, Tuning, solve_dense
from pfp._solver.matrices import measure_edge_agreement

PAPER_METHODS = ("fastpfp", "fastga", "pg", "umeyama")

# Each measure of a trial, and its title in charts and tables.
MEASURES = {
    "right": "Solver's right pairs",
    "agreeing": "Solver's pairs confirmed",
    "accuracy": "Accuracy (%)",
    "unchecked": "Before the check (%)",
    "conserved": "Edges conserved (%)",
    "matches": "Matches",
    "error": "Matching error",
    "iterations": "Iterations",
    "seconds": "Solver time (s)",
}


@dataclass(frozen=True)
class Trial:
    """The measures of one run. Those that do not apply are None."""

    matches: int
    accuracy: float | None = None  # per cent of the matches that the truth speaks of
    error: float | None = None
    iterations: int | None = None
    seconds: float | None = None
    converged: bool | None = None
    unchecked: float | None = None  # the accuracy of the solver's own pairs, where a check follows them
    conserved: float | None = None  # for graphs
    right: int | None = None  # of the solver's own pairs
    agreeing: int | None = None  # the same by the checked result, where there is no ground truth
    alone: int | None = None  # either figure for appearance alone


def _measure_accuracy(match: Match, stage: Match | Stage, judge: Judge | None) -> float | None:
    verdicts = judge_pairs(match, stage, judge)
    return None if verdicts is None or np.isnan(verdicts).all() else 100 * float(np.nanmean(verdicts))


def measure_trial(match: Match, judge: Judge | None) -> Trial:
    """Measure a match against the ground truth `judge`, or else against its own checked result."""
    if (solution := match.solution) is None:
        return Trial(len(match.pairs))
    counts, conserved = (
        count_stages(match, judge or make_reference_judge(match)),
        match.metrics.get("edges_conserved"),
    )
    return Trial(
        len(match.pairs),
        _measure_accuracy(match, match, judge),
        solution.error,
        len(solution.history),
        solution.seconds,
        solution.converged,
        unchecked=_measure_accuracy(match, match.stages["solver"], judge) if is_checked(match) else None,
        conserved=None if conserved is None else 100 * conserved,
        right=counts["solver"].good if judge else None,
        agreeing=None if judge else counts["solver"].good,
        alone=counts["appearance"].good if "appearance" in counts else None,
    )


def run_random_graph_trial(
    case: str, n: int, method: str, seed: int = 0, callback: Callback | None = None
) -> Trial:
    """Solve one of `PAPER_CASES` on n nodes. As in the paper, the error is the excess over the truth's."""
    planted = generate_planted(n, *PAPER_CASES[case], seed)
    solution = solve_dense(planted.A, planted.B, None, Tuning(method=method), callback, untie=False)
    excess = solution.error - measure_edge_agreement(planted.A, planted.B, planted.true_pairs)[1]
    right = 100 * planted.accuracy(solution.pairs)
    return Trial(
        len(solution.pairs), right, excess, len(solution.history), solution.seconds, solution.converged
    )
