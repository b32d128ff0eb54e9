"""What the strategies share: the record of a run, and its callback."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pfp._core.context import Context
from pfp._solver import Callback, Solution
from pfp._solver.shortlist import Candidates


@dataclass(frozen=True, eq=False)
class SolverRun:
    """A solution, whose pairs include the seeds, and the matrices that it was solved for."""

    strategy: str  # becomes `Match.strategy`
    solution: Solution
    A: sparse.csr_array
    B: sparse.csr_array
    K: np.ndarray | Candidates | None


def make_callback(context: Context, announce: bool) -> Callback:
    """Make the solver's callback. A run that is not announced only checks for cancelling."""
    return context.solver_callback(0.7) if announce else lambda _: context.check_cancelled()
