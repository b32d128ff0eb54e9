"""Growing the candidates: each round is a step of softassign that keeps a few entries in every row of X.

Pairs that are likely lend support to pairs of their neighbours, and those join the list. Whenever that
stalls, the edges are given more weight, so that weaker support is enough.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse

from pfp._networks.graphs.affinity import NodeAffinity
from pfp._networks.graphs.edges import degrees
from pfp._networks.large.strongest import rows_of, strongest
from pfp._solver.hubs import chances

_KEPT, _NEWCOMERS = 6, 12  # candidates a node keeps, and further ones that it looks at in each round
_SOFTEST, _SHARPEST, _RISE = 0.6, 3.0, 1.15  # the weight of the edges, against what they are worth
_STALLED, _DONE, _MOST_ROUNDS = 1.1, 1.01, 80  # growth of the mass of X in one round
_SETTLED = 0.995  # share of the smaller network at which nothing is left to grow into
_FELT, _REMEMBERED = 0.01, 1e-4  # chances from which a pair lends support, and stays on the list
_STEPS_AN_EDGE, _FEWEST_STEPS = 16, 5e7  # the most multiplications of one round
_SURE, _FIXING_FROM = 1 - 1e-5, 1_000_000  # past this many entries of A, a sure pair is not looked at again
_ROWS_AT_ONCE = 20_000


@dataclass(frozen=True, eq=False)
class Listed:
    """Candidate pairs, without the known ones."""

    pairs: np.ndarray
    chances: np.ndarray

    def likelier_than(self, least: float) -> Listed:
        return Listed(self.pairs[self.chances > least], self.chances[self.chances > least])


class CandidateGrowth:
    """`barred[i]` is a partner that node i may not take, or -1. `lookalikes` are always looked at."""

    def __init__(
        self,
        A: sparse.csr_array,
        B: sparse.csr_array,
        affinity: NodeAffinity,
        lam: float,
        known: np.ndarray,
        lookalikes: np.ndarray,
        barred: np.ndarray,
    ) -> None:
        self.A, self.B, self.affinity, self.lam, self._known = A, B, affinity, lam, known[:0]
        self.lookalikes, self._barred = lookalikes, barred
        self._n, self._m = affinity.shape
        self._degrees = degrees(A), degrees(B)
        self._budget = max(_STEPS_AN_EDGE * max(A.nnz, B.nnz), _FEWEST_STEPS)
        directed = (A != A.T).nnz or (B != B.T).nnz
        self._left = sparse.hstack([A, A.T], format="csr") / 2 if directed else A
        self._rights = [B.T.tocsr(), B] if directed else [B]
        self._free_rows, self._is_taken = np.arange(self._n), np.zeros(self._m, bool)
        self._fix(known)

    def _fix(self, pairs: np.ndarray) -> None:
        self._known = np.vstack([self._known, pairs])
        self._free_rows = self._free_rows[~np.isin(self._free_rows, pairs[:, 0])]
        self._is_taken[pairs[:, 1]] = True

    def run(self, report: Callable[[float], object]) -> Listed:
        """`report` hears the share of the smaller network that has been reached."""
        listed, sharpness, mass = Listed(self._known[:0], np.empty(0)), _SOFTEST, 0.0
        given = len(self._known)
        for _ in range(_MOST_ROUNDS):
            listed = self.step(listed, sharpness, partial(report, mass / min(self._n, self._m)))
            if self.A.nnz > _FIXING_FROM:
                sure = listed.chances > _SURE
                self._fix(listed.pairs[sure])
                listed = Listed(listed.pairs[~sure], listed.chances[~sure])
            before, mass = mass, len(self._known) + float(listed.chances.sum())
            settled = mass >= _SETTLED * min(self._n, self._m) or sharpness >= _SHARPEST
            if settled and mass <= _DONE * before:
                break
            if mass <= _STALLED * before:
                sharpness = min(sharpness * _RISE, _SHARPEST)
        fixed = self._known[given:]
        return Listed(np.vstack([fixed, listed.pairs]), np.append(np.ones(len(fixed)), listed.chances))

    def step(self, listed: Listed, sharpness: float, heartbeat: Callable[[], object]) -> Listed:
        carried, weight = rows_of(self._carried(listed)), sharpness * self.affinity.nats
        claimed = np.bincount(listed.pairs[:, 1], listed.chances, self._m)
        prices = np.where(self._is_taken, 1e9, -np.log1p(-0.98 * np.minimum(claimed, 1)))
        wanted = np.hstack([self._by_row(listed), self.lookalikes])
        parts = []
        for top in range(0, len(self._free_rows), _ROWS_AT_ONCE):
            heartbeat()
            rows = self._free_rows[top : top + _ROWS_AT_ONCE]
            partners, support = strongest(
                rows_of(self._left[rows]), carried, prices / weight, wanted[rows], _NEWCOMERS
            )
            parts.append(self._best(rows, partners, weight * support, prices))
        if not parts:
            return listed
        rows, partners, logits = map(np.concatenate, zip(*parts, strict=True))
        # Against its candidates, a node weighs all the free nodes that are not on its list.
        elsewhere = max(self._m - len(self._known) - claimed.sum(), 0.05 * self._m)
        odds = chances(rows, partners, logits, np.log(elsewhere))
        return Listed(np.column_stack([rows, partners]), odds).likelier_than(_REMEMBERED)

    def _carried(self, listed: Listed) -> sparse.csr_array:
        """X Bᵀ. Pairs of hubs cost the most and say the least, so they are left out once work runs short."""
        felt = listed.likelier_than(_FELT)
        pairs = np.vstack([self._known, felt.pairs])
        weights = np.append(np.ones(len(self._known)), felt.chances).astype(np.float32)
        work = self._degrees[0][pairs[:, 0]] * self._degrees[1][pairs[:, 1]]
        if work.sum() > self._budget:
            order = np.argsort(work / weights, kind="stable")
            affordable = order[np.cumsum(work[order]) <= self._budget]
            pairs, weights = pairs[affordable], weights[affordable]
        X = sparse.csr_array((weights, tuple(pairs.T.astype(np.int32))), shape=(self._n, self._m))
        return sparse.vstack([X @ right for right in self._rights], format="csr")

    def _by_row(self, listed: Listed) -> np.ndarray:
        """Each node's candidates, the likeliest first. They are listed in order of their rows."""
        rows, partners = listed.pairs.T
        place = np.arange(len(rows)) - np.searchsorted(rows, rows)
        table, odds = np.full((self._n, _KEPT), -1, np.int32), np.zeros((self._n, _KEPT), np.float32)
        table[rows, place], odds[rows, place] = partners, listed.chances
        return np.take_along_axis(table, np.argsort(-odds, axis=1, kind="stable"), 1)

    def _best(
        self, rows: np.ndarray, partners: np.ndarray, logits: np.ndarray, prices: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        affinity = self.affinity
        logits = logits + np.float64(self.lam * affinity.nats) * (
            affinity.at(rows[:, None], partners) - affinity.neutral
        )
        logits[(partners < 0) | self._is_taken[partners] | (partners == self._barred[rows, None])] = -np.inf
        net = logits - prices[partners]
        net[:, 0] = logits[:, 0]  # the price of a node's likeliest partner is its own claim
        best = np.argpartition(-net, _KEPT, axis=1)[:, :_KEPT]
        partners, logits = np.take_along_axis(partners, best, 1), np.take_along_axis(logits, best, 1)
        usable = np.isfinite(logits)
        return np.repeat(rows, usable.sum(axis=1)), partners[usable], logits[usable]
