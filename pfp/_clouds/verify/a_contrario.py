"""The a-contrario test (Desolneux, Moisan and Morel): do more points coincide than chance explains?

A point is an inlier if its nearest neighbour in the other cloud is much nearer than its second nearest: a
ratio test. The count of inliers is held against a binomial null model, by the Chernoff bound. There are two
null models: points put anywhere on the other cloud, and the same points shifted by one spacing. Only the
second knows of grids and rows.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree
from scipy.special import rel_entr

from pfp._clouds.preprocess.cloud import SPACING_NEIGHBOURS, measure_density

# Of the distances to the nearest point and to the next. Whichever shows the coincidence best is used.
_RATIOS = np.array([0.001, 0.005, 0.015, 0.03, 0.05, 0.09, 0.15, 0.2, 0.27, 0.35, 0.43, 0.51, 0.6])
# Shifted patches fit a grid a little worse than a hypothesis does, and some leave its edge. Among many
# points that would pass for evidence, so they are brought closer by this share, and ratios that most pass
# are ignored.
_HANDICAP, _MAX_CHANCE = 0.3, 0.6
_TRIALS = 1000
_PATCHES, _PATCH, _STEPS = (
    64,
    16,
    4,
)  # so many patches of so many points are shifted, each in so many directions


@dataclass(frozen=True, eq=False)
class NullModel:
    """A cloud, with the rates at which random points on it pass each ratio test."""

    tree: KDTree
    spacing: float  # the usual mean distance from a point to its neighbours
    chance: np.ndarray  # how often a point put anywhere on it would pass each ratio


@dataclass(frozen=True)
class InlierTest:
    """The outcome of one a-contrario test."""

    tested: int  # points
    observed: float  # the share that are inliers, at the most significant ratio
    chance: float  # and the share that chance gives there
    significance: float  # minus the natural logarithm of the chance of so many
    inlier_ratio: float  # of the points, beyond chance, at the ratio that gives most
    exactness: float  # the same, averaged over the ratios
    outlier_ratio: float  # the share that passes no ratio


def build_null_model(tree: KDTree, sample: np.ndarray) -> NullModel:
    """Simulate random points on a cloud, as mixtures of neighbours. `sample` is some of the tree's points."""
    spacing, _, neighbours = measure_density(tree, sample)
    rows = np.arange(_TRIALS) % len(sample)
    edges = tree.data[neighbours[rows]] - sample[rows, None]
    mixtures = np.random.default_rng(0).normal(0, edges.shape[1] ** -0.5, edges.shape[:2])
    ratios = _measure_ratios(sample[rows] + np.einsum("ij,ijk->ik", mixtures, edges), tree, spacing)[0]
    return NullModel(tree, spacing, _estimate_pass_rates(ratios))


def score_against_chance(points: np.ndarray, null_model: NullModel, fitted: int) -> InlierTest:
    """Test (n, d) aligned points against points put anywhere on the other cloud.

    `fitted` is how many of them the alignment could have placed wherever it liked.
    """
    return _score_ratios(
        *_measure_ratios(points, null_model.tree, null_model.spacing), null_model.chance, fitted
    )


def score_against_shifts(points: np.ndarray, null_model: NullModel, fitted: int) -> InlierTest:
    """Test (n, d) aligned points against the same points shifted by one spacing.

    Only those within the other cloud count. A boundary is no evidence, since any two plots may share one.
    """
    tree = null_model.tree
    distances, nearest = tree.query(points, min(SPACING_NEIGHBOURS[tree.m], tree.n))
    ratios, within = _locate_among_neighbours(tree.data[nearest] - points[:, None], distances)
    points, ratios, partners = points[within], ratios[within], nearest[within, 0]
    chance = null_model.chance
    if len(points) > _STEPS and tree.n > nearest.shape[1]:
        shifted = _simulate_shifts(points, partners, tree)
        regularity = max(np.count_nonzero(shifted < _RATIOS[-4]) / max(len(shifted), 1) - chance[-4], 0)
        chance = np.maximum(chance, _estimate_pass_rates(shifted / (1 + _HANDICAP * regularity)))
    return _score_ratios(ratios, partners, chance, fitted, _MAX_CHANCE)


