"""Noticing that a run goes to and fro.

AXB judges each pair by its neighbours' pairs of the step before. In a graph with few triangles, two halves
of the nodes can then follow different answers, and swap them at every step.
"""

from __future__ import annotations

import numpy as np

from pfp._solver.passes import inner

_WATCHED = 100_000  # entries of X
_BACKWARDS = -0.5  # the cosine between two moves, below which the second undoes the first
_IN_A_ROW = 2  # one such move also happens in runs that go on to settle


class Swing:
    def __init__(self, start: np.ndarray) -> None:
        self._stride = 1 + start.size // _WATCHED
        self._last = start[:: self._stride].copy()
        self._move = np.zeros_like(self._last)
        self._returns = 0

    def seen_in(self, X: np.ndarray) -> bool:
        """Takes each iterate in turn. Once true it stays so, since the cause is in the graphs."""
        if self._returns < _IN_A_ROW:
            watched = X[:: self._stride].copy()
            move = watched - self._last
            lengths = np.sqrt(inner(move, move) * inner(self._move, self._move))
            self._returns = self._returns + 1 if inner(move, self._move) < _BACKWARDS * lengths else 0
            self._last, self._move = watched, move
        return self._returns >= _IN_A_ROW
