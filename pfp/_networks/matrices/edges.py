"""From the edges of two networks to the A and B that align them best."""

from __future__ import annotations

import numpy as np
from scipy import sparse

MIN_DENSE_DENSITY = 0.25  # share of the possible edges, past which nearly any edge lands on an edge
_MIN_BLAS_DENSITY = 0.05  # share of possible edges above which BLAS beats sparse products
_SHARED_NEIGHBOURS_WEIGHT = 0.15
_MAX_PREDICTED_WORK = 1e10  # multiplications in one product with predicted edges


def measure_density(A: sparse.csr_array) -> float:
    """Give the share of the possible edges that exist."""
    return A.nnz / A.shape[0] ** 2


def binarise(A: sparse.csr_array) -> sparse.csr_array:
    """Give every edge the weight 1."""
    return (A != 0).astype(np.float64)


def to_fastest_form(A: sparse.csr_array) -> sparse.csr_array | np.ndarray:
    """Make the matrix dense if that multiplies faster."""
    return A.astype(np.float32).toarray() if measure_density(A) > _MIN_BLAS_DENSITY else A


def compress_weights(A: sparse.csr_array) -> sparse.csr_array:
    """Put the weights on a log scale with the median edge at 1, so that heavy ones do not decide all."""
    sizes = np.abs(A.data)
    weights = np.sign(A.data) * np.log2(1 + sizes / np.median(sizes))
    return sparse.csr_array((weights, A.indices, A.indptr), shape=A.shape)


def compute_neighbour_cosines(A: sparse.csr_array) -> sparse.csr_array:
    """Compute the cosine similarity of each two nodes' neighbourhoods (Salton's index, of link prediction).

    Edges that one network lacks tend to fall where it is high.
    """
    linked = sparse.csr_array((abs(A) + abs(A.T) + sparse.eye_array(A.shape[0])) > 0, dtype=np.float32)
    unit_rows = sparse.diags_array(linked.sum(axis=1) ** -0.5) @ linked
    similarity = unit_rows @ unit_rows.T
    return sparse.csr_array(sparse.triu(similarity, 1) + sparse.tril(similarity, -1))


def count_degrees(A: sparse.csr_array) -> np.ndarray:
    """Average the numbers of edges out of each node and into it."""
    return (np.diff(A.indptr) + np.bincount(A.indices, minlength=A.shape[0])) / 2


def estimate_nats_per_edge(A: sparse.csr_array, B: sparse.csr_array) -> float:
    """Estimate the evidence of a conserved edge: half its self-information, since edges come in clusters."""
    return max(1.0, -0.5 * float(np.log(max(measure_density(A), measure_density(B)))))


def build_dense_weights(
    A: sparse.csr_array, B: sparse.csr_array, predicts_edges: bool
) -> list[sparse.csr_array]:
    """Build A and B for the dense strategy, with log weights.

    With `predicts_edges`, nodes with neighbours in common get a light edge, where that is affordable.
    """
    n = max(A.shape[0], B.shape[0])
    two_step_paths = max(float((np.diff((G + G.T).indptr).astype(float) ** 2).sum()) for G in (A, B))
    predicts_edges &= (
        max(measure_density(A), measure_density(B)) <= MIN_DENSE_DENSITY
        and n * min(two_step_paths, n * n) <= _MAX_PREDICTED_WORK
    )
    graphs = (
        compress_weights(G) + _SHARED_NEIGHBOURS_WEIGHT * compute_neighbour_cosines(G)
        if predicts_edges
        else compress_weights(G)
        for G in (A, B)
    )
    return [graph.astype(np.float32) for graph in graphs]


def weight_by_idf(A: sparse.csr_array, nats: float) -> sparse.csr_array:
    """Weight log edges by their rarity in the configuration model, as IDF does words: hubs' edges count less.

    Two edges multiply to half their self-information, in units of `nats`.
    """
    degree = count_degrees(A)
    information = np.maximum(np.log(A.nnz / (np.repeat(degree, np.diff(A.indptr)) * degree[A.indices])), 1)
    weights = compress_weights(A).data * np.sqrt(information / (2 * nats))
    return sparse.csr_array((weights.astype(np.float32), A.indices, A.indptr), shape=A.shape)
