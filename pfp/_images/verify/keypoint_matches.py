"""Verification of keypoint matches: model selection, inliers, guided matching, and the photometric check."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pfp._core.context import Context
from pfp._images.criteria import (
    CONCLUSIVE_SHARE,
    CONCLUSIVE_WEIGHT,
    CRITERIA,
    FULL_FIT_AREA,
    MIN_INLIERS,
    MIN_UNCHANGED_CONFIDENCE,
)
from pfp._images.graphs.clusters import find_trusted
from pfp._images.graphs.photo_graphs import SolverRun
from pfp._images.inputs.pair import PhotoPair
from pfp._images.keypoints import select_one_to_one
from pfp._images.models import load_model
from pfp._images.models.epipolar import Epipolar
from pfp._images.models.homography import Homography
from pfp._images.models.local_motion import measure_tilt
from pfp._images.models.model import TOLERANCE, Model
from pfp._images.verify.copies import find_copy_matches, find_other_copies, fit_main_plane
from pfp._images.verify.guided_matching import match_guided
from pfp._images.verify.hypothesis import PhotoHypothesis, rank_matches
from pfp._images.verify.model_selection import MIN_OFF_PLANE, find_inliers, fit_epipolar, select_model
from pfp._images.verify.photometric import verify_photometric
from pfp._images.verify.watermark import WATERMARK_NOTICE, find_watermark_matches
from pfp._matching.criteria import Measures
from pfp._solver.task import NO_PAIRS

# Keep a second model with half the usual support: it may be compared with another strategy's weaker result.
_RUNNER_UP_MARGIN = 2.0
_MAX_TILT = 2.0  # that SIFT bridges unaided
_MIN_COPY_AGREEMENT = 0.7  # a copy's photometric consistency, as a share of the first instance's


def verify_keypoint_matches(photos: PhotoPair, run: SolverRun, context: Context) -> list[PhotoHypothesis]:
    """Fit the model that the user named, or the simplest that explains the solver's matches, and measure it.

    Matches on a watermark or on another copy of the object are set aside first. Returns that hypothesis,
    followed by a second model of its outliers if that is strong enough to compete, or by the watermark if
    only that agrees.
    """
    a, b, name = run.graphs.a.keypoints, run.graphs.b.keypoints, photos.options.model
    order = np.random.default_rng(photos.settings.seed).permutation(len(run.clusters))
    matches = run.clusters.select(order)  # OpenCV always draws the same samples
    is_trusted = find_trusted(matches, len(run.pairs))
    on_watermark = np.zeros(len(matches), bool)
    for rows in is_trusted, ~is_trusted:  # apart, or chance clusters would hide how the scene moves
        on_watermark[rows] = find_watermark_matches(photos, matches.a[rows], matches.b[rows], context)
    watermark = matches.select(on_watermark)
    matches = matches.select(~on_watermark)
    is_trusted = is_trusted[~on_watermark]
    plane = fit_main_plane(a, b, matches.pairs[is_trusted], photos.pins)
    if plane is not None:
        copied = find_copy_matches(photos, a, b, matches.pairs, plane)
        matches, is_trusted = matches.select(~copied), is_trusted[~copied]

    trusted = matches.select(is_trusted)
    model, off_plane = select_model(matches, trusted, plane)
    if name != "auto":
        model = fit_epipolar(matches) if name == Epipolar.name else load_model(name).fit(trusted.a, trusted.b)
        off_plane = off_plane.select(order[:0])
    inliers = matches.select(is_inlier := find_inliers(matches, model))
    outliers = matches.exclude_clusters(is_inlier)
    second_model = fit_epipolar(outliers)
    second_inliers = outliers.select(find_inliers(outliers, second_model))
    counts = {
        "putative": len(run.pairs),
        "second_inliers": len(second_inliers),
        "second_weight": second_inliers.confidence.sum(),
    }
    hypothesis = _build_hypothesis(
        photos, run, model, inliers.pairs, inliers.confidence, counts, context, off_plane.pairs
    )
    hypothesis = replace(hypothesis, clusters=matches)
    if model is None or not hypothesis.accepted:
        stamp = PhotoHypothesis(run=run, measures={"fit": len(watermark), "off_watermark": 0})
        return [hypothesis, stamp] if len(watermark) >= MIN_INLIERS * a.repeats else [hypothesis]
    if np.count_nonzero(model.errors(watermark.a, watermark.b) > TOLERANCE) >= MIN_OFF_PLANE:
        hypothesis = replace(hypothesis, notices=(*hypothesis.notices, WATERMARK_NOTICE))
    if len(photos.pins):
        return [hypothesis]
    if isinstance(model, Homography):
        hypothesis = replace(
            hypothesis, copies=tuple(_verify_copies(photos, hypothesis, model, counts, context))
        )
    weight = float(inliers.confidence.sum())
    if CRITERIA.clear_lead * _RUNNER_UP_MARGIN * counts["second_weight"] < weight:
        return [hypothesis]
    runner_up = _build_hypothesis(
        photos, run, second_model, second_inliers.pairs, second_inliers.confidence, counts, context
    )
    share = counts["second_weight"] / weight
    return [
        replace(one, measures={**one.measures, "second_model_ratio": value})
        for one, value in ((hypothesis, share), (runner_up, 1 / share))
    ]


def _verify_copies(
    photos: PhotoPair, hypothesis: PhotoHypothesis, plane: Homography, counts: Measures, context: Context
) -> Iterator[PhotoHypothesis]:
    """Yield the other instances of the matched object that pass the criteria too."""
    putative = hypothesis.run.graphs.putative
    min_share = _MIN_COPY_AGREEMENT * hypothesis.measures["photometric_share"]
    for model, rows in find_other_copies(hypothesis, plane):
        copy = _build_hypothesis(
            photos, hypothesis.run, model, putative.pairs[rows], putative.confidence[rows], counts, context
        )
        if copy.accepted and copy.measures["photometric_share"] >= min_share:
            yield copy


def _build_hypothesis(
    photos: PhotoPair,
    run: SolverRun,
    model: Model | None,
    inliers: np.ndarray,
    confidence: np.ndarray,
    counts: Measures,
    context: Context,
    off_plane: np.ndarray = NO_PAIRS,
) -> PhotoHypothesis:
    """Count a model's (k, 2) inliers and, if they suffice, run guided matching and photometric verification.

    The pairs `off_plane` are kept though they do not fit the homography.
    """
    a, b = run.graphs.a, run.graphs.b
    count, repeats = len(inliers), max(a.keypoints.repeats, b.keypoints.repeats)
    freedom = 1 if model is None else model.freedom
    weight = float(confidence.sum())
    measures = {
        **counts,
        "fit": weight / math.sqrt(repeats),
        "inliers": count,
        "effective_inliers": count / repeats / freedom,
        "weighted_inliers": weight / freedom,
        "mean_confidence": weight / max(count, 1),
    }
    if model is None or not CRITERIA.accepts(measures):
        return PhotoHypothesis(run=run, measures=measures)

    context.report(f"Guided matching under the {model.name} model")
    guided = match_guided(a.keypoints, b.keypoints, model, np.vstack([run.pairs, inliers]), inliers)
    if len(guided.pairs) < MIN_INLIERS / 2:
        return PhotoHypothesis(run=run, measures=measures | {"effective_inliers": len(guided.pairs)})
    model, points = guided.model, run.get_matched_points(guided.pairs)
    final, scores = _merge_matches(run, guided.pairs, guided.quality, off_plane)
    photometric = verify_photometric(photos.a, photos.b, *points, model)
    measures["photometric_share"] = photometric.share
    if not len(photos.pins):  # otherwise the user has said which part should match
        # Synthetic views, which repeat features, only seem unchanged.
        is_unchanged = repeats == 1 and measures["mean_confidence"] >= MIN_UNCHANGED_CONFIDENCE
        measures |= _measure_photometric(measures["fit"], weight, is_unchanged, model, photometric.share)
    measures["fit"] *= min(max(np.mean(grid > 0) for grid in photometric.grids) / FULL_FIT_AREA, 1)
    # A steep view was hard for that reason, and a later strategy will match it better.
    tilt = measure_tilt(*points)
    needed = CONCLUSIVE_WEIGHT * (tilt if tilt < _MAX_TILT else 2 * _MAX_TILT) + 2 * counts["second_weight"]
    notices = []
    if (extra := len(final) - len(guided.pairs)) > 0:
        notices.append(f"Matches that lie off the homography's plane but agree with each other: {extra}.")
    return PhotoHypothesis(
        run=run,
        measures=measures,
        pairs=final,
        scores=scores,
        conclusive=bool(weight >= needed) or len(final) >= CONCLUSIVE_SHARE * min(a.size, b.size),
        model=model.name,
        homography=model.matrix if isinstance(model, Homography) else None,
        fundamental=model.matrix if isinstance(model, Epipolar) else None,
        residual=float(np.sqrt(np.mean(model.errors(*points) ** 2))),
        agreement=photometric.grids,
        notices=tuple(notices),
    )


def _measure_photometric(
    fit: float, weight: float, is_unchanged: bool, model: Model, share: float
) -> Measures:
    """Name the photometric consistency after the rule that suits this kind of pair."""
    if is_unchanged:
        return {"photometric_consistency_unchanged": share}
    deep = not isinstance(model, Homography) and weight >= CONCLUSIVE_WEIGHT
    return {
        "photometric_consistency_3d" if deep else "photometric_consistency": share,
        "combined_support": fit * share,
    }


def _merge_matches(
    run: SolverRun, on: np.ndarray, quality: np.ndarray, off: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the final one-to-one pairs and their scores. A match off the plane gives way to one on it."""
    pairs, quality = np.vstack([on, off]), np.append(quality, np.zeros(len(off)))
    kept = select_one_to_one(run.graphs.a.keypoints, run.graphs.b.keypoints, pairs, quality)
    solver_rows = np.full(len(run.graphs.a.keypoints), -1)  # each keypoint's row among the solver's pairs
    solver_rows[run.pairs[:, 0]] = np.arange(len(run.pairs))
    rows = solver_rows[pairs[kept, 0]]
    is_solvers = (run.pairs[rows] == pairs[kept]).all(axis=1)
    order, scores = rank_matches(quality[kept], np.where(is_solvers, run.solution.scores[rows], 0))
    return pairs[kept[order]], scores
