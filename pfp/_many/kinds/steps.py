"""What a kind of input supplies to the shared pipeline."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pfp._core.context import Context
from pfp._many.cycle_consistency import CycleTest
from pfp._many.pair_results import Pair
from pfp._many.tracks import Tracks
from pfp._many.view_graph import Links
from pfp._matching.result import Side
from pfp._matching.settings import Settings


@dataclass(frozen=True, eq=False)
class Group:
    """A connected component of the view graph, with its inputs numbered from 0."""

    inputs: Sequence[Any]
    links: Links
    settings: Settings
    context: Context
    doubted: Links = field(default_factory=dict)  # pairs that matched, but that the triangles voted against


@dataclass(frozen=True, eq=False)
class RefinedGroup:
    """What joint refinement makes of a group."""

    tracks: Tracks
    matrices: list[np.ndarray] | None = None  # homogeneous, into the group's frame
    model: str | None = None
    kept: tuple[Pair, ...] | None = None  # the links that agree with the matrices; None leaves the group's
    tied: tuple[Pair, ...] = ()  # others, which agree with a placement that is as good
    notices: tuple[str, ...] = ()
    is_misfit: bool = False  # whether most of the links have matrices, and yet no placement fits them


@dataclass(frozen=True, kw_only=True)
class KindSteps:
    """The functions that one kind plugs into the pipeline. Its module has them as `STEPS`."""

    build_side: Callable[[Any], Side]  # an input → what is needed to draw it
    describe: Callable[[Any, Sequence[Any], Settings], Any]  # (an input, all, settings) → its descriptor
    compare: Callable[[Any, Any], float]  # two descriptors → more for a pair that is likelier to match
    check_cycle: CycleTest | None  # None where right matches need not close, as between symmetric graphs
    refine: Callable[[Group], RefinedGroup]
    min_links: Callable[[int], int]  # the number of inputs → how many links each should have
    has_quick_pass: bool = True  # whether `Settings.quick` leaves anything out
