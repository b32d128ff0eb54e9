"""Candidate planes to rectify: by sequential RANSAC, or from local affine frames (as in AdaLAM)."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from pfp._geometry.transforms import Affine, apply_homography, homography_jacobians
from pfp._images.graphs.clusters import MatchClusters
from pfp._images.graphs.photo_graphs import SolverRun
from pfp._images.keypoints import local_affine_maps
from pfp._images.models.homography import Homography
from pfp._images.models.model import TOLERANCE

_SAME_PLANE = 20.0  # pixels
_MIN_FOR_PERSPECTIVE = 24  # matches; fewer tell a plane's slant and no more
_MAX_MATCHES, _NEIGHBOURS = 5000, 24
_SHAPE_WEIGHT, _SCALE_WEIGHT = 0.6, 0.3  # of a frame, against a move across the whole picture
_EDGE_TOLERANCES = 0.3, 0.15, 0.08  # how far an edge may miss, as a share of its length, in each round
_NOISE = 2.0  # pixels by which even a short edge may miss
_FRAME_TOLERANCE = 0.8
_FRAME_WEIGHT = 0.15  # beside the points; it decides where those lie close together or in a line
_ONE_FEATURE = 8.0  # pixels within which matches count once
_SAME_MAP = 0.5  # the difference between two that SIFT bridges unaided


@dataclass(frozen=True, eq=False)
class PlaneHypothesis:
    """A homography that holds around one point, with its support."""

    homography: np.ndarray  # from a to b
    centre: np.ndarray  # in a, around which it holds
    support: float  # about how many distinct matches support it

    @property
    def views(self) -> tuple[np.ndarray, np.ndarray]:
        """Two homographies under which both images look alike, with the centre at the origin.

        Each image is shrunk along the direction in which the other has less to show.
        """
        _, scales, axes = np.linalg.svd(homography_jacobians(self.homography, self.centre[None])[0])
        squeeze = np.diag(np.minimum(scales, 1) * [1, np.sign(np.linalg.det(axes))]) @ axes
        view = Affine.from_anchor(squeeze, self.centre, np.zeros(2)).matrix
        return view, view @ np.linalg.inv(self.homography)

    def lies_on(self, other: PlaneHypothesis) -> bool:
        """Say whether this plane's centre fits the other's homography."""
        of_a, of_b = other.views
        centre = self.centre[None]
        gap = apply_homography(of_b @ self.homography, centre) - apply_homography(of_a, centre)
        return bool(np.linalg.norm(gap) < _SAME_PLANE)


def fit_dominant_planes(matches: MatchClusters) -> list[PlaneHypothesis]:
    """Fit the plane with the most inliers, and then that with the most among the rest."""
    found = []
    for _ in range(2):
        if (plane := Homography.fit(matches.a, matches.b)) is None:
            break
        is_inlier = plane.sampson_errors(matches.a, matches.b) < 2 * TOLERANCE
        inliers, matches = matches.select(is_inlier), matches.exclude_clusters(is_inlier)
        if not len(inliers):
            break
        centre = np.median(inliers.a, axis=0, keepdims=True)
        linear = homography_jacobians(plane.matrix, centre)[0]
        homography = plane.matrix
        if len(inliers) < _MIN_FOR_PERSPECTIVE:
            homography = Affine.from_anchor(linear, centre[0], plane(centre)[0]).matrix
        if _is_plausible(linear):
            found.append(PlaneHypothesis(homography, centre[0], float(inliers.confidence.sum())))
    return found


def suggest_planes_from_frames(runs: Sequence[SolverRun]) -> Iterator[PlaneHypothesis]:
    """Yield distinct affine maps that a few of the solver's matches agree on, best first."""
    if sum(len(run.pairs) for run in runs) < _NEIGHBOURS:
        return
    pooled = [np.concatenate(values) for values in zip(*map(_describe_matches, runs), strict=True)]
    strongest = np.argsort(-pooled[-1], kind="stable")[:_MAX_MATCHES]
    a, b, maps, confidence = (values[strongest] for values in pooled)
    linear, support = _fit_local_affines(a, b, maps, np.sqrt(confidence))
    support[~_is_plausible(linear)] = 0
    while support.any():
        best = support.argmax()
        affine = Affine.from_anchor(linear[best], a[best], b[best])
        yield PlaneHypothesis(affine.matrix, a[best], float(support[best]))
        support[np.linalg.norm(np.linalg.inv(linear[best]) @ linear - np.eye(2), axis=(1, 2)) < _SAME_MAP] = 0


