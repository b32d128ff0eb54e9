"""Point pattern matching at any scale and overlap: geometric hashing, match propagation, the solver."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pfp._clouds.descriptors.asterisms import build_neighbour_problem, match_asterisms
from pfp._clouds.hypothesis import InitialPose, SolverRun
from pfp._clouds.pair import CloudPair
from pfp._clouds.pool import HypothesisPool
from pfp._clouds.preprocess.cloud import PreprocessedCloud
from pfp._clouds.refine.nonrigid import could_deformation_help
from pfp._clouds.refine.propagation import LocalMatches, grow_matches, propagate_match
from pfp._clouds.strategies.base import CoarseRegistration, Proposal, track_solver
from pfp._core.context import Context
from pfp._geometry.transforms import Affine, Similarity
from pfp._matching.appearance import solve_by_appearance
from pfp._solver import solve_candidates

_ROUNDS = (6000, 12), (600, 24), (150, 40)  # so many local matches are grown to so many points
_RUNS = 4
_MIN_WEIGHT = 0.2  # from which a pair is a candidate
_MIN_SCORE = 0.5  # of a competing match, over the best one's


@dataclass(frozen=True)
class GeometricHashing(CoarseRegistration):
    """For points with no surface, such as trees, stars or cells."""

    affine: bool = False  # whether the invariants allow for a stretch

    def solve(self, pair: CloudPair, pool: HypothesisPool, context: Context) -> Iterator[Proposal]:
        """The solver settles on one solution, so later runs go without the matches already explained."""
        context.report("Matching patterns of neighbours", 0.08)
        swapped = len(pair.a.points) > len(pair.b.points)  # the smaller is looked for in the larger
        a, b = (pair.b, pair.a) if swapped else (pair.a, pair.b)
        matches = self._find_local_matches(pair, a, b, swapped, context)
        least = _MIN_SCORE * matches.scores.max(initial=0)
        for _ in range(_RUNS):
            if not (matches.scores > least).any():
                return
            run, kept = _solve_votes(pair, matches, swapped, context)
            chosen = np.argmax(matches.scores * (1 + kept), keepdims=True)
            maps = propagate_match(a, b, matches.select(chosen), self.affine, pair.may_stretch)
            yield Proposal(run, [_to_initial_pose(pair, one.inverse() if swapped else one) for one in maps])
            explained = b.tree.query(maps[0](a.points[matches.rows]))[1] == matches.partners
            left = (matches.weights * explained).sum(axis=1) < matches.weights.sum(axis=1) / 2
            left[chosen] = False
            matches = matches.select(left)

    def has_enough(self, pool: HypothesisPool) -> bool:
        return False  # the same pattern may be there twice

    def ends_cascade(self, pair: CloudPair, pool: HypothesisPool) -> bool:
        """A pose may fit only a part of a bent shape, which distance graphs would fit entirely."""
        return pool.is_settled_by_points and (pool.points_coincide or not could_deformation_help(pair, pool))

    def _find_local_matches(
        self, pair: CloudPair, a: PreprocessedCloud, b: PreprocessedCloud, swapped: bool, context: Context
    ) -> LocalMatches:
        """Look up a's asterisms among b's, and grow the best matches in rounds. Gives them best first."""
        matches = LocalMatches.from_asterisms(*match_asterisms(a, b, self.affine, _ROUNDS[0][0]))
        if not len(matches.rows):
            return matches
        if pair.fixed_scale is not None:
            scales = np.linalg.norm(matches.fit_maps(a, b, affine=False).linear[:, 0], axis=1) ** (
                -1 if swapped else 1
            )
            matches = matches.select(np.abs(scales / pair.fixed_scale - 1) < 0.2)
        attributes = pair.attributes

        def score_pairs(rows: np.ndarray, partners: np.ndarray) -> np.ndarray:
            assert attributes is not None
            return (
                attributes.score_pairs(partners, rows) if swapped else attributes.score_pairs(rows, partners)
            )

        for kept, count in _ROUNDS if len(matches.rows) else ():
            context.check_cancelled()
            matches = grow_matches(
                a, b, matches.keep_best(kept), count, self.affine, score_pairs if attributes else None
            )
        return matches.keep_best(len(matches.rows))


def _solve_votes(
    pair: CloudPair, matches: LocalMatches, swapped: bool, context: Context
) -> tuple[SolverRun, np.ndarray]:
    """Run the solver on the matches' pairs, with votes as K. Also gives the share of each that it keeps."""
    ends = (matches.partners, matches.rows) if swapped else (matches.rows, matches.partners)
    pairs = np.stack(ends, axis=-1)
    listed = matches.weights >= np.minimum(_MIN_WEIGHT, matches.weights.max(axis=1, keepdims=True))
    for side in 0, 1:  # the best matches come first, for as long as the solver has room
        rows = pairs[..., side][listed]
        firsts = np.sort(np.unique(rows, return_index=True)[1])
        listed[listed] = np.isin(rows, rows[firsts[: pair.settings.max_nodes]])
    (rows_a, first), (rows_b, second) = (np.unique(side, return_inverse=True) for side in pairs[listed].T)
    nodes, voted = np.unique(np.column_stack([first, second]), axis=0, return_inverse=True)
    votes = np.bincount(
        voted.ravel(), (matches.weights * np.maximum(matches.scores, 0)[:, None] ** 2)[listed]
    )
    K = np.sqrt(votes / votes.max())
    candidates = build_neighbour_problem(pair.a.points[rows_a], pair.b.points[rows_b], nodes, K)
    solution = solve_candidates(candidates, pair.settings, track_solver(context))
    partner, kept = np.full(len(rows_a), -1), np.zeros(listed.shape)
    partner[solution.pairs[:, 0]] = solution.pairs[:, 1]
    kept[listed] = partner[first] == second
    share = kept.sum(axis=1) / np.maximum(listed.sum(axis=1), 1)
    return SolverRun(solution, rows_a, rows_b, lambda: solve_by_appearance(candidates)), share


def _to_initial_pose(pair: CloudPair, pose: Affine) -> InitialPose:
    scale = pair.fixed_scale
    if scale is not None and isinstance(pose, Similarity):
        pose = pose.rescale(scale, pair.a.probes.mean(axis=0))
    return InitialPose(pose, 0.1 * pair.b.spacing, scale is None, points_only=not pair.is_sparse)
