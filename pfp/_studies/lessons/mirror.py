"""A pair on which distances alone choose the mirror image."""

from __future__ import annotations

import numpy as np

from pfp._core.inputs import Cloud
from pfp._examples.example import Pair, judge_by_rows


def build_leaning_trees() -> Pair:
    """Build the outline of a fir tree that leans left, and of the same tree leaning right."""
    half = np.array(
        [[0, 10], [1.5, 7.2], [0.7, 7.2], [2.5, 4.4], [1.3, 4.4], [3.5, 1.5], [0.6, 1.5], [0.6, 0], [0, 0]]
    )
    corners = np.vstack([half, half[-2::-1] * [-1, 1]])
    along = np.append(0, np.cumsum(np.linalg.norm(np.diff(corners, axis=0), axis=1)))
    steps = np.linspace(0, along[-1], 140, endpoint=False)
    upright = np.column_stack([np.interp(steps, along, corners[:, axis]) for axis in (0, 1)])
    lean = np.outer(0.008 * upright[:, 1] ** 2, [1, 0])
    order = np.random.default_rng(0).permutation(len(steps))
    rows = np.arange(len(steps))
    a = Cloud(name="leaning left", points=upright - lean, rows=rows)
    # Without a tilt the lines between the two would overlap.
    tilt = np.array([[np.cos(0.25), -np.sin(0.25)], [np.sin(0.25), np.cos(0.25)]])
    b = Cloud(name="leaning right", points=(upright + lean)[order] @ tilt, rows=rows)
    return Pair(a, b, judge_by_rows(np.argsort(order)))
