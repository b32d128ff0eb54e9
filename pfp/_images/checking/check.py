"""The scene that the solver's matches of keypoints support, the matches under it, and their measures."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pfp._images.checking import overlay
from pfp._images.checking.copies import main_plane, of_other_copies
from pfp._images.checking.groups import believed
from pfp._images.checking.motion import foreshortening
from pfp._images.checking.rematch import rematch
from pfp._images.checking.rivals import other_copies
from pfp._images.checking.scene import FEWEST_OFF, fitting, rigid_scene, scene_of
from pfp._images.checking.shading import shading
from pfp._images.checking.two_view import MODELS, TOLERANCE, Epipolar, Homography, Model
from pfp._images.criteria import AMPLE_SHARE, AMPLE_WEIGHT, CRITERIA, FEWEST_PLACES, UNCHANGED
from pfp._images.features.keypoints import one_per_position
from pfp._images.photo_graphs import PhotoAnswer, Proposal
from pfp._images.photo_pair import PhotoPair
from pfp._matching.criteria import Measures
from pfp._solver.task import NO_PAIRS

_LOOKS_DIFFER = 2.0  # a rival may be weighed against the answer of another look, which can be weaker
_STEEP = 2.0  # the foreshortening that SIFT bridges unaided
_AS_WELL = 0.7  # a copy agrees with the rest of the picture at least this well, beside the answer
_SOLVER_SAY = 0.25  # the part of a score that is the solver's own confidence


def measured(photos: PhotoPair, proposal: Proposal) -> list[PhotoAnswer]:
    """The answer under the model that the settings name, or the simplest that fits; then its rivals."""
    a, b, name = proposal.graphs.a.keypoints, proposal.graphs.b.keypoints, photos.settings["model"]
    order = np.random.default_rng(photos.settings.seed).permutation(len(proposal.grouped))
    matches = proposal.grouped.taken(order)  # OpenCV always draws the same samples
    sure, fixed = believed(matches, len(proposal.pairs)), np.zeros(len(matches), bool)
    for rows in sure, ~sure:  # apart, or chance groups would hide how the scene moves
        fixed[rows] = overlay.fixed_in_frame(photos, matches.a[rows], matches.b[rows])
    stamped, matches, sure = matches.taken(fixed), matches.taken(~fixed), sure[~fixed]
    plane = main_plane(a, b, matches.pairs[sure], photos.pins)
    if plane is not None:
        copied = of_other_copies(photos, a, b, matches.pairs, plane)
        matches, sure = matches.taken(~copied), sure[~copied]

    trusted = matches.taken(sure)
    model, beside = scene_of(matches, trusted, plane)
    if name != "auto":
        model = rigid_scene(matches) if name == Epipolar.name else MODELS[name].fit(trusted.a, trusted.b)
        beside = beside.taken(order[:0])
    own = matches.taken(fits := fitting(matches, model))
    barred = matches.apart_from(fits)
    other = rigid_scene(barred)
    others = barred.taken(fitting(barred, other))
    counts = {
        "proposed": len(proposal.pairs),
        "by_chance": len(others),
        "chance_weight": others.preference.sum(),
    }
    answer = _answer(photos, proposal, model, own.pairs, own.preference, counts, beside.pairs)
    answer = replace(answer, groups=matches)
    if model is None or not CRITERIA.accepts(answer.measures):
        stamp = PhotoAnswer(proposal=proposal, measures={"fit": len(stamped), "off_overlay": 0})
        return [answer, stamp] if len(stamped) >= FEWEST_PLACES * a.repeats else [answer]
    if np.count_nonzero(model.errors(stamped.a, stamped.b) > TOLERANCE) >= FEWEST_OFF:
        answer = replace(answer, notices=(*answer.notices, overlay.NOTICE))
    if len(photos.pins):
        return [answer]
    if isinstance(model, Homography):
        answer = replace(answer, copies=tuple(_copies(photos, answer, model, counts)))
    weight = float(own.preference.sum())
    if CRITERIA.clear_lead * _LOOKS_DIFFER * counts["chance_weight"] < weight:
        return [answer]
    rival = _answer(photos, proposal, other, others.pairs, others.preference, counts)
    share = counts["chance_weight"] / weight
    return [
        replace(one, measures={**one.measures, "left_over": value})
        for one, value in ((answer, share), (rival, 1 / share))
    ]


def _copies(
    photos: PhotoPair, answer: PhotoAnswer, plane: Homography, counts: Measures
) -> Iterator[PhotoAnswer]:
    listed, least = answer.proposal.graphs.listed, _AS_WELL * answer.measures["agreeing_share"]
    for model, rows in other_copies(answer, plane):
        copy = _answer(photos, answer.proposal, model, listed.pairs[rows], listed.preference[rows], counts)
        if CRITERIA.accepts(copy.measures) and copy.measures["agreeing_share"] >= least:
            yield copy


def scored(quality: np.ndarray, confidence: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The order of the final pairs, and their scores in that order."""
    scores = (1 - _SOLVER_SAY) * quality + _SOLVER_SAY * confidence
    order = np.argsort(-scores, kind="stable")
    return order, scores[order]


