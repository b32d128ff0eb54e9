"""The scales at which to look for common parts: 1 and the usual unit ratios, before any other."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pfp._clouds.search.parts import rough_fit
from pfp._clouds.search.state import Search
from pfp._clouds.units import USUAL_RATIOS, nearest_usual

_WIDEST = 20.0  # times the other cloud, at a usual ratio
_STEP, _STEPS = 1.3, 5  # so at any other, one cloud may be up to 4 times as wide as the other
_NEARLY_AS_LIKELY = 0.6


def likely_scales(search: Search) -> Iterator[tuple[float, bool]]:
    """Each scale between the views, and whether it is only a first estimate."""
    if search.held_scale is not None:
        yield search.held_scale, False
        return
    if (pose := search.seeds.pose(search.handedness, None)) is not None:
        if (usual := nearest_usual(pose.scale / search.unit, 0.15)) is not None:
            yield usual * search.unit, False
        yield pose.scale, True
        return

    same_area, same_density = _natural_scales(search)
    costs = {
        ratio * search.unit: cost
        + np.abs(np.log(ratio * search.unit / np.array([same_area, same_density]))).mean()
        for ratio, cost in USUAL_RATIOS.items()
        if 1 / _WIDEST < ratio * search.unit / same_area < _WIDEST
    }
    likely = [scale for scale, cost in costs.items() if cost < min(costs.values()) + _NEARLY_AS_LIKELY]
    for scale in sorted(likely, key=costs.__getitem__)[:2]:
        yield scale, False


def other_scales(search: Search) -> Iterator[float]:
    """First estimates, where the person has said nothing of the scale."""
    if search.held_scale is not None or search.seeds.pose(search.handedness, None) is not None:
        return
    same_area, same_density = _natural_scales(search)
    search.stage("Looking for another scale", 0.5)
    scales = list(same_area * _STEP ** np.arange(-_STEPS, _STEPS + 1.0))
    if _STEP**_STEPS < max(same_density / same_area, same_area / same_density) < _WIDEST:
        yield same_density  # a small object in a large scene, which small graphs would miss
    votes, scale = max(rough_fit(search, scale) for scale in scales)
    if votes:
        yield scale


def _natural_scales(search: Search) -> tuple[float, float]:
    """Those at which the clouds have one area, and one density."""
    a, b = search.a, search.b
    count = min(500, len(a.points) / 2, len(b.points) / 2)
    return b.grid.width_for(count) / a.grid.width_for(count), b.target.spacing / a.target.spacing
