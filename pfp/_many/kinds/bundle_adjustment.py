"""Bundle adjustment of homographies: all the photographs of a flat scene are refined together."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pfp._core.context import Context
from pfp._geometry.sampling import subsample
from pfp._many.gauss_newton import ResidualBlock, solve_joint_step
from pfp._many.view_graph import Links

_KERNEL_WIDTHS = (100, 30, 10, 3, 1.5, 1.5)  # pixels; wide at first, since a long chain of pairs drifts
_UNIT = 1000.0  # pixels, so that the eight parameters are of like size
_MAX_MATCHES = 300  # of each link


def adjust_homographies(
    links: Links, matrices: list[np.ndarray], root: int, context: Context
) -> list[np.ndarray]:
    """Minimise the links' symmetric transfer error by robust Gauss-Newton.

    `matrices` are the start: each photograph's 3 × 3 map into the frame of `root`, whose own stays.
    """
    shrink = np.diag([1 / _UNIT, 1 / _UNIT, 1])
    matrices = [shrink @ matrix @ np.linalg.inv(shrink) for matrix in matrices]
    for width in _KERNEL_WIDTHS:
        context.check_cancelled()
        steps = solve_joint_step(_linearize(links, matrices), len(matrices), 8, root, width / _UNIT)
        matrices = [
            matrix @ (np.eye(3) + np.append(step, 0).reshape(3, 3))
            for matrix, step in zip(matrices, steps, strict=True)
        ]
    return [np.linalg.inv(shrink) @ matrix @ shrink for matrix in matrices]


def _linearize(links: Links, matrices: list[np.ndarray]) -> Iterator[ResidualBlock]:
    """Yield the transfer errors of each link, direction and axis, with their Jacobians."""
    for pair, link in links.items():
        ends = [subsample(points, _MAX_MATCHES) / _UNIT for points in (link.points_a, link.points_b)]
        for (i, j), (source, target) in ((pair, ends), (pair[::-1], ends[::-1])):
            forward = np.linalg.solve(matrices[j], matrices[i])
            x = np.column_stack([source, np.ones(len(source))])
            y = x @ forward.T
            for axis, row in enumerate(np.eye(3)[:2]):
                projected = y[:, axis] / y[:, 2]
                gradient = (row - np.outer(projected, [0, 0, 1])) / y[:, 2:]  # of that coordinate, by y
                by_i, by_j = (
                    (left[:, :, None] * right[:, None]).reshape(-1, 9)[:, :8]
                    for left, right in ((gradient @ forward, x), (-gradient, y))
                )
                yield i, j, projected - target[:, axis], np.hstack([by_i, by_j])