def measure_inlier_ratio(points: np.ndarray, null_model: NullModel, ratio: float) -> float:
    """Give the share of the points that passes one ratio test, with no allowance for chance."""
    return float(np.mean(_measure_ratios(points, null_model.tree, null_model.spacing)[0] < ratio))


def _score_ratios(
    ratios: np.ndarray, nearest: np.ndarray, chance: np.ndarray, fitted: int, max_chance: float = 1.0
) -> InlierTest:
    """Bound the binomial tail at each ratio, and keep the most significant."""
    # Counting the targets hit gives nothing to a cloud that has shrunk onto one of them.
    hits = np.array([len(np.unique(nearest[ratios < ratio])) for ratio in _RATIOS])
    free, tested = max(len(ratios) - fitted, 1), max(len(ratios), 1)
    shares = np.clip((hits - fitted) / free, 0, 1)
    excess = np.where(chance <= max_chance, np.maximum(shares - chance, 0) / (1 - chance), 0)
    significance = np.where(
        excess > 0, free * (rel_entr(shares, chance) + rel_entr(1 - shares, 1 - chance)), 0
    )
    best = len(_RATIOS) - 1 - significance[::-1].argmax()
    values = hits[best] / tested, chance[best], significance[best], excess.max(), excess[::3].mean()
    return InlierTest(len(ratios), *map(float, (*values, 1 - hits[-1] / tested)))


def _simulate_shifts(points: np.ndarray, partners: np.ndarray, tree: KDTree) -> np.ndarray:
    """Give the null distribution for repetitive clouds, as nearest to second-nearest distance ratios.

    Small patches are shifted to a neighbour of their partner, with their present matches excluded. Half of a
    patch picks the best shift and centres it, and the other half is measured.
    """

    def query_others(queries: np.ndarray, excluded: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
        distances, nearest = tree.query(queries, count + 1)
        kept = np.argsort(nearest == excluded[..., None], axis=-1, kind="stable")[..., :count]
        offsets = tree.data[np.take_along_axis(nearest, kept, -1)] - queries[..., None, :]
        return offsets, np.take_along_axis(distances, kept, -1)

    patches = KDTree(points).query(points[:_PATCHES], min(_PATCH, len(points)))[1]
    choosing, measured, centres = patches[:, None, ::2], patches[:, 1::2], partners[patches[:, 0]]
    steps = query_others(tree.data[centres], centres, min(_STEPS, tree.n - 1))[0]
    residuals = query_others(points[choosing] + steps[:, :, None], partners[choosing], 1)[0][..., 0, :]
    centring = np.median(residuals, axis=2, keepdims=True)
    best = np.linalg.norm(residuals - centring, axis=3).mean(axis=2).argmin(axis=1)
    shifts = (steps[:, :, None] + centring)[np.arange(len(best)), best]
    ratios, within = _locate_among_neighbours(
        *query_others(points[measured] + shifts, partners[measured], SPACING_NEIGHBOURS[tree.m])
    )
    return ratios[within]


def _locate_among_neighbours(offsets: np.ndarray, distances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Give each point's distance ratio, and whether it is on or among its nearest neighbours."""
    ratios = distances[..., 0] / np.maximum(distances[..., 1], 1e-300)
    reach = distances.mean(axis=-1)
    surrounded = np.linalg.norm(offsets.mean(axis=-2), axis=-1) < 0.45 * reach
    return ratios, surrounded | (ratios < _RATIOS[-1])


def _estimate_pass_rates(ratios: np.ndarray) -> np.ndarray:
    """Give the share that passes each ratio. Rare events are inferred from commoner ones, as in a plane."""
    shares = np.count_nonzero(ratios[:, None] < _RATIOS, axis=0) / max(len(ratios), 1)
    inferred = np.maximum.accumulate(np.maximum(shares / _RATIOS**2, 1)[::-1])[::-1] * _RATIOS**2
    return np.minimum(inferred, 0.99)


def _measure_ratios(points: np.ndarray, tree: KDTree, spacing: float) -> tuple[np.ndarray, np.ndarray]:
    """Give each point's nearest to second-nearest distance ratio, and its nearest neighbour."""
    distances, nearest = tree.query(points, 2, distance_upper_bound=4 * spacing)
    return distances[:, 0] / np.clip(distances[:, 1], 1e-300, 4 * spacing), nearest[:, 0]
