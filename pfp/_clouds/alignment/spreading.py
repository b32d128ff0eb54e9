"""From figures that look alike to maps of whole patterns: pair the points around each, fit again, go further.

A map fitted to a few points is right only near them. Many are carried along at once, and most are dropped.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, fields

import numpy as np

from pfp._clouds.alignment.rigid import Affine, Similarity, damped, fit_similarity
from pfp._clouds.view import View

_MOST_FITTED = 400  # points
_CLOSE = 0.4  # the distance to the nearest point, over that to the next
_FINEST = 0.01  # of that ratio: closer than this says no more
_MOST_STRETCH = 6.0
_CLEARLY_BETTER = 0.75  # times a similarity's misfit
_FEWEST_STRETCHED = 15  # pairs


@dataclass(frozen=True, eq=False)
class Patchwork:
    """Local matches, one to a row: points of a, their partners in b, and how far each pair is believed."""

    rows: np.ndarray
    partners: np.ndarray
    weights: np.ndarray
    scores: np.ndarray  # of each match: how much closer its pairs are than chance would have them

    @classmethod
    def of_figures(cls, rows: np.ndarray, partners: np.ndarray) -> Patchwork:
        return cls(rows, partners, np.ones(rows.shape), np.zeros(len(rows)))

    def only(self, kept: np.ndarray) -> Patchwork:
        return Patchwork(*(getattr(self, field.name)[kept] for field in fields(self)))

    def best(self, count: int) -> Patchwork:
        return self.only(np.argsort(-self.scores, kind="stable")[:count])

    def maps(self, a: View, b: View, stretched: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each match a linear map, and the places in a and in b about which it acts."""
        weights = (self.weights + 1e-12) / (self.weights + 1e-12).sum(axis=1, keepdims=True)
        source, target = a.points[self.rows], b.points[self.partners]
        origin, image = (weights[:, None] @ side for side in (source, target))
        source, target = source - origin, target - image
        weighted = source * weights[..., None]
        cross, own = target.transpose(0, 2, 1) @ weighted, source.transpose(0, 2, 1) @ weighted
        U, strengths, Vt = np.linalg.svd(cross)
        spread = np.trace(own, axis1=1, axis2=2)[:, None, None] + 1e-300
        linear = U @ Vt * (strengths.sum(axis=1)[:, None, None] / spread)
        if stretched:  # the similarity settles what points in one plane or line leave open
            ridge = 1e-4 * spread
            linear = (cross + ridge * linear) @ np.linalg.inv(own + ridge * np.eye(a.d))
        return linear, origin, image


def widened(
    a: View,
    b: View,
    matches: Patchwork,
    count: int,
    stretched: bool,
    likeness: Callable[[np.ndarray, np.ndarray], np.ndarray] | None = None,
) -> Patchwork:
    """Each match carried to the `count` points nearest it. `likeness` is what attributes say of pairs."""
    linear, origin, image = matches.maps(a, b, stretched)
    count = min(count, len(a.points))
    rows = a.tree.query(origin[:, 0], count)[1][:, :: count // _MOST_FITTED + 1]
    distances, nearest = b.tree.query((a.points[rows] - origin) @ linear.transpose(0, 2, 1) + image, 2)
    errors, partners = distances[..., 0] + 1e-12, nearest[..., 0]
    ratios = errors / (distances[..., 1] + 1e-12)
    # A map that crowds many points onto one gets no credit for them.
    order = np.argsort(partners + ratios / 2, axis=1)
    rows, partners, errors, ratios = (
        np.take_along_axis(x, order, 1) for x in (rows, partners, errors, ratios)
    )
    ratios[:, 1:][partners[:, 1:] == partners[:, :-1]] = 1.0
    close = damped(ratios, _CLOSE)
    usual = np.exp((close**2 * np.log(errors)).sum(axis=1) / (close**2).sum(axis=1))
    scores = (
        np.log(np.maximum(ratios, _FINEST)) ** 2 - 0.5
    )  # squared, or any step of a grid would beat a part
    if likeness is not None:
        scores += close * likeness(rows.ravel(), partners.ravel()).reshape(rows.shape)
    return Patchwork(rows, partners, close * damped(errors, 5 * usual[:, None]), scores.sum(axis=1))


def spread_out(a: View, b: View, match: Patchwork, stretched: bool, may_stretch: bool) -> list[Affine]:
    """One match, carried to the whole of a. A mirror image comes with the unmirrored pose nearest to it."""
    count = match.rows.shape[1]
    while count < 4 * len(a.points):  # the last steps only settle it
        count *= 2
        enough = int((match.weights > 0.2).sum()) >= _FEWEST_STRETCHED
        match = widened(a, b, match, count, stretched or (may_stretch and enough))
    source, target, weights = a.points[match.rows[0]], b.points[match.partners[0]], match.weights[0] + 1e-12
    pose = fit_similarity(source, target, None, weights)
    linear, origin, image = (part[0] for part in match.maps(a, b, True))
    stretch = Affine(linear, image[0] - linear @ origin[0])
    plain, free = (weights @ np.linalg.norm(one(source) - target, axis=1) for one in (pose, stretch))
    worthwhile = may_stretch and enough and free + 1e-9 < _CLEARLY_BETTER * plain
    if worthwhile and np.linalg.cond(linear) < _MOST_STRETCH:
        return [stretch]
    poses: list[Similarity] = [pose, fit_similarity(source, target, False, weights)]
    return list(poses[: 1 + pose.mirrored])
