"""The relative scales at which to match features: 1 and the usual ratios of units, before any other."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pfp._clouds.pair import CloudPair
from pfp._clouds.preprocess.units import UNIT_RATIOS, find_unit_ratio

_MAX_WIDTH_RATIO = 20.0  # of the two clouds, at a ratio of units
_STEP, _STEPS = 1.3, 5  # so at any other scale, one cloud may be up to 4 times as wide as the other
_MAX_EXTRA_COST = 0.6


@dataclass(frozen=True)
class ScaleGuess:
    """A scale at which to match features."""

    scale: float  # between working coordinates
    is_free: bool  # whether it is only a first estimate


def guess_likeliest_scale(pair: CloudPair) -> ScaleGuess | None:
    return next(iter(_rank_scales(pair)), None)


def guess_second_scale(pair: CloudPair) -> ScaleGuess | None:
    return next(iter(_rank_scales(pair)[1:]), None)


def guess_scale_by_density(pair: CloudPair) -> ScaleGuess | None:
    """Guess the scale of a small object in a large scene, which is beyond the range that is searched."""
    if not is_scale_unknown(pair):
        return None
    same_area, same_density = _estimate_scales(pair)
    if _STEP**_STEPS < max(same_density / same_area, same_area / same_density) < _MAX_WIDTH_RATIO:
        return ScaleGuess(same_density, is_free=True)
    return None


def is_scale_unknown(pair: CloudPair) -> bool:
    """Say whether the person has given neither a scale nor seeds that fix one."""
    return pair.fixed_scale is None and pair.seeds.fit_pose(pair.mirrored, None) is None


def list_searched_scales(pair: CloudPair) -> np.ndarray:
    """List the scales that are tried when no ratio of units fits, around that of equal areas."""
    return _estimate_scales(pair)[0] * _STEP ** np.arange(-_STEPS, _STEPS + 1.0)


def _rank_scales(pair: CloudPair) -> list[ScaleGuess]:
    """List the given scale, the seeds', or the ratios of units that suit the sizes, likeliest first."""
    unit = pair.unit_scale
    if pair.fixed_scale is not None:
        return [ScaleGuess(pair.fixed_scale, is_free=False)]
    if (pose := pair.seeds.fit_pose(pair.mirrored, None)) is not None:
        seeded = ScaleGuess(pose.scale, is_free=True)
        ratio = find_unit_ratio(pose.scale / unit, 0.15)
        return [seeded] if ratio is None else [ScaleGuess(ratio * unit, is_free=False), seeded]
    estimates = np.array(_estimate_scales(pair))
    costs = {
        ratio * unit: cost + np.abs(np.log(ratio * unit / estimates)).mean()
        for ratio, cost in UNIT_RATIOS.items()
        if 1 / _MAX_WIDTH_RATIO < ratio * unit / estimates[0] < _MAX_WIDTH_RATIO
    }
    likely = [scale for scale, cost in costs.items() if cost < min(costs.values()) + _MAX_EXTRA_COST]
    return [ScaleGuess(scale, is_free=False) for scale in sorted(likely, key=costs.__getitem__)]


def _estimate_scales(pair: CloudPair) -> tuple[float, float]:
    """Give the scales at which the clouds have the same area, and the same density."""
    a, b = pair.a, pair.b
    count = min(500, len(a.points) / 2, len(b.points) / 2)
    return b.grid.find_voxel_size(count) / a.grid.find_voxel_size(count), b.spacing / a.spacing
