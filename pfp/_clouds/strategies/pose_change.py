"""Cheap evidence that two clouds are one body in two poses, which moves geodesic matching forward.

Moving a limb changes the distribution of Euclidean distances (the D2 shape distribution of Osada et al.),
and nearly keeps that of geodesic distances. A rigid motion changes neither, and a stretch changes both.
"""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import pdist

from pfp._clouds.pair import CloudPair
from pfp._clouds.pool import HypothesisPool
from pfp._clouds.selection import decide_articulations, moves_a_limb
from pfp._clouds.strategies.geodesic import Geodesics, get_shapes, is_closed
from pfp._geometry.estimation import fit_similarity

_SAMPLES = 400
_QUANTILES = np.linspace(0.02, 0.98, 25)
# Of the mean distance. Two samples of one shape, even if it is bent a little, differ by under 0.009.
_MIN_EUCLIDEAN_CHANGE = 0.01
_MIN_RATIO = 1.2  # of the Euclidean change to the geodesic one. Smooth warps of the bunny reach 0.9.


class EarlyGeodesics(Geodesics):
    """Geodesic matching ahead of the slower registrations, which it spares if it finds that a limb has moved."""

    def ends_cascade(self, pair: CloudPair, pool: HypothesisPool) -> bool:
        bodies = decide_articulations(pool, "geodesics")
        if not bodies.verdict.found:
            return False
        warp, probes = bodies.hypotheses[bodies.verdict.index or 0].warp, pair.a.probes
        return moves_a_limb(pair, warp, fit_similarity(probes, warp(probes), None))


def suggests_pose_change(pair: CloudPair) -> bool:
    """Say whether the clouds are closed surfaces whose Euclidean distances differ more than the geodesic."""
    if not pair.are_surfaces or not pair.may_deform or pair.attributes:
        return False
    first, second = (pdist(side.points[side.sample_evenly(_SAMPLES, False)]) for side in (pair.a, pair.b))
    if _compare_distributions(first / first.mean(), second / second.mean()) < _MIN_EUCLIDEAN_CHANGE:
        return False
    if not (is_closed(pair.a) and is_closed(pair.b)):
        return False
    a, b = get_shapes(pair)
    euclidean = _compare_distributions(pdist(a.points[a.samples]), pdist(b.points[b.samples]))
    return euclidean > _MIN_RATIO * _compare_distributions(a.distances, b.distances)


def _compare_distributions(first: np.ndarray, second: np.ndarray) -> float:
    """Compute the Wasserstein distance between two sets of values, less their extremes."""
    return float(np.abs(np.quantile(first, _QUANTILES) - np.quantile(second, _QUANTILES)).mean())
