"""Plain keypoint matching, and the same on a mirror image or a negative, with any extractor."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pfp._core.context import Context
from pfp._geometry.neighbours import top_k
from pfp._images.criteria import FLIP_PENALTY, MIN_INLIERS
from pfp._images.extractors import load_extractor
from pfp._images.extractors.extractor import Extractor, Flip
from pfp._images.graphs.local import KeypointGraph, build_keypoint_graph
from pfp._images.graphs.photo_graphs import PhotoGraphs
from pfp._images.inputs.pair import PhotoPair
from pfp._images.inputs.photo import Photo
from pfp._images.strategies.strategy import Hypotheses, ImageStrategy, solve_and_verify
from pfp._images.verify.hypothesis import PhotoHypothesis

MIRROR_NOTICE = "One picture is a mirror image of the other."
_NEGATIVE_NOTICE = "One picture is a negative of the other: light and dark are swapped."
FLIPS = {  # each with the assumptions that it gives up
    Flip(True, False): frozenset({"handedness"}),
    Flip(False, True): frozenset({"polarity"}),
    Flip(True, True): frozenset({"handedness", "polarity"}),
}
_QUICK_VOTERS = 150  # keypoints
_MAX_RATIO = 0.75  # Lowe's ratio test: a vote needs a neighbour this much nearer than the second
_MIN_SIMILARITY = 0.9
_MIN_VOTES = 4


class KeypointStrategy(ImageStrategy):
    """A strategy that needs both images to have keypoints."""

    def applies(self, photos: PhotoPair, so_far: Hypotheses) -> bool:
        return not explain_too_few_keypoints(photos)


class KeypointMatching(ImageStrategy):
    """Match the strongest keypoints. An easy pair needs nothing else.

    A flip that wins a quick vote is tried too: part of a symmetric object matches even the wrong way round.
    """

    name = "keypoints"

    def propose(self, photos: PhotoPair, so_far: Hypotheses, context: Context) -> Iterator[PhotoHypothesis]:
        a, b = detect_both_graphs(photos, photos.settings.max_nodes, context)
        if explain_too_few_keypoints(photos):
            return
        context.report("Comparing descriptors", 0.2)
        flip = None if photos.settings.quick else _detect_flip(photos, _QUICK_VOTERS, context)
        graphs = context.cached(self.name, lambda: PhotoGraphs.from_descriptors(a, b, photos.pins, context))
        yield from solve_and_verify(photos, graphs, so_far, context)
        if flip is not None:
            yield from _match_flipped(photos, flip, so_far, context)


class FlipMatching(KeypointStrategy):
    """Let every keypoint vote for a flip, and match under it if the quick vote chose otherwise."""

    name = "flip"

    def propose(self, photos: PhotoPair, so_far: Hypotheses, context: Context) -> Iterator[PhotoHypothesis]:
        flip = _detect_flip(photos, photos.settings.max_nodes, context)
        if flip is not None and flip != _detect_flip(photos, _QUICK_VOTERS, context):
            yield from _match_flipped(photos, flip, so_far, context)


def detect_graph(photo: Photo, extractor: Extractor, count: int) -> KeypointGraph:
    """Detect `count` keypoints in the working copy and join them in a graph, or recall that."""
    return photo.memo.get((extractor.name, count), lambda: _build_graph(photo, extractor, count))


def detect_both_graphs(
    photos: PhotoPair, count: int, context: Context
) -> tuple[KeypointGraph, KeypointGraph]:
    """Do `detect_graph` for both images at once, with the user's extractor."""
    extractor = load_extractor(photos.options.features)
    context.report("Finding keypoints")

    def derive(photo: Photo, context: Context) -> KeypointGraph:
        photo.encode_thumbnail()  # every result needs it, and here both images are worked on at once
        return _build_graph(photo, extractor, count)

    return photos.derive_from_each((extractor.name, count), derive, context)


def explain_too_few_keypoints(photos: PhotoPair) -> str:
    """Say which image has too few keypoints to match, or nothing if both have enough."""
    a, b = recall_graphs(photos)
    needed = min(MIN_INLIERS, photos.settings.max_nodes // 2)  # a low quota is no fault of the image's
    return photos.a.explain_shortage(a.size, needed) or photos.b.explain_shortage(b.size, needed)


def _build_graph(photo: Photo, extractor: Extractor, count: int) -> KeypointGraph:
    return build_keypoint_graph(extractor.detect(photo.grey, count, photo.mask))


def recall_graphs(photos: PhotoPair) -> list[KeypointGraph]:
    """Return the graphs that `KeypointMatching` detected, or detect them if it was skipped."""
    extractor = load_extractor(photos.options.features)
    return [detect_graph(photo, extractor, photos.settings.max_nodes) for photo in (photos.a, photos.b)]


def _detect_flip(photos: PhotoPair, voters: int, context: Context) -> Flip | None:
    """Find the flip under which most keypoints pass the ratio test, unless clearly more pass unflipped."""

    def vote() -> Flip | None:
        extractor = load_extractor(photos.options.features)
        sides = zip((photos.a, photos.b), (graph.keypoints for graph in recall_graphs(photos)), strict=True)
        # Each flip undoes itself, so the side with fewer keypoints may take it.
        (photo, few), (_, many) = sorted(sides, key=lambda side: len(side[1]))
        variants = [few, *(extractor.flip(photo, few, flip) for flip in FLIPS)]
        samples = [variant.descriptors[:: 1 + (len(few) - 1) // voters] for variant in variants]
        queries = np.vstack([sample for sample in samples if len(sample)])
        best, second = top_k(queries, many.descriptors, 2, context)[0].similarities.T
        passes = (1 - best < _MAX_RATIO**2 * (1 - second)) & (best > _MIN_SIMILARITY)
        owners = np.arange(len(samples)).repeat([len(sample) for sample in samples])
        unflipped, *votes = np.bincount(owners[passes], minlength=len(samples))
        return list(FLIPS)[np.argmax(votes)] if max(votes) >= max(0.9 * unflipped, _MIN_VOTES) else None

    return context.cached(("flip vote", voters), vote)


def _match_flipped(
    photos: PhotoPair, flip: Flip, so_far: Hypotheses, context: Context
) -> Iterator[PhotoHypothesis]:
    """Match the strongest keypoints of the flipped a with those of b."""

    def build_graphs() -> PhotoGraphs:
        a, b = recall_graphs(photos)
        flipped = load_extractor(photos.options.features).flip(photos.a, a.keypoints, flip)
        return PhotoGraphs.from_descriptors(build_keypoint_graph(flipped), b, photos.pins, context)

    return solve_flipped(photos, context.cached(flip, build_graphs), flip, so_far, context)


def solve_flipped(
    photos: PhotoPair, graphs: PhotoGraphs, flip: Flip, so_far: Hypotheses, context: Context
) -> Iterator[PhotoHypothesis]:
    """Solve graphs whose a is flipped. The fit is penalised, as anything symmetric matches flipped."""
    notices = [MIRROR_NOTICE] if flip.mirrored else []
    if flip.inverted:
        notices.append(_NEGATIVE_NOTICE)
    graphs = replace(graphs, notices=tuple(notices))
    for hypothesis in solve_and_verify(photos, graphs, so_far, context):
        measures = {**hypothesis.measures, "fit": hypothesis.measures["fit"] / FLIP_PENALTY}
        yield replace(hypothesis, measures=measures, waived=FLIPS[flip], strategy=FlipMatching.name)
