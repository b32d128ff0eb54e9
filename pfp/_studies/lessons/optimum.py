"""The best matching of two small graphs, by branch and bound with the Gilmore-Lawler bound."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from pfp._studies.lessons.toy import Toy

_BATCH = 200  # partial matchings that are extended together
_MAX_BOUNDS = 400_000  # a few seconds
_TOLERANCE = 1e-12  # of the agreement


@dataclass(frozen=True, eq=False)
class Optimum:
    pairs: np.ndarray
    error: float
    is_proven: bool  # False if the search was cut short, so that a better matching may exist

    def is_reached(self, error: float) -> bool:
        """Say whether a matching with this error is as good. Symmetric graphs have several."""
        return error <= self.error * (1 + 1e-9)


def find_optimum(problem: Toy) -> Optimum:
    """Find the pairs with the least error, which are those with the greatest agreement <X, A X B>."""
    if len(problem.A) >= len(problem.B):
        pairs, is_proven = _maximise_agreement(problem.A, problem.B)
    else:
        pairs, is_proven = _maximise_agreement(problem.B, problem.A)
        pairs = pairs[:, ::-1]
    return Optimum(pairs, problem.measure_error(pairs), is_proven)


def _maximise_agreement(large: np.ndarray, small: np.ndarray) -> tuple[np.ndarray, bool]:
    """Place the small graph's nodes one by one, depth first. Returns (m, 2) pairs, and whether it ended."""
    order = _order_nodes(small)
    small = small[np.ix_(order, order)]
    best, best_agreement, spent = np.arange(len(small)), -1.0, 0
    twins_large, twins_small = _find_twins(large), _find_twins(small)
    stack = [(np.empty((1, 0), int), np.full(1, np.inf))]
    while stack and spent < _MAX_BOUNDS:
        placed, bounds = stack.pop()
        if not len(placed := placed[bounds > best_agreement * (1 + _TOLERANCE)]):
            continue
        # Twins can trade places at no cost, so only one of their orders is tried.
        is_free = _mark_free(placed, len(large))
        is_tried = is_free & ~(is_free @ twins_large)
        after = placed[:, twins_small[: placed.shape[1], placed.shape[1]]].max(axis=1, initial=-1)
        parent, node = np.nonzero(is_tried & (np.arange(len(large)) > after[:, None]))
        if not len(node):
            continue
        placed = np.column_stack([placed[parent], node])
        bounds, completed = _bound_agreement(large, small, placed)
        spent += len(placed)
        agreements = (large[completed[:, :, None], completed[:, None, :]] * small).sum(axis=(1, 2))
        if agreements.max() > best_agreement:
            best, best_agreement = completed[agreements.argmax()], agreements.max()
        if placed.shape[1] < len(small) - 1:  # the bound is exact for the last node
            open_rows = np.flatnonzero(bounds > best_agreement * (1 + _TOLERANCE))
            best_last = open_rows[np.argsort(bounds[open_rows], kind="stable")]
            batches = np.array_split(best_last, len(best_last) // _BATCH + 1)
            stack += [(placed[rows], bounds[rows]) for rows in batches]
    return np.column_stack([best, order]), not stack


def _order_nodes(weights: np.ndarray) -> list[int]:
    """Order the nodes so that each is strongly joined to those before it, which tightens the bound early."""
    order: list[int] = []
    while rest := [node for node in range(len(weights)) if node not in order]:
        order.append(max(rest, key=lambda node: (weights[node, order].sum(), weights[node].sum())))
    return order


def _find_twins(weights: np.ndarray) -> np.ndarray:
    """Mark the (n, n) pairs i < j of nodes that are joined alike to all the others."""
    is_end = np.eye(len(weights), dtype=bool)
    is_alike = (weights[:, None] == weights) | is_end[:, None] | is_end
    return np.triu(is_alike.all(axis=2), 1)


def _mark_free(placed: np.ndarray, n: int) -> np.ndarray:
    is_free = np.ones((len(placed), n), bool)
    np.put_along_axis(is_free, placed, False, axis=1)
    return is_free


def _bound_agreement(
    large: np.ndarray, small: np.ndarray, placed: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Bound the agreement of each of (k, d) partial matchings, and complete each to (k, m).

    A further pair gains its edges to the placed nodes, and at most the product of its two nodes' other edges
    in sorted order. The bound is the best linear assignment of those gains.
    """
    count, depth = placed.shape
    free = np.nonzero(_mark_free(placed, len(large)))[1].reshape(count, -1)
    settled = (large[placed[:, :, None], placed[:, None, :]] * small[:depth, :depth]).sum(axis=(1, 2))
    among_free = np.sort(large[free[:, :, None], free[:, None, :]])[:, :, len(large) - len(small) :]
    gains = 2 * small[depth:, :depth] @ large[placed[:, :, None], free[:, None, :]]
    gains += np.sort(small[depth:, depth:]) @ among_free.transpose(0, 2, 1)
    chosen = np.array([linear_sum_assignment(cost)[1] for cost in -gains])
    bounds = settled + np.take_along_axis(gains, chosen[:, :, None], axis=2).sum(axis=(1, 2))
    return bounds, np.hstack([placed, np.take_along_axis(free, chosen, axis=1)])
