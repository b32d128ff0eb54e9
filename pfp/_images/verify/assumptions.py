"""When a hypothesis loses to one with a lower fit: to a plainer one, or to one with unambiguous inliers.

A symmetric building, seen from the left and from the right, matches its mirror image better than itself. So a
mirror image, a negative or another sensor must beat what the ordinary search finds when it is run in full.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from pfp._images.criteria import CRITERIA, MIN_FLAWLESS_SHARE, MIN_LEADS, SAFE_LEAD, SAFE_LEAD_IF_FLAWLESS
from pfp._images.verify.conflict import hypotheses_conflict
from pfp._images.verify.hypothesis import PhotoHypothesis

_USUAL_DISAGREEMENT = 0.2  # the share of the detail that differs between any two views


def gives_way(one: PhotoHypothesis, other: PhotoHypothesis) -> bool:
    """Say whether `one` loses to an unambiguous hypothesis, or by the margins for flips and sensors."""
    if not (len(one.pairs) and len(other.pairs)):
        return False
    if _overrules(other, one):
        return True
    if _overrules(one, other) or not _are_opposed(one, other):
        return False
    if other.waived < one.waived:
        return not _beats_plainer(one, other)
    return other.accepted and _beats_plainer(other, one)


def is_settled(one: PhotoHypothesis, so_far: Sequence[PhotoHypothesis]) -> bool:
    """Say whether further search could not change how `one` fares against those with other assumptions."""
    if one.waived and not one.is_confirmed:
        return False
    for other in so_far:
        if CRITERIA.refutes(other.measures) or not _are_opposed(one, other):
            continue
        if other.waived < one.waived:
            is_flawless = one.measures.get("photometric_share", 0) >= MIN_FLAWLESS_SHARE
            needed = SAFE_LEAD_IF_FLAWLESS if is_flawless else SAFE_LEAD
            if one.measures["fit"] < needed * other.measures["fit"]:
                return False
        elif other.accepted and (
            other.measures["fit"] > one.measures["fit"] or _measure_lead(other, one) > 1
        ):
            return False
    return True


def _overrules(one: PhotoHypothesis, other: PhotoHypothesis) -> bool:
    """Say whether `one` wins for being unambiguous, even with the lower fit.

    It does unless `other` is unambiguous or confirmed too, keeps an assumption that `one` gives up, or fits
    `SAFE_LEAD` times as well: repeated structure supplies many inliers. The two need not conflict, since a
    fundamental matrix has the freedom to join false matches to a true plane.
    """
    if other.is_unambiguous or other.is_confirmed or not one.waived <= other.waived:
        return False
    return one.is_unambiguous and other.measures["fit"] < SAFE_LEAD * one.measures["fit"]


def _are_opposed(one: PhotoHypothesis, other: PhotoHypothesis) -> bool:
    """Say whether one assumes less than the other, and both cannot be true."""
    if not (one.waived < other.waived or other.waived < one.waived):
        return False
    return "handedness" in one.waived ^ other.waived or hypotheses_conflict(one, other)


def _beats_plainer(one: PhotoHypothesis, plainer: PhotoHypothesis) -> bool:
    """Say whether `one` leads by enough. With few inliers it may be one symmetric thing in another scene."""
    if not one.conclusive and one.measures["fit"] < SAFE_LEAD * plainer.measures["fit"]:
        return False
    return _measure_lead(one, plainer) >= math.prod(MIN_LEADS[name] for name in one.waived - plainer.waived)


def _measure_lead(one: PhotoHypothesis, other: PhotoHypothesis) -> float:
    """Measure how many times as much `one` explains.

    The fit says only how alike the viewpoints are. What shows a symmetry to be false is the detail that
    breaks it, so each fit is weighted by the odds that detail agrees, where both have that measure.
    """
    lead = one.measures["fit"] / max(other.measures["fit"], 1e-9)
    if not all("photometric_share" in hypothesis.measures for hypothesis in (one, other)):
        return lead
    return lead * _measure_odds(one) / _measure_odds(other)


def _measure_odds(hypothesis: PhotoHypothesis) -> float:
    share = hypothesis.measures["photometric_share"]
    return max(share, 0.01) / (1 - share + _USUAL_DISAGREEMENT)
