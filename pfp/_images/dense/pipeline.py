"""Refining a match of two images on their pixels, in both directions, from coarse to fine."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import cv2
import numpy as np

from pfp._core.context import Context
from pfp._core.inputs import Image
from pfp._core.threads import one_thread
from pfp._geometry.sampling import subsample
from pfp._geometry.transforms import apply_homography
from pfp._images.dense.appearance import convert_views, normalise_contrast
from pfp._images.dense.direction import Direction
from pfp._images.dense.fields import list_pixels, transform_field
from pfp._images.dense.flow import measure_cycle_errors, smooth_flow
from pfp._images.dense.fusion import average_scores, fuse_flow, fuse_layers
from pfp._images.dense.layers import find_motions, fit_planes, orient_homography
from pfp._images.dense.quality import describe_poor_alignment, measure_alignment
from pfp._images.dense.similarity import Candidate
from pfp._images.dense.spline import fit_spline
from pfp._images.dense.views import View, make_views
from pfp._images.inputs.channels import select_channels
from pfp._matching.result import Match

Directions = tuple[Direction, Direction]  # from a to b, and from b to a

_AFFINE_TOLERANCE = 0.1  # of the matches' extent; it only has to leave out gross outliers
_START_STIFFNESS = 8.0  # of the spline through the verified matches, in square pixels at half size
_NEW_MOTION_COST = 0.05  # nats
_MAX_CORNERS = 2500  # in each direction
_MAX_WEAK_SCORE = 0.3  # nats; one sensor's pictures score 0.5 and more, even out of focus
_MAX_MODEL_RESIDUAL = 1.3  # pixels, at the verified matches
_MAX_RESIDUAL_RATIO = 1.3  # of the flow's to the model's, which was fitted to them
_NO_START = "The matches are too few, or lie on one line, so they were not refined on the pixels."


@dataclass(frozen=True, eq=False)
class _Estimate:
    """What one round gives in one direction."""

    start: np.ndarray
    model: Candidate
    flow: Candidate
    cycle_errors: np.ndarray


def register_densely(match: Match, a: Image, b: Image, context: Context) -> Match:
    """Give a match of `a` and `b` a dense map in each direction, and metrics of how well they align.

    A refusal is returned as it is.
    """
    if not match.found:
        return match
    if (matrix := _find_base_matrix(match)) is None:
        return replace(match, notices=(*match.notices, _NO_START))
    context.report("Refining on the pixels")
    a, b = select_channels(a, b, match.settings.get("channel"))
    regions = match.settings.get("regions") or (None, None)
    with one_thread():
        first, second = make_views(a, b, matrix, match.points_a, regions)
        starts = _make_starts(match, first.halve(), second.halve(), matrix)
        first, second = convert_views(first, second, starts[0])
        coarse, fine = _pair_views(first.halve(), second.halve(), matrix), _pair_views(first, second, matrix)
        estimates = _run_round(coarse, _add_motions(coarse, starts), match, context)
        enlarged = [fine[k].enlarge_field(coarse[k], estimates[k].model.field) for k in (0, 1)]
        fields = _choose_fields(fine, _run_round(fine, enlarged, match, context), match)
        metrics = measure_alignment(fine[0], fine[0].enlarge_field(coarse[0], starts[0]), fields[0])
    forward, backward = (fine[k].to_dense_map(fields[k], planar=match.transform is not None) for k in (0, 1))
    notices = match.notices + describe_poor_alignment(metrics)
    return replace(match, _warps=(forward, backward), metrics=match.metrics | metrics, notices=notices)


def _find_base_matrix(match: Match) -> np.ndarray | None:
    """Return the match's homography, or else a robust affine fit to its pairs. None if they fix neither."""
    if match.transform is not None:
        return orient_homography(match.transform, match.points_a)
    if len(match.points_a) < 3:
        return None
    tolerance = _AFFINE_TOLERANCE * np.ptp(match.points_b, axis=0).max()
    a, b = (np.ascontiguousarray(points, np.float64) for points in (match.points_a, match.points_b))
    affine = cv2.estimateAffine2D(a, b, ransacReprojThreshold=tolerance)[0]
    if affine is None or not np.isfinite(affine).all() or np.linalg.cond(affine[:, :2]) > 100:
        return None
    return np.vstack([affine, [0, 0, 1]])


def _convert_matches(match: Match, a: View, b: View) -> tuple[np.ndarray, np.ndarray]:
    """Convert the ends of the matches to the views' pixels."""
    points_a = apply_homography(a.from_full_size, match.points_a)
    return points_a, apply_homography(b.from_full_size, match.points_b)


