"""A molecule as a graph: topological distances between its atoms, and its contact map."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial.distance import cdist

MAX_ATOMS = 6000
_DECAY = 3.0  # bonds
_ENVIRONMENT_RADIUS = 9  # bonds, within which an atom's surroundings describe it
_MAX_NEAR_BONDS = 4  # bonds. Atoms further apart than this that lie close are in contact.
_CONTACTS = 6  # for each atom


@dataclass(frozen=True, eq=False)
class BondGraph:
    """The (n, n) distances between a molecule's atoms, along the bonds and in space."""

    hops: np.ndarray  # how many bonds apart each two atoms are; infinite between pieces
    distances: np.ndarray  # and how far, in bonds' lengths

    @classmethod
    def from_bonds(cls, points: np.ndarray, bonds: sparse.csr_array) -> BondGraph:
        hops = csgraph.dijkstra(bonds, unweighted=True)
        distances = cdist(points, points)
        return cls(hops.astype(np.float32), (distances / np.median(bonds.data)).astype(np.float32))

    @property
    def is_branched(self) -> bool:
        """Whether it has side chains, as against being a bare backbone."""
        return bool(np.mean((self.hops == 1).sum(axis=1) > 2) > 0.1)

    def build_adjacency(self, contact_weight: float) -> np.ndarray:
        """Build the solver's (n, n) graph: a kernel of topological distance, plus weighted contacts."""
        rank = min(10, len(self.hops) - 1)
        close = np.median(np.partition(self.distances, rank, axis=1)[:, rank])
        graph = np.exp(-self.hops / _DECAY) + contact_weight * np.exp(-((self.distances / close) ** 2) / 2)
        graph[graph < 1e-6] = 0  # subnormal numbers are slow to multiply
        np.fill_diagonal(graph, 0)
        return graph

    def describe_atoms(self) -> tuple[np.ndarray, ...]:
        """Give three descriptors of each atom's environment.

        They are the number of atoms at each topological distance, how far off the nearest lie, and where the
        ends are.
        """
        rows, columns = np.nonzero(self.hops <= _ENVIRONMENT_RADIUS)
        bins = rows * (_ENVIRONMENT_RADIUS + 1) + self.hops[rows, columns].astype(int)
        size = len(self.hops) * (_ENVIRONMENT_RADIUS + 1)
        counts = np.bincount(bins, minlength=size).reshape(len(self.hops), -1)
        lengths = np.bincount(bins, self.distances[rows, columns], size).reshape(counts.shape)
        ends = np.quantile(np.nan_to_num(self.hops, posinf=0), [0.25, 0.5, 0.75, 1], axis=1).T
        return counts / np.sqrt(counts.mean(axis=0) + 1), (lengths / np.maximum(counts, 1))[:, 2:5], ends


def compare_environments(a: BondGraph, b: BondGraph) -> np.ndarray:
    """Give the (n, m) affinity K between the atoms of two molecules."""
    K = np.zeros((len(a.hops), len(b.hops)), np.float32)
    for own, theirs in zip(a.describe_atoms(), b.describe_atoms(), strict=True):
        squares = cdist(own, theirs, "sqeuclidean")
        K += np.exp(-np.minimum(squares / (np.quantile(squares[:: 1 + len(K) // 200], 0.1) + 1e-9), 30))
    return K


def measure_conservation(
    a: BondGraph, b: BondGraph, pairs: np.ndarray
) -> tuple[np.ndarray, dict[str, float]]:
    """Give the share of its bonded environment that each of (k, 2) pairs keeps, and their measures."""
    own, theirs = (np.ix_(rows, rows) for rows in pairs.T)
    hops_a, hops_b = a.hops[own], b.hops[theirs]
    near = (hops_a > 0) & (np.minimum(hops_a, hops_b) <= _MAX_NEAR_BONDS)
    same = (near & (hops_a == hops_b)).sum(axis=1)
    in_all = max(
        np.count_nonzero((molecule.hops > 0) & (molecule.hops <= _MAX_NEAR_BONDS)) for molecule in (a, b)
    )
    measures = {"bonds_kept": same.sum() / in_all}
    measures["fit"] = measures["bonds_kept"] + 1e-6
    if not (a.is_branched and b.is_branched):
        is_far = hops_a > _MAX_NEAR_BONDS
        first, second = (
            np.argsort(np.where(is_far, distances, np.inf), axis=1, kind="stable")[:, :_CONTACTS]
            for distances in (a.distances[own], b.distances[theirs])
        )
        measures["contacts_kept"] = (first[:, :, None] == second[:, None]).any(axis=2).mean()
        measures["fit"] *= measures["contacts_kept"] + 1e-6
    return same / np.maximum(near.sum(axis=1), 1), measures
