"""Matching patterns of points, beside astroalign and pycpd. Run: python -m benchmarks.clouds_patterns DATA

Nobody is told the scale. Pairs are scored as on the scoreboard.
"""

from __future__ import annotations

import signal
import statistics
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

import pfp
from benchmarks.clouds import disguised, radius
from benchmarks.clouds_surveys import scattered, stretched, surveyed
from benchmarks.common import main, print_table, timed
from benchmarks.scoreboard.clouds import by_pairs

NONE = np.empty((0, 2), int)
PATIENCE = 3  # seconds; astroalign tries every triangle before it refuses, which takes minutes
MOST_CONTROL_POINTS = 400  # astroalign's default of 50 is for lists sorted by brightness


def _mutual(moved: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The peers give a pose. Its pairs are mutual neighbours within half of the usual gap."""
    distances, nearest = KDTree(b).query(moved)
    gap = np.median(KDTree(b).query(b, [2])[0])
    rows = np.flatnonzero(
        (KDTree(moved).query(b[nearest])[1] == np.arange(len(moved))) & (distances < gap / 2)
    )
    return np.column_stack([rows, nearest[rows]])


def _astroalign_pairs(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """In units that make its tolerance of 2 pixels a third of the usual gap."""
    import astroalign

    def give_up(*_: object) -> None:
        raise astroalign.MaxIterError

    a, b = (points * 6 / np.median(KDTree(points).query(points, [2])[0]) for points in (a, b))
    signal.signal(signal.SIGALRM, give_up)
    signal.alarm(PATIENCE)
    try:
        transform = astroalign.find_transform(a, b, max_control_points=MOST_CONTROL_POINTS)[0]
    except astroalign.MaxIterError:
        return NONE
    finally:
        signal.alarm(0)
    return _mutual(transform(a), b)


def _cpd_pairs(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    from pycpd import RigidRegistration

    a, b = ((points - points.mean(axis=0)) / radius(points) for points in (a, b))
    return _mutual(RigidRegistration(X=b, Y=a, w=0.3, max_iterations=50).register()[0], b)


MATCHERS: dict[str, Callable[[np.ndarray, np.ndarray], np.ndarray]] = {
    "Ours": lambda a, b: pfp.match_clouds(a, b).pairs,
    "astroalign": _astroalign_pairs,
    "pycpd": _cpd_pairs,
}
GROUPS = {
    "Trees, a plot or half": ("trees-*-plot", "trees-*-half"),
    "Stars": ("sky-*",),
    "Palms, half": ("palms-*-half",),
    "Unrelated palms": ("palms-unrelated-*",),
}


def peers(data: Path) -> None:
    def run(name: str, folder: Path) -> tuple[str, float]:
        a, b = (pfp.read_cloud(folder / f"{side}.csv") for side in "ab")
        pairs, seconds = timed(MATCHERS[name], a, b)
        if not len(pairs) or not (folder / "truth.csv").exists():
            return "wrong" if len(pairs) else "refused", seconds
        outcome = by_pairs(pairs, np.loadtxt(folder / "truth.csv", int, delimiter=",", skiprows=1)).outcome
        return "right" if outcome == "right" else "wrong", seconds

    def cell(name: str, patterns: tuple[str, ...]) -> str:
        folders = [folder for pattern in patterns for folder in sorted((data / "points").glob(pattern))]
        outcomes, seconds = zip(*(run(name, folder) for folder in folders), strict=True)
        counts = " / ".join(str(Counter(outcomes)[outcome]) for outcome in ("right", "refused", "wrong"))
        return f"{counts}, {statistics.median(seconds):.2f} s"

    rows = ([title, *(cell(name, patterns) for name in MATCHERS)] for title, patterns in GROUPS.items())
    print_table(["Right / refused / wrong, median time", *MATCHERS], rows)


def sizes(data: Path) -> None:
    """A tenth of the points is missing from each survey."""
    counts, rng = (500, 5000, 50_000), np.random.default_rng(0)

    def cell(d: int, extent: str, factor: float, count: int) -> str:
        field = scattered(count * 3 // 2 if extent == "half" else count, d, rng)
        surveys = stretched(surveyed(field, extent, rng), factor, rng)
        case = disguised(surveys.a, surveys.b, 0)
        match, seconds = timed(pfp.match_clouds, case.a, case.b)
        pairs = np.column_stack([match.pairs[:, 0], case.origin[match.pairs[:, 1]]])
        return f"{by_pairs(pairs, surveys.truth).figure:.0%}, {seconds:.2f} s"

    def rows() -> Iterator[list[str]]:
        titles = {
            ("half", 1): "half shared",
            ("plot", 1): "a plot of 60",
            ("half", 2): "half, stretched twice",
        }
        for d in (2, 3):
            for kind, title in titles.items():
                yield [f"{d}-D, {title}", *(cell(d, *kind, count) for count in counts)]

    cell(2, "half", 1, 100)  # loads the kernels
    print_table(["True pairs found, time", *(f"{count:,} points" for count in counts)], rows())


if __name__ == "__main__":
    main(__doc__, {section.__name__: section for section in (peers, sizes)})
