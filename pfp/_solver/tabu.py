"""Robust tabu search (Taillard): always make the best swap, even for the worse, but undo none for a while."""

from __future__ import annotations

import numpy as np

from pfp._core.jit import kernel

MAX_NODES = 256  # a step evaluates every swap, so beyond this too few steps are affordable
_STEPS_PER_NODE, _MAX_EVALUATIONS = 50, 20_000_000


@kernel
def _search(
    G: np.ndarray,
    A: np.ndarray,
    B: np.ndarray,
    curvature_a: np.ndarray,
    curvature_b: np.ndarray,
    movable: np.ndarray,
    tenures: np.ndarray,
    tabu_until: np.ndarray,
    min_gain: float,
    partner: np.ndarray,
    best: np.ndarray,
) -> None:
    """Make the best swap that is not tabu, step after step. One that beats the `best` is always allowed."""
    n, step, behind = len(G), 0, 0.0  # how far the objective is below the best so far
    while step < len(tenures) or behind == 0:
        top, first, second = -np.inf, -1, -1
        for k in range(len(movable)):
            i = movable[k]
            a = partner[i]
            for other in range(k):
                j = movable[other]
                b = partner[j]
                gain = G[i, b] + G[j, a] - G[i, a] - G[j, b] + curvature_a[i, j] * curvature_b[a, b] / 2
                if gain > top and abs(gain) > min_gain:  # swapping twins leads nowhere
                    is_tabu = tabu_until[i, b] > step and tabu_until[j, a] > step
                    if not is_tabu or gain > behind + min_gain:
                        top, first, second = gain, i, j
        if first < 0:
            return
        a, b = partner[first], partner[second]
        for i in range(n):
            inwards, outwards = (A[0, first, i] - A[0, second, i]) / 2, (A[1, first, i] - A[1, second, i]) / 2
            for j in range(n):
                G[i, j] += inwards * (B[0, b, j] - B[0, a, j]) + outwards * (B[1, b, j] - B[1, a, j])
        partner[first], partner[second] = b, a
        tabu_until[first, a] = tabu_until[second, b] = step + tenures[step % len(tenures)]
        step, behind = step + 1, behind - top
        if behind < -min_gain:
            behind = 0.0
            for i in range(n):
                best[i] = partner[i]


def tabu_search(
    G: np.ndarray, A: np.ndarray, B: np.ndarray, partner: np.ndarray, movable: np.ndarray
) -> np.ndarray:
    """Return the best (n,) partners met. All matrices are n × n, and G is the gradient at `partner`."""
    n = len(G)
    steps = min(_STEPS_PER_NODE * n, _MAX_EVALUATIONS // n**2)
    tenures = np.random.default_rng(0).integers(len(movable) // 2, 3 * len(movable) // 2 + 2, steps)
    curvatures = (np.add.outer(M.diagonal(), M.diagonal()) - M - M.T for M in (A, B))
    both_ways = (np.array([M.T, M], order="C") for M in (A, B))
    min_gain = 1e-10 * max(np.abs(G).max(), np.abs(A).max() * np.abs(B).max())
    best = partner.copy()
    tabu_until = np.zeros((n, n), np.int64)
    _search(
        G,
        *both_ways,
        *map(np.ascontiguousarray, curvatures),
        movable,
        tenures,
        tabu_until,
        min_gain,
        partner,
        best,
    )
    return best
