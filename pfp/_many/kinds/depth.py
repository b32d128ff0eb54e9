"""Tracks through a rigid scene with depth, held to the epipolar geometry of every two photographs."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pfp._images.checking.two_view import TOLERANCE, Epipolar, line_errors
from pfp._many.tracks import Tracks

_FEWEST_SHARED = 30  # tracks; fewer fit some fundamental matrix whether they are right or not
_MOST_FITTED = 500


def on_their_lines(tracks: Tracks, tick: Callable[[], object]) -> Tracks:
    """A chain of matches may drift, or jump to a look-alike. The keypoints most at odds are taken out."""
    table, count = tracks.table.copy(), tracks.table.shape[1]
    present, clashes = table >= 0, [np.empty((0, 3), np.int64)]
    for i, j in itertools.combinations(range(count), 2):
        rows = np.flatnonzero(present[:, i] & present[:, j])
        if len(rows) < _FEWEST_SHARED:
            continue
        tick()
        a, b, step = tracks.places(i, rows), tracks.places(j, rows), 1 + len(rows) // _MOST_FITTED
        if model := Epipolar.fit(a[::step], b[::step]):
            off = np.minimum(model.errors(a, b), line_errors(model.matrix.T, b, a)) > TOLERANCE
            clashes.append(np.column_stack(np.broadcast_arrays(rows[off], i, j)))
    left = np.vstack(clashes)
    while len(left):
        rows, which = np.unique(left[:, 0], return_inverse=True)
        blame = np.zeros((len(rows), count), np.int64)
        np.add.at(blame, (which[:, None], left[:, 1:]), 1)
        worst = blame.argmax(axis=1)
        table[rows, worst] = -1
        left = left[(left[:, 1:] != worst[which, None]).all(axis=1)]
    return replace(tracks, table=table)
