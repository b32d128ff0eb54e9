"""ASIFT (Morel and Yu, 2009), with any extractor: keypoints of the image as seen from every side.

`cv2.AffineFeature` does the same in one long call that cannot be cancelled, with three times the area.
"""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial

import numpy as np

from pfp._core.context import Context
from pfp._images.extractors import load_extractor
from pfp._images.extractors.extractor import Extractor
from pfp._images.extractors.view_synthesis import (
    SYNTHESIS_NOTICE,
    SYNTHETIC_MERGE_RADIUS,
    build_rotation,
    detect_in_tilted_view,
)
from pfp._images.graphs.local import KeypointGraph, build_keypoint_graph
from pfp._images.graphs.photo_graphs import PhotoGraphs
from pfp._images.inputs.pair import PhotoPair
from pfp._images.inputs.photo import Photo
from pfp._images.keypoints import concatenate_keypoints
from pfp._images.strategies.keypoint_matching import KeypointStrategy, detect_graph
from pfp._images.strategies.strategy import Hypotheses, solve_and_verify
from pfp._images.verify.hypothesis import PhotoHypothesis
from pfp._solver import resolve_method

# (tilt, directions). SIFT bridges a tilt of about 1.8 unaided, so these leave no gap up to 83°.
_RINGS = (2.5, 7), (6.0, 14)
_MAX_PER_VIEW = 1500


class ViewSynthesis(KeypointStrategy):
    """Match the pooled keypoints of 21 tilted views of each image."""

    name = "view_synthesis"

    def applies(self, photos: PhotoPair, so_far: Hypotheses) -> bool:
        # Eigenvectors would take minutes on the nodes of all the synthetic views.
        return super().applies(photos, so_far) and not resolve_method(photos.settings).equal_sizes

    def propose(self, photos: PhotoPair, so_far: Hypotheses, context: Context) -> list[PhotoHypothesis]:
        extractor = load_extractor(photos.options.features)
        count = photos.settings.max_nodes
        context.report("Few matches so far: simulating other viewpoints (ASIFT)", 0.6)
        key = self.name, extractor.name, count
        a, b = photos.derive_from_each(key, partial(_detect_in_all_views, extractor, count), context)
        context.report("Comparing descriptors", 0.75)
        graphs = context.cached(self.name, lambda: PhotoGraphs.from_descriptors(a, b, photos.pins, context))
        return solve_and_verify(photos, replace(graphs, notices=(SYNTHESIS_NOTICE,)), so_far, context)


def _detect_in_all_views(extractor: Extractor, count: int, photo: Photo, context: Context) -> KeypointGraph:
    """Build one graph of the frontal keypoints and those of every tilted view."""
    parts = [detect_graph(photo, extractor, count).keypoints]
    for tilt, directions in _RINGS:
        quota = min(math.ceil(count / tilt), _MAX_PER_VIEW)
        for angle in np.arange(directions) * math.pi / directions:
            context.check_cancelled()
            linear = np.diag([1 / tilt, 1]) @ build_rotation(angle)
            parts.append(detect_in_tilted_view(extractor, photo, linear, quota))
    # Each view places a feature a little differently.
    pooled = replace(concatenate_keypoints(parts), merge_radius=SYNTHETIC_MERGE_RADIUS, repeats=2)
    return build_keypoint_graph(pooled)
