"""One measurement of one setting: what a sweep, a comparison or the paper's experiment is made of."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pfp._generated import PAPER_CASES, random_graphs
from pfp._result import Match
from pfp._solvers import Callback, Tuning, solve_dense
from pfp._solvers.matrices import edge_agreement

PAPER_METHODS = ("fastpfp", "fastga", "pg", "umeyama")

# Each measure of a trial, and its title in charts and tables.
MEASURES = {
    "accuracy": "Accuracy (%)",
    "matches": "Matches",
    "error": "Matching error",
    "iterations": "Iterations",
    "seconds": "Solver time (s)",
}


@dataclass(frozen=True)
class Trial:
    matches: int
    accuracy: float | None = None  # per cent of the matches that the truth speaks of
    error: float | None = None
    iterations: int | None = None
    seconds: float | None = None
    converged: bool | None = None


def accuracy(verdicts: np.ndarray | None) -> float | None:
    if verdicts is None or np.isnan(verdicts).all():
        return None
    return 100 * float(np.nanmean(verdicts))


def trial_of(match: Match, verdicts: np.ndarray | None) -> Trial:
    if (solution := match.solution) is None:
        return Trial(len(match.pairs))
    return Trial(
        len(match.pairs),
        accuracy(verdicts),
        solution.error,
        len(solution.history),
        solution.seconds,
        solution.converged,
    )


def random_graph_trial(
    case: str, n: int, method: str, seed: int = 0, callback: Callback | None = None
) -> Trial:
    """As in the paper, the error is what exceeds that of the true matching."""
    planted = random_graphs(n, *PAPER_CASES[case], seed)
    solution = solve_dense(planted.A, planted.B, None, Tuning(method=method), callback, untie=False)
    excess = solution.error - edge_agreement(planted.A, planted.B, planted.true_pairs)[1]
    right = 100 * planted.accuracy(solution.pairs)
    return Trial(
        len(solution.pairs), right, excess, len(solution.history), solution.seconds, solution.converged
    )
