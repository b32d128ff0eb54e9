"""The graph matching problem that a strategy hands to the solver, and the run that comes back."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pfp._core.context import Context
from pfp._core.limits import require_dense
from pfp._images.graphs.clusters import MatchClusters, cluster_matches
from pfp._images.graphs.local import KeypointGraph, build_candidates, to_node_pairs
from pfp._images.graphs.putative import PutativeMatches, match_descriptors
from pfp._images.inputs.pins import Pins
from pfp._images.keypoints import get_matched_points
from pfp._matching.appearance import solve_by_appearance
from pfp._matching.settings import Settings
from pfp._solver import Solution, Tuning, resolve_method, solve_candidates
from pfp._solver.shortlist import Candidates

_STRUCTURE_WEIGHT = 2.0  # one well-matched neighbour then weighs about as much as an unambiguous descriptor


@dataclass(frozen=True, eq=False)
class SolverRun:
    """The solver's matches. Its pairs index the keypoints, and `rows` index the putative matches."""

    graphs: PhotoGraphs
    solution: Solution
    rows: np.ndarray

    @property
    def pairs(self) -> np.ndarray:
        return self.solution.pairs

    @cached_property
    def clusters(self) -> MatchClusters:
        """Those of the matches that pass the local consistency filter."""
        a, b, putative = self.graphs.a, self.graphs.b, self.graphs.putative
        return cluster_matches(a.keypoints, b.keypoints, self.pairs, putative.confidence[self.rows])

    def get_matched_points(self, pairs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Look up the positions in a and in b of (k, 2) pairs of keypoints."""
        return get_matched_points(self.graphs.a.keypoints, self.graphs.b.keypoints, pairs)


@dataclass(frozen=True, eq=False)
class PhotoGraphs:
    """Two keypoint graphs, their putative matches, and the solver's sparse problem on those."""

    a: KeypointGraph
    b: KeypointGraph
    putative: PutativeMatches
    candidates: Candidates
    notices: tuple[str, ...] = ()  # given if the result comes from these graphs

    @classmethod
    def from_descriptors(
        cls, a: KeypointGraph, b: KeypointGraph, pins: Pins, context: Context
    ) -> PhotoGraphs:
        """Match the descriptors of any extractor, and build the problem on those matches."""
        putative = match_descriptors(a.keypoints, b.keypoints, pins, context)
        return cls(a, b, putative, build_candidates(a, b, putative, _STRUCTURE_WEIGHT))

    def solve(self, settings: Settings, context: Context) -> SolverRun:
        """Run the user's method, with the user's α and λ."""
        if resolve_method(settings).equal_sizes:
            largest = max(self.a.size, self.b.size)
            require_dense(largest, largest, "comparing eigenvectors", matrices=10)
        context.report("Matching the graphs")
        callback = context.solver_callback(min(context.done + 0.1, 0.98))
        return self.to_run(solve_candidates(self.candidates, settings, callback))

    def solve_with_defaults(self) -> SolverRun:
        """Run FastPFP for an initial estimate, which no slider changes."""
        return self.to_run(solve_candidates(self.candidates, Tuning()))

    @cached_property
    def appearance(self) -> Solution:
        """The matches by descriptors alone, for comparison."""
        return self.to_run(solve_by_appearance(self.candidates)).solution

    def to_run(self, solution: Solution) -> SolverRun:
        """Convert a solution's pairs of nodes to pairs of keypoints."""
        keys = to_node_pairs(self.a.keypoints, self.b.keypoints, self.putative.pairs) @ [self.b.size, 1]
        rows = np.searchsorted(keys, solution.pairs @ [self.b.size, 1])
        return SolverRun(self, replace(solution, pairs=self.putative.pairs[rows]), rows)
