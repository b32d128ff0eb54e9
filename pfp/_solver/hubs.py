"""Candidate pairs whose gradients differ a thousandfold, as those of a hub and of a leaf do."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pfp._solver.candidates import CandidateProblem
from pfp._solver.problem import Pairs
from pfp._solver.shortlist import Candidates

_MAX_LOG_ODDS = 25.0  # odds beyond e to this power would be lost in the float64 differences below
_MAX_LOGIT_GAP = 200.0  # of a logit, below the best of its row
_PAIRS_AT_ONCE, _MAX_EXACT_ROWS = 1000, 30_000


def compute_bp_marginals(
    rows: np.ndarray, columns: np.ndarray, logits: np.ndarray, unmatched: float, sweeps: int = 6
) -> np.ndarray:
    """Compute each pair's marginal probability in a random matching, by loopy belief propagation.

    A one-to-one matching is as likely as exp(the sum of its logits), and a row without a partner has the
    logit `unmatched`. All arrays are (c,). Where Sinkhorn's sweeps raise a column's potential by a factor at
    a time, here a sure pair shuts out its competitors at once.
    """
    top = np.full(rows.max(initial=0) + 1, float(unmatched))
    np.maximum.at(top, rows, logits)
    weights = np.exp(np.maximum(logits - top[rows], -2 * _MAX_LOG_ODDS))
    alone = np.exp(np.maximum(unmatched - top, -_MAX_LOG_ODDS))[rows]
    offers = weights
    odds = np.zeros(len(rows))
    for _ in range(sweeps):
        odds = weights / (alone + np.maximum(np.bincount(rows, offers)[rows] - offers, 0))
        offers = weights / (1 + np.maximum(np.bincount(columns, odds)[columns] - odds, 0))
    by_row = offers / (alone + np.bincount(rows, offers)[rows])
    return np.minimum(by_row, odds / (1 + np.bincount(columns, odds)[columns]))


class HubProblem(CandidateProblem):
    """A candidate problem for large networks, with a warm-started Sinkhorn and rounding by components."""

    def reset(self) -> None:
        super().reset()
        # Carried over, so that each call is warm-started.
        self._potentials = np.zeros(self.shape[1])

    def sinkhorn(self, G: np.ndarray, sharpness: float, sweeps: int) -> np.ndarray:
        """Stretch the median row's best entry to `sharpness`; by the largest, all others would blur."""
        best = np.zeros(self.shape[0])
        np.maximum.at(best, self._rows, G.astype(np.float64))
        typical = np.median(best[best > 0]) if best.any() else 1.0
        scale = sharpness / typical
        logits = scale * (G - self._potentials[self._columns])
        top = np.zeros(self.shape[0])  # staying unmatched has the logit 0
        np.maximum.at(top, self._rows, logits)
        weights, alone = (np.exp(np.maximum(x, -_MAX_LOGIT_GAP)) for x in (logits - top[self._rows], -top))
        # What would bring a potential to 0.
        highest = np.exp(np.minimum(scale * self._potentials, _MAX_LOGIT_GAP))
        factors = np.ones(self.shape[1])
        for _ in range(sweeps):
            rows = 1 / (alone + np.bincount(self._rows, weights * factors[self._columns], self.shape[0]))
            offers = weights * rows[self._rows]
            factors = 1 / np.maximum(np.bincount(self._columns, offers, self.shape[1]), 1 / highest)
        self._potentials -= np.log(factors) / scale
        return (offers * factors[self._columns]).astype(np.float32)

    def hungarian(self, G: np.ndarray) -> Pairs:
        """Assign each connected component apart, since the time is quadratic; a huge one greedily."""
        n, m = self.shape
        bipartite = sparse.csr_array((np.ones(len(G), bool), (self._rows, n + self._columns)), (n + m, n + m))
        groups = connected_components(bipartite, directed=False)[1][self._rows]
        sizes = np.bincount(groups)
        batches = np.where(
            sizes > _PAIRS_AT_ONCE, -1 - np.arange(len(sizes)), sizes.cumsum() // _PAIRS_AT_ONCE
        )
        order = np.argsort(batches[groups], kind="stable")
        parts = np.split(order, np.flatnonzero(np.diff(batches[groups[order]])) + 1)
        return np.vstack([_round_component(self._rows[part], self._columns[part], G[part]) for part in parts])


def _round_component(rows: np.ndarray, columns: np.ndarray, G: np.ndarray) -> Pairs:
    """Assign the (c,) candidates of a few components, as a small problem of their own."""
    (rows, own_rows), (columns, own_columns) = (np.unique(x, return_inverse=True) for x in (rows, columns))
    A, B, support = (sparse.csr_array((len(nodes),) * 2) for nodes in (rows, columns, G))
    part = CandidateProblem(Candidates(A, B, np.column_stack([own_rows, own_columns]), support, G), 1.0)
    pairs = part.hungarian(G) if len(rows) <= _MAX_EXACT_ROWS else part.greedy(G)
    return np.column_stack([rows[pairs[:, 0]], columns[pairs[:, 1]]])