def _answer(
    photos: PhotoPair,
    proposal: Proposal,
    model: Model | None,
    agreeing: np.ndarray,
    preference: np.ndarray,
    counts: Measures,
    beside: np.ndarray = NO_PAIRS,
) -> PhotoAnswer:
    """Matches again under the model. The pairs `beside` a plane are kept though they lie off it."""
    a, b = proposal.graphs.a, proposal.graphs.b
    confirmed, repeats = len(agreeing), max(a.keypoints.repeats, b.keypoints.repeats)
    freedom, weight = 1 if model is None else model.freedom, float(preference.sum())
    places = confirmed / repeats / freedom
    measures = {**counts, "fit": weight / math.sqrt(repeats), "confirmed": confirmed, "places": places}
    measures["distinct_places"] = weight / freedom
    if model is None or not CRITERIA.accepts(measures):
        return PhotoAnswer(proposal=proposal, measures=measures)

    photos.say(f"Matching again under the {model.name} model")
    again = rematch(a.keypoints, b.keypoints, model, np.vstack([proposal.pairs, agreeing]), agreeing)
    if len(again.pairs) < FEWEST_PLACES / 2:
        return PhotoAnswer(proposal=proposal, measures=measures | {"places": len(again.pairs)})
    model, points = again.model, proposal.ends(again.pairs)
    final, scores = _ranked(proposal, again.pairs, again.quality, beside)
    shaded = shading(photos.a, photos.b, *points, model)
    measures["agreeing_share"] = shaded.share
    if not len(photos.pins):  # a person has said which part should match
        is_unchanged = repeats == 1 and weight >= UNCHANGED * confirmed  # simulated views only look so
        measures |= _of_agreement(measures["fit"], weight, is_unchanged, model, shaded.share)
    # A steep view was hard for that reason, and a later look will match it better.
    tilt = foreshortening(*points)
    needed = AMPLE_WEIGHT * (tilt if tilt < _STEEP else 2 * _STEEP) + 2 * counts["chance_weight"]
    extra = len(final) - len(again.pairs)
    return PhotoAnswer(
        proposal=proposal,
        measures=measures,
        pairs=final,
        scores=scores,
        ample=bool(weight >= needed) or len(final) >= AMPLE_SHARE * min(a.size, b.size),
        model=model.name,
        homography=model.matrix if isinstance(model, Homography) else None,
        fundamental=model.matrix if isinstance(model, Epipolar) else None,
        residual=float(np.sqrt(np.mean(model.errors(*points) ** 2))),
        shading=shaded.grids,
        notices=(f"Matches that lie off the homography's plane but agree with each other: {extra}.",)
        * (extra > 0),
    )


def _of_agreement(fit: float, weight: float, is_unchanged: bool, model: Model, share: float) -> Measures:
    if is_unchanged:
        return {"agreeing_detail": share}
    deep = not isinstance(model, Homography) and weight >= AMPLE_WEIGHT
    return {"agreeing_in_depth" if deep else "agreeing_overall": share, "borne_out": fit * share}


def _ranked(
    proposal: Proposal, on: np.ndarray, quality: np.ndarray, off: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The final pairs and their scores. A match off the plane gives way to one on it."""
    pairs, quality = np.vstack([on, off]), np.append(quality, np.zeros(len(off)))
    kept = one_per_position(proposal.graphs.a.keypoints, proposal.graphs.b.keypoints, pairs, quality)
    own = np.full(len(proposal.graphs.a.keypoints), -1)  # each keypoint's row among the solver's pairs
    own[proposal.pairs[:, 0]] = np.arange(len(proposal.pairs))
    rows = own[pairs[kept, 0]]
    is_solvers = (proposal.pairs[rows] == pairs[kept]).all(axis=1)
    order, scores = scored(quality[kept], is_solvers * proposal.solution.scores[rows])
    return pairs[kept[order]], scores
