"""Matching patterns of points that share only a part, at any scale: graphs of neighbours."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pfp._clouds.alignment.rigid import Affine, Similarity
from pfp._clouds.alignment.spreading import Patchwork, spread_out, widened
from pfp._clouds.graphs.patterns import alike_figures, neighbour_candidates
from pfp._clouds.results import Solved
from pfp._clouds.search.deformed import could_bend_help
from pfp._clouds.search.state import RoughPose, Search, Suggestion
from pfp._clouds.view import View
from pfp._matching.appearance import by_appearance
from pfp._solver import solve_candidates

_ROUNDS = (6000, 12), (600, 24), (150, 40)  # so many local matches are carried to so many points
_RUNS = 4
_BELIEVED = 0.2  # the weight from which a pair is a candidate
_RIVAL_SCORE = 0.5  # of the best match's


@dataclass(frozen=True)
class Patterns:
    stretched: bool

    def solve(self, search: Search) -> Iterator[Suggestion]:
        """The solver settles on one answer, so a later run goes without the matches already explained."""
        search.stage("Matching patterns of neighbours", 0.08)
        swapped = len(search.a.points) > len(search.b.points)  # the smaller is looked for in the larger
        a, b = (search.b, search.a) if swapped else (search.a, search.b)
        matches = self._local_matches(search, a, b, swapped)
        least = _RIVAL_SCORE * matches.scores.max(initial=0)
        for _ in range(_RUNS):
            if not (matches.scores > least).any():
                return
            solved, kept = _solved(search, matches, swapped)
            chosen = np.argmax(matches.scores * (1 + kept), keepdims=True)
            maps = spread_out(a, b, matches.only(chosen), self.stretched, search.may_stretch)
            yield Suggestion(solved, [_guess(search, one.inverse() if swapped else one) for one in maps])
            explained = b.tree.query(maps[0](a.points[matches.rows]))[1] == matches.partners
            left = (matches.weights * explained).sum(axis=1) < matches.weights.sum(axis=1) / 2
            left[chosen] = False
            matches = matches.only(left)

    def has_enough(self, search: Search) -> bool:
        return False  # the same pattern may be there twice

    def settle(self, search: Search) -> bool:
        """A pose may fit only a part of a bent shape, which graphs of the wholes would fit entirely."""
        return search.settled_by_points and (search.points_coincide or not could_bend_help(search))

    def _local_matches(self, search: Search, a: View, b: View, swapped: bool) -> Patchwork:
        matches = Patchwork.of_figures(*alike_figures(a, b, self.stretched, _ROUNDS[0][0]))
        if search.held_scale is not None and len(matches.rows):
            scales = np.linalg.norm(matches.maps(a, b, False)[0][:, 0], axis=1) ** (-1 if swapped else 1)
            matches = matches.only(np.abs(scales / search.held_scale - 1) < 0.2)
        traits = search.traits

        def likeness(rows: np.ndarray, partners: np.ndarray) -> np.ndarray:
            assert traits is not None
            return traits.likeness(partners, rows) if swapped else traits.likeness(rows, partners)

        for kept, count in _ROUNDS if len(matches.rows) else ():
            search.heartbeat()
            matches = widened(a, b, matches.best(kept), count, self.stretched, likeness if traits else None)
        return matches.best(len(matches.rows))


def _solved(search: Search, matches: Patchwork, swapped: bool) -> tuple[Solved, np.ndarray]:
    """A run over the matches' pairs, where K is their votes; and the share of each match that it keeps."""
    pairs = np.stack([matches.rows, matches.partners][:: -1 if swapped else 1], axis=-1)
    listed = matches.weights >= np.minimum(_BELIEVED, matches.weights.max(axis=1, keepdims=True))
    for side in 0, 1:  # the best matches come first, for as long as the solver has room
        rows = pairs[..., side][listed]
        listed[listed] = np.isin(
            rows, rows[np.sort(np.unique(rows, return_index=True)[1])[: search.settings.most_nodes]]
        )
    (rows_a, first), (rows_b, second) = (np.unique(side, return_inverse=True) for side in pairs[listed].T)
    nodes, behind = np.unique(np.column_stack([first, second]), axis=0, return_inverse=True)
    votes = np.bincount(behind, (matches.weights * np.maximum(matches.scores, 0)[:, None] ** 2)[listed])
    K = np.sqrt(votes / votes.max())
    candidates = neighbour_candidates(search.a.points[rows_a], search.b.points[rows_b], nodes, K)
    solution = solve_candidates(candidates, search.settings, search.solving())
    partner, kept = np.full(len(rows_a), -1), np.zeros(listed.shape)
    partner[solution.pairs[:, 0]] = solution.pairs[:, 1]
    kept[listed] = partner[first] == second
    share = kept.sum(axis=1) / np.maximum(listed.sum(axis=1), 1)
    return Solved(solution, rows_a, rows_b, lambda: by_appearance(candidates)), share


def _guess(search: Search, motion: Affine) -> RoughPose:
    held = search.held_scale
    if held is not None and isinstance(motion, Similarity):
        motion = motion.rescaled(held, search.a.probes.mean(axis=0))
    return RoughPose(motion, 0.1 * search.b.target.spacing, held is None, of_points=not search.sparse)
