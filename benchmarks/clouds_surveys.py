"""Two surveys of one field of points: trees, stars, beads or a plantation.

Each function gives two clouds in one frame, and the rows that are the same thing. Lengths are in steps: the
field has one point in each unit of area or volume.
"""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np
from scipy.stats import special_ortho_group

LATTICES = {
    "square": np.eye(2),
    "hexagonal": np.array([[1, 0], [0.5, 0.75**0.5]]),
    "rows": np.diag([0.7, 1.6]),
    "cubic": np.eye(3),
}


class Surveys(NamedTuple):
    a: np.ndarray
    b: np.ndarray
    truth: np.ndarray  # (k, 2) rows; empty if the fields are unrelated


def scattered(count: int, d: int, rng: np.random.Generator, clustered: bool = False) -> np.ndarray:
    points = rng.random((count, d)) * count ** (1 / d)
    if clustered:
        points[: count // 2] = rng.normal(rng.choice(points[-count // 40 :], count // 2), 1.0)
    return points


def planted(lattice: str, side: int, jitter: float, rng: np.random.Generator) -> np.ndarray:
    """A grid whose points are each a little out of place."""
    steps = LATTICES[lattice]
    indices = np.array(list(itertools.product(range(side), repeat=len(steps))), float)
    if lattice == "hexagonal":
        indices[:, 0] -= indices[:, 1] // 2
    return indices @ steps + rng.normal(0, jitter, indices.shape)


def surveyed(
    field: np.ndarray,
    extent: str,
    rng: np.random.Generator,
    noise: float = 0.03,
    missing: float = 0.1,
    other: np.ndarray | None = None,
) -> Surveys:
    """The first covers the "whole" field, "half" of the second, or a "plot" of 60 points within it.

    A "shallow" one sees a third of the points. Given an `other` field, the second surveys that instead.
    """
    along, seen = field[:, 0], np.ones((2, len(field)), bool)
    if extent == "half":
        seen = np.array([along < np.quantile(along, 2 / 3), along > np.quantile(along, 1 / 3)])
    elif extent == "plot":
        middle = field.mean(axis=0) + rng.uniform(-0.5, 0.5, field.shape[1]) * field.std(axis=0)
        seen[0, np.argsort(np.abs(field - middle).max(axis=1))[60:]] = False
    elif extent == "shallow":
        seen[0] = rng.random(len(field)) < 1 / 3
    rows_a, rows_b = (np.flatnonzero(own & (rng.random(len(field)) >= missing)) for own in seen)
    b = rng.normal((field if other is None else other)[rows_b], noise)
    truth = np.column_stack(np.intersect1d(rows_a, rows_b, return_indices=True)[1:])
    return Surveys(field[rows_a], b, truth if other is None else truth[:0])


def stretched(surveys: Surveys, factor: float, rng: np.random.Generator) -> Surveys:
    """The second, along some one direction."""
    axis = special_ortho_group.rvs(surveys.b.shape[1], random_state=rng)[0]
    return surveys._replace(b=surveys.b + (factor - 1) * np.outer(surveys.b @ axis, axis))
