"""Scores the similarity of two nodes' attributes, as a log likelihood ratio learned from matched pairs.

This is Fellegi-Sunter record linkage: agreeing on a rare value says more than on a common one, and a column
on which true pairs agree no more than random ones comes to count for nothing.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.special import logsumexp

from pfp._matching.attributes.quantisation import COMPONENT_COUNT, QuantisedColumn

MIN_LOG_RATIO = -4.0  # any node's attributes may be wholly wrong, so none can rule a pair out
_PRIOR = np.array([0.1, 0.2, 0.15, 0.1, 0.1, 0.1, 0.25])  # the weight of each component
_PRIOR_PAIRS, _MAX_PAIRS, _SAMPLE_ENTRIES = 2.0, 1000, 1_000_000
_BLOCK_ENTRIES = 4_000_000
_SCALES = [0.5 ** (k / 2) for k in range(8)]


class AttributeSimilarity:
    """A model of how the attributes of true pairs agree, fitted to (k, 2) `pairs` of nodes of A and B.

    With no pairs it is the prior. Scores are float32 log likelihood ratios, no lower than `MIN_LOG_RATIO`.
    """

    def __init__(self, columns: Sequence[QuantisedColumn], pairs: np.ndarray) -> None:
        pairs = pairs[:: 1 + len(pairs) // _MAX_PAIRS]
        self.columns, self.shape = columns, (len(columns[0].a), len(columns[0].b))
        self.mixtures = [_fit_mixture(column, pairs) for column in columns]
        # The sum for a node of A that has the modal level in every column.
        self._baseline = np.zeros(self.shape[1], np.float32)
        self._tables: list[tuple[QuantisedColumn, int, np.ndarray]] = []  # each relative to its modal level
        self._others: list[tuple[QuantisedColumn, np.ndarray]] = []  # with too many levels for a table
        for column, mixture in zip(columns, self.mixtures, strict=True):
            if column.is_small:
                table = _tabulate_log_ratios(column, mixture)
                mode = int(np.bincount(column.a).argmax())
                self._baseline += table[mode, column.b]
                self._tables.append((column, mode, table - table[mode]))
            else:
                self._others.append((column, mixture))
        self._scale, self._shift = self._fit_calibration(pairs)

    def score_pairs(self, rows: np.ndarray, partners: np.ndarray) -> np.ndarray:
        """Scores (k,) nodes of A against their (k,) partners in B, or (k, 1) against (k, c) candidates."""
        total = self._baseline[partners]
        for column, mode, table in self._tables:
            x = column.a[rows]
            unusual = np.flatnonzero(x != mode)  # few, in a wide table
            total[unusual] += table[x[unusual], column.b[partners[unusual]]]
        for column, mixture in self._others:
            total += _score_equality(column, mixture, column.a[rows], column.b[partners])
        return self._calibrate(total)

    def score_rows(self, rows: np.ndarray) -> np.ndarray:
        """Scores (k,) nodes of A against all m nodes of B, as (k, m)."""
        return self._calibrate(self._sum_log_ratios(rows))

    def _calibrate(self, total: np.ndarray) -> np.ndarray:
        """Scales, shifts and clips summed log ratios, in place."""
        total *= np.float32(self._scale)
        total += np.float32(self._shift)
        return np.maximum(total, np.float32(MIN_LOG_RATIO), out=total)

    def _sum_log_ratios(self, rows: np.ndarray) -> np.ndarray:
        """Sums the columns' log ratios for (k,) nodes of A against all of B, as (k, m).

        The lookup tables enter as sparse products: each row's one-hot level, times what each level adds.
        """
        total = np.tile(self._baseline, (len(rows), 1))
        terms: list[np.ndarray] = []
        entries: list[np.ndarray] = []
        for count, (column, mode, table) in enumerate(self._tables, 1):
            x = column.a[rows]
            unusual = np.flatnonzero(x != mode)
            levels, inverse = np.unique(x[unusual], return_inverse=True)
            entries.append(np.array([unusual, len(terms) + inverse]))
            terms.extend(table[levels][:, column.b])
            if terms and (len(terms) * self.shape[1] > _BLOCK_ENTRIES or count == len(self._tables)):
                places = np.hstack(entries)
                has = sparse.csr_array(
                    (np.ones(places.shape[1], np.float32), places), (len(rows), len(terms))
                )
                total += has @ np.array(terms)
                terms, entries = [], []
        for column, mixture in self._others:
            total += _score_equality(column, mixture, column.a[rows, None], column.b)
        return total

    def _fit_calibration(self, pairs: np.ndarray) -> tuple[float, float]:
        """Returns the scale and the shift of the summed log ratios (temperature scaling).

        Correlated columns overstate the sum, so it is scaled to predict the pairs best.
        """
        n, m = self.shape
        count = max(_SAMPLE_ENTRIES // m, 16)
        if not len(pairs):  # the prior may expect too much of partners, and would then sink them all
            best = self._sum_log_ratios(np.arange(0, n, 1 + n // count)).max(axis=1)
            return 1.0, max(0.0, -float(np.median(best)))
        sums = self._sum_log_ratios(pairs[:count, 0])
        own = sums[np.arange(len(sums)), pairs[:count, 1]]
        fits = [
            (np.maximum(s * own, MIN_LOG_RATIO) - logsumexp(np.maximum(s * sums, MIN_LOG_RATIO), 1)).sum()
            for s in _SCALES
        ]
        return next(s for s, fit in zip(_SCALES, fits, strict=True) if fit > max(fits) - 1), 0.0


def _fit_mixture(column: QuantisedColumn, pairs: np.ndarray) -> np.ndarray:
    """Fits the weights of a column's mixture components to the pairs, by EM with a Dirichlet prior."""
    x, y = column.a[pairs[:, 0]].astype(np.int64), column.b[pairs[:, 1]]
    seen, counts = np.unique((x * len(column.frequencies) + y)[(x > 0) & (y > 0)], return_counts=True)
    ratios = column.compute_ratios(*np.divmod(seen, len(column.frequencies))).reshape(COMPONENT_COUNT, -1)
    mixture = _PRIOR
    for _ in range(30):
        previous = mixture
        mixture = (mixture * (ratios @ (counts / (mixture @ ratios))) + _PRIOR_PAIRS * _PRIOR) / (
            counts.sum() + _PRIOR_PAIRS
        )
        if np.abs(mixture - previous).max() < 1e-3:
            break
    return mixture


def _tabulate_log_ratios(column: QuantisedColumn, mixture: np.ndarray) -> np.ndarray:
    """Returns the mixture's log likelihood ratio for every two levels, as (levels, levels)."""
    ratios = column.compute_ratios(*np.indices((len(column.frequencies),) * 2))
    return np.log(np.tensordot(mixture, ratios, 1)).astype(np.float32)


def _score_equality(column: QuantisedColumn, mixture: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Returns the log likelihood ratios of levels `x` and `y`, for categories too many to tabulate."""
    equal = np.log(mixture[0] + (1 - mixture[0]) / column.frequencies[x]).astype(np.float32)
    log_ratios = np.where(x == y, equal, np.float32(np.log(mixture[0])))
    return np.where((x > 0) & (y > 0), log_ratios, np.float32(0))
