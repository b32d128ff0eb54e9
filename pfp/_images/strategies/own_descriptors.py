"""The user's own keypoints and descriptors, through the same graphs and verification as an extractor's."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pfp._core.context import Context
from pfp._core.errors import InputError
from pfp._geometry.neighbours import top_k
from pfp._geometry.transforms import homography_jacobians
from pfp._geometry.two_view import estimate_homography
from pfp._images.graphs.local import build_keypoint_graph
from pfp._images.graphs.photo_graphs import PhotoGraphs
from pfp._images.graphs.putative import match_descriptors
from pfp._images.inputs.pair import PhotoPair
from pfp._images.keypoints import Keypoints, get_matched_points, normalise_rows
from pfp._images.strategies.strategy import Hypotheses, ImageStrategy, solve_and_verify
from pfp._images.verify.hypothesis import PhotoHypothesis

_SECOND_NEIGHBOUR_DISSIMILARITY = 0.13  # the median of RootSIFT, which the thresholds are made for
_MIN_CONFIDENCE = 0.6  # of the matches that the frames are estimated from
_FRAME_TOLERANCE = 8.0  # pixels; loose, as the scene need not be flat
_MAX_DISTORTION = 8.0  # of a frame's longer axis over its shorter


class OwnDescriptors(ImageStrategy):
    """Match the user's landmarks by the user's descriptors."""

    name = "own_descriptors"

    def propose(self, photos: PhotoPair, so_far: Hypotheses, context: Context) -> list[PhotoHypothesis]:
        def build_graphs() -> PhotoGraphs:
            a, b = _gather_keypoints(photos)
            a, b = _calibrate_similarity(a, b, context)
            a = _estimate_frames(a, b, photos, context)
            graphs = build_keypoint_graph(a), build_keypoint_graph(b)
            return PhotoGraphs.from_descriptors(*graphs, photos.pins, context)

        context.report("Comparing descriptors", 0.2)
        key = self.name, photos.options.landmarks, photos.options.descriptors
        return solve_and_verify(photos, context.cached(key, build_graphs), so_far, context)


def _gather_keypoints(photos: PhotoPair) -> list[Keypoints]:
    """Join each image's landmarks inside its box with their rows of the descriptors."""
    landmarks, descriptors = photos.options.landmarks, photos.options.descriptors
    if not (landmarks and descriptors):
        raise InputError("descriptors need landmarks too: the (x, y) of the keypoint that each row describes")
    sides = []
    for photo, given, rows in zip((photos.a, photos.b), landmarks, descriptors, strict=True):
        if len(rows.values) != given.rows[-1] + 1:
            raise InputError(
                f"{rows.name}: there are {len(rows.values):,} rows for {given.rows[-1] + 1:,} landmarks"
            )
        keypoints = Keypoints.from_points(photo.to_working(given.select_inside(photo.box, photo.image.name)))
        # Each row may be matched, but a corner that was detected at several scales is evidence only once.
        repeats = round(len(keypoints) / keypoints.position_count)
        values = rows.values[given.find_rows_in(photo.box)]
        sides.append(replace(keypoints, descriptors=values, merge_radius=None, repeats=repeats))
    return sides


def _calibrate_similarity(a: Keypoints, b: Keypoints, context: Context) -> tuple[Keypoints, Keypoints]:
    """Turn any descriptors into unit vectors whose second nearest neighbours are as alike as RootSIFT's.

    They are centred and normalised. A constant coordinate then shrinks every distance by one factor.
    """
    rows = np.vstack([a.descriptors, b.descriptors]).astype(np.float64)
    rows -= rows.mean(axis=0)
    first, second = np.split(normalise_rows(rows / (np.abs(rows).max() or 1.0)), [len(a)])
    dissimilarity = 1 - float(np.median(top_k(first, second, 2, context)[0].similarities[:, 1]))
    factor = _SECOND_NEIGHBOUR_DISSIMILARITY / max(dissimilarity, _SECOND_NEIGHBOUR_DISSIMILARITY)

    def shrink(side: Keypoints, unit: np.ndarray) -> Keypoints:
        columns = [np.sqrt(factor) * unit, np.full(len(unit), np.sqrt(1 - factor))]
        return replace(side, descriptors=np.column_stack(columns).astype(np.float32))

    return shrink(a, first), shrink(b, second)


def _estimate_frames(a: Keypoints, b: Keypoints, photos: PhotoPair, context: Context) -> Keypoints:
    """Give a's keypoints the local affine frames that a rough homography of the distinct matches implies.

    The graphs compare edges in such frames, and landmarks have no scale or orientation of their own.
    """
    putative = match_descriptors(a, b, photos.pins, context)
    points = get_matched_points(a, b, putative.pairs[putative.confidence > _MIN_CONFIDENCE])
    matrix = estimate_homography(*points, "magsac", _FRAME_TOLERANCE, 5000, 0.999)
    if matrix is None:
        return a
    with np.errstate(all="ignore"):  # at the horizon
        maps = np.nan_to_num(homography_jacobians(matrix, a.points), posinf=0, neginf=0)
    longer, shorter = np.linalg.svd(maps, compute_uv=False).T
    maps[longer >= _MAX_DISTORTION * shorter] = np.eye(2)
    return replace(a, frames=np.linalg.inv(maps))
