"""Photometric verification: warp one image onto the other, and correlate their orientation fields."""

from __future__ import annotations

import math
from dataclasses import dataclass

import cv2
import numpy as np
from scipy.spatial import KDTree

from pfp._geometry.transforms import apply_homography
from pfp._images.extractors.orientation_field import compute_orientation_field
from pfp._images.inputs.photo import Photo
from pfp._images.inputs.resizing import resize_by, resize_mask, resize_matrix
from pfp._images.models.homography import Homography
from pfp._images.models.model import Model

_CELLS, _CELL = 24, 6  # cells along the side of a square picture, and the pixels in which one is compared
_NEAREST = 4  # matches that say how a point moves
_MIN_AGREEING, _MAX_CONTRADICTING = 0.55, 0.35  # correlations of the edges' directions
_MIN_DETAIL = 0.5  # of a picture's mean contrast; sky, or a plain area in either, says nothing


@dataclass(frozen=True, eq=False)
class PhotometricAgreement:
    """Where the aligned images agree, on a grid of about 24 × 24 cells."""

    grids: tuple[np.ndarray, np.ndarray]  # over each picture: 1 agrees, -1 contradicts, 0 unknown
    share: float  # that agrees, of the detail that both pictures should show


def verify_photometric(
    a: Photo, b: Photo, starts: np.ndarray, ends: np.ndarray, model: Model
) -> PhotometricAgreement:
    """Compare the images under the model whose inliers are `starts` → `ends`.

    They are compared in the image that the inliers fill more of, and the grid is carried over to the other.
    """
    plane = model.matrix if isinstance(model, Homography) else None
    forward = _CoarseWarp(starts, ends, plane)
    backward = _CoarseWarp(ends, starts, None if plane is None else np.linalg.inv(plane))
    swapped = _measure_area(ends) / b.grey.size > _measure_area(starts) / a.grey.size
    own, other, forward, backward = (b, a, backward, forward) if swapped else (a, b, forward, backward)
    grid = _compare_cells(own, other, forward)
    there = apply_homography(resize_matrix(own.grey.shape, grid.shape), backward.apply(_cell_centres(other)))
    x, y = np.rint(there).clip(-1, grid.shape[::-1]).astype(int).T
    carried = np.pad(grid, 1)[y + 1, x + 1].reshape(_grid_shape(other))
    share = float(np.count_nonzero(grid > 0) / (np.count_nonzero(grid) or 1))
    return PhotometricAgreement((carried, grid) if swapped else (grid, carried), share)


@dataclass(frozen=True, eq=False)
class _CoarseWarp:
    starts: np.ndarray
    ends: np.ndarray
    plane: np.ndarray | None

    def apply(self, points: np.ndarray) -> np.ndarray:
        """Map points by the homography, or by one affine map plus the nearest matches' median residual."""
        if self.plane is not None:
            side = self.plane[2] @ [*self.starts.mean(axis=0), 1]
            in_front = side * (points @ self.plane[2, :2] + self.plane[2, 2]) > 0
            return np.where(in_front[:, None], apply_homography(self.plane, points), -1e6)
        design = np.column_stack([self.starts, np.ones(len(self.starts))])
        affine = np.linalg.lstsq(design, self.ends, rcond=None)[0]
        nearest = KDTree(self.starts).query(points, range(1, min(_NEAREST, len(design)) + 1))[1]
        return points @ affine[:2] + affine[2] + np.median((self.ends - design @ affine)[nearest], axis=1)


def _measure_area(points: np.ndarray) -> float:
    """Measure the area that points cover, as the root of their covariance's determinant."""
    return math.sqrt(abs(np.linalg.det(np.cov(points.T)))) + 1e-9


def _grid_shape(photo: Photo) -> tuple[int, int]:
    rows, columns = np.rint(_CELLS * np.divide(photo.grey.shape, math.sqrt(photo.grey.size))).clip(2, 96)
    return int(rows), int(columns)


def _cell_centres(photo: Photo) -> np.ndarray:
    cells = np.indices(_grid_shape(photo)).reshape(2, -1)[::-1].T
    return apply_homography(resize_matrix(_grid_shape(photo), photo.grey.shape), cells)


def _compare_cells(own: Photo, other: Photo, warp: _CoarseWarp) -> np.ndarray:
    """Label each cell of `own`: 1 if it agrees or holds a match, −1 if it contradicts, else 0."""
    rows, columns = _grid_shape(own)
    size = _CELL * columns, _CELL * rows
    zoom = math.sqrt(_measure_area(warp.ends) / _measure_area(warp.starts))
    small = resize_by(other.grey, min(1.0, math.sqrt(math.prod(size) / own.grey.size) / zoom))
    points = apply_homography(resize_matrix(other.grey.shape, small.shape), warp.apply(_cell_centres(own)))
    x, y = (cv2.resize(along.reshape(rows, columns).astype(np.float32), size) for along in points.T)
    shared = cv2.remap(_resize_valid_mask(other, small.shape), x, y, cv2.INTER_NEAREST) & _resize_valid_mask(
        own, size[::-1]
    )
    first = cv2.resize(own.grey, size, interpolation=cv2.INTER_AREA)
    second = cv2.remap(small, x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    p, q = compute_orientation_field(first, shared), compute_orientation_field(second, shared)
    products = (_box_filter(cv2.transform(u * v, np.ones((1, 3)))) for u, v in ((p, p), (q, q), (p, q)))
    pp, qq, pq, detail, inside = (
        cv2.resize(values, (columns, rows), interpolation=cv2.INTER_AREA)
        for values in (
            *products,
            np.minimum(_measure_detail(first), _measure_detail(second)),
            shared.astype(np.float32),
        )
    )
    correlation = pq / np.sqrt(np.abs(pp * qq) + 1e-9)
    judged = (inside > 0.9) & (detail > _MIN_DETAIL)
    matched = np.zeros((rows, columns), bool)
    x, y = np.rint(apply_homography(resize_matrix(own.grey.shape, matched.shape), warp.starts)).astype(int).T
    matched[y.clip(0, rows - 1), x.clip(0, columns - 1)] = True
    agrees = matched | (judged & (correlation > _MIN_AGREEING))
    return np.where(agrees, 1, -1 * (judged & (correlation < _MAX_CONTRADICTING))).astype(np.int8)


def _box_filter(values: np.ndarray) -> np.ndarray:
    return cv2.blur(values, (2 * _CELL - 1, 2 * _CELL - 1))


def _measure_detail(grey: np.ndarray) -> np.ndarray:
    steps = cv2.morphologyEx(grey, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8)).astype(np.float32)
    return steps / (steps.mean() + 1)


def _resize_valid_mask(photo: Photo, shape: tuple[int, ...]) -> np.ndarray:
    return np.ones(shape, np.uint8) if photo.mask is None else resize_mask(photo.mask, shape)
