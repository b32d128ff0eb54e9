"""Matching with more keypoints: tiled detection with no quota, and then those most like the other image's."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from pfp._core.context import Context
from pfp._geometry.neighbours import top_k
from pfp._images.extractors import load_extractor
from pfp._images.extractors.extractor import Extractor, Flip
from pfp._images.graphs.local import build_keypoint_graph
from pfp._images.graphs.photo_graphs import PhotoGraphs
from pfp._images.inputs.pair import PhotoPair
from pfp._images.inputs.photo import Photo
from pfp._images.inputs.resizing import make_working_copy, resize_mask, resize_matrix
from pfp._images.keypoints import Keypoints, concatenate_keypoints
from pfp._images.strategies.keypoint_matching import FLIPS, KeypointStrategy, recall_graphs, solve_flipped
from pfp._images.strategies.strategy import Hypotheses, solve_and_verify
from pfp._images.verify.hypothesis import PhotoHypothesis

_MAX_PAIRS = 100_000_000  # of descriptors to compare: about a second's work
_MAX_KEYPOINTS = 150_000
_MAX_PIXELS = 9_000_000
_MUCH_LARGER = 16  # times the area
_TILE, _MARGIN = 1400, 64
_QUOTA_FACTOR = 2.5  # if the first matches were promising
_MIN_FLIP_SHARE = 0.5  # of the best fit, with which a flip is searched further too
_MIN_AREA_RATIO = 2  # at which one image may be a small part of the other


class MoreKeypoints(KeypointStrategy):
    """The strongest keypoints may all lie outside the overlap, as for a thumbnail against a large image."""

    name = "more_keypoints"

    def applies(self, photos: PhotoPair, so_far: Hypotheses) -> bool:
        found = max(len(graph.keypoints) for graph in recall_graphs(photos))
        if found < photos.settings.max_nodes or not super().applies(photos, so_far):
            return False
        smaller, larger = sorted(math.prod(photo.original.shape[:2]) for photo in (photos.a, photos.b))
        return _is_promising(so_far) or larger >= _MIN_AREA_RATIO * smaller

    def propose(self, photos: PhotoPair, so_far: Hypotheses, context: Context) -> Iterator[PhotoHypothesis]:
        extractor = load_extractor(photos.options.features)
        count = photos.settings.max_nodes
        if _is_promising(so_far):
            count = round(_QUOTA_FACTOR * count)

        def build_graphs(flip: Flip | None) -> PhotoGraphs:
            context.report("Few matches so far: searching every keypoint", 0.35)
            every_a, every_b = context.run_both(
                partial(_detect_all, extractor, photos.a, photos.b),
                partial(_detect_all, extractor, photos.b, photos.a),
            )
            if flip is not None:
                every_a = extractor.flip(photos.a, every_a, flip)
            a, b = map(build_keypoint_graph, _select_most_similar(every_a, every_b, count, context))
            return PhotoGraphs.from_descriptors(a, b, photos.pins, context)

        flip = _find_contending_flip(so_far)
        graphs = context.cached((self.name, count), partial(build_graphs, None))
        yield from solve_and_verify(photos, graphs, so_far, context)
        if flip is not None:  # or the ordinary hypothesis would win for its larger search alone
            graphs = context.cached((self.name, count, flip), partial(build_graphs, flip))
            for hypothesis in solve_flipped(photos, graphs, flip, so_far, context):
                # Its many matches would crowd out the ordinary ones from which planes are suggested.
                yield replace(hypothesis, clusters=None)


def _find_contending_flip(so_far: Hypotheses) -> Flip | None:
    """Find the flip of the best flipped hypothesis, if that has matches and fits nearly as well as any."""
    flips = {waived: flip for flip, waived in FLIPS.items()}
    ranked = sorted(so_far, key=lambda one: -one.measures["fit"])
    for one in ranked:
        is_close = one.measures["fit"] >= _MIN_FLIP_SHARE * ranked[0].measures["fit"]
        if is_close and one.waived in flips and len(one.pairs):
            return flips[one.waived]
    return None


def _is_promising(so_far: Hypotheses) -> bool:
    return any(one.clusters and one.clusters.promising for one in so_far)


def _detect_all(extractor: Extractor, photo: Photo, other: Photo, context: Context) -> Keypoints:
    """Detect every keypoint.

    Where the other image is far smaller, that is at up to 9 megapixels, so that small details survive.
    """
    larger = math.prod(photo.original.shape[:2]) > _MUCH_LARGER * math.prod(other.original.shape[:2])

    def compute() -> Keypoints:
        grey = make_working_copy(photo.original, _MAX_PIXELS) if larger else photo.grey
        mask = np.ones_like(grey) if photo.mask is None else resize_mask(photo.mask, grey.shape)
        return _detect_in_tiles(extractor, grey, mask, context).transform(
            resize_matrix(grey.shape, photo.grey.shape)
        )

    return photo.memo.get(("every keypoint", extractor.name, larger), compute)


def _select_most_similar(
    a: Keypoints, b: Keypoints, count: int, context: Context
) -> tuple[Keypoints, Keypoints]:
    """Keep, on each side, the `count` keypoints whose nearest neighbour on the other side is nearest."""
    if max(len(a), len(b)) <= count:
        return a, b
    limit = max(math.isqrt(_MAX_PAIRS), _MAX_PAIRS // min(len(a), len(b)))
    a, b = (side.select(np.argsort(-side.sizes, kind="stable")[:limit]) for side in (a, b))
    best = (side.similarities[:, 0] for side in top_k(a.descriptors, b.descriptors, 1, context))
    rows_a, rows_b = (np.argsort(-values, kind="stable")[:count] for values in best)
    return a.select(rows_a), b.select(rows_b)


def _detect_in_tiles(extractor: Extractor, grey: np.ndarray, mask: np.ndarray, context: Context) -> Keypoints:
    """Detect tile by tile, which bounds the detector's memory and lets the work be cancelled."""
    cuts = [np.linspace(0, side, math.ceil(side / _TILE) + 1).astype(int) for side in grey.shape]
    tiles, parts = list(itertools.product(*map(itertools.pairwise, cuts))), []
    for (top, bottom), (left, right) in tiles:
        context.check_cancelled()
        x, y = max(left - _MARGIN, 0), max(top - _MARGIN, 0)
        tile = np.s_[y : bottom + _MARGIN, x : right + _MARGIN]
        found = extractor.detect(grey[tile], _MAX_KEYPOINTS // len(tiles), mask[tile])
        found = found.transform(np.array([[1, 0, x], [0, 1, y], [0, 0, 1]]))
        parts.append(
            found.select(np.all((found.points >= (left, top)) & (found.points < (right, bottom)), axis=1))
        )
    return concatenate_keypoints(parts)
