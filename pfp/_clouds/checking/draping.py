"""How points lie on a surface, for those with no normals to trust: a sparse cloud's, or a bent one's."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pfp._clouds.alignment.rigid import principal_axes
from pfp._clouds.features.surface import Surface

_LEAST_ROUGHNESS = 0.004  # in a cloud of unit size; scanners warp a surface by more than they roughen it
_BAND = 4.0  # times the tolerance
_NUDGE = 0.25  # of the RMS radius of the part that touches


@dataclass(frozen=True)
class Draping:
    touching: float  # the share of the points on the other's surface
    loose: float  # the share of those that is still on it after a nudge
    margin: float  # the share of the points on the other's surface, less the share just off it
    just_off: float  # the points that hover just off it, over those that a nudge takes off it


def draping(points: np.ndarray, roughness: float, target: Surface) -> Draping:
    tolerance = 3 * max(roughness, target.roughness, _LEAST_ROUGHNESS)
    heights = _heights(points, target, tolerance)
    touching, hovering = float(np.mean(heights < 1)), float(np.mean((heights >= 1) & (heights < _BAND)))
    loose = _looseness(points[heights < 1], target, tolerance) if touching > 2 * hovering else 1.0
    just_off = (hovering + 1e-6) / max((1 - loose) * touching, 1e-6)
    return Draping(touching, loose, touching - hovering, just_off)


def _heights(points: np.ndarray, target: Surface, tolerance: float) -> np.ndarray:
    """How far each point is above the target, in tolerances; infinite where it is beyond the edge."""
    limit = _BAND * tolerance + 2 * target.spacing
    distances, nearest = target.tree.query(points, distance_upper_bound=limit)
    nearest = np.minimum(nearest, len(target.points) - 1)
    heights = np.abs(np.einsum("ij,ij->i", points - target.points[nearest], target.normals[nearest]))
    sideways = np.sqrt(np.maximum(distances**2 - heights**2, 0))
    above = sideways < np.minimum(target.reach[nearest], 2 * target.spacing) + heights / 2
    return np.where(above, heights / tolerance, np.inf)


def _looseness(touching: np.ndarray, target: Surface, tolerance: float) -> float:
    """The share still on the target after a nudge in the direction that loses fewest."""
    nudges = _NUDGE * np.sqrt(touching.var(axis=0).sum()) * principal_axes(touching).T
    few = touching[:150]
    return max(
        float(np.mean(_heights(np.vstack([few + nudge, few - nudge]), target, tolerance) < 1))
        for nudge in nudges
    )
