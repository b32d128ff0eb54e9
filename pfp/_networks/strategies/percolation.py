"""Soft percolation graph matching: an alignment spreads from the seeds to their neighbours, round by round.

A round is a mean-field step on a sparse X. Likely pairs lend support (AXB) to pairs of their neighbours, each
node keeps its best few candidates, and belief propagation turns their logits into marginal probabilities.
Whenever the spread stalls, the edges are given more weight (annealing), so that weaker support is enough.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pfp._core.context import Context
from pfp._networks.matrices.affinity import NodeAffinity
from pfp._networks.matrices.edges import count_degrees, weight_by_idf
from pfp._networks.networks import Networks
from pfp._networks.strategies.sparse_top_k import find_top_k_of_product, to_csr_arrays
from pfp._solver.hubs import compute_bp_marginals
from pfp._solver.task import NO_PAIRS

_KEPT_CANDIDATES, _NEW_CANDIDATES = 6, 12  # that a node keeps, and further ones that it weighs in each round
_MIN_SHARPNESS, _MAX_SHARPNESS = 0.6, 3.0  # the weight of the edges, against what they are worth
_ANNEALING_FACTOR, _MAX_ROUNDS = 1.15, 80
_MAX_STALLED_GROWTH, _MAX_CONVERGED_GROWTH = 1.1, 1.01  # of the mass of X in one round
_FULL_COVERAGE = 0.995  # share of the smaller network at which nothing is left to reach
_MIN_SUPPORTING_MARGINAL, _MIN_LISTED_MARGINAL = 0.01, 1e-4
_BUDGET_PER_EDGE, _MIN_BUDGET = 16, 5e7  # multiplications in one round
_MIN_FIXED_MARGINAL, _MIN_ENTRIES_TO_FIX = 1 - 1e-5, 1_000_000  # in a huge A, a sure pair becomes a seed
_ROWS_AT_ONCE = 20_000


@dataclass(frozen=True, eq=False)
class SoftMatches:
    """A sparse X, without the seeds."""

    pairs: np.ndarray  # (c, 2)
    marginals: np.ndarray  # (c,) probabilities

    def keep_above(self, threshold: float) -> SoftMatches:
        """Keep the pairs whose marginal exceeds the threshold."""
        kept = self.marginals > threshold
        return SoftMatches(self.pairs[kept], self.marginals[kept])


class Percolation:
    """The state of one percolation. Every round also weighs each node's nearest neighbours by attributes.

    `forbidden` holds (k, 2) pairs that may not be listed, at most one for each node of A.
    """

    def __init__(
        self,
        networks: Networks,
        affinity: NodeAffinity,
        lam: float,
        context: Context,
        forbidden: np.ndarray = NO_PAIRS,
    ) -> None:
        A, B = (weight_by_idf(graph, affinity.nats_per_edge) for graph in networks.graphs)
        self.A, self.B, self.affinity, self.lam, self._context = A, B, affinity, lam, context
        self._n, self._m = networks.shape
        self.attribute_knn = affinity.find_attribute_knn(context) if lam else np.empty((self._n, 0), np.int64)
        self._forbidden = networks.to_partners(forbidden)
        self._degrees = count_degrees(A), count_degrees(B)
        self._budget = max(_BUDGET_PER_EDGE * max(A.nnz, B.nnz), _MIN_BUDGET)
        directed = (A != A.T).nnz or (B != B.T).nnz
        self._left = sparse.hstack([A, A.T], format="csr") / 2 if directed else A
        self._rights = [B.T.tocsr(), B] if directed else [B]
        self._fixed, self._free_rows, self._is_taken = NO_PAIRS, np.arange(self._n), np.zeros(self._m, bool)
        self._fix_pairs(networks.seeds)

    def run(self, announce: bool) -> SoftMatches:
        """Take steps until X stops growing. With `announce`, the share of nodes reached is the progress."""
        soft = SoftMatches(NO_PAIRS, np.empty(0))
        sharpness = _MIN_SHARPNESS
        mass = 0.0
        seed_count, full_mass = len(self._fixed), min(self._n, self._m)
        for _ in range(_MAX_ROUNDS):
            if announce:
                self._context.report("Matching the graphs", 0.3 + 0.3 * min(mass / full_mass, 1))
            soft = self.step(soft, sharpness)
            if self.A.nnz > _MIN_ENTRIES_TO_FIX:
                sure = soft.marginals > _MIN_FIXED_MARGINAL
                self._fix_pairs(soft.pairs[sure])
                soft = SoftMatches(soft.pairs[~sure], soft.marginals[~sure])
            before, mass = mass, len(self._fixed) + float(soft.marginals.sum())
            is_exhausted = mass >= _FULL_COVERAGE * full_mass or sharpness >= _MAX_SHARPNESS
            if is_exhausted and mass <= _MAX_CONVERGED_GROWTH * before:
                break
            if mass <= _MAX_STALLED_GROWTH * before:
                sharpness = min(sharpness * _ANNEALING_FACTOR, _MAX_SHARPNESS)
        fixed = self._fixed[seed_count:]
        return SoftMatches(np.vstack([fixed, soft.pairs]), np.append(np.ones(len(fixed)), soft.marginals))

    def step(self, soft: SoftMatches, sharpness: float) -> SoftMatches:
        """Take one mean-field step from X, whose pairs must be in order of their rows."""
        right = to_csr_arrays(self._multiply_by_b(soft))
        weight = sharpness * self.affinity.nats_per_edge
        claimed = np.bincount(soft.pairs[:, 1], soft.marginals, self._m)
        # The columns' dual potentials: minus the log probability that each is still free.
        potentials = np.where(self._is_taken, 1e9, -np.log1p(-0.98 * np.minimum(claimed, 1)))
        required = np.hstack([self._tabulate_candidates(soft), self.attribute_knn])
        blocks = []
        for top in range(0, len(self._free_rows), _ROWS_AT_ONCE):
            self._context.check_cancelled()
            rows = self._free_rows[top : top + _ROWS_AT_ONCE]
            partners, support = find_top_k_of_product(
                to_csr_arrays(self._left[rows]), right, potentials / weight, required[rows], _NEW_CANDIDATES
            )
            blocks.append(self._select_candidates(rows, partners, weight * support, potentials))
        if not blocks:
            return soft
        rows, partners, logits = map(np.concatenate, zip(*blocks, strict=True))
        # Against its candidates, a node weighs all the free nodes that are not on its list.
        elsewhere = max(self._m - len(self._fixed) - claimed.sum(), 0.05 * self._m)
        marginals = compute_bp_marginals(rows, partners, logits, np.log(elsewhere))
        return SoftMatches(np.column_stack([rows, partners]), marginals).keep_above(_MIN_LISTED_MARGINAL)

    def _fix_pairs(self, pairs: np.ndarray) -> None:
        """Treat these pairs as certain from now on, and take their nodes out of the search."""
        self._fixed = np.vstack([self._fixed, pairs])
        self._free_rows = self._free_rows[~np.isin(self._free_rows, pairs[:, 0])]
        self._is_taken[pairs[:, 1]] = True

    def _multiply_by_b(self, soft: SoftMatches) -> sparse.csr_array:
        """Compute X Bᵀ. Pairs of hubs cost the most and say the least, so they go first if work is short."""
        supporting = soft.keep_above(_MIN_SUPPORTING_MARGINAL)
        pairs = np.vstack([self._fixed, supporting.pairs])
        weights = np.append(np.ones(len(self._fixed)), supporting.marginals).astype(np.float32)
        work = self._degrees[0][pairs[:, 0]] * self._degrees[1][pairs[:, 1]]
        if work.sum() > self._budget:
            order = np.argsort(work / weights, kind="stable")
            affordable = order[np.cumsum(work[order]) <= self._budget]
            pairs, weights = pairs[affordable], weights[affordable]
        X = sparse.csr_array((weights, tuple(pairs.T.astype(np.int32))), shape=(self._n, self._m))
        return sparse.vstack([X @ right for right in self._rights], format="csr")

    def _tabulate_candidates(self, soft: SoftMatches) -> np.ndarray:
        """Give a row of candidates for each node of A, the most probable first, padded with -1."""
        rows, partners = soft.pairs.T
        place = np.arange(len(rows)) - np.searchsorted(rows, rows)
        shape = (self._n, _KEPT_CANDIDATES)
        table, marginals = np.full(shape, -1, np.int32), np.zeros(shape, np.float32)
        table[rows, place], marginals[rows, place] = partners, soft.marginals
        return np.take_along_axis(table, np.argsort(-marginals, axis=1, kind="stable"), 1)

    def _select_candidates(
        self, rows: np.ndarray, partners: np.ndarray, logits: np.ndarray, potentials: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Add λK to the (r, k) logits, and keep each row's best. Returns flat rows, partners and logits."""
        affinity = self.affinity
        logits = logits + np.float64(self.lam * affinity.nats_per_edge) * (
            affinity.evaluate(rows[:, None], partners) - affinity.neutral
        )
        is_forbidden = partners == self._forbidden[rows, None]
        logits[(partners < 0) | self._is_taken[partners] | is_forbidden] = -np.inf
        reduced = logits - potentials[partners]
        reduced[:, 0] = logits[:, 0]  # the potential of a node's most probable partner is its own claim
        best = np.argpartition(-reduced, _KEPT_CANDIDATES, axis=1)[:, :_KEPT_CANDIDATES]
        partners, logits = np.take_along_axis(partners, best, 1), np.take_along_axis(logits, best, 1)
        usable = np.isfinite(logits)
        return np.repeat(rows, usable.sum(axis=1)), partners[usable], logits[usable]
