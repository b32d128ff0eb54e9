"""One direction of a dense registration, at one resolution: the fields that its models and its flow give."""

from __future__ import annotations

import math

import cv2
import numpy as np

from pfp._geometry.dense_map import DenseMap
from pfp._geometry.transforms import apply_homography
from pfp._images.dense.fields import blur, double, halve, list_pixels, resample, transform_field
from pfp._images.dense.flow import refine_by_flow
from pfp._images.dense.fusion import fuse_layers, fuse_models
from pfp._images.dense.similarity import Candidate, Correlator
from pfp._images.dense.spline import fit_spline
from pfp._images.dense.views import View

_MIN_CORNER_STRENGTH = 0.02  # of the strong corners'
_MAX_CYCLE_ERROR = 1.0  # pixels
_MIN_RELATIVE_CORRELATION = 0.8  # of the good corners', since two sensors never correlate well
_STIFFNESS = 300.0  # of the spline, in square pixels


class Direction:
    """Registers the grey view `source` on `target`. Points, matrices and fields are in the views' pixels.

    Args:
        normalised: both views' pixels, with normalised contrast.
        matrix: the homography between the full-size images that the splines and the result add to.
    """

    def __init__(
        self, source: View, target: View, normalised: tuple[np.ndarray, np.ndarray], matrix: np.ndarray
    ) -> None:
        self.source, self.target, self.normalised = source, target, normalised
        self._full_size_matrix = matrix
        self.matrix = target.from_full_size @ matrix @ source.to_full_size
        self._pixels = list_pixels(source.shape)
        self.base = transform_field(self.matrix, self._pixels)
        self.correlator = Correlator(source, target)

    def score_plane(self, matrix: np.ndarray) -> Candidate:
        return self.correlator.score(transform_field(matrix, self._pixels))

    def enlarge_field(self, half_size: Direction, field: np.ndarray) -> np.ndarray:
        """Convert a field of the same direction at half the size."""
        return self.base + 2 * double(field - half_size.base, self.source.shape)

    def compute_flow(self, start: np.ndarray) -> np.ndarray:
        return refine_by_flow(*self.normalised, self.target.valid, start)

    def find_unexplained(self, candidate: Candidate) -> np.ndarray:
        """Find the uint8 mask of the source's textured parts that a candidate does not align."""
        correlations = np.where(np.isnan(candidate.scores), 0, candidate.correlations)
        unexplained = (blur(correlations - 0.5 * self.correlator.texture, 2) < 0).view(np.uint8)
        return double(unexplained, self.source.shape, cv2.INTER_NEAREST) & self.source.valid

    def match_corners(self, flow: Candidate, cycle_errors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Follow the flow from corners where it is consistent and correlates well. Returns (n, 2) ends."""
        strengths = cv2.cornerMinEigenVal(halve(self.normalised[0]), 3)
        kept = strengths == cv2.dilate(strengths, np.ones((5, 5), np.uint8))
        kept &= strengths > _MIN_CORNER_STRENGTH * np.quantile(strengths[::3, ::3], 0.95)
        kept &= ~np.isnan(flow.scores) & (cycle_errors < _MAX_CYCLE_ERROR)
        if kept.any():
            kept &= flow.correlations > _MIN_RELATIVE_CORRELATION * np.quantile(flow.correlations[kept], 0.8)
        y, x = 2 * np.array(np.nonzero(kept))
        return np.column_stack([x, y]).astype(float), flow.field[y, x].astype(float)

    def fit_model(self, a: np.ndarray, b: np.ndarray, planes: list[np.ndarray]) -> Candidate:
        """Fuse a spline through the (n, 2) matches with the layers of these homographies."""
        displacements = fit_spline(a, b - apply_homography(self.matrix, a), self.source.shape, _STIFFNESS)
        spline = self.correlator.score(self.base + displacements)
        texture = self.correlator.texture
        if not planes:
            return spline
        return fuse_models(fuse_layers(list(map(self.score_plane, planes)), texture), spline, texture)

    def measure_residual(self, field: np.ndarray, a: np.ndarray, b: np.ndarray) -> float:
        """Measure the median distance in pixels by which a field misses (n, 2) matches."""
        return float(np.median(np.linalg.norm(resample(field, a.astype(np.float32)[None])[0] - b, axis=1)))

    def to_dense_map(self, field: np.ndarray, planar: bool) -> DenseMap:
        """Convert a field to a map between the full-size images, with a node for every second pixel of it."""
        source = self.source
        stride = max(1, round(2 * source.pixel_size))
        # Nodes at the centres of whole blocks of pixels are the ones that `DenseMap.sample` reads exactly.
        x, y = (start // stride * stride + (stride - 1) / 2 for start in source.box[:2])
        shape = math.ceil((source.box[3] - y) / stride) + 1, math.ceil((source.box[2] - x) / stride) + 1
        to_source = source.from_full_size @ [[stride, 0, x], [0, stride, y], [0, 0, 1]]
        displacements = resample(field - self.base, transform_field(to_source, list_pixels(shape)))
        displacements *= self.target.to_full_size.diagonal()[:2]
        return DenseMap(source.full_size, self._full_size_matrix, displacements, (x, y), stride, planar)
