"""Whether the points of one aligned cloud fall on the points of the other more often than by chance.

Chance is taken twice: from points put anywhere on the other cloud, and from the same points slid by one step.
Only the second knows of grids and rows.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree
from scipy.special import rel_entr

# Of the distances to the nearest point and to the next. Whichever shows the coincidence best is used.
_RATIOS = np.array([0.001, 0.005, 0.015, 0.03, 0.05, 0.09, 0.15, 0.2, 0.27, 0.35, 0.43, 0.51, 0.6])
_NEIGHBOURS = {2: 6, 3: 12}
_CROWD = 20  # neighbours by which density is judged
# Slid patches fit a grid a little worse than a whole answer does, and some slide off its edge. Among many
# points that would pass for evidence, so they are brought closer by this share, and ratios that most pass
# are ignored.
_HANDICAP, _MOST_TELLING = 0.3, 0.6
_TRIALS = 1000
_PATCHES, _PATCH, _STEPS = 64, 16, 4  # so many patches of so many points are slid, each in so many ways


@dataclass(frozen=True, eq=False)
class Target:
    """A cloud, as something for points to fall on."""

    tree: KDTree
    spacing: float  # the usual mean distance from a point to its neighbours
    uneven: bool  # whether it is far denser in some places than in others
    chance: np.ndarray  # how often a point put anywhere on it would pass each ratio


@dataclass(frozen=True)
class Coincidence:
    tried: int  # points
    close: float  # the share of them that falls on points, at the ratio where that is most surprising
    chance: float  # and the share that chance gives there
    surprise: float  # minus the logarithm of the chance of so many
    share: float  # of the points, beyond chance, at the ratio that gives most
    exactness: float  # the same, averaged over the ratios
    unpartnered: float  # the share that passes no ratio


def target_of(tree: KDTree, sample: np.ndarray) -> Target:
    """`sample` is some of the tree's own points."""
    distances, nearest = tree.query(sample, min(_CROWD + 1, tree.n))
    near = slice(1, _NEIGHBOURS[tree.m] + 1)
    spacing = float(np.median(distances[:, near].mean(axis=1)))
    dense, sparse = np.quantile(distances[:, -1], [0.1, 0.9])
    rows = np.arange(_TRIALS) % len(sample)
    edges = tree.data[nearest[rows, near]] - sample[rows, None]
    mixtures = np.random.default_rng(0).normal(0, edges.shape[1] ** -0.5, edges.shape[:2])
    ratios = _ratios(sample[rows] + np.einsum("ij,ijk->ik", mixtures, edges), tree, spacing)[0]
    return Target(tree, spacing, bool(sparse > 2.5 * dense), _passing(ratios))


def against_luck(points: np.ndarray, target: Target, fitted: int) -> Coincidence:
    """`fitted` is how many of the points the alignment could have placed wherever it liked."""
    return _compared(*_ratios(points, target.tree, target.spacing), target.chance, fitted)


def against_repetition(points: np.ndarray, target: Target, fitted: int) -> Coincidence:
    """Of the points that lie within the target. An outline is no evidence: any two plots may share one."""
    tree = target.tree
    distances, nearest = tree.query(points, min(_NEIGHBOURS[tree.m], tree.n))
    ratios, within = _placed(tree.data[nearest] - points[:, None], distances)
    points, ratios, partners = points[within], ratios[within], nearest[within, 0]
    chance = target.chance
    if len(points) > _STEPS and tree.n > nearest.shape[1]:
        slid = _slid(points, partners, tree)
        regularity = max(np.count_nonzero(slid < _RATIOS[-4]) / max(len(slid), 1) - chance[-4], 0)
        chance = np.maximum(chance, _passing(slid / (1 + _HANDICAP * regularity)))
    return _compared(ratios, partners, chance, fitted, _MOST_TELLING)


def share_near_points(points: np.ndarray, target: Target, ratio: float) -> float:
    """A quick look, with no allowance for chance."""
    return float(np.mean(_ratios(points, target.tree, target.spacing)[0] < ratio))


def _compared(
    ratios: np.ndarray, nearest: np.ndarray, chance: np.ndarray, fitted: int, telling: float = 1.0
) -> Coincidence:
    # Counting the targets hit gives nothing to a cloud that has shrunk onto one of them.
    hits = np.array([len(np.unique(nearest[ratios < ratio])) for ratio in _RATIOS])
    free, tried = max(len(ratios) - fitted, 1), max(len(ratios), 1)
    shares = np.clip((hits - fitted) / free, 0, 1)
    excess = np.maximum(shares - chance, 0) / (1 - chance) * (chance <= telling)
    surprise = free * (rel_entr(shares, chance) + rel_entr(1 - shares, 1 - chance)) * (excess > 0)
    best = len(_RATIOS) - 1 - surprise[::-1].argmax()
    figures = hits[best] / tried, chance[best], surprise[best], excess.max(), excess[::3].mean()
    return Coincidence(len(ratios), *map(float, (*figures, 1 - hits[-1] / tried)))


def _slid(points: np.ndarray, partners: np.ndarray, tree: KDTree) -> np.ndarray:
    """The ratios of small patches, each moved on to a neighbour of its partner, with its own pairs barred.

    Half of a patch picks the best step and centres it, and the other half is measured.
    """

    def others(places: np.ndarray, barred: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
        distances, nearest = tree.query(places, count + 1)
        kept = np.argsort(nearest == barred[..., None], axis=-1, kind="stable")[..., :count]
        offsets = tree.data[np.take_along_axis(nearest, kept, -1)] - places[..., None, :]
        return offsets, np.take_along_axis(distances, kept, -1)

    patches = KDTree(points).query(points[:_PATCHES], min(_PATCH, len(points)))[1]
    choosing, measured, centres = patches[:, None, ::2], patches[:, 1::2], partners[patches[:, 0]]
    steps = others(tree.data[centres], centres, min(_STEPS, tree.n - 1))[0]
    misses = others(points[choosing] + steps[:, :, None], partners[choosing], 1)[0][..., 0, :]
    centring = np.median(misses, axis=2, keepdims=True)
    best = np.linalg.norm(misses - centring, axis=3).mean(axis=2).argmin(axis=1)
    slides = (steps[:, :, None] + centring)[np.arange(len(best)), best]
    ratios, within = _placed(*others(points[measured] + slides, partners[measured], _NEIGHBOURS[tree.m]))
    return ratios[within]


def _placed(offsets: np.ndarray, distances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From each point's nearest targets: its ratio, and whether it is on one of them or among them."""
    ratios = distances[..., 0] / np.maximum(distances[..., 1], 1e-300)
    reach = distances.mean(axis=-1)
    surrounded = np.linalg.norm(offsets.mean(axis=-2), axis=-1) < 0.45 * reach
    return ratios, surrounded | (ratios < _RATIOS[-1])


def _passing(ratios: np.ndarray) -> np.ndarray:
    """The share that passes each ratio. Rare events are inferred from commoner ones, as in a plane."""
    shares = np.count_nonzero(ratios[:, None] < _RATIOS, axis=0) / max(len(ratios), 1)
    inferred = np.maximum.accumulate(np.maximum(shares / _RATIOS**2, 1)[::-1])[::-1] * _RATIOS**2
    return np.minimum(inferred, 0.99)


def _ratios(points: np.ndarray, tree: KDTree, spacing: float) -> tuple[np.ndarray, np.ndarray]:
    distances, nearest = tree.query(points, 2, distance_upper_bound=4 * spacing)
    return distances[:, 0] / np.clip(distances[:, 1], 1e-300, 4 * spacing), nearest[:, 0]
