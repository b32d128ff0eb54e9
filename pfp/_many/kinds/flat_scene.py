"""Placing the photographs of a flat scene by homographies, and telling whether it is flat."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import cv2
import numpy as np

from pfp._core.inputs import Image
from pfp._geometry.sampling import subsample
from pfp._geometry.transforms import apply_homography
from pfp._geometry.two_view import estimate_homography
from pfp._images.inputs.resizing import resize_by, resize_mask, resize_matrix
from pfp._many.kinds.bundle_adjustment import adjust_homographies
from pfp._many.kinds.steps import Group
from pfp._many.pair_results import Pair, PairHypothesis
from pfp._many.placement import Placement, place_inputs
from pfp._many.view_graph import Links

_MAX_INLIER_ERROR = 3.0  # pixels
_MIN_INLIER_SHARE = 0.8
_MIN_AGREEING_SHARE = 0.2  # of a link's matches; the others may lie on a repeated object
_SMALL_SIDE = 160  # pixels, of the copies that are compared
_WINDOW = (9, 9)  # of local correlation
_MIN_VARIANCE = 25.0  # of a window that shows detail, in grey levels squared
_MIN_CORRELATION = 0.4
_MIN_COMPARED_SHARE = 0.03  # of a photograph
_MAX_DIFFERING_SHARE = 0.15  # of the detail that two photographs should both show


def place_photographs(group: Group) -> Placement | None:
    """Place the photographs, without the links and matches that contradict it. None if it is not flat."""
    links, geometry = group.links, _FlatGeometry(group)
    if is_mostly_planar(links):
        links = {pair: _fit_plane(link) for pair, link in links.items()}
    if (placement := place_inputs(group, links, geometry)) is None:
        return None
    errors = {
        (i, j): _measure_transfer_errors(link, np.linalg.solve(placement.matrices[j], placement.matrices[i]))
        for (i, j), link in placement.links.items()
    }
    if 2 * len(errors) <= len(links):  # any scene is flat along a tree of its links
        return None
    if np.mean(np.concatenate(list(errors.values())) < _MAX_INLIER_ERROR) < _MIN_INLIER_SHARE:
        return None
    kept = {pair: link.select(errors[pair] < geometry.max_error) for pair, link in placement.links.items()}
    return replace(placement, links=kept)


def is_mostly_planar(links: Links) -> bool:
    """Whether most links are homographies."""
    return 2 * sum(link.transform is not None for link in links.values()) > len(links)


def _fit_plane(link: PairHypothesis) -> PairHypothesis:
    """Give a link its dominant homography. On a wall, a repeated object passes for a second depth."""
    if link.transform is not None:
        return link
    return replace(link, transform=estimate_homography(link.points_a, link.points_b, "magsac"))


def _measure_transfer_errors(link: PairHypothesis, matrix: np.ndarray) -> np.ndarray:
    """Measure each match's error, in the pixels of whichever photograph shows it smaller."""
    forward = apply_homography(matrix, link.points_a) - link.points_b
    backward = apply_homography(np.linalg.inv(matrix), link.points_b) - link.points_a
    errors = np.fmin(np.linalg.norm(forward, axis=1), np.linalg.norm(backward, axis=1))
    return np.nan_to_num(errors, nan=1e9)


class _FlatGeometry:
    """The `Geometry` of homographies. Errors are in pixels, and conflict is photometric."""

    def __init__(self, group: Group) -> None:
        self._group = group
        diagonal = float(np.median([np.hypot(*image.pixels.shape[:2]) for image in group.inputs]))
        self.max_error = max(0.02 * diagonal, 2 * _MAX_INLIER_ERROR)
        self.max_drift = 0.25 * diagonal

    def measure_error(self, link: PairHypothesis, matrix: np.ndarray) -> float:
        errors = _measure_transfer_errors(link.select(subsample(np.arange(len(link.pairs)), 100)), matrix)
        return float(np.sort(errors)[int(_MIN_AGREEING_SHARE * len(errors))])

    def adjust(self, links: Links, matrices: list[np.ndarray], root: int) -> list[np.ndarray]:
        return adjust_homographies(links, matrices, root, self._group.context)

    def has_conflict(self, pair: Pair, matrix: np.ndarray) -> bool | None:
        (a, from_a), (b, from_b) = (self._copies[k] for k in pair)
        return _has_conflict(a, b, np.linalg.solve(from_b, matrix @ from_a))

    @cached_property
    def _copies(self) -> list[tuple[np.ndarray, np.ndarray]]:
        return list(map(_make_small_copy, self._group.inputs))


def _make_small_copy(image: Image) -> tuple[np.ndarray, np.ndarray]:
    """Make a small, blurred (h, w, 2) copy of grey and mask, and the matrix from it to the photograph."""
    small = resize_by(image.pixels, min(1.0, _SMALL_SIDE / max(image.pixels.shape[:2])))
    grey = cv2.GaussianBlur(np.atleast_3d(small).mean(axis=2, dtype=np.float32), (0, 0), 1.0)
    mask = np.ones_like(grey) if image.mask is None else resize_mask(image.mask.view(np.uint8), grey.shape)
    return np.dstack([grey, mask]).astype(np.float32), resize_matrix(grey.shape, image.pixels.shape)


def _has_conflict(a: np.ndarray, b: np.ndarray, matrix: np.ndarray) -> bool | None:
    """Whether much of the detail of b differs from that of a warped onto it, by local correlation."""
    height, width = a.shape[:2]
    corners = np.array([[0, 0, 1], [width, 0, 1], [0, height, 1], [width, height, 1]]) @ matrix.T
    if (corners[:, 2] > 0).all() or (corners[:, 2] < 0).all():
        reached = corners[:, :2] / corners[:, 2:]
        if (reached.max(axis=0) < 0).any() or (reached.min(axis=0) > b.shape[1::-1]).any():
            return None
    x, y = cv2.warpPerspective(a, matrix, b.shape[1::-1]), b
    shared = cv2.blur(x[..., 1] * y[..., 1], _WINDOW) > 0.999
    x, y = x[..., 0], y[..., 0]
    mean_x, mean_y, xx, yy, xy = (cv2.blur(values, _WINDOW) for values in (x, y, x * x, y * y, x * y))
    variance_x, variance_y = (xx - mean_x**2).clip(1e-3), (yy - mean_y**2).clip(1e-3)
    compared = shared & (np.maximum(variance_x, variance_y) > _MIN_VARIANCE)
    if compared.mean() < _MIN_COMPARED_SHARE:
        return None
    correlation = (xy - mean_x * mean_y) / np.sqrt(variance_x * variance_y)
    return bool(np.mean(correlation[compared] < _MIN_CORRELATION) > _MAX_DIFFERING_SHARE)