def _make_starts(match: Match, a: View, b: View, matrix: np.ndarray) -> list[np.ndarray]:
    """Make the two fields to start from: the match's homography, or else splines through its pairs."""

    def make_start(view: View, base: np.ndarray, points: np.ndarray, partners: np.ndarray) -> np.ndarray:
        field = transform_field(base, list_pixels(view.shape))
        if match.transform is not None:
            return field
        displacements = partners - apply_homography(base, points)
        return field + fit_spline(points, displacements, view.shape, _START_STIFFNESS)

    forward = b.from_full_size @ matrix @ a.to_full_size
    (points_a, points_b) = _convert_matches(match, a, b)
    return [
        make_start(a, forward, points_a, points_b),
        make_start(b, np.linalg.inv(forward), points_b, points_a),
    ]


def _pair_views(a: View, b: View, matrix: np.ndarray) -> Directions:
    first, second = normalise_contrast(a.pixels), normalise_contrast(b.pixels)
    return Direction(a, b, (first, second), matrix), Direction(b, a, (second, first), np.linalg.inv(matrix))


def _add_motions(directions: Directions, starts: Sequence[np.ndarray]) -> list[np.ndarray]:
    """Look for other motions in what the starts do not explain, and give them the pixels they fit."""
    candidates = [directions[k].correlator.score(starts[k]) for k in (0, 1)]
    mask_a, mask_b = (directions[k].find_unexplained(candidates[k]) for k in (0, 1))
    mirrored = bool(np.linalg.det(directions[0].matrix) < 0)
    motions = find_motions(*directions[0].normalised, mask_a, mask_b, mirrored)
    return [
        fuse_layers([start, *map(one.score_plane, matrices)], one.correlator.texture, _NEW_MOTION_COST).field
        for one, start, matrices in zip(directions, candidates, (motions, _invert(motions)), strict=True)
    ]


def _run_round(
    directions: Directions, starts: Sequence[np.ndarray], match: Match, context: Context
) -> list[_Estimate]:
    """Compute both flows, take matches from them, and fit the models to those."""
    forward, backward = directions
    flows = context.run_both(
        lambda _: forward.correlator.score(forward.compute_flow(starts[0])),
        lambda _: backward.correlator.score(backward.compute_flow(starts[1])),
    )
    context.check_cancelled()
    cycle_errors = [measure_cycle_errors(flows[k].field, flows[1 - k].field) for k in (0, 1)]
    there, back = (directions[k].match_corners(flows[k], cycle_errors[k]) for k in (0, 1))
    a, b = (
        np.vstack([subsample(there[k], _MAX_CORNERS), subsample(back[1 - k], _MAX_CORNERS)]) for k in (0, 1)
    )
    planes = fit_planes(a, b, None if match.transform is None else forward.matrix)
    verified = _convert_matches(match, forward.source, forward.target)
    a, b = np.vstack([a, verified[0]]), np.vstack([b, verified[1]])
    models = context.run_both(
        lambda _: forward.fit_model(a, b, planes), lambda _: backward.fit_model(b, a, _invert(planes))
    )
    context.check_cancelled()
    return list(map(_Estimate, starts, models, flows, cycle_errors))


def _choose_fields(directions: Directions, estimates: Sequence[_Estimate], match: Match) -> list[np.ndarray]:
    """Keep the models, with the flow where the pixels show it to be better.

    Where they correlate too weakly to show that, as two stained sections do, the verified matches judge: the
    flow is taken, smoothed, if the model misses them and the flow does hardly worse.
    """
    ends = _convert_matches(match, directions[0].source, directions[0].target)

    def measure_residual(fields: Sequence[np.ndarray]) -> float:
        return sum(directions[k].measure_residual(fields[k], ends[k], ends[1 - k]) for k in (0, 1)) / 2

    residual = measure_residual([one.model.field for one in estimates])
    score = average_scores(estimates[0].model, directions[0].correlator.texture)
    if score < _MAX_WEAK_SCORE and residual > _MAX_MODEL_RESIDUAL:
        smoothed = [smooth_flow(one.flow.field, one.start, one.cycle_errors) for one in estimates]
        if measure_residual(smoothed) < _MAX_RESIDUAL_RATIO * residual:
            return smoothed
    return [
        fuse_flow(one.model, one.flow, one.cycle_errors, direction.correlator.texture).field
        for one, direction in zip(estimates, directions, strict=True)
    ]


def _invert(matrices: list[np.ndarray]) -> list[np.ndarray]:
    return [np.linalg.inv(matrix) for matrix in matrices]
