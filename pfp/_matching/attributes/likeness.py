"""What the attributes say of a pair of nodes, as a log likelihood ratio learned from pairs of partners.

This is record linkage after Fellegi and Sunter: agreeing on a rare value says more than on a common one,
and a column on which partners agree no more than strangers comes to count for nothing.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.special import logsumexp

from pfp._matching.attributes.levels import WAYS, Levels

FLOOR = -4.0  # any node's attributes may be wholly wrong, so none can rule a pair out
_PRIOR = np.array([0.1, 0.2, 0.15, 0.1, 0.1, 0.1, 0.25])  # of each way of agreeing
_PRIOR_PAIRS, _MOST_PAIRS, _SAMPLE_ENTRIES = 2.0, 1000, 1_000_000
_ENTRIES_AT_ONCE = 4_000_000
_SCALES = [0.5 ** (k / 2) for k in range(8)]


class Likeness:
    def __init__(self, columns: Sequence[Levels], pairs: np.ndarray) -> None:
        pairs = pairs[:: 1 + len(pairs) // _MOST_PAIRS]
        self.columns, self.shape = columns, (len(columns[0].a), len(columns[0].b))
        self.mixtures = [_mixture(column, pairs) for column in columns]
        self._usual = np.zeros(
            self.shape[1], np.float32
        )  # the sum for a node whose every level is the commonest
        self._tables: list[tuple[Levels, int, np.ndarray]] = []  # each against its commonest level
        self._others: list[tuple[Levels, np.ndarray]] = []  # with too many levels for a table
        for column, mixture in zip(columns, self.mixtures, strict=True):
            if column.is_small:
                table, commonest = _table(column, mixture), int(np.bincount(column.a).argmax())
                self._usual += table[commonest, column.b]
                self._tables.append((column, commonest, table - table[commonest]))
            else:
                self._others.append((column, mixture))
        self._scale, self._shift = self._calibration(pairs)

    def at(self, rows: np.ndarray, partners: np.ndarray) -> np.ndarray:
        """For k rows and their k partners, or for (k, 1) rows and several partners of each."""
        total = self._usual[partners]
        for column, commonest, table in self._tables:
            x = column.a[rows]
            unusual = np.flatnonzero(x != commonest)  # few, in a wide table
            total[unusual] += table[x[unusual], column.b[partners[unusual]]]
        for column, mixture in self._others:
            total += _by_equality(column, mixture, column.a[rows], column.b[partners])
        return self._calibrated(total)

    def block(self, rows: np.ndarray) -> np.ndarray:
        """For these nodes of A against every node of B."""
        return self._calibrated(self._summed(rows))

    def _calibrated(self, total: np.ndarray) -> np.ndarray:
        total *= np.float32(self._scale)
        total += np.float32(self._shift)
        return np.maximum(total, np.float32(FLOOR), out=total)

    def _summed(self, rows: np.ndarray) -> np.ndarray:
        """The tables enter as sparse products: which level each row has, times what each level adds."""
        total = np.tile(self._usual, (len(rows), 1))
        terms: list[np.ndarray] = []
        entries: list[np.ndarray] = []
        for count, (column, commonest, table) in enumerate(self._tables, 1):
            x = column.a[rows]
            unusual = np.flatnonzero(x != commonest)
            levels, inverse = np.unique(x[unusual], return_inverse=True)
            entries.append(np.array([unusual, len(terms) + inverse]))
            terms.extend(table[levels][:, column.b])
            if terms and (len(terms) * self.shape[1] > _ENTRIES_AT_ONCE or count == len(self._tables)):
                places = np.hstack(entries)
                has = sparse.csr_array(
                    (np.ones(places.shape[1], np.float32), places), (len(rows), len(terms))
                )
                total += has @ np.array(terms)
                terms, entries = [], []
        for column, mixture in self._others:
            total += _by_equality(column, mixture, column.a[rows, None], column.b)
        return total

    def _calibration(self, pairs: np.ndarray) -> tuple[float, float]:
        """Columns that repeat one another overstate the sum, so it is scaled to predict the pairs best."""
        n, m = self.shape
        count = max(_SAMPLE_ENTRIES // m, 16)
        if not len(pairs):  # the prior may expect too much of partners, and would then sink them all
            best = self._summed(np.arange(0, n, 1 + n // count)).max(axis=1)
            return 1.0, max(0.0, -float(np.median(best)))
        sums = self._summed(pairs[:count, 0])
        own = sums[np.arange(len(sums)), pairs[:count, 1]]
        fits = [
            (np.maximum(s * own, FLOOR) - logsumexp(np.maximum(s * sums, FLOOR), 1)).sum() for s in _SCALES
        ]
        return next(s for s, fit in zip(_SCALES, fits, strict=True) if fit > max(fits) - 1), 0.0


def _mixture(column: Levels, pairs: np.ndarray) -> np.ndarray:
    """How often partners agree in each way, by expectation maximisation."""
    x, y = column.a[pairs[:, 0]].astype(np.int64), column.b[pairs[:, 1]]
    seen, counts = np.unique((x * len(column.shares) + y)[(x > 0) & (y > 0)], return_counts=True)
    ratios, mixture = column.ratios(*np.divmod(seen, len(column.shares))).reshape(WAYS, -1), _PRIOR
    for _ in range(30):
        previous = mixture
        mixture = (mixture * (ratios @ (counts / (mixture @ ratios))) + _PRIOR_PAIRS * _PRIOR) / (
            counts.sum() + _PRIOR_PAIRS
        )
        if np.abs(mixture - previous).max() < 1e-3:
            break
    return mixture


def _table(column: Levels, mixture: np.ndarray) -> np.ndarray:
    ratios = column.ratios(*np.indices((len(column.shares),) * 2))
    return np.log(np.tensordot(mixture, ratios, 1)).astype(np.float32)


def _by_equality(column: Levels, mixture: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    equal = np.log(mixture[0] + (1 - mixture[0]) / column.shares[x]).astype(np.float32)
    return np.where(x == y, equal, np.float32(np.log(mixture[0]))) * ((x > 0) & (y > 0))
