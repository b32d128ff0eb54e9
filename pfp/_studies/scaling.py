"""The paper's Table 1, measured: how each method's time grows, and how much it gets right."""

from __future__ import annotations

import time
from dataclasses import dataclass

import numpy as np

from pfp._api.run import COMPILING
from pfp._core.context import Context
from pfp._core.threads import one_thread
from pfp._examples.random_graphs import Planted
from pfp._solver import METHODS, Callback, Tuning, solve_dense
from pfp._solver.warm_up import warm_up

SIZES = (10, 15, 22, 33, 50, 75, 110, 170, 250, 380, 570, 850, 1300)
_NOISE = 0.05  # on weights from 0 to 1
_FITTED_SIZES = 3  # the largest sizes; in smaller graphs the time goes on overheads
COMMON_SIZE, _COMMON_DRAWS = 15, 12  # every method runs on these same graphs


def generate_weighted_graphs(n: int, seed: int) -> tuple[Planted, np.ndarray]:
    """Generate a complete graph with random weights, a noisy shuffled copy, and an (n, n) K.

    K alone gets about half of the nodes right.
    """
    rng = np.random.default_rng([seed, n])
    upper, origin = np.triu(rng.random((n, n)), 1), rng.permutation(n)
    noisy = np.abs(upper + np.triu(rng.normal(0, _NOISE, (n, n)), 1))
    K = rng.normal(size=(n, n))
    K[origin, np.arange(n)] += np.sqrt(2 * np.log(n)) - 0.72  # about what the best wrong partner scores
    return Planted(upper + upper.T, (noisy + noisy.T)[np.ix_(origin, origin)], origin), K / 5


@dataclass(frozen=True)
class Measurement:
    """One method at one size: median times, and the mean share of right pairs in per cent."""

    nodes: int
    seconds: float
    seconds_an_iteration: float
    accuracy: float


@dataclass(frozen=True)
class Scaling:
    """One method's measurements on ever larger graphs."""

    points: tuple[Measurement, ...]  # from the smallest size up
    limited: bool  # whether the method refuses the next size

    @property
    def exponent(self) -> float:
        """The p for which an iteration takes a time like nᵖ."""
        nodes, seconds = np.log(
            [(point.nodes, point.seconds_an_iteration) for point in self.points[-_FITTED_SIZES:]]
        ).T
        return float(np.polyfit(nodes, seconds, 1)[0])

    @property
    def common(self) -> Measurement:
        """The measurement at the size that every method reaches."""
        return self.points[SIZES.index(COMMON_SIZE)]


@one_thread()
def _measure_size(method: str, n: int, seed: int, patience: float, callback: Callback) -> Measurement:
    """Time a method on n nodes, in this thread's CPU time, since the page and the browser draw meanwhile."""
    runs = []
    for draw in range(_COMMON_DRAWS if n == COMMON_SIZE else 3 if n < 200 else 1):
        planted, K = generate_weighted_graphs(n, seed * _COMMON_DRAWS + draw)
        began = time.thread_time()
        solution = solve_dense(planted.A, planted.B, K, Tuning(method=method), callback, untie=False)
        own = min((time.thread_time() - began) / solution.seconds, 1) or 1  # Windows counts in 16 ms steps
        each = solution.history[-1].seconds / len(solution.history)
        runs.append((own * solution.seconds, own * each, 100 * planted.accuracy(solution.pairs)))
        if own * solution.seconds > patience and n != COMMON_SIZE:
            break
    seconds, each, accuracy = np.transpose(runs)
    return Measurement(n, float(np.median(seconds)), float(np.median(each)), float(accuracy.mean()))


def measure_scaling(method: str, patience: float, seed: int, context: Context) -> Scaling:
    """Run a method on ever larger graphs, until one takes more than `patience` seconds."""
    warm_up(lambda: context.report(COMPILING, 0), "everything")
    points: list[Measurement] = []
    for n in SIZES:
        if n > (METHODS[method].max_nodes or n):
            return Scaling(tuple(points), limited=True)
        if len(points) >= _FITTED_SIZES and points[-1].seconds > patience:
            break
        context.report(f"{METHODS[method].title} on {n:,} nodes", 0)
        points.append(_measure_size(method, n, seed, patience, context.solver_callback(1)))
    return Scaling(tuple(points), limited=False)
