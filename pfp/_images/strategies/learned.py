"""Learned features: DINOv2 says roughly what is where, and templates make it exact."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import cv2
import numpy as np
from scipy.spatial import KDTree

from pfp._core.context import Context
from pfp._geometry.estimation import irls
from pfp._images.graphs.local import build_candidates, build_keypoint_graph
from pfp._images.graphs.photo_graphs import PhotoGraphs
from pfp._images.graphs.putative import match_dense_descriptors
from pfp._images.inputs.pair import PhotoPair
from pfp._images.keypoints import Keypoints, normalise_rows
from pfp._images.pretrained.patches import Patches, extract_both_patches, extract_patches, load_network
from pfp._images.strategies.strategy import Hypotheses, ImageStrategy, Verifier, solve_and_verify
from pfp._images.strategies.template_matching import build_template_graphs
from pfp._images.verify.hypothesis import PhotoHypothesis
from pfp._images.verify.template_fit import TemplateFit, select_best_fit
from pfp._solver import Tuning, solve_candidates

_PATCHES, _QUICK_PATCHES = 1100, 200
_PUTATIVE, _TEMPERATURE = 5, 0.04  # matches listed for each patch, and their softmax's
_NEIGHBOURS, _STRUCTURE_WEIGHT = 20, 1.0
_PLANES = 4  # by each kind of descriptor
_SEEDS, _SEED_MATCHES = 300, 20
_MAX_TILT = 3.0


class LearnedPlane(ImageStrategy):
    """Match DINOv2's patches, fit planes to those matches, and refine the best by template matching."""

    name = "learned_plane"

    def propose(self, photos: PhotoPair, so_far: Hypotheses, context: Context) -> list[PhotoHypothesis]:
        a, b = extract_both_patches(photos, _PATCHES, context)
        return _match_on_plane(photos, a, b, 0, so_far, context)


class LearnedRotation(ImageStrategy):
    """Do as `LearnedPlane` with b turned by quarter turns, since the network knows things only upright."""

    name = "learned_rotation"

    def propose(self, photos: PhotoPair, so_far: Hypotheses, context: Context) -> list[PhotoHypothesis]:
        network = load_network(context)

        def extract_turned(count: int, turns: int) -> Patches:
            return extract_patches(network, photos.b, count, context, turns)

        def choose_turns() -> int:
            a = extract_patches(network, photos.a, _QUICK_PATCHES, context).semantic.descriptors
            options = (a @ extract_turned(_QUICK_PATCHES, turns).semantic.descriptors.T for turns in range(4))
            return int(np.argmax([each.max(axis=0).mean() + each.max(axis=1).mean() for each in options]))

        context.report("Few matches so far: trying quarter turns", 0.7)
        if not (turns := context.cached("quarter turns", choose_turns)):
            return []
        b = photos.b.memo.get(("turned patches", turns), lambda: extract_turned(_PATCHES, turns))
        a = extract_both_patches(photos, _PATCHES, context)[0]
        return _match_on_plane(photos, a, b, turns, so_far, context)


def _match_on_plane(
    photos: PhotoPair, a: Patches, b: Patches, turns: int, so_far: Hypotheses, context: Context
) -> list[PhotoHypothesis]:
    """Go from patches to a verified homography, and match templates under it.

    The match of the patches is cached, so it has the default tuning, unless λ = ∞ switches the graphs off.
    """
    tuning = Tuning(lam=math.inf if math.isinf(photos.settings.lam) else 1.0)

    def build_graphs() -> tuple[PhotoGraphs, Verifier] | None:
        context.report("Testing rough alignments against the edges", 0.55)
        initial = [*map(TemplateFit, photos.pins.fit_homographies())]
        initial += _estimate_planes(photos, a.spatial, b.spatial, tuning)
        initial += _estimate_planes(
            photos, _centre_descriptors(a.semantic), _centre_descriptors(b.semantic), tuning
        )
        return build_template_graphs(photos, select_best_fit(photos, initial, context))

    if (built := context.cached(("learned", turns, tuning.lam), build_graphs)) is None:
        return []
    graphs, verify = built
    return solve_and_verify(photos, graphs, so_far, context, verify)


