"""K: what each node alone, by its attributes and its degree, says of a pair. The unit is a conserved edge."""

from __future__ import annotations

import numpy as np

from pfp._core.context import Context
from pfp._matching.attributes.quantisation import quantise_columns
from pfp._matching.attributes.similarity import MIN_LOG_RATIO, AttributeSimilarity
from pfp._networks.matrices.attribute_knn import find_attribute_knn
from pfp._networks.matrices.degrees import DegreeAffinity, build_degree_column
from pfp._networks.matrices.edges import compress_weights, estimate_nats_per_edge
from pfp._networks.networks import Networks

_ENTRIES_AT_ONCE = 2_000_000


class NodeAffinity:
    """K as a log likelihood ratio (Fellegi-Sunter), shifted so that it is never negative.

    `training` holds the (k, 2) seeds and pseudo-seeds from which it learns how far partners' attributes
    agree. `weight` multiplies the attributes' term.
    """

    def __init__(
        self, networks: Networks, training: np.ndarray, weight: float, seed_and_extend: bool
    ) -> None:
        self.shape = networks.shape
        self.nats_per_edge = estimate_nats_per_edge(networks.A, networks.B)
        A, B = map(compress_weights, networks.graphs)
        self.degrees = DegreeAffinity(A, B, networks.seeds)
        columns = list(networks.columns)
        if columns and seed_and_extend and not len(networks.seeds):
            # A hub's degree and a common attribute may together identify it, for percolation to start from.
            columns += quantise_columns([build_degree_column(networks.A, networks.B)])
        self.similarity = AttributeSimilarity(columns, training) if columns else None
        self._weight = np.float32(weight / self.nats_per_edge if networks.columns else 0)
        self._attribute_knn: np.ndarray | None = None
        # The affinity of a pair for which there is no evidence either way.
        self.neutral = self.degrees.neutral - MIN_LOG_RATIO * float(self._weight)

    def find_attribute_knn(self, context: Context) -> np.ndarray:
        """Find the (n, k) nearest neighbours in B by attributes, best first. Without any, k is 0."""
        if self.similarity is None:
            return np.empty((self.shape[0], 0), np.int64)
        if self._attribute_knn is None:
            self._attribute_knn = find_attribute_knn(self.similarity, context)
        return self._attribute_knn

    def score_attribute_knn(self, context: Context) -> np.ndarray:
        """Give the attributes' log likelihood ratio for each of those neighbours, in nats."""
        alike = self.find_attribute_knn(context)
        return (
            alike
            if self.similarity is None
            else self.similarity.score_pairs(np.arange(len(alike))[:, None], alike)
        )

    def evaluate(self, rows: np.ndarray, partners: np.ndarray) -> np.ndarray:
        """Evaluate K for (k,) rows and their (k,) partners, or for (k, 1) rows and (k, j) partners."""
        K = self.degrees.evaluate(rows, partners)
        if self.similarity is not None:
            K += self._weight * (self.similarity.score_pairs(rows, partners) - np.float32(MIN_LOG_RATIO))
        return K

    def to_dense(self, context: Context) -> np.ndarray:
        """Evaluate the whole (n, m) matrix, in float32."""
        n, m = self.shape
        K, step = np.empty(self.shape, np.float32), max(_ENTRIES_AT_ONCE // m, 256)
        for top in range(0, n, step):
            context.check_cancelled()
            rows = np.arange(top, min(top + step, n))
            K[top : top + step] = self.degrees.evaluate(rows[:, None], np.arange(m))
            if self.similarity is not None:
                K[top : top + step] += self._weight * (
                    self.similarity.score_rows(rows) - np.float32(MIN_LOG_RATIO)
                )
        return K
