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
    """List each hypothesis's measures. A weak one, which the pixels do not confirm, gains one more."""
    matched = [one for one in hypotheses if len(one.pairs) and not CRITERIA.refutes(one.measures)]

    def measure(one: PhotoHypothesis) -> Measures:
        if "mean_confidence" not in one.measures or not one.accepted or one.is_confirmed:
            return one.measures
        fits = [other.measures["fit"] for other in matched if other is not one and _differ(one, other)]
        if not any(fits) or not _is_weak(one.measures, lead := one.measures["fit"] / max(fits)):
            return one.measures
        return {**one.measures, "repetition_lead": lead}

    return [measure(one) for one in hypotheses]


def _is_weak(measures: Measures, lead: float) -> bool:
    """Say whether the inliers are ambiguous or few, or another alignment, even a mirror image, comes near."""
    is_ambiguous = measures["mean_confidence"] < MIN_DISTINCT_CONFIDENCE
    return is_ambiguous or measures["fit"] < CONCLUSIVE_WEIGHT or lead < CRITERIA.min_lead


def _differ(one: PhotoHypothesis, other: PhotoHypothesis) -> bool:
    return one.mirrored != other.mirrored or hypotheses_conflict(one, other)
