"""What the solver hands back."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from pfp._solver.trace import Trace


@dataclass(frozen=True)
class Iteration:
    """One step of the solver: an entry of `Solution.history`, and the argument of a `callback`.

    Attributes:
        number: counted from 1. It starts again at each restart.
        delta: max |ΔX|, the largest change of an entry of the relaxed assignment X. The run converges when
            this falls to `tol` times the largest entry.
        objective: ½<X, A X Bᵀ> + λ<K, X> after the step, with X scaled to the total of an assignment, or on
            a candidate list with X rounded. So it may differ from `Solution.objective`, and need not rise.
        seconds: since this run began.
    """

    number: int
    delta: float
    objective: float
    seconds: float


Callback = Callable[[Iteration], object]


@dataclass(frozen=True, eq=False)
class Solution:
    """A one-to-one assignment between the nodes of two graphs: the result of `solve`, and `Match.solution`.

    In `objective` and `error`, X is the assignment as an (n, m) matrix of 0 and 1. `solve` matches every node
    of the smaller graph, so k = min(n, m). It does not test whether they are related; `match_graphs` does.

    Attributes:
        pairs: (k, 2) integer rows [node of A, node of B], most confident first.
        scores: (k,) confidences from 0 to 1, which rank the pairs and are not probabilities. A seed scores
            1, and a pair that the polish moved scores 0.
        objective: ½<X, A X Bᵀ> + λ<K, X>, in the units of the inputs.
        error: ‖A − X B Xᵀ‖², with A the larger graph. It is 0 for an isomorphism.
        history: an `Iteration` for each step of the run that was kept.
        converged: whether that run stopped by `tol`, and not by `max_iter`.
        method: the name of the method that ran, which is "hungarian" when λ is infinite.
        seconds: the time of the whole call, with its restarts and polish.
        X: the (n, m) relaxed assignment that was rounded to `pairs`.
    """

    pairs: np.ndarray = field(repr=False)
    scores: np.ndarray = field(repr=False)
    objective: float
    error: float
    history: tuple[Iteration, ...] = field(repr=False)
    converged: bool
    method: str
    seconds: float
    _trace: Trace | None = field(default=None, repr=False)
    _relaxed: np.ndarray | None = field(default=None, repr=False)
    # The method's own result, where a pipeline has refined this one, as it does for networks.
    _unrefined: Solution | None = field(default=None, repr=False)

    @property
    def X(self) -> np.ndarray | None:
        """The (n, m) relaxed assignment before rounding; for a method of one step, its scores.

        Seeds are 1 in it. Only `solve` keeps it, as it can take gigabytes: in a `Match` it is None.
        """
        return self._relaxed
