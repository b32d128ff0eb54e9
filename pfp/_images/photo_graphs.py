"""What a kind of feature hands to the solver, and what comes back from the solver and the check."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from pfp._core.limits import require_dense
from pfp._images.checking.groups import Grouped, grouped
from pfp._images.checking.motion import mirrored_share
from pfp._images.features.descriptors import Shortlist
from pfp._images.features.keypoints import ends
from pfp._images.local_graphs import KeypointGraph, node_pairs
from pfp._images.photo_pair import PhotoPair
from pfp._matching.appearance import by_appearance
from pfp._matching.criteria import Measures
from pfp._solver import Solution, Tuning, chosen_method, solve_candidates
from pfp._solver.shortlist import Candidates


@dataclass(frozen=True, eq=False)
class Proposal:
    """A run of the solver. Its pairs index the keypoints, and `rows` are their places in the short list."""

    graphs: PhotoGraphs
    solution: Solution
    rows: np.ndarray

    @property
    def pairs(self) -> np.ndarray:
        return self.solution.pairs

    @cached_property
    def grouped(self) -> Grouped:
        a, b, listed = self.graphs.a, self.graphs.b, self.graphs.listed
        return grouped(a.keypoints, b.keypoints, self.pairs, listed.preference[self.rows])

    def ends(self, pairs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return ends(self.graphs.a.keypoints, self.graphs.b.keypoints, pairs)


@dataclass(frozen=True, eq=False, kw_only=True)
class PhotoAnswer:
    """One whole answer, in working pixels, with the measures that `criteria.py` judges it by."""

    proposal: Proposal
    measures: Measures
    pairs: np.ndarray = field(default_factory=lambda: np.empty((0, 2), np.int64))  # best first
    scores: np.ndarray = field(default_factory=lambda: np.empty(0))
    ample: bool = False  # whether, once accepted, it leaves no need to look further
    model: str | None = None
    homography: np.ndarray | None = None
    fundamental: np.ndarray | None = None
    residual: float | None = None
    shading: tuple[np.ndarray, np.ndarray] | None = None  # each `Side.agreement`, over the working copy
    notices: tuple[str, ...] = ()
    groups: Grouped | None = None  # the keypoints' matches that it was chosen from
    copies: tuple[PhotoAnswer, ...] = ()  # other answers that are just as right, and so are no rivals

    @property
    def ends(self) -> tuple[np.ndarray, np.ndarray]:
        return self.proposal.ends(self.pairs)

    @property
    def mirrored(self) -> bool:
        return mirrored_share(*self.ends) > 0.5


def unchecked(photos: PhotoPair, proposal: Proposal) -> list[PhotoAnswer]:
    return [
        PhotoAnswer(proposal=proposal, measures={}, pairs=proposal.pairs, scores=proposal.solution.scores)
    ]


@dataclass(frozen=True, eq=False)
class PhotoGraphs:
    """One way of seeing the two photographs as graphs, with a short list of the pairs that may match."""

    a: KeypointGraph
    b: KeypointGraph
    listed: Shortlist
    candidates: Candidates
    measure: Callable[[PhotoPair, Proposal], list[PhotoAnswer]] = unchecked
    notices: tuple[str, ...] = ()  # given if the result comes from these graphs

    def solved(self, photos: PhotoPair) -> Proposal:
        if chosen_method(photos.settings).equal_sizes:
            largest = max(self.a.size, self.b.size)
            require_dense(largest, largest, "comparing eigenvectors", matrices=10)
        photos.say("Matching the graphs")
        watch = photos.context.solver_callback(min(photos.done + 0.1, 0.98))
        return self.proposal(solve_candidates(self.candidates, photos.settings, watch))

    def solved_as_usual(self) -> Proposal:
        """For a first guess, which no slider changes."""
        return self.proposal(solve_candidates(self.candidates, Tuning()))

    @cached_property
    def appearance(self) -> Solution:
        return self.proposal(by_appearance(self.candidates)).solution

    def proposal(self, solution: Solution) -> Proposal:
        keys = node_pairs(self.a.keypoints, self.b.keypoints, self.listed.pairs) @ [self.b.size, 1]
        rows = np.searchsorted(keys, solution.pairs @ [self.b.size, 1])
        return Proposal(self, replace(solution, pairs=self.listed.pairs[rows]), rows)


# A way of looking gives the graphs that are worth solving, if any, in the light of the answers so far.
# A text in place of graphs says why there can be none.
Way = Callable[[PhotoPair, Sequence[PhotoAnswer]], Iterable[PhotoGraphs | str]]
