"""The homographies of all the photographs of a flat scene, refined together."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pfp._many.adjustment import Term, joint_step
from pfp._many.answers import Links
from pfp._many.kinds.steps import Group
from pfp._many.web import chained
from pfp._matching.many import carried

_WIDTHS = (100, 30, 10, 3, 1.5, 1.5)  # pixels; wide at first, since a long chain of pairs drifts
_UNIT = 1000.0  # pixels, so that the eight parameters are of like size
_PROBES = 300  # matches of each pair
_ON_THE_PLANE, _FLAT = 3.0, 0.8  # pixels, and the share of the matches that must be so close


def homographies(group: Group) -> list[np.ndarray] | None:
    """Each photograph's map into the most central one. None unless they explain nearly all the matches."""
    if (chain := chained(group.links, len(group.inputs))) is None:
        return None
    (root, matrices), shrink = chain, np.diag([1 / _UNIT, 1 / _UNIT, 1])
    matrices = [shrink @ matrix @ np.linalg.inv(shrink) for matrix in matrices]
    for width in _WIDTHS:
        group.tick()
        steps = joint_step(_terms(group.links, matrices), len(matrices), 8, root, width / _UNIT)
        matrices = [
            matrix @ (np.eye(3) + np.append(step, 0).reshape(3, 3))
            for matrix, step in zip(matrices, steps, strict=True)
        ]
    matrices = [np.linalg.inv(shrink) @ matrix @ shrink for matrix in matrices]
    errors = [
        gaps(matrices, i, j, answer.points_a, answer.points_b) for (i, j), answer in group.links.items()
    ]
    return matrices if np.mean(np.concatenate(errors) < _ON_THE_PLANE) >= _FLAT else None


def gaps(matrices: list[np.ndarray], i: int, j: int, in_i: np.ndarray, in_j: np.ndarray) -> np.ndarray:
    """How far matches are from the plane, in the pixels of whichever photograph shows them smaller."""
    forward = np.linalg.solve(matrices[j], matrices[i])
    there, back = carried(in_i, forward) - in_j, carried(in_j, np.linalg.inv(forward)) - in_i
    return np.minimum(np.linalg.norm(there, axis=1), np.linalg.norm(back, axis=1))


def _terms(links: Links, matrices: list[np.ndarray]) -> Iterator[Term]:
    for pair, answer in links.items():
        ends = [
            points[:: 1 + len(points) // _PROBES] / _UNIT for points in (answer.points_a, answer.points_b)
        ]
        for (i, j), (starts, goals) in ((pair, ends), (pair[::-1], ends[::-1])):
            forward = np.linalg.solve(matrices[j], matrices[i])
            x = np.column_stack([starts, np.ones(len(starts))])
            y = x @ forward.T
            for axis, row in enumerate(np.eye(3)[:2]):
                reached = y[:, axis] / y[:, 2]
                slope = (row - np.outer(reached, [0, 0, 1])) / y[:, 2:]  # of that coordinate, by y
                by_i, by_j = (
                    (left[:, :, None] * right[:, None]).reshape(-1, 9)[:, :8]
                    for left, right in ((slope @ forward, x), (-slope, y))
                )
                yield i, j, reached - goals[:, axis], np.hstack([by_i, by_j])