def _estimate_planes(photos: PhotoPair, a: Keypoints, b: Keypoints, tuning: Tuning) -> list[TemplateFit]:
    """Match two grids of patches as graphs, and fit initial affine maps to the matches."""
    similarities = a.descriptors @ b.descriptors.T
    putative = match_dense_descriptors(a, b, similarities, photos.pins, _PUTATIVE, _TEMPERATURE)
    graph_a, graph_b = build_keypoint_graph(a, _NEIGHBOURS), build_keypoint_graph(b, _NEIGHBOURS)
    candidates = build_candidates(graph_a, graph_b, putative, _STRUCTURE_WEIGHT)
    run = PhotoGraphs(graph_a, graph_b, putative, candidates).to_run(solve_candidates(candidates, tuning))
    units = float(a.sizes[0]), float(b.sizes[0])
    planes = _fit_affine_planes(
        *run.get_matched_points(run.pairs), putative.confidence[run.rows], units, _PLANES
    )
    shape = photos.a.grey.shape
    return [TemplateFit(matrix, _mask_dense_points(inliers, units[0], shape)) for matrix, inliers in planes]


def _centre_descriptors(patches: Keypoints) -> Keypoints:
    return replace(
        patches, descriptors=normalise_rows(patches.descriptors - patches.descriptors.mean(axis=0))
    )


def _mask_dense_points(points: np.ndarray, unit: float, shape: tuple[int, ...]) -> np.ndarray:
    """Mask the surroundings of those points that have close neighbours."""
    mask = np.zeros(shape, np.uint8)
    for x, y in points[KDTree(points).query(points, [4])[0][:, 0] < 2.3 * unit].astype(int).tolist():
        cv2.circle(mask, (x, y), int(2 * unit), 1, cv2.FILLED)
    return mask


def _fit_affine_planes(
    a: np.ndarray, b: np.ndarray, weights: np.ndarray, units: tuple[float, float], count: int
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Fit up to `count` affine maps to rough matches, one for each plane, by IRLS from many local seeds.

    Yields each 3 × 3 map, best first, with its inliers in a. `units` are the matches' precision in a and in
    b, in pixels.
    """
    if len(a) < _SEED_MATCHES:
        return
    both = np.hstack([a / units[0], b / units[1]])
    nearest = KDTree(both).query(both[np.argsort(-weights, kind="stable")[:_SEEDS]], _SEED_MATCHES)[1]
    seed_weights = np.zeros((len(nearest), len(a)))
    np.put_along_axis(seed_weights, nearest, np.sqrt(weights)[nearest], axis=1)
    design = np.column_stack([a, np.ones(len(a))])
    squares, products = ((design[:, :, None] * other[:, None]).reshape(len(a), -1) for other in (design, b))

    def fit(robust_weights: np.ndarray) -> np.ndarray:
        normal = (robust_weights @ squares).reshape(-1, 3, 3) + 1e-6 * np.eye(3)
        return np.linalg.solve(normal, (robust_weights @ products).reshape(-1, 3, 2))

    def measure_squared_errors(maps: np.ndarray) -> np.ndarray:
        return ((design @ maps - b) ** 2).sum(axis=2) / units[1] ** 2

    def reweight(maps: np.ndarray) -> np.ndarray:
        errors = measure_squared_errors(maps)
        return np.where(errors < 4, weights * np.exp(-errors), 0)

    maps = irls(fit, reweight, seed_weights, rounds=4)  # every seed grows at once
    errors, robust_weights = measure_squared_errors(maps), reweight(maps)
    longest, shortest = np.linalg.svd(maps[:, :2], compute_uv=False).T
    available = (np.linalg.det(maps[:, :2]) > 0) & (longest < _MAX_TILT * shortest)
    unexplained = np.ones(len(a))
    for _ in range(min(count, available.sum())):
        best = np.where(available, robust_weights @ unexplained, -1).argmax()
        explained, available[best] = errors[best] < 1.5, False
        unexplained[explained] *= 0.15
        yield np.vstack([maps[best].T, [0, 0, 1]]), a[explained]
