"""Match propagation: pair the points around each local match, fit its map again, and go further out.

A map fitted to a few points is right only near them. Many are grown at once, and most are dropped.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, fields

import numpy as np

from pfp._clouds.preprocess.cloud import PreprocessedCloud
from pfp._geometry.estimation import LocalAffines, fit_local_affines, fit_similarity, geman_mcclure
from pfp._geometry.transforms import Affine

_MAX_FITTED = 400  # points
_INLIER_RATIO = 0.4  # the distance to the nearest point, over that to the next
_MIN_RATIO = 0.01  # of that ratio: closer than this says no more
_MAX_STRETCH = 6.0
_AFFINE_GAIN = 0.75  # times a similarity's residual
_MIN_AFFINE_PAIRS = 15  # pairs


@dataclass(frozen=True, eq=False)
class LocalMatches:
    """k local matches of p pairs each: (k, p) rows of a, their partners in b, and their weights."""

    rows: np.ndarray
    partners: np.ndarray
    weights: np.ndarray
    scores: np.ndarray  # of each match: how much closer its pairs are than chance would have them

    @classmethod
    def from_asterisms(cls, rows: np.ndarray, partners: np.ndarray) -> LocalMatches:
        return cls(rows, partners, np.ones(rows.shape), np.zeros(len(rows)))

    def select(self, kept: np.ndarray) -> LocalMatches:
        """Keep these matches."""
        return LocalMatches(*(getattr(self, field.name)[kept] for field in fields(self)))

    def keep_best(self, count: int) -> LocalMatches:
        """Keep the `count` matches with the highest scores, best first."""
        return self.select(np.argsort(-self.scores, kind="stable")[:count])

    def fit_maps(self, a: PreprocessedCloud, b: PreprocessedCloud, affine: bool) -> LocalAffines:
        """Fit a similarity, or an affine map, to each match."""
        regularization = 1e-4 if affine else None
        return fit_local_affines(
            a.points[self.rows], b.points[self.partners], self.weights + 1e-12, regularization
        )


def grow_matches(
    a: PreprocessedCloud,
    b: PreprocessedCloud,
    matches: LocalMatches,
    count: int,
    affine: bool,
    score_pairs: Callable[[np.ndarray, np.ndarray], np.ndarray] | None = None,
) -> LocalMatches:
    """Grow each match to the `count` points nearest it. `score_pairs` is what attributes say of pairs."""
    maps = matches.fit_maps(a, b, affine)
    count = min(count, len(a.points))
    rows = a.tree.query(maps.source_centres[:, 0], count)[1][:, :: count // _MAX_FITTED + 1]
    distances, nearest = b.tree.query(maps(a.points[rows]), 2)
    errors, partners = distances[..., 0] + 1e-12, nearest[..., 0]
    ratios = errors / (distances[..., 1] + 1e-12)
    # A map that crowds many points onto one gets no credit for them.
    order = np.argsort(partners + ratios / 2, axis=1)
    rows, partners, errors, ratios = (
        np.take_along_axis(x, order, 1) for x in (rows, partners, errors, ratios)
    )
    ratios[:, 1:][partners[:, 1:] == partners[:, :-1]] = 1.0
    close = geman_mcclure(ratios, _INLIER_RATIO)
    usual = np.exp((close**2 * np.log(errors)).sum(axis=1) / (close**2).sum(axis=1))
    # Squared, or any shift of a grid would beat a true part.
    scores = np.log(np.maximum(ratios, _MIN_RATIO)) ** 2 - 0.5
    if score_pairs is not None:
        scores += close * score_pairs(rows.ravel(), partners.ravel()).reshape(rows.shape)
    return LocalMatches(rows, partners, close * geman_mcclure(errors, 5 * usual[:, None]), scores.sum(axis=1))


def propagate_match(
    a: PreprocessedCloud, b: PreprocessedCloud, match: LocalMatches, affine: bool, may_stretch: bool
) -> list[Affine]:
    """Grow one match over the whole of a, and give its map.

    That is affine only if it fits clearly better. A mirror image comes with the unmirrored pose nearest to
    it.
    """
    count = match.rows.shape[1]
    while count < 4 * len(a.points):  # the last steps only settle it
        count *= 2
        enough = int((match.weights > 0.2).sum()) >= _MIN_AFFINE_PAIRS
        match = grow_matches(a, b, match, count, affine or (may_stretch and enough))
    source, target, weights = a.points[match.rows[0]], b.points[match.partners[0]], match.weights[0] + 1e-12
    pose = fit_similarity(source, target, None, weights)
    maps = match.fit_maps(a, b, affine=True)
    affine_map = Affine.from_anchor(maps.linear[0], maps.source_centres[0, 0], maps.target_centres[0, 0])
    plain, free = (weights @ np.linalg.norm(one(source) - target, axis=1) for one in (pose, affine_map))
    worthwhile = may_stretch and enough and free + 1e-9 < _AFFINE_GAIN * plain
    if worthwhile and np.linalg.cond(affine_map.linear) < _MAX_STRETCH:
        return [affine_map]
    return [pose, fit_similarity(source, target, False, weights)] if pose.mirrored else [pose]
