"""Speed and memory, as ratios measured in one run. Run: python -m benchmarks.speed DATA"""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.spatial.distance import cdist
from scipy.stats import special_ortho_group

import pfp
from benchmarks import transcription
from benchmarks.clouds import vertices
from benchmarks.common import in_fresh_process, main, print_table, timed
from benchmarks.graphs import scipy_faq
from pfp._examples.random_graphs import PAPER_CASES, Planted, generate_planted
from pfp._solver.warm_up import warm_up

_HEADER = (
    "Input",
    "Rival",
    "Its seconds",
    "Its nodes right",
    "Our seconds",
    "Our nodes right",
    "Times as fast",
)


def _row(truth: Planted, theirs: tuple[np.ndarray, float], ours: tuple[np.ndarray, float]) -> list[str]:
    cells = [(f"{seconds:.2f}", f"{truth.accuracy(pairs):.1%}") for pairs, seconds in (theirs, ours)]
    return [*cells[0], *cells[1], f"{theirs[1] / ours[1]:.1f}"]


def _solve(planted: Planted) -> tuple[np.ndarray, float]:
    return timed(lambda: pfp.solve(planted.A, planted.B).pairs, repeats=5)


def _transcribed_clouds(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    A, B = cdist(a, a), cdist(b, b)
    return transcription.fastpfp(A / A.max(), B / B.max())[0]


def _contests(data: Path) -> Iterator[list[str]]:
    both = generate_planted(1500, *PAPER_CASES["Both"])
    theirs = timed(lambda: transcription.fastpfp(both.A, both.B)[0])
    yield [
        "Random graphs, 1,500 nodes, flipped and deleted",
        "transcription",
        *_row(both, theirs, _solve(both)),
    ]

    same = generate_planted(1000)
    yield [
        "Isomorphic graphs, 1,000 nodes",
        "SciPy FAQ",
        *_row(same, timed(scipy_faq, same.A, same.B), _solve(same)),
    ]

    rng = np.random.default_rng(0)
    a, origin = rng.permutation(vertices(data))[:2000], rng.permutation(2000)
    b = a[origin] @ special_ortho_group.rvs(3, random_state=rng)
    ours = timed(lambda: pfp.match_clouds(a, b, "paper").pairs, repeats=5)
    cells = _row(Planted(a, b, origin), timed(_transcribed_clouds, a, b), ours)
    yield ["Clouds of 2,000 points, `paper`", "transcription", *cells]


def rivals(data: Path) -> None:
    print_table(_HEADER, _contests(data))


def iteration(data: Path) -> None:
    """The whole call, from checking the input to rounding, is shared among its iterations."""
    planted = generate_planted(1500, *PAPER_CASES["Both"])
    A, B = planted.A.astype(np.float32), planted.B.astype(np.float32)
    X = np.random.default_rng(0).random((len(A), len(B)), np.float32)
    rounds = []
    for _ in range(7):  # in turn, so that a busy moment slows both
        products = timed(lambda: A @ X @ B, repeats=5)[1]
        solution, seconds = timed(pfp.solve, planted.A, planted.B)
        steps = np.diff([0, *(record.seconds for record in solution.history)])
        rounds.append([products, seconds / len(steps), steps.mean(), np.sort(steps)[-1]])
    medians = np.median(rounds, axis=0)
    names = "Two float32 products", "The whole call, per iteration", "Mean iteration", "Slowest iteration"
    print_table(
        ["n = 1,500", "Milliseconds", "Times the products"],
        ([name, f"{1e3 * t:.0f}", f"{t / medians[0]:.2f}"] for name, t in zip(names, medians, strict=True)),
    )


def _dense(n: int) -> tuple[float, int, float]:
    warm_up(lambda: None, "everything")
    planted = generate_planted(n, flipped=1)
    solution, seconds = timed(pfp.solve, planted.A, planted.B)
    return seconds, len(solution.history), planted.accuracy(solution.pairs)


def growth(data: Path) -> None:
    """The peak is the whole process's, with the two float64 inputs."""
    runs = ((n, *in_fresh_process(_dense, n)) for n in (1000, 2000, 4000, 10_000))
    print_table(
        ["Nodes", "Seconds", "Iterations", "Nodes right", "Peak GB", "Of which the inputs"],
        (
            [f"{n:,}", f"{seconds:.1f}", iterations, f"{right:.1%}", f"{peak:.2f}", f"{16 * n**2 / 1e9:.2f}"]
            for n, (seconds, iterations, right), peak in runs
        ),
    )


if __name__ == "__main__":
    warm_up(lambda: None, "everything")
    main(__doc__, {section.__name__: section for section in (rivals, iteration, growth)})
