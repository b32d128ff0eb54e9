"""What the solver hands back."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from pfp._solver.trace import Trace


@dataclass(frozen=True)
class Iteration:
    """One record of a run's history, and the argument of a callback."""

    number: int  # from 1
    delta: float  # max |ΔX|
    objective: float  # after the step: of X scaled to the total of an assignment, or on a list of X rounded
    seconds: float  # since the run began


Callback = Callable[[Iteration], object]


@dataclass(frozen=True, eq=False)
class Solution:
    """A one-to-one assignment between the nodes of two graphs."""

    pairs: np.ndarray = field(repr=False)  # [node of A, node of B], most confident first
    scores: np.ndarray = field(repr=False)  # confidence of each pair, from 0 to 1
    objective: float  # ½<X, A X Bᵀ> + λ<K, X> in the caller's units
    error: float  # ‖A − X B Xᵀ‖², with A the larger graph
    history: tuple[Iteration, ...] = field(repr=False)
    converged: bool
    method: str
    seconds: float
    _trace: Trace | None = field(default=None, repr=False)
