"""Many photographs: tracks are built from the pairs, and then held to the geometry of the whole scene."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from pfp._core.context import Context
from pfp._core.inputs import Image
from pfp._geometry.neighbours import match_mutual_nearest
from pfp._geometry.sampling import subsample
from pfp._geometry.two_view import epipolar_distances, estimate_fundamental
from pfp._images.inputs.resizing import encode_thumbnail
from pfp._images.pipeline import detect_keypoints
from pfp._many.cycle_consistency import check_cycle_by_nodes
from pfp._many.kinds.flat_scene import is_mostly_planar, place_photographs
from pfp._many.kinds.steps import Group, KindSteps, RefinedGroup
from pfp._many.tracks import Tracks, build_tracks
from pfp._matching.result import Side
from pfp._matching.settings import Settings

_CYCLE_TOLERANCE = 0.02  # of the matches' RMS radius, which makes it a few pixels
_MAX_RATIO = 0.8  # Lowe's
_MIN_SHARED_TRACKS = 30  # fewer fit some fundamental matrix whether they are right or not
_MAX_FITTED_TRACKS = 500
_MIN_INLIERS, _MAX_INLIER_DISTANCE = 8, 1.5  # of a fundamental matrix that is to be used; pixels
_MAX_EPIPOLAR_DISTANCE = 3.0  # pixels, for a keypoint that stays in its track


def _build_side(image: Image) -> Side:
    height, width = image.pixels.shape[:2]
    drawn = image.memo.get("picture", lambda: encode_thumbnail(image.pixels))
    return Side(
        name=image.name, count=0, nodes=0, points=np.empty((0, 2)), size=(width, height), picture=drawn
    )


def _describe_image(image: Image, images: Sequence[Image], settings: Settings) -> np.ndarray:
    """Take the strongest few descriptors. Every two photographs are compared, so the more, the fewer."""
    descriptors = detect_keypoints(image, settings).descriptors
    return descriptors[: int(np.clip(40_000 / len(images), 300, 1500))].copy()  # a cache may outlive the rest


def _compare_images(a: np.ndarray, b: np.ndarray) -> float:
    """Sum the margins by which mutual nearest neighbours pass the ratio test."""
    ratios = match_mutual_nearest(a, b)[1]
    return float((_MAX_RATIO - ratios).clip(0).sum() + 1e-3 * len(ratios))


def _refine_group(group: Group) -> RefinedGroup:
    """Build tracks, and bundle-adjust a flat scene or filter a rigid one by its epipolar geometry."""
    if placement := place_photographs(group):
        tracks = build_tracks(placement.links, len(group.inputs))
        return RefinedGroup(tracks, placement.matrices, "homography", tuple(placement.links), placement.tied)
    tracks = build_tracks(group.links, len(group.inputs))
    models = Counter(link.model for link in group.links.values() if link.model != "homography")
    model = max(models, key=models.__getitem__, default="epipolar")
    if model == "epipolar":
        tracks = filter_tracks(tracks, group.context)
    return RefinedGroup(tracks, None, model, is_misfit=is_mostly_planar(group.links))


def filter_tracks(tracks: Tracks, context: Context) -> Tracks:
    """Remove keypoints from their tracks, worst first, until all obey the epipolar geometry of every pair.

    A chain of matches may drift, or jump to a repeated structure, though each match passed its own test.
    """
    table, count = tracks.table.copy(), tracks.table.shape[1]
    present, found = table >= 0, [np.empty((0, 3), np.int64)]
    for i, j in itertools.combinations(range(count), 2):
        rows = np.flatnonzero(present[:, i] & present[:, j])
        if len(rows) >= _MIN_SHARED_TRACKS:
            context.check_cancelled()
            outliers = rows[_find_epipolar_outliers(tracks.get_points(i, rows), tracks.get_points(j, rows))]
            found.append(np.column_stack(np.broadcast_arrays(outliers, i, j)))
    violations = np.vstack(found)  # rows of a track and two photographs
    while len(violations):
        rows, which = np.unique(violations[:, 0], return_inverse=True)
        blame = np.zeros((len(rows), count), np.int64)
        np.add.at(blame, (which[:, None], violations[:, 1:]), 1)
        worst = blame.argmax(axis=1)
        table[rows, worst] = -1
        violations = violations[(violations[:, 1:] != worst[which, None]).all(axis=1)]
    return replace(tracks, table=table)


def _find_epipolar_outliers(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Mark the (n, 2) matches that are off their epipolar lines in both photographs; none if no F fits."""
    fitted = subsample(a, _MAX_FITTED_TRACKS), subsample(b, _MAX_FITTED_TRACKS)
    F = estimate_fundamental(*fitted, threshold=1.0, max_iterations=3000)
    if F is None or np.count_nonzero(epipolar_distances(F, *fitted) < _MAX_INLIER_DISTANCE) < _MIN_INLIERS:
        return np.zeros(len(a), bool)
    return np.minimum(epipolar_distances(F, a, b), epipolar_distances(F.T, b, a)) > _MAX_EPIPOLAR_DISTANCE


STEPS = KindSteps(
    build_side=_build_side,
    describe=_describe_image,
    compare=_compare_images,
    check_cycle=partial(check_cycle_by_nodes, tolerance=_CYCLE_TOLERANCE),
    refine=_refine_group,
    min_links=lambda count: max(4, 80 // count),
)
