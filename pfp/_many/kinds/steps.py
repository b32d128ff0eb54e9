"""What a kind of input supplies to the shared steps."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pfp._many.answers import Links, Pair
from pfp._many.cycles import Closure
from pfp._many.tracks import Tracks
from pfp._matching.result import Side
from pfp._matching.settings import Settings


@dataclass(frozen=True, eq=False)
class Group:
    """Inputs that belong together, numbered from 0."""

    inputs: Sequence[Any]
    links: Links
    settings: Settings
    tick: Callable[[], object]  # to be called often, so that the work can be stopped


@dataclass(frozen=True, eq=False)
class Joint:
    tracks: Tracks
    matrices: list[np.ndarray] | None = None  # into the group's frame
    model: str | None = None
    dropped: tuple[Pair, ...] = ()  # links that disagree with the rest
    notices: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class KindSteps:
    side: Callable[[Any], Side]
    # (an input, all the inputs, the settings) → a summary of that one, for `likeness`
    describe: Callable[[Any, Sequence[Any], Settings], Any]
    likeness: Callable[[Any, Any], float]  # more for a pair that is likelier to match
    closure: Closure | None  # None where right answers need not close, as between symmetric graphs
    refine: Callable[[Group], Joint]
    enough: Callable[[int], int]  # the number of inputs → how many links each should have
    has_quick: bool = True  # whether a quick try leaves anything out


def mutual(a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The descriptors that are each other's nearest, and each pair's distance over that of its next best."""
    if min(len(a), len(b)) < 2:
        return np.empty((0, 2), np.int64), np.empty(0)
    alike, rows = a @ b.T, np.arange(len(a))
    partners = alike.argmax(axis=1)
    best = alike[rows, partners]
    is_mutual = best >= alike.max(axis=0)[partners]
    alike[rows, partners] = -1
    ratios = np.sqrt((1 - best).clip(0) / (1 - alike.max(axis=1)).clip(1e-9))
    return np.column_stack([rows, partners])[is_mutual], ratios[is_mutual]
