"""Multimodal registration (`features="structure"`): by edge orientations alone, with no keypoints."""

from __future__ import annotations

from dataclasses import dataclass, replace

from pfp._core.context import Context
from pfp._images.criteria import CRITERIA, MIN_TEMPLATE_INLIERS
from pfp._images.extractors.orientation_field import find_footprint, sample_grid
from pfp._images.inputs.pair import PhotoPair
from pfp._images.inputs.pins import Pins
from pfp._images.models.homography import homographies_agree
from pfp._images.strategies.hough_voting import vote_for_similarities
from pfp._images.strategies.strategy import Hypotheses, ImageStrategy, solve_and_verify
from pfp._images.strategies.template_matching import build_template_graphs
from pfp._images.verify.hypothesis import PhotoHypothesis
from pfp._images.verify.template_fit import TemplateFit, count_agreeing_pins, select_best_fit

_MAX_INITIAL = 4  # similarities to refine
_MIN_VOTE_SHARE = 0.45  # of the best similarity's votes
_SAME_SIMILARITY = 0.06  # of the image's size
_FALLBACK_NOTICE = (
    "Keypoints found too little, so the photographs were matched by structure (edge directions), "
    "as for different sensors."
)


@dataclass(frozen=True)
class MultimodalMatching(ImageStrategy):
    """Vote for a similarity, refine it to a homography by template matching, and match the templates.

    As a fallback after keypoints, it proposes nothing unless enough templates confirm the homography.
    """

    fallback: bool = False
    name = "multimodal"

    def propose(self, photos: PhotoPair, so_far: Hypotheses, context: Context) -> list[PhotoHypothesis]:
        context.report("Comparing edge directions at every rotation and scale", 0.45)
        fit = context.cached("template fit", lambda: _find_homography(photos, context))
        if self.fallback and (fit is None or fit.inliers < MIN_TEMPLATE_INLIERS):
            return []
        if (built := context.cached(self.name, lambda: build_template_graphs(photos, fit))) is None:
            return []
        graphs, verify = built
        if not self.fallback:
            return solve_and_verify(photos, graphs, so_far, context, verify)
        graphs = replace(graphs, notices=(_FALLBACK_NOTICE, *graphs.notices))
        waived = frozenset({"sensor", "handedness"} if fit and fit.mirrored else {"sensor"})
        return [
            replace(one, waived=waived) for one in solve_and_verify(photos, graphs, so_far, context, verify)
        ]


def _find_homography(photos: PhotoPair, context: Context) -> TemplateFit | None:
    """Find the best homography through the pins, if it is accepted. A pin may be wrong, so else without."""
    if len(photos.pins):
        initial = [*map(TemplateFit, photos.pins.fit_homographies()), *_vote(photos, photos.pins, context)]
        pinned = select_best_fit(photos, initial, context)
        if pinned is not None and (
            not CRITERIA.accepts(pinned.checks) or count_agreeing_pins(photos, pinned)
        ):
            return pinned
    return select_best_fit(photos, _vote(photos, photos.pins.drop_all(), context), context)


def _vote(photos: PhotoPair, pins: Pins, context: Context) -> list[TemplateFit]:
    """Take the strongest distinct similarities of the Hough vote (non-maximum suppression)."""
    found = vote_for_similarities(photos.a, photos.b, pins, context)
    probes = sample_grid(find_footprint(photos.a), max(min(photos.a.grey.shape) // 6, 1)).astype(float)
    if not len(probes):
        return []
    chosen: list[TemplateFit] = []
    for votes, matrix in found:
        if votes < _MIN_VOTE_SHARE * found[0][0] or len(chosen) == _MAX_INITIAL:
            break
        if not any(
            homographies_agree(matrix, other.homography, probes, _SAME_SIMILARITY) for other in chosen
        ):
            chosen.append(TemplateFit(matrix, votes=votes))
    return chosen
