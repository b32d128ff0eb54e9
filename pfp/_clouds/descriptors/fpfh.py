"""Keypoints on a surface, with FPFH-like descriptors (after Rusu, Blodow and Beetz, 2009).

A descriptor holds histograms of three point-pair angles between a keypoint and the points around it. Unlike
FPFH, it has one for each concentric ring, and needs no oriented normals.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pfp._core.jit import kernel
from pfp._geometry.normals import Surface
from pfp._geometry.sampling import sample_farthest_points

_RADIUS = {2: 24.0, 3: 9.0}  # of a keypoint's neighbourhood, in voxels
_RINGS, _BINS = 4, 7
_KEYPOINT_SHARE = 0.33  # of the voxels
_KEPT_SHARE = 0.7  # of those, the least like a plane
_MIN_KEYPOINTS = 250


@dataclass(frozen=True, eq=False)
class Features:
    """The k keypoints of one voxel-downsampled cloud."""

    voxel_size: float
    voxels: np.ndarray  # (k,) the voxel of each keypoint
    points: np.ndarray
    normals: np.ndarray
    descriptors: np.ndarray

    def select(self, rows: np.ndarray) -> Features:
        """Keep the keypoints of these rows."""
        return Features(
            self.voxel_size, self.voxels[rows], self.points[rows], self.normals[rows], self.descriptors[rows]
        )


def extract_features(voxels: Surface, voxel_size: float) -> Features:
    """Choose keypoints among the voxels by farthest-point sampling, describe them, and drop the flattest."""
    d = voxels.points.shape[1]
    order = np.argsort(voxels.points[:, 0], kind="stable")
    points, normals = (pad_to_3d(values[order]) for values in (voxels.points, voxels.normals))
    keys = sample_farthest_points(points, max(round(_KEYPOINT_SHARE * len(points)), _MIN_KEYPOINTS))[0]
    radius = _RADIUS[d] * voxel_size
    windows = np.searchsorted(points[:, 0], points[keys, :1] + [-radius, radius])
    histograms = np.zeros((len(keys), 3, _RINGS, _BINS), np.float32)
    elevations = _fill_histograms(np.ascontiguousarray(points.T), normals, keys, windows, radius, histograms)
    # A normal has no sign of its own: point each towards the side to which the surface bends.
    histograms[elevations < 0, :2] = histograms[elevations < 0, :2, :, ::-1]
    # Each ring sums to 1, so that a neighbourhood cut off by the edge of a scan still looks like itself.
    histograms /= np.maximum(histograms.sum(axis=3, keepdims=True), 1e-9)
    curvature = histograms[:, 2, :, 1:].sum(axis=(1, 2))
    # In the order of the sample, so that any first few are spread evenly.
    kept = np.sort(
        np.argsort(-curvature, kind="stable")[: max(round(_KEPT_SHARE * len(keys)), _MIN_KEYPOINTS)]
    )
    descriptors = np.sqrt(histograms).reshape(len(keys), -1)
    return Features(voxel_size, order[keys], points[keys, :d], normals[keys, :d], descriptors).select(kept)


def pad_to_3d(vectors: np.ndarray) -> np.ndarray:
    """Give (n, d) vectors three coordinates, so that one compiled kernel serves both dimensions."""
    return np.pad(vectors, ((0, 0), (0, 3 - vectors.shape[1]))).astype(np.float32, order="C")


@kernel
def _fill_histograms(
    axes: np.ndarray,
    normals: np.ndarray,
    keys: np.ndarray,
    windows: np.ndarray,
    radius: float,
    histograms: np.ndarray,
) -> np.ndarray:
    """Fill each keypoint's (3, rings, bins) histograms, by bilinear voting.

    Gives each keypoint's summed elevation: the sines of its neighbours' angles above its tangent plane.
    """
    elevations = np.zeros(len(keys))
    for k in range(len(keys)):
        i = keys[k]
        x0, y0, z0 = axes[0, i], axes[1, i], axes[2, i]
        for j in range(windows[k, 0], windows[k, 1]):
            x, y, z = axes[0, j] - x0, axes[1, j] - y0, axes[2, j] - z0
            square = x * x + y * y + z * z
            if square >= radius * radius or square == 0:
                continue
            length = np.sqrt(square)
            elevation = (x * normals[i, 0] + y * normals[i, 1] + z * normals[i, 2]) / length
            slope = (x * normals[j, 0] + y * normals[j, 1] + z * normals[j, 2]) / length
            cosine = normals[i, 0] * normals[j, 0] + normals[i, 1] * normals[j, 1]
            cosine += normals[i, 2] * normals[j, 2]
            elevations[k] += elevation
            out = min(max(1.25 * length / radius - 0.25, 0.0), 0.9999) * (_RINGS - 1)
            ring, outer = int(out), out - int(out)
            values = 0.5 + elevation / 2, 0.5 + slope * cosine, np.sqrt(max(1.0 - abs(cosine), 0.0))
            for feature in range(3):
                position = min(max(values[feature], 0.0), 0.9999) * (_BINS - 1)
                low, upper = int(position), position - int(position)
                histograms[k, feature, ring, low] += (1 - outer) * (1 - upper)
                histograms[k, feature, ring, low + 1] += (1 - outer) * upper
                histograms[k, feature, ring + 1, low] += outer * (1 - upper)
                histograms[k, feature, ring + 1, low + 1] += outer * upper
    return elevations
