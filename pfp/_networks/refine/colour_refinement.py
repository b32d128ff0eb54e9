"""Colour refinement (1-dimensional Weisfeiler-Leman) with individualisation, for isomorphic networks.

A relaxation sees every node of a ring, a lattice or a regular graph alike. Individualising one node and
refining again tells them apart, and the colours then serve as attributes.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
from scipy import sparse

from pfp._core.context import Context

_MAX_WRONG_GUESSES = 2000


def _hash(values: np.ndarray) -> np.ndarray:
    """Hash 64-bit integers, so that sums of different multisets do not collide."""
    for multiplier in (0x9E3779B97F4A7C15, 0xD6E8FEB86659FD93):
        values = (values + np.uint64(1)) * np.uint64(multiplier)
        values ^= values >> np.uint64(31)
    return values


def _refine_colours(edges: sparse.csr_array, colours: np.ndarray) -> np.ndarray | None:
    """Split the colours of A's and B's nodes by their neighbours' until stable. None if A and B differ."""
    half = len(colours) // 2
    while True:
        codes = _hash(colours.astype(np.uint64))
        surroundings = _hash(edges @ codes + _hash(edges.T @ codes))
        finer = np.unique(codes + surroundings, return_inverse=True)[1]
        if not np.array_equal(np.bincount(finer[:half]), np.bincount(finer[half:])):
            return None
        if finer.max() <= colours.max():
            return finer
        colours = finer


def find_discrete_colouring(
    A: sparse.csr_array, B: sparse.csr_array, labels: Iterable[np.ndarray], context: Context
) -> tuple[np.ndarray, np.ndarray] | None:
    """Give each node of A and of B a colour of its own, such that equal colours correspond.

    Each of the `labels` is (n + m,) integers, for the nodes of A and then of B, which partners must share.
    Returns None if the search, which does not backtrack past a level, finds the networks to differ.
    """
    n = A.shape[0]
    if A.shape != B.shape or A.nnz != B.nnz:
        return None
    edges = sparse.csr_array(sparse.block_diag([A, B]))
    edges.data = _hash(np.unique(edges.data, return_inverse=True)[1].astype(np.uint64)) | np.uint64(1)
    codes = (edges.diagonal() != 0).astype(np.uint64)
    for label in labels:
        codes = _hash(codes) + label.astype(np.uint64)
    colours = _refine_colours(edges, np.unique(codes, return_inverse=True)[1])
    wrong_guesses = 0
    while colours is not None and colours.max() < n - 1:
        cell = np.flatnonzero(colours == np.bincount(colours).argmax())
        for partner in cell[len(cell) // 2 :]:
            context.check_cancelled()
            guess = colours.copy()
            guess[[cell[0], partner]] = colours.max() + 1
            refined = _refine_colours(edges, guess)
            wrong_guesses += refined is None
            if refined is not None or wrong_guesses > _MAX_WRONG_GUESSES:
                break
        colours = refined
    return None if colours is None else (colours[:n], colours[n:])


def differ_by_automorphism(graphs: Sequence[sparse.csr_array], one: np.ndarray, other: np.ndarray) -> bool:
    """Say whether an automorphism of either network turns one (k, 2) alignment into the other."""
    for side in (0, 1):
        first, second = (pairs[np.argsort(pairs[:, side])] for pairs in (one, other))
        graph, here, there = graphs[1 - side], first[:, 1 - side], second[:, 1 - side]
        if np.array_equal(first[:, side], second[:, side]):
            changed = graph[here][:, here] != graph[there][:, there]
            if not changed.nnz:
                return True
    return False
