"""Detecting an oscillation of period two.

AXB judges each pair by its neighbours' pairs of the step before. In a graph with few triangles, two halves of
the nodes can then follow different assignments, and swap them at every step.
"""

from __future__ import annotations

import numpy as np

from pfp._solver.passes import inner

_MAX_WATCHED_ENTRIES = 100_000  # entries of X
_MAX_REVERSAL_COSINE = -0.5  # the cosine between two moves, below which the second undoes the first
_MIN_REVERSALS = 2  # one such move also happens in runs that go on to settle


class OscillationDetector:
    """Watches a sample of X for successive steps that point in opposite directions."""

    def __init__(self, start: np.ndarray) -> None:
        self._stride = 1 + start.size // _MAX_WATCHED_ENTRIES
        self._last = start[:: self._stride].copy()
        self._move = np.zeros_like(self._last)
        self._reversals = 0

    def observe(self, X: np.ndarray) -> bool:
        """Take the next iterate, and say whether the run oscillates. Once it has, it always would."""
        if self._reversals < _MIN_REVERSALS:
            watched = X[:: self._stride].copy()
            move = watched - self._last
            lengths = np.sqrt(inner(move, move) * inner(self._move, self._move))
            is_reversal = inner(move, self._move) < _MAX_REVERSAL_COSINE * lengths
            self._reversals = self._reversals + 1 if is_reversal else 0
            self._last, self._move = watched, move
        return self._reversals >= _MIN_REVERSALS
