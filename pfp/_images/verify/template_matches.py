"""Verification of template matches: the model that the solver's matches fit, and its inliers."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pfp._images.criteria import CONCLUSIVE_TEMPLATES, MIN_INLIERS, MIN_TEMPLATE_INLIERS
from pfp._images.extractors.templates import CorrelationMaps
from pfp._images.graphs.photo_graphs import SolverRun
from pfp._images.inputs.pair import PhotoPair
from pfp._images.models import load_model
from pfp._images.models.epipolar import Epipolar
from pfp._images.models.homography import Homography
from pfp._images.models.local_motion import find_equal_shifts
from pfp._images.models.model import TOLERANCE, Model
from pfp._images.models.smooth import Smooth
from pfp._images.verify.hypothesis import PhotoHypothesis, rank_matches
from pfp._images.verify.photometric import verify_photometric
from pfp._images.verify.template_fit import TEMPLATE_TOLERANCE, TemplateFit

_MIN_CLUSTER_SHARE = 0.15  # of the templates; overlapping ones form smaller clusters by chance
_MIN_PIXEL_SIZE = 1.25  # working pixels; an enlarged canvas makes no match more exact
_MAX_OFF_PLANE_SHARE = 0.4


def verify_template_matches(
    fit: TemplateFit,
    maps: CorrelationMaps,
    shifts: np.ndarray,
    heights: np.ndarray,
    photos: PhotoPair,
    run: SolverRun,
) -> list[PhotoHypothesis]:
    """Select a model for the solver's matches of templates to correlation peaks, and keep its inliers.

    `shifts` (k, 2) and `heights` (k,) describe the peaks, which are b's keypoints.
    """
    # A fit that is no better than chance says less than the keypoints' own refusal does.
    measures = {"fit": fit.inliers if fit.inliers >= MIN_TEMPLATE_INLIERS else 0.0, **fit.measures}
    if not fit.accepted:
        return [PhotoHypothesis(run=run, measures=measures)]
    pairs, name = run.pairs, photos.options.model
    # The models' tolerances are meant for keypoints, so here they are counted in the canvas's pixels.
    pixel_size = max(maps.pixel_size, _MIN_PIXEL_SIZE)
    a, b = (points / pixel_size for points in run.get_matched_points(pairs))
    supported, in_large_cluster = _cluster_shifts(a, shifts[pairs[:, 1]] * maps.pixel_size / pixel_size)
    rows = np.random.default_rng(photos.settings.seed).permutation(np.flatnonzero(supported))
    scale = np.diag([pixel_size, pixel_size, 1])
    homography = Homography(np.linalg.inv(scale) @ fit.homography @ scale)
    model = _select_model(name, a[rows], b[rows], homography, in_large_cluster[rows])
    if model is not None and not isinstance(model, Homography):
        rows = rows[in_large_cluster[rows] | (homography.errors(a[rows], b[rows]) < TEMPLATE_TOLERANCE)]
    residuals = np.full(len(rows), np.inf) if model is None else model.normalise_errors(a[rows], b[rows])
    if isinstance(model, Homography):
        residuals = model.errors(a[rows], b[rows]) / np.clip(
            TOLERANCE / pixel_size, TEMPLATE_TOLERANCE / 1.6, TEMPLATE_TOLERANCE
        )
    rows, residuals = rows[residuals < 1], residuals[residuals < 1]
    measures["model_inliers"] = len(rows)
    if model is None or len(rows) < MIN_INLIERS:
        return [PhotoHypothesis(run=run, measures=measures)]
    quality = np.sqrt(heights[pairs[rows, 1]].clip(0, 1)) * (1 - residuals**2 / 2)
    order, scores = rank_matches(quality, run.solution.scores[rows])
    back = np.linalg.inv(scale)
    plane = Homography(scale @ model.matrix @ back) if isinstance(model, Homography) else None
    hypothesis = PhotoHypothesis(
        run=run,
        measures=measures,
        pairs=pairs[rows[order]],
        scores=scores,
        conclusive=fit.inliers >= CONCLUSIVE_TEMPLATES,
        model=model.name,
        homography=None if plane is None else plane.matrix,
        fundamental=back @ model.matrix @ back if isinstance(model, Epipolar) else None,
        residual=pixel_size * float(np.sqrt(np.mean(model.errors(a[rows], b[rows]) ** 2))),
        agreement=verify_photometric(
            photos.a, photos.b, *run.get_matched_points(pairs[rows]), plane or model
        ).grids,
    )
    return [hypothesis]


def _cluster_shifts(points: np.ndarray, shifts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Mask the matches that are shifted like two neighbours, and those in a large cluster of such."""
    count = len(points)
    (nearest, alike) = find_equal_shifts(points, shifts, TEMPLATE_TOLERANCE)
    supported = alike.sum(axis=1) >= 2
    one, other = np.nonzero(alike & (alike.sum(axis=1, keepdims=True) >= 4))
    links = sparse.coo_array((np.ones(len(one)), (one, nearest[one, other])), shape=(count, count))
    labels = connected_components(links, directed=False)[1]
    return supported, supported & (np.bincount(labels)[labels] >= _MIN_CLUSTER_SHARE * count)


def _select_model(
    name: str, a: np.ndarray, b: np.ndarray, verified: Homography, is_trusted: np.ndarray
) -> Model | None:
    """Refit the verified homography, unless the user named a model or large clusters leave the plane."""
    near = verified.errors(a, b) < 1.5 * TEMPLATE_TOLERANCE
    plane = Homography.fit_least_squares(a[near], b[near])
    if name == "homography" or plane is None:
        return plane
    trusted = a[is_trusted | near], b[is_trusted | near]
    if name != "auto":
        return load_model(name).fit(*trusted)
    if np.mean(plane.errors(*trusted) > TEMPLATE_TOLERANCE) < _MAX_OFF_PLANE_SHARE:
        return plane
    epipolar = Epipolar.fit(*trusted)
    if epipolar is not None and np.mean(epipolar.errors(*trusted) < 1) > 0.85:
        return epipolar
    return Smooth.fit(*trusted) or plane
