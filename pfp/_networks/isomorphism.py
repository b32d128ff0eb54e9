"""Colour refinement: when two networks are the same, name each node so that equal names correspond.

A relaxation sees every node of a ring, a lattice or a regular graph alike. Singling out one node and
spreading the consequences tells them apart, and the names then serve as attributes.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence

import numpy as np
from scipy import sparse

_MOST_WRONG_GUESSES = 2000


def _scramble(values: np.ndarray) -> np.ndarray:
    """Spreads 64-bit integers so that sums of different multisets do not collide."""
    for multiplier in (0x9E3779B97F4A7C15, 0xD6E8FEB86659FD93):
        values = (values + np.uint64(1)) * np.uint64(multiplier)
        values ^= values >> np.uint64(31)
    return values


def _refine(edges: sparse.csr_array, colours: np.ndarray) -> np.ndarray | None:
    """Splits colours by those of the neighbours until none splits. None once the two halves disagree."""
    half = len(colours) // 2
    while True:
        codes = _scramble(colours.astype(np.uint64))
        surroundings = _scramble(edges @ codes + _scramble(edges.T @ codes))
        finer = np.unique(codes + surroundings, return_inverse=True)[1]
        if not np.array_equal(np.bincount(finer[:half]), np.bincount(finer[half:])):
            return None
        if finer.max() <= colours.max():
            return finer
        colours = finer


def common_names(
    A: sparse.csr_array, B: sparse.csr_array, marks: Iterable[np.ndarray], heartbeat: Callable[[], object]
) -> tuple[np.ndarray, np.ndarray] | None:
    """A distinct name for each node of A and of B, or None if the search finds the networks to differ.

    Each of the `marks` gives a whole number for every node of A and then of B, which partners must share.
    """
    n = A.shape[0]
    if A.shape != B.shape or A.nnz != B.nnz:
        return None
    edges = sparse.csr_array(sparse.block_diag([A, B]))
    edges.data = _scramble(np.unique(edges.data, return_inverse=True)[1].astype(np.uint64)) | np.uint64(1)
    codes = (edges.diagonal() != 0).astype(np.uint64)
    for mark in marks:
        codes = _scramble(codes) + mark.astype(np.uint64)
    colours = _refine(edges, np.unique(codes, return_inverse=True)[1])
    wrong_guesses = 0
    while colours is not None and colours.max() < n - 1:
        alike = np.flatnonzero(colours == np.bincount(colours).argmax())
        for partner in alike[len(alike) // 2 :]:
            heartbeat()
            guess = colours.copy()
            guess[[alike[0], partner]] = colours.max() + 1
            refined = _refine(edges, guess)
            wrong_guesses += refined is None
            if refined is not None or wrong_guesses > _MOST_WRONG_GUESSES:
                break
        colours = refined
    return None if colours is None else (colours[:n], colours[n:])


def differ_by_a_symmetry(graphs: Sequence[sparse.csr_array], one: np.ndarray, other: np.ndarray) -> bool:
    """Whether a symmetry of either network turns one answer into the other, so that both are as right."""
    for side in (0, 1):
        first, second = (pairs[np.argsort(pairs[:, side])] for pairs in (one, other))
        graph, here, there = graphs[1 - side], first[:, 1 - side], second[:, 1 - side]
        if np.array_equal(first[:, side], second[:, side]):
            changed = graph[here][:, here] != graph[there][:, there]
            if not changed.nnz:
                return True
    return False
