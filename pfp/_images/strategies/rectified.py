"""Rectified matching: undo a candidate plane's homography, and detect and match again."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from pfp._core.context import Context
from pfp._geometry.transforms import apply_homography
from pfp._images.extractors import load_extractor
from pfp._images.extractors.view_synthesis import (
    SYNTHESIS_NOTICE,
    SYNTHETIC_MERGE_RADIUS,
    detect_in_rectified_view,
    find_shared_window,
)
from pfp._images.graphs.local import KeypointGraph, build_keypoint_graph
from pfp._images.graphs.photo_graphs import PhotoGraphs
from pfp._images.inputs.pair import PhotoPair
from pfp._images.inputs.photo import Photo
from pfp._images.strategies.keypoint_matching import KeypointStrategy
from pfp._images.strategies.plane_hypotheses import (
    PlaneHypothesis,
    fit_dominant_planes,
    suggest_planes_from_frames,
)
from pfp._images.strategies.strategy import Hypotheses, solve_and_verify
from pfp._images.verify.hypothesis import PhotoHypothesis

_MAX_COARSE_CHECKS, _MAX_RECTIFICATIONS = 4, 3
_COARSE, _FULL = (320, 0.4), (1000, 1.0)  # a window's side, and its share of the quota of keypoints
_MIN_SUPPORT = 4.0  # of a plane that is worth rectifying
_CERTAIN_SUPPORT = 10.0  # of a plane that needs no coarse check
_MIN_COMPETING_SHARE = 0.2  # of the first plane's support
_MIN_GROWTH = 1.5  # of its support, for which a plane is rectified again


class RectifiedMatching(KeypointStrategy):
    """Rectify up to three candidate planes, best first, and match again on each.

    Competing planes are rectified too: rectifying multiplies a plane's inliers, so whichever came first would
    otherwise win for that alone.
    """

    name = "rectified"

    def propose(self, photos: PhotoPair, so_far: Hypotheses, context: Context) -> Iterator[PhotoHypothesis]:
        planes = _collect_planes(photos, so_far, context)
        tried = list[PlaneHypothesis]()
        for _ in range(_MAX_RECTIFICATIONS):
            needed = max(_MIN_SUPPORT, _MIN_COMPETING_SHARE * tried[0].support) if tried else _MIN_SUPPORT
            planes = [plane for plane in planes if plane.support >= needed and _is_new(plane, tried)]
            if not planes:
                return
            best = max(planes, key=lambda plane: plane.support)
            tried.append(best)
            graphs = context.cached(
                best.homography.tobytes(), partial(_rectify, photos, best, *_FULL, context)
            )
            if graphs is not None and (found := solve_and_verify(photos, graphs, so_far, context)):
                yield from found
                refitted = fit_dominant_planes(found[0].run.clusters)
                # A conclusive plane needs no second pass, but the plane beside it may still compete.
                planes += refitted[1:] if found[0].conclusive else refitted
            has_grown = max(plane.support for plane in planes) >= _MIN_GROWTH * best.support
            if not (has_grown or any(hypothesis.accepted for hypothesis in so_far)):
                return


def _is_new(plane: PlaneHypothesis, tried: Sequence[PlaneHypothesis]) -> bool:
    return not any(plane.lies_on(other) and plane.support < _MIN_GROWTH * other.support for other in tried)


def _collect_planes(photos: PhotoPair, so_far: Hypotheses, context: Context) -> list[PlaneHypothesis]:
    """Collect the planes of earlier matches, and those that a coarse check finds where frames suggest one."""
    runs = [hypothesis.run for hypothesis in so_far if hypothesis.clusters is not None]
    planes = [plane for run in runs for plane in fit_dominant_planes(run.clusters)]
    certain = [plane for plane in planes if plane.support >= _CERTAIN_SUPPORT]
    suggested = (plane for plane in suggest_planes_from_frames(runs) if _is_new(plane, certain))
    for plane in islice(suggested, _MAX_COARSE_CHECKS):
        # Coarse checks are many and small; cached, they would push out what is slow to make.
        if (graphs := _rectify(photos, plane, *_COARSE, context)) is not None:
            planes += fit_dominant_planes(graphs.solve_with_defaults().clusters)
    return planes


def _rectify(
    photos: PhotoPair, plane: PlaneHypothesis, side: int, share: float, context: Context
) -> PhotoGraphs | None:
    """Warp both images to a common window of this side, and match the keypoints found there, if any."""
    extractor = load_extractor(photos.options.features)
    count = round(share * photos.settings.max_nodes)
    context.report("Few matches so far: rectifying the likeliest planes", 0.85)
    views = plane.views
    shift, mask = find_shared_window((photos.a, photos.b), views, side)
    if not mask.size:
        return None

    def detect(photo: Photo, view: np.ndarray, context: Context) -> KeypointGraph:
        middle = apply_homography(np.linalg.inv(view), np.zeros((1, 2)))[0]
        found = detect_in_rectified_view(extractor, photo, shift @ view, middle, mask, count)
        # Views that were made to look alike do so by chance too, so a match says half as much.
        return build_keypoint_graph(replace(found, merge_radius=SYNTHETIC_MERGE_RADIUS, repeats=2))

    a, b = context.run_both(partial(detect, photos.a, views[0]), partial(detect, photos.b, views[1]))
    if not (a.size and b.size):
        return None
    return replace(PhotoGraphs.from_descriptors(a, b, photos.pins, context), notices=(SYNTHESIS_NOTICE,))
