"""How two posed surfaces meet: what agrees, whether that fixes the pose, and what contradicts it.

Amounts are numbers of cells, so they mean the same near a scanner and far from it, and in any unit.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh

from pfp._clouds.alignment.rigid import Similarity, small_motions
from pfp._clouds.features.surface import Surface, on_creases, plane_sizes

# The most that one plane counts for. Any floor lies on any other, and any corner fits any corner.
_PLANE = {2: 6.0, 3: 20.0}
_BAND = 5.0  # cells; a surface that hovers within this over the other should have been seen with it


@dataclass(frozen=True)
class Contact:
    touching: tuple[float, float] = (0.0, 0.0)  # the share of each cloud that lies on the other
    hovering: tuple[float, float] = (0.0, 0.0)  # and that hovers over it or cuts through it
    agreement: float = 0.0  # in planes' worth
    contradiction: float = 1.0  # what hovers or cuts through, over the agreement
    grip: float = 0.0  # what resists the motion that is resisted least, in planes' worth
    dissent: float = 1.0  # among the surfaces that face some one motion: what contradicts over what agrees
    possible: float = np.inf  # the agreement if all of the smaller cloud agreed, and no part were a plane
    whole: bool = False  # whether all of one cloud lies snugly on the other, whose surfaces end where it does

    @property
    def margin(self) -> float:
        """What touches less what hovers. A pose may fit a part of either cloud."""
        return float(np.subtract(self.touching, self.hovering).max())


@dataclass(frozen=True, eq=False)
class _Meeting:
    """What each cell of one cloud does to the other's surface."""

    nearest: np.ndarray
    touches: np.ndarray
    agrees: np.ndarray  # touches it, and faces the same way
    hovers: np.ndarray
    crosses: np.ndarray
    continues: np.ndarray  # carries it on, just beyond its edge


def contact_of(a: Surface, b: Surface, pose: Similarity, width: float, free_scale: bool) -> Contact:
    """`width` is that of b's cells."""
    d, back = a.points.shape[1], pose.inverse()
    tolerance = max(0.25 * width, 3 * a.roughness * pose.scale, 3 * b.roughness)
    moved, turned = pose(a.points), a.normals @ pose.linear.T / pose.scale
    forwards = _meeting(moved, turned, a.smooth, b, width, tolerance)
    normals = b.normals @ back.linear.T * pose.scale
    backwards = _meeting(back(b.points), normals, b.smooth, a, width / pose.scale, tolerance / pose.scale)
    agrees = np.append(forwards.agrees, backwards.agrees)
    against = _conflicts(forwards, backwards), _conflicts(backwards, forwards)
    touching = float(forwards.touches.mean()), float(backwards.touches.mean())
    hovering, conflicts = (float(against[0].mean()), float(against[1].mean())), np.append(*against)
    if agrees.sum() < 12:
        return Contact(touching, hovering)

    points, normals = np.vstack([moved, b.points]), np.vstack([turned, b.normals])
    plane = 2 * _PLANE[d]  # every place is counted once from each cloud
    agreement = _planes_worth(points[agrees], normals[agrees], width, plane)
    facing = _facing_each_motion(points, normals, agrees, free_scale)
    held, opposed = facing[agrees].sum(axis=0), facing[conflicts].sum(axis=0)
    return Contact(
        touching,
        hovering,
        agreement,
        contradiction=float(conflicts.sum() / plane / agreement),
        grip=float(held.min() / plane),
        dissent=float((opposed / (held + 0.1 * plane)).max()),
        possible=min(len(a.points), len(b.points)) / _PLANE[d],
        whole=tolerance < 0.35 * width
        and (_is_all_of(forwards, backwards, a) or _is_all_of(backwards, forwards, b)),
    )


def _meeting(
    points: np.ndarray,
    normals: np.ndarray,
    smooth: np.ndarray,
    other: Surface,
    width: float,
    tolerance: float,
) -> _Meeting:
    distances, nearest = other.tree.query(points, distance_upper_bound=_BAND * width)
    nearest = np.minimum(nearest, len(other.points) - 1)
    heights = np.abs(np.einsum("ij,ij->i", points - other.points[nearest], other.normals[nearest]))
    facing = np.abs(np.einsum("ij,ij->i", normals, other.normals[nearest]))
    touches = (distances < 1.5 * width) & (heights < tolerance)
    judged, parallel = smooth & other.smooth[nearest], facing > 0.85
    # Beyond the edge of a scan, or in its shadows, nothing contradicts.
    over = judged & other.inner[nearest] & (distances**2 - heights**2 < (0.8 * width) ** 2)
    return _Meeting(
        nearest,
        touches,
        agrees=touches & judged & parallel,
        hovers=over & parallel & (heights > 2 * tolerance),
        crosses=over & ~parallel & ((heights > 2 * tolerance) | (facing < 0.6)),
        continues=judged & parallel & (heights < tolerance) & (np.abs(distances / width - 2.25) < 0.75),
    )


def _conflicts(own: _Meeting, other: _Meeting) -> np.ndarray:
    """The back of a thin wall hovers over a scan of its front, but then that front is there too."""
    return own.crosses | (own.hovers & ~other.touches[own.nearest])


def _is_all_of(own: _Meeting, other: _Meeting, surface: Surface) -> bool:
    return bool(own.touches.mean() > 0.95 and other.continues.sum() < 0.5 * np.count_nonzero(~surface.inner))


def _planes_worth(points: np.ndarray, normals: np.ndarray, width: float, plane: float) -> float:
    """The crease between two large planes follows from them, so it adds nothing."""
    sizes = plane_sizes(points, normals, width)
    large = sizes > 6 * plane
    counted = large | ~on_creases(points, (points[large], normals[large]), 1.5 * width)
    return float((1 / np.maximum(sizes[counted], plane)).sum())


def _facing_each_motion(
    points: np.ndarray, normals: np.ndarray, agrees: np.ndarray, free_scale: bool
) -> np.ndarray:
    """From 0 to 1, how squarely each point faces each degree of freedom, from the loosest to the firmest.

    A slight lean counts for nothing, or the noise in a long wall's normals would seem to stop it sliding.
    """
    offsets = points - points[agrees].mean(axis=0)
    offsets /= np.sqrt(offsets[agrees].var(axis=0).sum())
    kept = slice(None if free_scale else -1)
    across = small_motions(offsets, normals)[:, kept]
    own = offsets[agrees]
    along = np.vstack(
        [small_motions(own, np.tile(axis, (len(own), 1)))[:, kept] for axis in np.eye(own.shape[1])]
    )
    travel = along.T @ along / len(own) + 1e-9 * np.eye(along.shape[1])
    motions = eigh(across[agrees].T @ across[agrees], travel)[1]
    return np.clip((np.abs(across @ motions) - 0.2) / 0.3, 0, 1)
