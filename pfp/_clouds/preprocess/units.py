"""The ratios between common units of length, which are the likeliest scales between two clouds."""

from __future__ import annotations

import numpy as np

_FOOT, _INCH = 0.3048, 0.0254
# How unlikely each is, on the scale of the logarithm of a wrong guess at the clouds' sizes.
_COSTS = {1000.0: 0.7, 100.0: 0.8, 25.4: 1.0, 1 / _FOOT: 1.2, 10.0: 1.2, 1 / _INCH: 1.4, 304.8: 1.5}
_COSTS |= {2.54: 1.6, 12.0: 1.8, 30.48: 1.8, 1e6: 1.5}
UNIT_RATIOS = {1.0: 0.0} | _COSTS | {float(f"{1 / ratio:.15g}"): cost for ratio, cost in _COSTS.items()}


def find_unit_ratio(ratio: float, within: float) -> float | None:
    """Give the ratio of units that differs from `ratio` by less than the share `within`, if any does."""
    usual = min(UNIT_RATIOS, key=lambda usual: abs(np.log(usual / ratio)))
    return usual if abs(np.log(usual / ratio)) < within else None
