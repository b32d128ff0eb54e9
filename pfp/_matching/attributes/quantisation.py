"""Quantises an attribute into levels, with the likelihood ratios of a mixture model of agreement.

Each component of the mixture is a likelihood ratio: how much likelier two levels are for a true pair than for
a random one. The first is independence, the last is equality, and those between are ever narrower Gaussian
kernels on the normal scores of the ranks.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from pfp._matching.attributes.columns import Column

_BANDWIDTHS = np.array([1.2, 0.6, 0.3, 0.1, 0.03])  # of the kernels, in standard deviations of normal scores
COMPONENT_COUNT = len(_BANDWIDTHS) + 2
_LEVEL_BUDGET, _MIN_LEVELS, _MAX_LEVELS = 2048, 24, 200
_MAX_MEAN_RANK_GAP = 0.4  # mean ranks that differ by this much betray different units


@dataclass(frozen=True, eq=False)
class QuantisedColumn:
    """One attribute as a level for each node of A and of B. Level 0 means missing, and is no evidence."""

    a: np.ndarray
    b: np.ndarray
    frequencies: np.ndarray  # of the nodes at each level
    kernels: np.ndarray | None  # (bandwidths, levels, levels); None for categories

    @property
    def is_small(self) -> bool:
        """Whether there are few enough levels for a (levels, levels) lookup table."""
        return len(self.frequencies) <= _MAX_LEVELS + 1

    def compute_ratios(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Computes each component's likelihood ratio for levels `x` and `y`, along a new first axis.

        For categories, every kernel is equality.
        """
        equal = (x == y) / self.frequencies[x]
        near = [equal] * len(_BANDWIDTHS) if self.kernels is None else self.kernels[:, x, y]
        return np.where((x > 0) & (y > 0), np.array([np.ones_like(equal), *near, equal]), 1.0)


def quantise_columns(columns: Iterable[Column]) -> list[QuantisedColumn]:
    """Quantises the columns, more coarsely the more there are, and drops those that are constant."""
    columns = list(columns)
    most = int(np.clip(_LEVEL_BUDGET // max(len(columns), 1), _MIN_LEVELS, _MAX_LEVELS))
    return [
        levels
        for column in columns
        for levels in _quantise_column(column, most)
        if len(levels.frequencies) > 2
    ]


def _quantise_column(column: Column, most: int) -> Iterator[QuantisedColumn]:
    """Yields a column as categories, or in at most `most` quantile bins, or both where exact values recur.

    If the two sides seem to be in different units, each is ranked on its own (quantile normalisation).
    """
    n, values = len(column.a), np.concatenate([column.a, column.b])
    codes, frequencies = _encode_values(values)
    if not column.ordered or len(frequencies) <= 3:
        yield QuantisedColumn(codes[:n], codes[n:], frequencies, None)
        return
    ranks = _compute_quantiles(values)
    if abs(np.nanmean(ranks[:n]) - np.nanmean(ranks[n:])) > _MAX_MEAN_RANK_GAP:
        ranks = np.concatenate([_compute_quantiles(column.a), _compute_quantiles(column.b)])
    elif len(frequencies) <= most + 1:
        yield QuantisedColumn(codes[:n], codes[n:], frequencies, _build_kernels(frequencies))
        return
    elif np.isin(column.a, column.b).mean() > 0.05 and len(frequencies) > _MAX_LEVELS + 1:
        # Binning loses that two values are the very same.
        yield QuantisedColumn(codes[:n], codes[n:], frequencies, None)
    codes, frequencies = _encode_values(np.floor(ranks * most))
    yield QuantisedColumn(codes[:n], codes[n:], frequencies, _build_kernels(frequencies))


def _encode_values(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Returns each value's level, from 1 in sorted order with 0 for NaN, and each level's frequency."""
    present = ~np.isnan(values)
    _, inverse, counts = np.unique(values[present], return_inverse=True, return_counts=True)
    codes = np.zeros(len(values), np.min_scalar_type(len(counts)))
    codes[present] = inverse + 1
    return codes, np.append(1.0, counts / counts.sum())


def _compute_quantiles(values: np.ndarray) -> np.ndarray:
    """Returns each value's mid-rank, scaled to between 0 and 1. NaN stays NaN."""
    codes, frequencies = _encode_values(values)
    return np.append(np.nan, _compute_mid_ranks(frequencies[1:]))[codes]


def _compute_mid_ranks(frequencies: np.ndarray) -> np.ndarray:
    return np.cumsum(frequencies) - frequencies / 2


def compute_normal_scores(frequencies: np.ndarray) -> np.ndarray:
    """Returns the normal score of each level but level 0 (the rank-based inverse normal transform)."""
    return ndtri(_compute_mid_ranks(frequencies[1:]))


def _build_kernels(frequencies: np.ndarray) -> np.ndarray:
    """Builds (bandwidths, levels, levels) Gaussian kernels on the normal scores.

    Symmetric Sinkhorn scaling makes each row average 1 over the nodes, as a likelihood ratio must.
    """
    scores = compute_normal_scores(frequencies)
    gaussians = np.exp(-0.5 * (np.subtract.outer(scores, scores) / _BANDWIDTHS[:, None, None]) ** 2)
    scales = np.ones((len(_BANDWIDTHS), len(scores), 1))
    for _ in range(12):
        scales = np.sqrt(scales / (gaussians @ (scales * frequencies[1:, None])))
    return np.pad(scales * gaussians * scales.transpose(0, 2, 1), ((0, 0), (1, 0), (1, 0))).astype(np.float32)
