"""Whole answers for two molecules: graphs of the bonds between atoms, and of the atoms that lie close."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial.distance import cdist

from pfp._core.context import Context
from pfp._matching.settings import Settings
from pfp._solver import Solution, solve_dense

MOST_ATOMS = 6000
_DECAY = 3.0  # bonds
_AROUND = 9  # bonds, within which an atom's surroundings describe it
_NEAR = 4  # bonds. Atoms further apart than this that lie close are in contact.
_CONTACTS = 6  # for each atom
# Bonds alone settle a molecule with side chains. A bare backbone needs contacts to tell its ends apart.
_CONTACT_WEIGHTS = (0.3, 1.0, 3.0)


@dataclass(frozen=True, eq=False)
class Chain:
    hops: np.ndarray  # how many bonds apart each two atoms are; infinite between pieces
    straight: np.ndarray  # and how far, in bonds' lengths

    @classmethod
    def of(cls, points: np.ndarray, bonds: sparse.csr_array) -> Chain:
        hops, straight = csgraph.dijkstra(bonds, unweighted=True), cdist(points, points)
        return cls(hops.astype(np.float32), (straight / np.median(bonds.data)).astype(np.float32))

    @property
    def is_branched(self) -> bool:
        return bool(np.mean((self.hops == 1).sum(axis=1) > 2) > 0.1)

    def graph(self, contact_weight: float) -> np.ndarray:
        rank = min(10, len(self.hops) - 1)
        close = np.median(np.partition(self.straight, rank, axis=1)[:, rank])
        graph = np.exp(-self.hops / _DECAY) + contact_weight * np.exp(-((self.straight / close) ** 2) / 2)
        graph[graph < 1e-6] = 0  # subnormal numbers are slow to multiply
        np.fill_diagonal(graph, 0)
        return graph

    def profiles(self) -> tuple[np.ndarray, ...]:
        """For each atom: how many lie at each step, how far off the nearest do, and where the ends are."""
        rows, columns = np.nonzero(self.hops <= _AROUND)
        bins, size = (
            rows * (_AROUND + 1) + self.hops[rows, columns].astype(int),
            len(self.hops) * (_AROUND + 1),
        )
        counts = np.bincount(bins, minlength=size).reshape(len(self.hops), -1)
        lengths = np.bincount(bins, self.straight[rows, columns], size).reshape(counts.shape)
        ends = np.quantile(np.nan_to_num(self.hops, posinf=0), [0.25, 0.5, 0.75, 1], axis=1).T
        return counts / np.sqrt(counts.mean(axis=0) + 1), (lengths / np.maximum(counts, 1))[:, 2:5], ends


def chain_affinity(a: Chain, b: Chain) -> np.ndarray:
    K = np.zeros((len(a.hops), len(b.hops)), np.float32)
    for own, theirs in zip(a.profiles(), b.profiles(), strict=True):
        unlike = cdist(own, theirs, "sqeuclidean")
        K += np.exp(-np.minimum(unlike / (np.quantile(unlike[:: 1 + len(K) // 200], 0.1) + 1e-9), 30))
    return K


def conformations(
    a: Chain, b: Chain, K: np.ndarray, settings: Settings, context: Context
) -> Iterator[Solution]:
    for weight in _CONTACT_WEIGHTS:
        yield solve_dense(a.graph(weight), b.graph(weight), K, settings, context.solver_callback(0.85))


def kept(a: Chain, b: Chain, pairs: np.ndarray) -> tuple[np.ndarray, dict[str, float]]:
    """For each pair, the share of its surroundings that the answer keeps; and the answer's measures."""
    own, theirs = (np.ix_(rows, rows) for rows in pairs.T)
    hops_a, hops_b = a.hops[own], b.hops[theirs]
    near = (hops_a > 0) & (np.minimum(hops_a, hops_b) <= _NEAR)
    same = (near & (hops_a == hops_b)).sum(axis=1)
    in_all = max(np.count_nonzero((chain.hops > 0) & (chain.hops <= _NEAR)) for chain in (a, b))
    measures = {"bonds_kept": same.sum() / in_all}
    measures["fit"] = measures["bonds_kept"] + 1e-6
    if not (a.is_branched and b.is_branched):
        first, second = (
            np.argsort(np.where(hops_a > _NEAR, straight, np.inf), axis=1, kind="stable")[:, :_CONTACTS]
            for straight in (a.straight[own], b.straight[theirs])
        )
        measures["contacts_kept"] = (first[:, :, None] == second[:, None]).any(axis=2).mean()
        measures["fit"] *= measures["contacts_kept"] + 1e-6
    return same / np.maximum(near.sum(axis=1), 1), measures
