"""Keypoints spread over a surface, each described by how the surface rises and turns around it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pfp._clouds.features.surface import Surface
from pfp._core.jit import kernel
from pfp._geometry.sampling import farthest_first

_RADIUS = {2: 24.0, 3: 9.0}  # of a patch, in cells
_RINGS, _BINS = 4, 7
_SHARE = 0.33  # of the cells, described
_KEPT = 0.7  # of those, the least like a plane
_FEWEST_THINNED = 250


@dataclass(frozen=True, eq=False)
class Reliefs:
    width: float  # of the cells
    cells: np.ndarray  # the one behind each keypoint
    points: np.ndarray
    normals: np.ndarray
    descriptors: np.ndarray

    def only(self, rows: np.ndarray) -> Reliefs:
        return Reliefs(
            self.width, self.cells[rows], self.points[rows], self.normals[rows], self.descriptors[rows]
        )


def patches_of(cells: Surface, width: float) -> Reliefs:
    d = cells.points.shape[1]
    order = np.argsort(cells.points[:, 0], kind="stable")
    points, normals = (in_space(values[order]) for values in (cells.points, cells.normals))
    keys = farthest_first(points, max(round(_SHARE * len(points)), _FEWEST_THINNED))[0]
    radius = _RADIUS[d] * width
    windows = np.searchsorted(points[:, 0], points[keys, :1] + [-radius, radius])
    histograms = np.zeros((len(keys), 3, _RINGS, _BINS), np.float32)
    rises = _count(np.ascontiguousarray(points.T), normals, keys, windows, radius, histograms)
    # A normal has no sign of its own: point each towards the side to which its patch bends.
    histograms[rises < 0, :2] = histograms[rises < 0, :2, :, ::-1]
    # Each ring sums to 1, so that a patch cut off by the edge of a scan still looks like itself.
    histograms /= np.maximum(histograms.sum(axis=3, keepdims=True), 1e-9)
    relief = histograms[:, 2, :, 1:].sum(axis=(1, 2))
    # In the order of the sample, so that any first few are spread evenly.
    kept = np.sort(np.argsort(-relief, kind="stable")[: max(round(_KEPT * len(keys)), _FEWEST_THINNED)])
    descriptors = np.sqrt(histograms).reshape(len(keys), -1)
    return Reliefs(width, order[keys], points[keys, :d], normals[keys, :d], descriptors).only(kept)


def in_space(vectors: np.ndarray) -> np.ndarray:
    """With three coordinates, so that one compiled kernel serves both dimensions."""
    return np.pad(vectors, ((0, 0), (0, 3 - vectors.shape[1]))).astype(np.float32, order="C")


@kernel
def _count(
    axes: np.ndarray,
    normals: np.ndarray,
    keys: np.ndarray,
    windows: np.ndarray,
    radius: float,
    histograms: np.ndarray,
) -> np.ndarray:
    """Fills each keypoint's histograms, ring by ring, and gives how far its patch rises in all."""
    rises = np.zeros(len(keys))
    for k in range(len(keys)):
        i = keys[k]
        x0, y0, z0 = axes[0, i], axes[1, i], axes[2, i]
        for j in range(windows[k, 0], windows[k, 1]):
            x, y, z = axes[0, j] - x0, axes[1, j] - y0, axes[2, j] - z0
            square = x * x + y * y + z * z
            if square >= radius * radius or square == 0:
                continue
            length = np.sqrt(square)
            rise = (x * normals[i, 0] + y * normals[i, 1] + z * normals[i, 2]) / length
            lean = (x * normals[j, 0] + y * normals[j, 1] + z * normals[j, 2]) / length
            facing = normals[i, 0] * normals[j, 0] + normals[i, 1] * normals[j, 1]
            facing += normals[i, 2] * normals[j, 2]
            rises[k] += rise
            out = min(max(1.25 * length / radius - 0.25, 0.0), 0.9999) * (_RINGS - 1)
            ring, outer = int(out), out - int(out)
            values = 0.5 + rise / 2, 0.5 + lean * facing, np.sqrt(max(1.0 - abs(facing), 0.0))
            for feature in range(3):
                place = min(max(values[feature], 0.0), 0.9999) * (_BINS - 1)
                low, upper = int(place), place - int(place)
                histograms[k, feature, ring, low] += (1 - outer) * (1 - upper)
                histograms[k, feature, ring, low + 1] += (1 - outer) * upper
                histograms[k, feature, ring + 1, low] += outer * (1 - upper)
                histograms[k, feature, ring + 1, low + 1] += outer * upper
    return rises
