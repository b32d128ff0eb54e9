"""What the browser is sent, so that it can lay either input over the other. See assets/viewer/overlay.js."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from plotly.colors import get_colorscale

from pfp._clouds.distances import measure_distances
from pfp._core.inputs import Cloud
from pfp._matching.result import Match, get_sides, get_stored_warps
from pfp._plots.kinds.clouds import choose_point_size, choose_rotations, compute_shading, measure_bounds
from pfp._plots.style import HEAT

# A warp is sampled at this many nodes along the longer side, and the browser interpolates between them.
_ROUGH_NODES, _DENSE_NODES = 40, 360
_CLOUD_RADIUS = 250  # about how many pixels half a cloud's width gets


def build_picture_overlay(match: Match) -> list[dict[str, Any]]:
    """Sample the backward warp onto picture a, and then the one onto picture b.

    Each is a grid from edge to edge of the fixed picture. A node holds the (x, y) of its counterpart, as
    shares of the moving picture's width and height, or NaN.
    """
    sizes = [np.array(side.size, float) for side in get_sides(match)]
    nodes = _DENSE_NODES if get_stored_warps(match) else _ROUGH_NODES
    grids = []
    for fixed in (0, 1):
        columns, rows = np.maximum(2, np.rint(nodes * sizes[fixed] / sizes[fixed].max())).astype(int)
        shares = np.dstack(np.meshgrid(np.linspace(0, 1, columns), np.linspace(0, 1, rows))).reshape(-1, 2)
        inset = np.clip(shares, 1e-6, 1 - 1e-6)  # a dense map ends at the picture's edge
        counterparts = match.transfer(inset * sizes[fixed] - 0.5, inverse=fixed == 1)
        positions = (counterparts + 0.5) / sizes[1 - fixed]
        grids.append({"columns": columns, "rows": rows, "positions": positions.ravel()})
    return grids


def build_cloud_overlay(match: Match, clouds: Sequence[Cloud] | None = None) -> list[dict[str, Any]]:
    """Put the samples of both clouds in the frame of cloud a, and then in that of cloud b.

    The moving sample's distances are to the fixed one of `clouds`. Without them they are to its sample,
    which is quicker and overstates them.
    """
    samples = [side.points for side in get_sides(match)]
    rotations = choose_rotations(match)
    clouds = clouds or [Cloud(name="", points=points, rows=np.arange(len(points))) for points in samples]
    lights = [compute_shading(points, rotation) for points, rotation in zip(samples, rotations, strict=True)]
    frames = []
    for fixed, moving in ((0, 1), (1, 0)):
        moved = match.transfer(samples[moving], inverse=fixed == 0)
        is_covered = np.isfinite(moved).all(axis=1)
        points = {fixed: samples[fixed], moving: moved[is_covered]}
        light = {fixed: lights[fixed], moving: lights[moving][is_covered]}
        centre, radius = measure_bounds(np.vstack([points[0], points[1]]) @ rotations[fixed])
        distances = measure_distances(points[moving], clouds[fixed])
        limit = _choose_colour_limit(distances)
        frames.append(
            {
                "points": [list(((points[k] @ rotations[fixed] - centre) / radius).T) for k in (0, 1)],
                "light": [light[0], light[1]],
                "size": choose_point_size(samples[fixed], len(samples[fixed]), _CLOUD_RADIUS / radius),
                "levels": distances / limit,
                "limit": f"{limit:.2g}",
                "median": f"{np.median(distances):.3g}" if len(distances) else "unknown",
                "scale": [colour for _, colour in get_colorscale(HEAT)],
            }
        )
    return frames


def _choose_colour_limit(distances: np.ndarray) -> float:
    """Choose the top of the colour scale: past the overlap's distances, short of what one cloud lacks."""
    if not len(distances):
        return 1.0
    return float(min(np.quantile(distances, 0.99), 8 * np.quantile(distances, 0.3)) or distances.max() or 1)
