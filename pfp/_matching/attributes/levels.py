"""An attribute as a few levels, and the ways in which two partners' levels may agree.

Each way is a likelihood ratio: how much likelier these two levels are for partners than for any two nodes.
The first way is chance, the last is equality, and those between are ever closer nearness in rank.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from pfp._matching.attributes.columns import Column

_WIDTHS = np.array([1.2, 0.6, 0.3, 0.1, 0.03])  # of nearness, in standard deviations of normal scores
WAYS = len(_WIDTHS) + 2
_LEVELS_IN_ALL, _FEWEST_LEVELS, _MOST_LEVELS = 2048, 24, 200
_APART = 0.4  # mean ranks that differ by this much betray different units


@dataclass(frozen=True, eq=False)
class Levels:
    """Level 0 stands for a missing value, which says nothing either way."""

    a: np.ndarray
    b: np.ndarray
    shares: np.ndarray  # of the nodes at each level
    nearness: np.ndarray | None  # (widths, levels, levels); None for categories

    @property
    def is_small(self) -> bool:
        return len(self.shares) <= _MOST_LEVELS + 1

    def ratios(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """For these levels, with the ways along a new first axis. Categories are near only when equal."""
        equal = (x == y) / self.shares[x]
        near = [equal] * len(_WIDTHS) if self.nearness is None else self.nearness[:, x, y]
        return np.where((x > 0) & (y > 0), np.array([np.ones_like(equal), *near, equal]), 1.0)


def levels_of(columns: Iterable[Column]) -> list[Levels]:
    columns = list(columns)
    most = int(np.clip(_LEVELS_IN_ALL // max(len(columns), 1), _FEWEST_LEVELS, _MOST_LEVELS))
    return [levels for column in columns for levels in _views(column, most) if len(levels.shares) > 2]


def _views(column: Column, most: int) -> Iterator[Levels]:
    n, values = len(column.a), np.concatenate([column.a, column.b])
    codes, shares = _numbered(values)
    if not column.ordered or len(shares) <= 3:
        yield Levels(codes[:n], codes[n:], shares, None)
        return
    ranks = _ranks(values)
    if abs(np.nanmean(ranks[:n]) - np.nanmean(ranks[n:])) > _APART:
        ranks = np.concatenate([_ranks(column.a), _ranks(column.b)])
    elif len(shares) <= most + 1:
        yield Levels(codes[:n], codes[n:], shares, _nearness(shares))
        return
    elif np.isin(column.a, column.b).mean() > 0.05 and len(shares) > _MOST_LEVELS + 1:
        yield Levels(codes[:n], codes[n:], shares, None)  # binning loses that two values are the very same
    codes, shares = _numbered(np.floor(ranks * most))
    yield Levels(codes[:n], codes[n:], shares, _nearness(shares))


def _numbered(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    present = ~np.isnan(values)
    _, inverse, counts = np.unique(values[present], return_inverse=True, return_counts=True)
    codes = np.zeros(len(values), np.min_scalar_type(len(counts)))
    codes[present] = inverse + 1
    return codes, np.append(1.0, counts / counts.sum())


def _ranks(values: np.ndarray) -> np.ndarray:
    codes, shares = _numbered(values)
    return np.append(np.nan, _middles(shares[1:]))[codes]


def _middles(shares: np.ndarray) -> np.ndarray:
    return np.cumsum(shares) - shares / 2


def normal_scores(shares: np.ndarray) -> np.ndarray:
    """Where each level but the missing one would lie if the values were normally distributed."""
    return ndtri(_middles(shares[1:]))


def _nearness(shares: np.ndarray) -> np.ndarray:
    """Bell curves over the ranks, scaled so that each averages 1 over the nodes, as a ratio must."""
    scores = normal_scores(shares)
    bells = np.exp(-0.5 * (np.subtract.outer(scores, scores) / _WIDTHS[:, None, None]) ** 2)
    scales = np.ones((len(_WIDTHS), len(scores), 1))
    for _ in range(12):
        scales = np.sqrt(scales / (bells @ (scales * shares[1:, None])))
    return np.pad(scales * bells * scales.transpose(0, 2, 1), ((0, 0), (1, 0), (1, 0))).astype(np.float32)
