"""Two-view model selection: a homography, a fundamental matrix, or a non-rigid warp."""

from __future__ import annotations

import numpy as np

from pfp._images.criteria import MIN_INLIERS
from pfp._images.graphs.clusters import MatchClusters
from pfp._images.models.epipolar import Epipolar
from pfp._images.models.homography import Homography
from pfp._images.models.local_motion import label_surfaces
from pfp._images.models.model import OUTLIER_DISTANCE, TOLERANCE, Model
from pfp._images.models.smooth import Smooth

MIN_OFF_PLANE, _MIN_OFF_PLANE_SHARE = 6, 0.03  # fewer matches off a plane may be chance
_MIN_EPIPOLAR_GAIN = 1.4  # epipolar geometry must explain this many times as much as a plane
_MAX_LINE_DISTANCE = 2.0  # times the keypoints' merge radius
_MIN_RIGID_SHARE = 0.85  # of the matches on their epipolar lines


def select_model(
    matches: MatchClusters, trusted: MatchClusters, plane: Homography | None
) -> tuple[Model | None, MatchClusters]:
    """Select the simplest model that the trusted matches allow. `plane` is their best homography.

    The smooth model assumes least, so the other two are judged on its inliers and against its noise. If the
    homography wins, the second value holds distinct matches far off it that move as their neighbours do.
    """
    a, b, none = trusted.a, trusted.b, trusted.select(np.empty(0, np.int64))
    errors = np.full(len(a), np.inf) if plane is None else plane.sampson_errors(a, b)
    flat = (
        np.sum(errors > TOLERANCE) < _MIN_OFF_PLANE_SHARE * len(a)
        and np.sum(errors > OUTLIER_DISTANCE) < MIN_OFF_PLANE
    )
    smooth, off_plane = None if flat else Smooth.fit(a, b), none
    if smooth is not None and len(smooth.a) >= MIN_INLIERS * smooth.freedom:
        if plane is None or not _is_planar(plane.sampson_errors(smooth.a, smooth.b), smooth.noise):
            epipolar = fit_epipolar(matches)
            return smooth if epipolar is None or _is_nonrigid(smooth, epipolar) else epipolar, none
        off = trusted.select(trusted.distinct & (errors > OUTLIER_DISTANCE))
        if (surface := Smooth.fit(off.a, off.b)) is not None:
            off_plane = off.select(surface.normalise_errors(off.a, off.b) < 1)
    # Clusters that are too weak to be trusted alone may yet fit one rigid scene together.
    if _MIN_EPIPOLAR_GAIN * _weigh_plane(matches, plane) < matches.confidence.sum():
        epipolar = fit_epipolar(matches)
        kept = matches.select(find_inliers(matches, epipolar))
        plane = max(plane, Homography.fit(kept.a, kept.b), key=lambda plane: _weigh_plane(matches, plane))
        if _MIN_EPIPOLAR_GAIN * _weigh_plane(matches, plane) < kept.confidence.sum():
            return epipolar, none
    return plane, off_plane if len(off_plane) >= MIN_OFF_PLANE else none


def _weigh_plane(matches: MatchClusters, plane: Homography | None) -> float:
    """Sum the confidence of the matches near a homography."""
    if plane is None:
        return 0.0
    return float(matches.confidence[plane.sampson_errors(matches.a, matches.b) < OUTLIER_DISTANCE].sum())


def find_inliers(matches: MatchClusters, model: Model | None) -> np.ndarray:
    """Find a mask of the model's inliers.

    A cluster is right or wrong as a whole, so a few of its matches that lie on their epipolar lines do not
    count.
    """
    if model is None:
        return np.zeros(len(matches), bool)
    if isinstance(model, Epipolar):
        near = model.errors(matches.a, matches.b) < _MAX_LINE_DISTANCE * matches.merge_radius
        return near & (matches.sum_by_cluster(near) > 0.5 * matches.sizes)
    errors = model.sampson_errors if isinstance(model, Homography) else model.errors
    return errors(matches.a, matches.b) < TOLERANCE


def fit_epipolar(matches: MatchClusters) -> Epipolar | None:
    """Fit a fundamental matrix to all the matches, and again to the clusters that fit it as a whole."""
    kept = matches.select(find_inliers(matches, Epipolar.fit(matches.a, matches.b, matches.merge_radius)))
    return Epipolar.fit(kept.a, kept.b, matches.merge_radius)


def _is_planar(errors: np.ndarray, noise: float) -> bool:
    """Say whether the errors from a homography are no more than the keypoints' noise explains."""
    clearly_off = np.count_nonzero(errors > np.clip(14 * noise, TOLERANCE, OUTLIER_DISTANCE))
    return bool(
        clearly_off < max(_MIN_OFF_PLANE_SHARE * len(errors), MIN_OFF_PLANE) and np.median(errors) < TOLERANCE
    )


def _is_nonrigid(smooth: Smooth, epipolar: Epipolar) -> bool:
    """Say whether the scene bends.

    Wrong clusters leave the epipolar lines too, but only a bend does so within one unbroken surface.
    """

    def is_rigid(model: Epipolar | None, a: np.ndarray, b: np.ndarray) -> bool:
        allowed = np.clip(3 * smooth.noise, 0.75, TOLERANCE)
        return model is not None and bool(np.mean(model.errors(a, b) < allowed) > _MIN_RIGID_SHARE)

    if is_rigid(epipolar, smooth.a, smooth.b):
        return False
    labels = label_surfaces(smooth.a, smooth.b)
    largest = labels == np.bincount(labels).argmax()
    a, b = smooth.a[largest], smooth.b[largest]
    return bool(largest.mean() > 0.5 and not is_rigid(Epipolar.fit(a, b), a, b))
