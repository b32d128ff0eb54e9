"""Model selection: which hypotheses are comparable, and whose verdict is the result.

Fits can be compared only within one test and model, so `decide` judges each such family apart.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pfp._clouds.criteria import ARTICULATED_CRITERIA, CRITERIA, PART_CRITERIA, SEEDED_CRITERIA
from pfp._clouds.hypothesis import CloudHypothesis, Registration
from pfp._clouds.pair import CloudPair
from pfp._clouds.pool import HypothesisPool
from pfp._geometry.sampling import subsample
from pfp._geometry.transforms import warp_distances
from pfp._matching.decision import Verdict, decide

_MIN_SYMMETRIC_OVERLAP = 0.9  # the share of a nearly symmetric shape that lies on its own mirror image
_SAME_POSE = 3.0  # voxels
_SAME_WARP = 0.3  # in a cloud of unit size
_MIN_LIMB_MOTION, _MIN_LIMB_SHARE = 0.15, 0.02  # in a cloud of unit size; and a share of its points


@dataclass(frozen=True)
class Family:
    """Hypotheses that compete, and the verdict on them, whose indices are theirs."""

    hypotheses: Sequence[CloudHypothesis]
    verdict: Verdict


def select_family(pair: CloudPair, pool: HypothesisPool) -> Family:
    """Decide among the registrations and among the articulations, and choose between the verdicts."""
    molecules, bodies = (_decide_articulations(pool, test) for test in ("bonds", "geodesics"))
    if molecules.verdict.found:
        return molecules
    if pair.options.model == "articulated":
        return bodies if bodies.hypotheses else molecules
    verdict = bodies.verdict
    if pool.accepted is None:
        is_articulated = verdict.found or bool(verdict.alternatives)
    else:
        is_articulated = verdict.found and _moves_a_limb(
            pair, bodies.hypotheses[verdict.index or 0], pool.accepted
        )
    return bodies if is_articulated else _prefer_stable_part(pool, _decide_registrations(pair, pool))


def _prefer_stable_part(pool: HypothesisPool, whole: Family) -> Family:
    """Replace an accepted pose of the whole by that of its largest part, if another part has moved."""
    verdict = decide([part.measures for part in pool.parts], PART_CRITERIA)
    if not (whole.verdict.found and verdict.found):
        return whole
    return Family(pool.parts, replace(verdict, evidence=whole.verdict.evidence + verdict.evidence))


def _decide_articulations(pool: HypothesisPool, test: str) -> Family:
    family = [one for one in pool.articulations if one.test == test]
    measures = [one.measures for one in family]
    return Family(
        family, decide(measures, ARTICULATED_CRITERIA, lambda i, j: family[i].differs_from(family[j]))
    )


def _decide_registrations(pair: CloudPair, pool: HypothesisPool) -> Family:
    family = _list_comparable(pair, pool)
    measures = [one.measures for one in family]
    criteria = SEEDED_CRITERIA if pair.seeds.are_binding else CRITERIA
    return Family(family, decide(measures, criteria, lambda i, j: _are_different(pair, family[i], family[j])))


def _list_comparable(pair: CloudPair, pool: HypothesisPool) -> list[Registration]:
    """List the registrations of the best one's test and model, or else a mirror image, to be refused."""
    best, mirror, seeds = pool.best, pool.mirror, pair.seeds
    holds = (
        best
        and best.is_accepted
        and (best.is_pointwise or best.measures["net_overlap"] > _MIN_SYMMETRIC_OVERLAP)
    )
    if mirror and not holds:
        return [replace(mirror, measures={**mirror.measures, "mirrored": 1.0})]
    if best is None:
        return []
    alike = [one for one in pool.registrations if (one.test, one.model) == (best.test, best.model)]
    # Seeds choose among those that are accepted. If they meet none, they are more likely to be a mistake.
    errors = [
        seeds.measure_error(one.warp)
        for one in alike
        if one.is_accepted
        and seeds.allow(one.warp)
        and (seeds.are_binding or not seeds.describe_unmet(one.warp))
    ]
    most = 1.5 * min(errors, default=np.inf) + _find_resolution(pair, best) / _SAME_POSE
    return [one for one in alike if seeds.measure_error(one.warp) <= most]


def _are_different(pair: CloudPair, one: Registration, other: Registration) -> bool:
    distances = warp_distances(one.warp, other.warp, pair.a.probes)
    return bool(np.sqrt(np.mean(distances**2)) > _find_resolution(pair, one))


def _find_resolution(pair: CloudPair, hypothesis: Registration) -> float:
    """Give how far apart two warps must put the points, in working coordinates, for the choice to matter."""
    if hypothesis.test == "attributes":
        return pair.b.spacing
    if hypothesis.model == "deformable":
        return _SAME_WARP * hypothesis.pose.scale
    return _SAME_POSE * hypothesis.voxel_size if hypothesis.test == "surfaces" else pair.b.spacing / 2


def _moves_a_limb(pair: CloudPair, articulation: CloudHypothesis, registration: Registration) -> bool:
    """Say whether the two put as much as a limb in different places. If not, the plainer model stands."""
    points = pair.a.cloud.points
    probes = pair.a.from_input_units(subsample(points, 2000))
    distances = warp_distances(articulation.warp, registration.warp, probes)
    return bool(np.mean(distances > _MIN_LIMB_MOTION) > _MIN_LIMB_SHARE)
