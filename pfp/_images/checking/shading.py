"""Where the two pictures agree with an answer and where they contradict it, beyond the matches themselves."""

from __future__ import annotations

import math
from dataclasses import dataclass

import cv2
import numpy as np
from scipy.spatial import KDTree

from pfp._images.checking.two_view import Homography, Model, mapped
from pfp._images.features.directions import directions
from pfp._images.features.sizes import resized, resized_mask, resizing
from pfp._images.photo import Photo

_CELLS, _CELL = 24, 6  # cells along the side of a square picture, and the pixels in which one is compared
_NEAREST = 4  # matches that say how a place moves
_ALIKE, _UNLIKE = 0.55, 0.35  # correlations of the edges' directions
_DETAILED = 0.5  # of a picture's mean contrast; sky, or a plain area in either, says nothing


@dataclass(frozen=True, eq=False)
class Shading:
    grids: tuple[np.ndarray, np.ndarray]  # over each picture: 1 agrees, -1 contradicts, 0 unknown
    share: float  # that agrees, of the detail that both pictures should show


def shading(a: Photo, b: Photo, starts: np.ndarray, ends: np.ndarray, model: Model) -> Shading:
    """Compared in the picture that the matches fill more of, and carried over to the other."""
    plane = model.matrix if isinstance(model, Homography) else None
    forth = _Motion(starts, ends, plane)
    back = _Motion(ends, starts, None if plane is None else np.linalg.inv(plane))
    swapped = _spread(ends) / b.grey.size > _spread(starts) / a.grey.size
    own, other, forth, back = (b, a, back, forth) if swapped else (a, b, forth, back)
    grid = _compared(own, other, forth)
    there = mapped(resizing(own.grey.shape, grid.shape), back.of(_middles(other)))
    x, y = np.rint(there).clip(-1, grid.shape[::-1]).astype(int).T
    carried = np.pad(grid, 1)[y + 1, x + 1].reshape(_shape(other))
    share = float(np.count_nonzero(grid > 0) / (np.count_nonzero(grid) or 1))
    return Shading((carried, grid) if swapped else (grid, carried), share)


@dataclass(frozen=True, eq=False)
class _Motion:
    starts: np.ndarray
    ends: np.ndarray
    plane: np.ndarray | None

    def of(self, places: np.ndarray) -> np.ndarray:
        """By the plane; or by one affine map, corrected as the nearest matches are."""
        if self.plane is not None:
            side = self.plane[2] @ [*self.starts.mean(axis=0), 1]
            in_front = side * (places @ self.plane[2, :2] + self.plane[2, 2]) > 0
            return np.where(in_front[:, None], mapped(self.plane, places), -1e6)
        design = np.column_stack([self.starts, np.ones(len(self.starts))])
        affine = np.linalg.lstsq(design, self.ends, rcond=None)[0]
        nearest = KDTree(self.starts).query(places, range(1, min(_NEAREST, len(design)) + 1))[1]
        return places @ affine[:2] + affine[2] + np.median((self.ends - design @ affine)[nearest], axis=1)


def _spread(points: np.ndarray) -> float:
    return math.sqrt(abs(np.linalg.det(np.cov(points.T)))) + 1e-9


def _shape(photo: Photo) -> tuple[int, int]:
    rows, columns = np.rint(_CELLS * np.divide(photo.grey.shape, math.sqrt(photo.grey.size))).clip(2, 96)
    return int(rows), int(columns)


def _middles(photo: Photo) -> np.ndarray:
    cells = np.indices(_shape(photo)).reshape(2, -1)[::-1].T
    return mapped(resizing(_shape(photo), photo.grey.shape), cells)


def _compared(own: Photo, other: Photo, motion: _Motion) -> np.ndarray:
    rows, columns = _shape(own)
    size = _CELL * columns, _CELL * rows
    zoom = math.sqrt(_spread(motion.ends) / _spread(motion.starts))
    small = resized(other.grey, min(1.0, math.sqrt(math.prod(size) / own.grey.size) / zoom))
    places = mapped(resizing(other.grey.shape, small.shape), motion.of(_middles(own)))
    x, y = (cv2.resize(along.reshape(rows, columns).astype(np.float32), size) for along in places.T)
    shared = cv2.remap(_mask(other, small.shape), x, y, cv2.INTER_NEAREST) & _mask(own, size[::-1])
    first = cv2.resize(own.grey, size, interpolation=cv2.INTER_AREA)
    second = cv2.remap(small, x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    p, q = directions(first, shared), directions(second, shared)
    products = (_around(cv2.transform(u * v, np.ones((1, 3)))) for u, v in ((p, p), (q, q), (p, q)))
    pp, qq, pq, detail, inside = (
        cv2.resize(values, (columns, rows), interpolation=cv2.INTER_AREA)
        for values in (*products, np.minimum(_detail(first), _detail(second)), shared.astype(np.float32))
    )
    correlation = pq / np.sqrt(np.abs(pp * qq) + 1e-9)
    judged = (inside > 0.9) & (detail > _DETAILED)
    matched = np.zeros((rows, columns), bool)
    x, y = np.rint(mapped(resizing(own.grey.shape, matched.shape), motion.starts)).astype(int).T
    matched[y.clip(0, rows - 1), x.clip(0, columns - 1)] = True
    agrees = matched | (judged & (correlation > _ALIKE))
    return np.where(agrees, 1, -1 * (judged & (correlation < _UNLIKE))).astype(np.int8)


def _around(values: np.ndarray) -> np.ndarray:
    return cv2.blur(values, (2 * _CELL - 1, 2 * _CELL - 1))


def _detail(grey: np.ndarray) -> np.ndarray:
    steps = cv2.morphologyEx(grey, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8)).astype(np.float32)
    return steps / (steps.mean() + 1)


def _mask(photo: Photo, shape: tuple[int, ...]) -> np.ndarray:
    return np.ones(shape, np.uint8) if photo.mask is None else resized_mask(photo.mask, shape)
