"""Registering two images: run the cascade of strategies, and decide among their hypotheses."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from pfp._core.context import Context
from pfp._core.errors import InputError
from pfp._core.inputs import Image
from pfp._core.threads import one_thread
from pfp._images.criteria import CRITERIA
from pfp._images.description import read_features
from pfp._images.extractors import load_extractor
from pfp._images.inputs.pair import PhotoPair
from pfp._images.inputs.photo import Photo
from pfp._images.keypoints import Keypoints
from pfp._images.pretrained.patches import load_network
from pfp._images.results import to_empty_match, to_match, to_refusal
from pfp._images.strategies.keypoint_matching import (
    FlipMatching,
    KeypointMatching,
    detect_graph,
    explain_too_few_keypoints,
)
from pfp._images.strategies.landmarks import SemanticLandmarks, VerifiedLandmarks
from pfp._images.strategies.learned import LearnedPlane, LearnedRotation
from pfp._images.strategies.more_keypoints import MoreKeypoints
from pfp._images.strategies.multimodal import MultimodalMatching
from pfp._images.strategies.own_descriptors import OwnDescriptors
from pfp._images.strategies.paper import match_as_published
from pfp._images.strategies.rectified import RectifiedMatching
from pfp._images.strategies.similar import SemanticMatching
from pfp._images.strategies.strategy import Hypotheses, ImageStrategy
from pfp._images.strategies.view_synthesis import ViewSynthesis
from pfp._images.verify.assumptions import gives_way
from pfp._images.verify.conflict import hypotheses_conflict
from pfp._images.verify.hypothesis import PhotoHypothesis
from pfp._images.verify.repetition import measure_repetition
from pfp._matching.cascade import run_cascade
from pfp._matching.decision import MAX_ALTERNATIVES, build_match, decide, refuse_unmeasurable
from pfp._matching.result import Match
from pfp._matching.settings import Settings

_COPIES_NOTICE = "What was matched has other copies, and one was taken. A pin or a box chooses which."
_NO_OVERLAP = "no alignment of the photographs leaves enough of them to compare"

# Cheapest first, until one is conclusive. To add a strategy, write it in strategies/ and list it here.
CASCADE: tuple[ImageStrategy, ...] = (
    KeypointMatching(),
    FlipMatching(),
    MoreKeypoints(),
    MultimodalMatching(fallback=True),
    ViewSynthesis(),
    RectifiedMatching(),
)
# With features="learned", these follow.
LEARNED_CASCADE: tuple[ImageStrategy, ...] = (LearnedPlane(), LearnedRotation())


def match(a: Image, b: Image, settings: Settings, context: Context) -> Match:
    """Match two images under prepared settings."""
    photos = PhotoPair.from_images(a, b, settings)
    options = photos.options
    if not settings.quick:  # a quick match runs only once, so it needs no cache
        extractor = load_extractor(options.features)
        context.use_cache(
            photos.a.pair_memo, (photos.b.memo, photos.pins.key, settings.nodes, extractor.name)
        )
    if settings.preset == "paper":
        return match_as_published(photos, context)
    if settings.preset == "similar":
        return _match_similar(photos, context)
    if options.descriptors:
        return _run_and_decide(photos, [[OwnDescriptors()]], context)
    if options.landmarks:
        scene = match(a, b, settings.override(landmarks=None), context)
        marked = _run_and_decide(photos, [[VerifiedLandmarks(scene)]], context)
        return replace(marked, evidence=scene.evidence + marked.evidence) if scene.found else marked
    if options.features == "learned":
        load_network(context)  # an easy pair will not use it, but a missing one should always be noticed
    cascades = _choose_cascades(options.features)
    return _run_and_decide(photos, [cascades[0][:1]] if settings.quick else cascades, context)


def detect_keypoints(image: Image, settings: Settings) -> Keypoints:
    """Detect the first strategy's keypoints, in full-size pixels. A quick match's pairs are rows of these."""
    photo = Photo.from_image(image)
    graph = detect_graph(photo, load_extractor(read_features(settings)), settings.max_nodes)
    return graph.keypoints.transform(photo.to_full_size)


def _choose_cascades(features: str) -> list[Sequence[ImageStrategy]]:
    if features == "auto":
        return [CASCADE]
    if features == "learned":
        return [CASCADE, LEARNED_CASCADE]
    if features == "structure":
        return [[MultimodalMatching()]]
    return [[strategy for strategy in CASCADE if strategy.name != MultimodalMatching.name]]  # an extractor


def _match_similar(photos: PhotoPair, context: Context) -> Match:
    """Match different objects of one kind. There is nothing to decide, as nothing can verify them."""
    if photos.options.features not in ("auto", "learned"):
        raise InputError(f"the similar preset uses learned features, not {photos.options.features}")
    hypotheses: list[PhotoHypothesis] = []
    strategy = SemanticLandmarks() if photos.options.landmarks else SemanticMatching()
    with one_thread():
        run_cascade([strategy], photos, hypotheses, context)
    if not hypotheses:
        return to_empty_match(photos, photos.a.blank_reason or photos.b.blank_reason)
    return to_match(photos, hypotheses[0])


def _run_and_decide(
    photos: PhotoPair, cascades: Sequence[Sequence[ImageStrategy]], context: Context
) -> Match:
    """Run each cascade and decide after it. A later one may better a result, but cannot take it away."""
    hypotheses: list[PhotoHypothesis] = []
    results = []
    for cascade in cascades:
        with one_thread():  # the pair has threads of its own, which BLAS's idle ones would hold up
            conclusive = run_cascade(cascade, photos, hypotheses, context)
        if reason := _explain_unmeasurable(photos, hypotheses):
            results.append(refuse_unmeasurable(to_empty_match(photos), reason))
        else:
            results.append(_decide_among(photos, hypotheses))
        if conclusive:
            break
    return next((result for result in reversed(results) if result.found), results[-1])


def _explain_unmeasurable(photos: PhotoPair, hypotheses: Hypotheses) -> str:
    """Say why the images gave nothing to measure, or nothing if the hypotheses should be judged."""
    if any(hypothesis.accepted for hypothesis in hypotheses):
        return ""
    uses_keypoints = photos.options.features != "structure" and not photos.options.landmarks
    if uses_keypoints and (reason := explain_too_few_keypoints(photos)):
        return reason
    return "" if hypotheses else photos.a.blank_reason or photos.b.blank_reason or _NO_OVERLAP


def _decide_among(photos: PhotoPair, hypotheses: Hypotheses) -> Match:
    """Choose the result or refuse. Other copies of the matched object become its alternatives."""

    def compete(one: int, other: int) -> bool:
        # Pins have already made the choice.
        return not len(photos.pins) and hypotheses_conflict(hypotheses[one], hypotheses[other])

    def loses(one: int, other: int) -> bool:
        return not len(photos.pins) and gives_way(hypotheses[one], hypotheses[other])

    measures = [one.measures for one in hypotheses] if len(photos.pins) else measure_repetition(hypotheses)
    verdict = decide(measures, CRITERIA, compete, loses)
    result = build_match(
        verdict,
        lambda index: to_match(photos, hypotheses[index]),
        lambda index: to_refusal(photos, hypotheses[index or 0]),
    )
    best = hypotheses[verdict.index or 0]
    if not (verdict.found and best.copies):
        return result
    copies = (_decide_among(photos, [replace(copy, strategy=best.strategy)]) for copy in best.copies)
    alternatives = (*copies, *result.alternatives)[:MAX_ALTERNATIVES]
    return replace(result, notices=(*result.notices, _COPIES_NOTICE), alternatives=alternatives)
