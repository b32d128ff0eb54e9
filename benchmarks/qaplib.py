"""Quadratic assignment on QAPLIB, beside SciPy's FAQ. Run: python -m benchmarks.qaplib DATA

The second matrix is always shuffled.
"""

from __future__ import annotations

import time
from pathlib import Path

import numpy as np
from scipy.optimize import quadratic_assignment

import pfp
from benchmarks.common import main, print_table, timed
from benchmarks.qaplib_data import PUBLISHED_PATH, best_known, instance

RESTARTS = 20
_SMALL = 60


def _scipy_for(seconds: float, A: np.ndarray, B: np.ndarray) -> float:
    """FAQ from the barycentre, then from random starts until the time is used up."""
    deadline, rng = time.perf_counter() + seconds, np.random.default_rng(0)
    cost = quadratic_assignment(A, B, options={"rng": rng}).fun
    while time.perf_counter() < deadline:
        cost = min(cost, quadratic_assignment(A, B, options={"P0": "randomized", "rng": rng}).fun)
    return float(cost)


def _contest(data: Path, smallest: int, largest: int) -> None:
    results = []
    for file in sorted((data / "qaplib").glob("*.sln")):
        (A, B), best = instance(data, file.stem), best_known(data, file.stem)
        if smallest <= len(A) <= largest and best > 0:
            ours, seconds = timed(
                pfp.solve, A, B, method="faq", minimize=True, restarts=RESTARTS, polish=True
            )
            results.append([2 * ours.objective / best - 1, _scipy_for(seconds, A, B) / best - 1, seconds])
    own, theirs, times = np.transpose(results)
    print_table(
        [f"{len(results)} instances", "Median excess", "Mean excess", "Best known reached", "Wins"],
        (
            [title, f"{np.median(one):.2%}", f"{one.mean():.2%}", sum(one < 1e-9), sum(one < other - 1e-9)]
            for title, one, other in (("Ours", own, theirs), ("SciPy FAQ, same time", theirs, own))
        ),
    )
    print(f"Median seconds an instance: {np.median(times):.2f}")


def small(data: Path) -> None:
    _contest(data, 1, _SMALL)


def large(data: Path) -> None:
    _contest(data, _SMALL + 1, 256)


def path(data: Path) -> None:
    """One run with no polish, against the costs that PATH's authors published."""
    problems = {name: instance(data, name) for name in PUBLISHED_PATH}
    costs = {
        name: 2 * pfp.solve(A, B, None, "path", minimize=True).objective for name, (A, B) in problems.items()
    }
    print_table(
        ["Instance", "Published", "Ours", "Ratio"],
        (
            [name, cost, f"{costs[name]:.0f}", f"{costs[name] / cost:.2f}"]
            for name, cost in PUBLISHED_PATH.items()
        ),
    )


if __name__ == "__main__":
    pfp.solve(
        np.eye(3, k=1), np.eye(3, k=1), method="faq", polish=True
    )  # so that loading kernels is not timed
    main(__doc__, {section.__name__: section for section in (small, large, path)})
