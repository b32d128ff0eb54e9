"""From the edges of two networks to the A and B that align them best."""

from __future__ import annotations

import numpy as np
from scipy import sparse

DENSE = 0.25  # share of the possible edges, past which nearly any edge lands on an edge
_BLAS_FROM = 0.05  # share of possible edges above which BLAS beats sparse products
_SHARED_NEIGHBOURS_WEIGHT = 0.15
_MOST_ENRICHED_WORK = 1e10  # multiplications in one product with an enriched graph


def density(A: sparse.csr_array) -> float:
    return A.nnz / A.shape[0] ** 2


def in_fastest_form(A: sparse.csr_array) -> sparse.csr_array | np.ndarray:
    return A.astype(np.float32).toarray() if density(A) > _BLAS_FROM else A


def tempered(A: sparse.csr_array) -> sparse.csr_array:
    """Weights on a log scale with the median edge at 1, so that a few heavy edges do not decide all."""
    sizes = np.abs(A.data)
    weights = np.sign(A.data) * np.log2(1 + sizes / np.median(sizes))
    return sparse.csr_array((weights, A.indices, A.indptr), shape=A.shape)


def shared_neighbours(A: sparse.csr_array) -> sparse.csr_array:
    """The cosine similarity of neighbourhoods. Edges that one network lacks tend to fall where it is high."""
    linked = sparse.csr_array((abs(A) + abs(A.T) + sparse.eye_array(A.shape[0])) > 0, dtype=np.float32)
    unit_rows = sparse.diags_array(linked.sum(axis=1) ** -0.5) @ linked
    similarity = unit_rows @ unit_rows.T
    return sparse.csr_array(sparse.triu(similarity, 1) + sparse.tril(similarity, -1))


def degrees(A: sparse.csr_array) -> np.ndarray:
    """The mean of the numbers of edges out of each node and into it."""
    return (np.diff(A.indptr) + np.bincount(A.indices, minlength=A.shape[0])) / 2


def nats_per_edge(A: sparse.csr_array, B: sparse.csr_array) -> float:
    """What one conserved edge is worth as evidence: half its surprise, since edges come in clusters."""
    return max(1.0, -0.5 * float(np.log(max(density(A), density(B)))))


def for_every_pair(A: sparse.csr_array, B: sparse.csr_array, enrich: bool) -> list[sparse.csr_array]:
    """Tempered weights, and light edges between nodes with neighbours in common where that is affordable."""
    n = max(A.shape[0], B.shape[0])
    two_step_paths = max(float((np.diff((G + G.T).indptr).astype(float) ** 2).sum()) for G in (A, B))
    enrich &= max(density(A), density(B)) <= DENSE and n * min(two_step_paths, n * n) <= _MOST_ENRICHED_WORK
    graphs = (
        tempered(G) + _SHARED_NEIGHBOURS_WEIGHT * shared_neighbours(G) if enrich else tempered(G)
        for G in (A, B)
    )
    return [graph.astype(np.float32) for graph in graphs]


def by_rarity(A: sparse.csr_array, nats: float) -> sparse.csr_array:
    """Tempered weights, such that two edges multiply to half the surprise of finding one there by chance."""
    degree = degrees(A)
    surprise = np.maximum(np.log(A.nnz / (np.repeat(degree, np.diff(A.indptr)) * degree[A.indices])), 1)
    weights = tempered(A).data * np.sqrt(surprise / (2 * nats))
    return sparse.csr_array((weights.astype(np.float32), A.indices, A.indptr), shape=A.shape)
