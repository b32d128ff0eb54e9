"""Semantic matching of different objects of one kind, by DINOv2's descriptors. Nothing can verify it."""

from __future__ import annotations

from dataclasses import replace

import cv2
import numpy as np

from pfp._core.context import Context
from pfp._geometry.transforms import apply_homography
from pfp._images.graphs.layout import estimate_layout
from pfp._images.graphs.local import build_candidates, build_keypoint_graph
from pfp._images.graphs.photo_graphs import PhotoGraphs
from pfp._images.graphs.putative import dual_softmax, match_dense_descriptors
from pfp._images.inputs.pair import PhotoPair
from pfp._images.keypoints import Keypoints
from pfp._images.pretrained.patches import Patches, extract_both_patches
from pfp._images.strategies.strategy import Hypotheses, ImageStrategy, accept_unverified, solve_and_verify
from pfp._images.verify.hypothesis import PhotoHypothesis

UNCHECKED_NOTICE = (
    "These matches are not checked: learned descriptors find plausible pairs in unrelated pictures too."
)
SEMANTIC_TEMPERATURE = 0.05
_PUTATIVE = 8
_NEIGHBOURS, _STRUCTURE_WEIGHT = 40, 0.15
_LAYOUT_WEIGHT = (
    0.1  # the similarity lost by lying one radius of the object away from where the layout expects
)
_REACH = 0.4  # radii beyond a pinned object
_MIN_PATCHES, _MAX_PATCHES = 36, 3000
_MIN_OBJECT_PATCHES = 12  # patches


class SemanticMatching(ImageStrategy):
    """Match the foreground patches of both images under a rough similarity: the similar preset."""

    name = "semantic"

    def applies(self, photos: PhotoPair, so_far: Hypotheses) -> bool:
        return not (photos.a.blank_reason or photos.b.blank_reason)

    def propose(self, photos: PhotoPair, so_far: Hypotheses, context: Context) -> list[PhotoHypothesis]:
        a, b = extract_semantic_patches(photos, context)
        context.report("Comparing the parts", 0.7)
        graphs = context.cached(self.name, lambda: _build_graphs(photos, a, b))
        return solve_and_verify(photos, graphs, so_far, context, accept_unverified)


def extract_semantic_patches(photos: PhotoPair, context: Context) -> tuple[Patches, Patches]:
    """Run the network on both images, with as many patches as the user asked for nodes."""
    count = int(np.clip(photos.settings.max_nodes, _MIN_PATCHES, _MAX_PATCHES))
    return extract_both_patches(photos, count, context)


def _build_graphs(photos: PhotoPair, patches_a: Patches, patches_b: Patches) -> PhotoGraphs:
    """Build graphs of the foreground patches, with their edges and K compared under the best layout."""
    a, b = _segment_foreground(patches_a, photos.pins.a), _segment_foreground(patches_b, photos.pins.b)
    similarities = a.descriptors @ b.descriptors.T
    layout = estimate_layout(
        a.points, b.points, dual_softmax(similarities, SEMANTIC_TEMPERATURE) ** 2, photos.pins
    )
    gaps = layout.measure_gaps(a.points, b.points)
    if len(photos.pins):  # or the patches left over would go to another object
        rows, columns = (_is_within_reach(gaps.min(axis=axis)) for axis in (1, 0))
        a = a.select(rows)
        b = b.select(columns)
        similarities = similarities[rows][:, columns]
        gaps = gaps[rows][:, columns]
    similarities -= _LAYOUT_WEIGHT * np.minimum(gaps**2, 2)
    a, b = layout.set_frames(a, b)
    b = replace(b, points=_refine_subpatch(b, similarities, patches_b))
    putative = match_dense_descriptors(a, b, similarities, photos.pins, _PUTATIVE, SEMANTIC_TEMPERATURE)
    graph_a, graph_b = build_keypoint_graph(a, _NEIGHBOURS), build_keypoint_graph(b, _NEIGHBOURS)
    return PhotoGraphs(
        graph_a,
        graph_b,
        putative,
        build_candidates(graph_a, graph_b, putative, _STRUCTURE_WEIGHT),
        notices=(UNCHECKED_NOTICE,),
    )


def _is_within_reach(gaps: np.ndarray) -> np.ndarray:
    return gaps <= max(_REACH, np.sort(gaps)[:_MIN_OBJECT_PATCHES].max())


def _segment_foreground(patches: Patches, pinned: np.ndarray) -> Keypoints:
    """Keep the patches least like those along the border (by Otsu's threshold), and those near a pin."""
    keypoints, border = patches.semantic, np.ones(patches.tokens.shape[:2], bool)
    border[1:-1, 1:-1] = False
    similarities = np.sort(keypoints.descriptors @ keypoints.descriptors[border.ravel()].T, axis=1)
    saliency = -similarities[:, -max(similarities.shape[1] // 8, 1) :].mean(axis=1)
    levels = (255 * (saliency - saliency.min()) / (np.ptp(saliency) or 1)).astype(np.uint8)
    chosen = cv2.threshold(levels, 0, 1, cv2.THRESH_OTSU)[1].ravel() > 0
    chosen |= (np.linalg.norm(keypoints.points[:, None] - pinned, axis=2) < 2 * keypoints.sizes[0]).any(
        axis=1
    )
    return keypoints.select(chosen) if chosen.sum() >= _MIN_OBJECT_PATCHES else keypoints


def _refine_subpatch(b: Keypoints, similarities: np.ndarray, patches: Patches) -> np.ndarray:
    """Move each patch of b, within its cell, to the soft argmax of its most similar patch of a."""
    cells = apply_homography(np.linalg.inv(patches.to_working), b.points)
    apart = cells[None] - cells[:, None]
    near = np.abs(apart).max(axis=2) < 1.5
    weights = near * np.exp(
        (similarities[similarities.argmax(axis=0)] - 1) / SEMANTIC_TEMPERATURE, dtype=np.float64
    )
    shifts = np.einsum("ij,ijk->ik", weights, apart) / weights.sum(axis=1, keepdims=True)
    return apply_homography(patches.to_working, cells + shifts.clip(-0.45, 0.45))
