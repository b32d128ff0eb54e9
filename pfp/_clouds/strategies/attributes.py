"""Non-rigid registration of two wholes whose points only attributes tell apart, such as two animals' cells.

It is expectation-maximisation with soft assignments, in the manner of coherent point drift (CPD).
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pfp._clouds.correspondences import match_most_probable
from pfp._clouds.criteria import CRITERIA
from pfp._clouds.hypothesis import Registration, SolverRun
from pfp._clouds.pair import CloudPair
from pfp._clouds.pool import HypothesisPool
from pfp._clouds.refine.principal_axes import align_principal_axes
from pfp._clouds.strategies.base import CoarseRegistration, Proposal
from pfp._clouds.strategies.global_distances import match_distance_graphs
from pfp._clouds.verify.attributes import measure_attributes, score_attributes
from pfp._clouds.verify.deformation import is_inverted
from pfp._core.context import Context
from pfp._geometry.gaussian_process import GPWarpFitter
from pfp._geometry.soft_assignment import LogOdds, SoftAssignment, register_em
from pfp._solver.task import NO_PAIRS

_STRONG, _WEAK = np.geomspace(10, 1, 12), np.geomspace(0.5, 0.05, 20)  # schedules of regularisation
_REFINED = 3  # starts
_SHARPNESS = 4.0  # a fit is the likelihood of so many points


class AttributeRegistration(CoarseRegistration):
    """Applies where attributes other than elements tell some points from others."""

    def is_promising(self, pair: CloudPair, pool: HypothesisPool) -> bool:
        attributes = pair.attributes
        return bool(attributes and attributes.levels and not attributes.elements) and pair.is_assignable

    def solve(self, pair: CloudPair, pool: HypothesisPool, context: Context) -> Iterator[Proposal]:
        """Run EM from each PCA alignment with strong regularisation, and then refine the best three.

        Ranking comes first, because a weakly regularised warp fits even a wrong start.
        """
        context.report("Matching by attributes", 0.3)
        a, b, attributes = pair.a.points, pair.b.points, pair.attributes
        assert attributes is not None
        fitters = {mirrored: GPWarpFitter(a, mirrored) for mirrored in pair.mirrorings}

        def learn_log_odds(pairs: np.ndarray) -> LogOdds:
            similarity = attributes.learn_similarity(pairs)
            assert similarity is not None
            return similarity.score_pairs

        def run_em(mirrored: bool, moved: np.ndarray, schedule: np.ndarray) -> SoftAssignment:
            prior = learn_log_odds(NO_PAIRS)
            return register_em(
                fitters[mirrored], b, moved, schedule, prior, learn_log_odds, context.check_cancelled
            )

        seeded = pair.seeds.fit_pose(pair.mirrored, None)
        starts = [seeded] if seeded else align_principal_axes(a, b, pair.reflection)
        ranked = sorted(
            (run_em(start.mirrored, start(a), _STRONG) for start in starts),
            key=lambda one: -one.log_likelihood,
        )
        for coarse in ranked[:_REFINED]:
            fit = float(np.exp(_SHARPNESS * (coarse.log_likelihood - ranked[0].log_likelihood)))
            if fit * CRITERIA.clear_lead > 1 and not is_inverted(coarse.warp, a):
                run = match_distance_graphs(pair, pool, coarse.warp, context, coarse=True).run
                fine = run_em(coarse.warp.similarity.mirrored, coarse.held_out, _WEAK)
                kept = [_measure_fit(pair, fine, run, fit)] if pair.keeps_scale(fine.warp) else []
                yield Proposal(run, hypotheses=kept)

    def has_enough(self, pool: HypothesisPool) -> bool:
        return False


def _measure_fit(pair: CloudPair, soft: SoftAssignment, run: SolverRun, fit: float) -> Registration:
    a, b = pair.a, pair.b
    assert pair.attributes is not None
    matches = match_most_probable(soft.warp(a.points), b.points, soft.candidates, soft.responsibilities)
    log_ratio = score_attributes(
        pair.attributes, np.arange(len(a.points)), soft.held_out, b.points, soft.covariance
    )[1]
    measures = {"fit": fit, "net_overlap": 0.0, "expected_precision": float(matches.scores.mean())}
    measures |= measure_attributes(log_ratio, a, b)
    return Registration(
        warp=soft.warp, run=run, test="attributes", measures=measures, correspondences=matches
    )