def _describe_matches(run: SolverRun) -> tuple[np.ndarray, ...]:
    """Return a run's points in a and in b, local affine maps, and confidences."""
    maps = local_affine_maps(run.graphs.a.keypoints, run.graphs.b.keypoints, run.pairs)
    return *run.get_matched_points(run.pairs), maps, run.graphs.putative.confidence[run.rows]


def _fit_local_affines(
    a: np.ndarray, b: np.ndarray, maps: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Fit a 2 × 2 map around each match, by IRLS on its neighbours, and weigh its support.

    Neighbours are near in both images and alike in their frames' (n, 2, 2) `maps`, so that true matches meet
    however few they are. Returns (n, 2, 2) maps and (n,) supports.
    """
    shapes = (maps / np.linalg.norm(maps, axis=(1, 2), keepdims=True)).reshape(-1, 4)
    zooms = np.log(np.abs(np.linalg.det(maps)))[:, None] / 2
    positions = (points / (np.ptp(points, axis=0).max() + 1) for points in (a, b))
    embedding = np.hstack([*positions, _SHAPE_WEIGHT * shapes, _SCALE_WEIGHT * zooms])
    near = KDTree(embedding).query(embedding, _NEIGHBOURS, eps=0.5)[1]
    edges_a, edges_b = a[near] - a[:, None], b[near] - b[:, None]
    lengths_a, lengths_b = (np.linalg.norm(edges, axis=2) for edges in (edges_a, edges_b))
    inverse_maps = np.linalg.inv(maps)[near].reshape(len(a), -1, 2)

    def measure_consistency(linear: np.ndarray, tolerance: float) -> np.ndarray:
        residuals = edges_a @ linear.mT - edges_b
        forward = np.linalg.norm(residuals, axis=2) / (tolerance * lengths_b + _NOISE)
        backward = np.linalg.norm(residuals @ np.linalg.inv(linear).mT, axis=2) / (
            tolerance * lengths_a + _NOISE
        )
        difference = (inverse_maps @ linear).reshape(*near.shape, 4) - np.eye(2).ravel()
        return np.exp(
            -forward * backward - np.einsum("ijk,ijk->ij", difference, difference) / _FRAME_TOLERANCE**2
        )

    linear, agree = maps, measure_consistency(maps, _EDGE_TOLERANCES[0])
    for tolerance in _EDGE_TOLERANCES[1:]:
        robust_weights = weights[near] * agree + 1e-12
        weighted_edges = (robust_weights / (lengths_a**2 + _ONE_FEATURE**2))[..., None] * edges_a
        prior = _FRAME_WEIGHT * np.einsum("ij,ijkl->ikl", robust_weights, maps[near])
        prior_weight = _FRAME_WEIGHT * robust_weights.sum(axis=1)[:, None, None] * np.eye(2)
        linear = (edges_b.mT @ weighted_edges + prior) @ np.linalg.inv(
            edges_a.mT @ weighted_edges + prior_weight
        )
        agree = measure_consistency(linear, tolerance)
    z = (edges_a @ [1, 1j]).astype(np.complex64) / _ONE_FEATURE
    repeats = np.einsum("ijk,ik->ij", np.abs(z[:, :, None] - z[:, None]) < 1, agree)
    return linear, (weights[near] * agree / np.maximum(repeats, 1)).sum(axis=1)


def _is_plausible(linear: np.ndarray) -> np.ndarray:
    """Say which maps are neither mirrored nor so shrunk that nothing would be left to see."""
    scales = np.linalg.svd(linear, compute_uv=False)
    return (np.linalg.det(linear) > 0) & (scales[..., 0] < 20) & (scales[..., 1] > 1 / 20)
