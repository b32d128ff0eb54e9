"""The extra lead that a weak hypothesis needs in a scene that repeats.

Two wings of a building that share no part still match in several ways, and one of those is best by chance.
The others show what a look-alike scores in this pair, so they are the null model for it.
"""

from __future__ import annotations

from collections.abc import Sequence

from pfp._images.criteria import CONCLUSIVE_WEIGHT, CRITERIA, MIN_DISTINCT_CONFIDENCE
from pfp._images.verify.conflict import hypotheses_conflict
from pfp._images.verify.hypothesis import PhotoHypothesis
from pfp._matching.criteria import Measures


def measure_repetition(hypotheses: Sequence[PhotoHypothesis]) -> list[Measures]:
    """List each hypothesis's measures, adding "repetition_lead" where a look-alike must be beaten.

    A weak keypoint hypothesis is measured against the best different alignment. Template matching sees the
    same repeats, so a multimodal hypothesis is measured against the best that this first test rejects.
    """
    matched = [one for one in hypotheses if len(one.pairs) and not CRITERIA.refutes(one.measures)]
    listed = [_add_lead(one, _find_look_alike_fit(one, matched)) for one in hypotheses]
    rejected_fit = max(
        (
            measures["fit"]
            for one, measures in zip(hypotheses, listed, strict=True)
            if one.accepted and not CRITERIA.accepts(measures)
        ),
        default=0.0,
    )
    return [
        _add_lead(one, rejected_fit) if "sensor" in one.waived else measures
        for one, measures in zip(hypotheses, listed, strict=True)
    ]


def _add_lead(one: PhotoHypothesis, look_alike_fit: float) -> Measures:
    """Add an accepted hypothesis's lead over a look-alike to its measures. A fit of 0 means there is none."""
    if not (look_alike_fit and one.accepted):
        return one.measures
    return {**one.measures, "repetition_lead": one.measures["fit"] / look_alike_fit}


def _find_look_alike_fit(one: PhotoHypothesis, matched: Sequence[PhotoHypothesis]) -> float:
    """Find the best fit of a different alignment, if `one` rests on keypoints and is weak. Otherwise 0."""
    if "mean_confidence" not in one.measures or not one.accepted or one.is_confirmed or one.is_unambiguous:
        return 0.0
    fit = max(
        (other.measures["fit"] for other in matched if other is not one and _differ(one, other)), default=0.0
    )
    return fit if fit and _is_weak(one.measures, one.measures["fit"] / fit) else 0.0


def _is_weak(measures: Measures, lead: float) -> bool:
    """Say whether the inliers are ambiguous or few, or another alignment, even a mirror image, comes near."""
    is_ambiguous = measures["mean_confidence"] < MIN_DISTINCT_CONFIDENCE
    return is_ambiguous or measures["fit"] < CONCLUSIVE_WEIGHT or lead < CRITERIA.min_lead


def _differ(one: PhotoHypothesis, other: PhotoHypothesis) -> bool:
    return one.mirrored != other.mirrored or hypotheses_conflict(one, other)
