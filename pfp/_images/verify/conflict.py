"""Whether two hypotheses compete, or are two views of one truth."""

from __future__ import annotations

import numpy as np
from scipy.spatial import KDTree

from pfp._geometry.two_view import epipolar_distances
from pfp._images.criteria import CONCLUSIVE_TEMPLATES, CRITERIA
from pfp._images.models.model import TOLERANCE
from pfp._images.verify.hypothesis import PhotoHypothesis

_NEAR, _APART = 0.1, 0.03  # of the matches' extent


def hypotheses_conflict(one: PhotoHypothesis, other: PhotoHypothesis) -> bool:
    """Say whether both cannot be true. Two planes of one scene can."""
    if _is_a_pattern(one) or _is_a_pattern(other):
        return True
    if not len(one.pairs) or not len(other.pairs):
        return False
    if one.mirrored != other.mirrored:  # as anything symmetric is; assumptions.py settles that
        return False
    on_lines = [
        np.mean(epipolar_distances(first.fundamental, *second.points) < 2 * TOLERANCE)
        for first, second in ((one, other), (other, one))
        if first.fundamental is not None
    ]
    if max(on_lines, default=1) < 0.5:
        return True
    few, many = (
        hypothesis.points for hypothesis in sorted((one, other), key=lambda hypothesis: len(hypothesis.pairs))
    )
    extents = [np.ptp(points, axis=0).max() + 1 for points in many]
    both = KDTree(np.hstack(many) / np.repeat(extents, 2)).query(np.hstack(few) / np.repeat(extents, 2))[0]
    nearest = np.min([KDTree(many[k]).query(few[k])[0] / extents[k] for k in (0, 1)], axis=0)
    elsewhere = (nearest < _NEAR) & (both > 3 * nearest + _APART)  # one part, in two places
    return bool(elsewhere.mean() > 0.25)


def _is_a_pattern(hypothesis: PhotoHypothesis) -> bool:
    """Say whether it shows bricks or windows that fit well at many offsets.

    Those compete with any hypothesis.
    """
    is_strong = hypothesis.measures.get("template_inliers", 0) >= CONCLUSIVE_TEMPLATES
    return is_strong and any(
        rule.name == "runner_up_templates" for rule in CRITERIA.list_failed_rules(hypothesis.measures)
    )
