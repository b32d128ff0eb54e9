"""Matching two photographs: describe them as graphs, solve, measure, and look another way if need be."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from pfp._core.context import Context
from pfp._core.errors import InputError
from pfp._core.inputs import Image
from pfp._core.threads import one_thread
from pfp._images import landmarks, paper, results, similar
from pfp._images.checking.rivals import conflict
from pfp._images.criteria import CRITERIA
from pfp._images.features import close_looks, learned, sift, structure, tilted_views
from pfp._images.features.keypoints import Keypoints
from pfp._images.photo import Photo
from pfp._images.photo_graphs import PhotoAnswer, PhotoGraphs, Way
from pfp._images.photo_pair import PhotoPair
from pfp._images.pretrained import patches
from pfp._images.two_threads import Tick
from pfp._matching.decision import MAX_ALTERNATIVES, build_match, decide, refuse_unmeasurable
from pfp._matching.result import Match
from pfp._matching.settings import Settings
from pfp._solver import check_limit

_COPIES = "What was matched has other copies, and one was taken. A pin or a box chooses which."
_FIRST: tuple[Way, ...] = sift.as_given, sift.flipped
_STEEP: tuple[Way, ...] = tilted_views.from_every_side, close_looks.at_the_likeliest
# The ways of looking for each value of `features`, cheapest first. An easy pair never gets past the first.
# Those of "learned" follow those of "auto".
WAYS: dict[str, tuple[Way, ...]] = {
    "auto": (*_FIRST, sift.with_more, structure.instead, *_STEEP),
    "sift": (*_FIRST, sift.with_more, *_STEEP),
    "structure": (structure.in_any_pose,),
    "learned": (learned.at_keypoints, learned.on_a_plane, learned.turned),
}


def match(a: Image, b: Image, settings: Settings, context: Context) -> Match:
    photos = PhotoPair(a, b, settings, context)
    if settings.preset == "paper":
        return paper.match(photos)
    if settings.preset == "similar":
        if settings["features"] not in ("auto", "learned"):
            raise InputError(f"the similar preset uses learned features, not {settings['features']}")
        answers: list[PhotoAnswer] = []
        reason = _look(photos, [landmarks.alike if settings["landmarks"] else similar.parts], answers)
        return results.matched(photos, answers[0]) if answers else results.unmatched(photos, reason)
    if settings["landmarks"]:
        whole = match(a, b, settings.changed(landmarks=None), context)
        marked = _decided(photos, [partial(landmarks.checked_by, whole)])
        return replace(marked, evidence=whole.evidence * whole.found + marked.evidence)
    is_learned = settings["features"] == "learned"
    if is_learned:
        patches.network(photos)  # an easy pair will not use it, but a missing one should always be noticed
    ways = WAYS["auto" if is_learned else settings["features"]]
    if settings.quick:
        return _decided(photos, ways[:1])
    return _decided(photos, ways, *[WAYS["learned"]] * is_learned)


def keypoints_of(image: Image, settings: Settings) -> Keypoints:
    """Those of the first look, in full-size pixels. A quick match's pairs are rows of these."""
    photo = Photo.of(image)
    return sift.graph_of(photo, settings.most_nodes).keypoints.moved(photo.to_full_size)


def _decided(photos: PhotoPair, *rounds: Sequence[Way]) -> Match:
    """A later round of ways may better an earlier one's result, but cannot take it away."""
    answers: list[PhotoAnswer] = []
    reason, outcomes = "", []
    for ways in rounds:
        reason = _look(photos, ways, answers, reason)
        if not answers or (reason and not any(CRITERIA.accepts(answer.measures) for answer in answers)):
            outcomes.append(refuse_unmeasurable(results.unmatched(photos), reason))
        else:
            outcomes.append(_concluded(photos, answers))
        if _is_enough(answers):
            break
    return max(reversed(outcomes), key=lambda outcome: outcome.found)


def _is_enough(answers: Sequence[PhotoAnswer]) -> bool:
    return any(answer.ample and CRITERIA.accepts(answer.measures) for answer in answers)


def _concluded(photos: PhotoPair, answers: Sequence[PhotoAnswer]) -> Match:
    def differ(one: int, other: int) -> bool:
        return not len(photos.pins) and conflict(answers[one], answers[other])  # pins have made the choice

    verdict = decide([answer.measures for answer in answers], CRITERIA, differ)
    result = build_match(
        verdict,
        lambda index: results.matched(photos, answers[index]),
        lambda index: results.refused(photos, answers[index or 0]),
    )
    if not (verdict.found and (copies := answers[verdict.index or 0].copies)):
        return result
    others = (*(_concluded(photos, [copy]) for copy in copies), *result.alternatives)
    return replace(result, notices=(*result.notices, _COPIES), alternatives=others[:MAX_ALTERNATIVES])


def _look(photos: PhotoPair, ways: Sequence[Way], answers: list[PhotoAnswer], reason: str = "") -> str:
    """Adds what these ways give until one answer is ample. Returns why the first gave nothing, if so."""
    with one_thread():  # the pair has threads of its own, which BLAS's idle ones would hold up
        for way in ways:
            for graphs in way(photos, answers):
                if isinstance(graphs, str):
                    reason = reason if answers else reason or graphs
                elif not answers or _fits_the_method(graphs, photos):
                    answers += _measured(photos, graphs, first=not answers)
            if _is_enough(answers):
                break
    return reason


def _measured(photos: PhotoPair, graphs: PhotoGraphs, first: bool) -> list[PhotoAnswer]:
    proposal = graphs.solved(photos)
    photos.say("Checking the matches")

    def by_appearance(tick: Tick) -> list[PhotoAnswer]:
        """Most results come from the first graphs, and will show them solved this way too."""
        if first:
            _ = graphs.appearance
        return []

    return photos.threads.both(lambda tick: graphs.measure(photos, proposal), by_appearance)[0]


def _fits_the_method(graphs: PhotoGraphs, photos: PhotoPair) -> bool:
    """A slow method's limit on nodes is met by the first look or refused. Later, larger ones are left out."""
    try:
        check_limit(photos.settings, graphs.a.size, graphs.b.size, listed=True)
    except InputError:
        return False
    return True
