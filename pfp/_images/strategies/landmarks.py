"""The user's own landmarks as the nodes, as in the classic benchmarks of graph matching."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import scipy  # which loads scipy.optimize only if it is used
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from pfp._core.context import Context
from pfp._geometry.neighbours import top_k_pairs
from pfp._images.criteria import CRITERIA
from pfp._images.extractors.sift import compute_sift_at
from pfp._images.graphs.layout import Layout, fit_layouts
from pfp._images.graphs.local import KeypointGraph, build_candidates, build_keypoint_graph
from pfp._images.graphs.photo_graphs import PhotoGraphs, SolverRun
from pfp._images.graphs.putative import PutativeMatches, dual_softmax
from pfp._images.inputs.pair import PhotoPair
from pfp._images.keypoints import Keypoints, get_matched_points
from pfp._images.models.homography import Homography
from pfp._images.strategies.similar import SEMANTIC_TEMPERATURE, UNCHECKED_NOTICE, extract_semantic_patches
from pfp._images.strategies.strategy import Hypotheses, ImageStrategy, accept_unverified, solve_and_verify
from pfp._images.verify.hypothesis import PhotoHypothesis, rank_matches
from pfp._matching.result import Match

_NEIGHBOURS = 40
_MAX_PAIRS, _MIN_PUTATIVE = 2700, 10  # up to 52 landmarks a side, every pair is a candidate
_SHARPNESS = 10.0  # of the gradient, so that every landmark ends with one partner
_PATCH = 0.05  # a SIFT keypoint's size, as a share of the landmarks' radius
_PIN_WEIGHT = 0.3


class SemanticLandmarks(ImageStrategy):
    """Match landmarks by DINOv2's descriptors, unverified: the similar preset."""

    name = "semantic_landmarks"

    def propose(self, photos: PhotoPair, so_far: Hypotheses, context: Context) -> list[PhotoHypothesis]:
        def build_graphs() -> PhotoGraphs:
            a, b = describe_landmarks(photos, context, learned=True)
            return replace(_build_graphs(photos, a, b, context), notices=(UNCHECKED_NOTICE,))

        graphs = context.cached((self.name, photos.options.landmarks), build_graphs)
        return solve_and_verify(photos, graphs, so_far, context, accept_unverified)


@dataclass(frozen=True, eq=False)
class VerifiedLandmarks(ImageStrategy):
    """Match landmarks, and verify them against the match of the images themselves."""

    scene: Match  # that match
    name = "landmarks"

    def propose(self, photos: PhotoPair, so_far: Hypotheses, context: Context) -> list[PhotoHypothesis]:
        layout = None
        if self.scene.found:
            starts = photos.a.to_working(self.scene.points_a[:300])
            ends = photos.b.to_working(self.scene.points_b[:300])
            fitted = fit_layouts(starts, ends, np.eye(len(starts)), photos.pins.drop_all())
            layout = max(fitted, key=lambda item: item[0])[1]
        a, b = describe_landmarks(photos, context, photos.options.features == "learned", layout)
        graphs = _build_graphs(photos, a, b, context, layout)
        return solve_and_verify(photos, graphs, so_far, context, partial(_verify_landmarks, self.scene))


def describe_landmarks(
    photos: PhotoPair, context: Context, learned: bool = False, layout: Layout | None = None
) -> tuple[Keypoints, Keypoints]:
    """Describe the landmarks by SIFT or DINOv2: upright and sized by their extent, or as a layout says."""
    a, b = (
        photo.to_working(points)
        for photo, points in zip((photos.a, photos.b), _select_landmarks(photos), strict=True)
    )
    radii = [max(float(np.sqrt(points.var(axis=0).sum())), 1.0) for points in (a, b)]
    zoom = radii[1] / radii[0] if layout is None else layout.radii[1] / layout.radii[0]
    sized = replace(layout or Layout((0, 0), (1, 1)), radii=(_PATCH * radii[0], _PATCH * radii[0] * zoom))
    context.report("Describing the landmarks")
    sides = sized.set_frames(Keypoints.from_points(a), Keypoints.from_points(b))
    if learned:
        grids = zip(extract_semantic_patches(photos, context), sides, strict=True)
        first, second = (
            replace(side, descriptors=grid.interpolate(side.points, grid.semantic)) for grid, side in grids
        )
    else:
        images = zip((photos.a, photos.b), sides, strict=True)
        first, second = (compute_sift_at(photo.grey, side.points, side.frames) for photo, side in images)
    return replace(first, merge_radius=None), replace(second, merge_radius=None)


def _select_landmarks(photos: PhotoPair) -> list[np.ndarray]:
    """Return each image's (n, 2) landmarks inside its box, in full-size pixels."""
    sides = zip((photos.a, photos.b), photos.options.landmarks or (), strict=True)
    return [given.select_inside(photo.box, photo.image.name) for photo, given in sides]


def _build_graphs(
    photos: PhotoPair, a: Keypoints, b: Keypoints, context: Context, known: Layout | None = None
) -> PhotoGraphs:
    """Build the landmarks' graphs, with edges compared under a layout.

    If none is known, it is the one under which the solver's objective is highest.
    """
    similarities = a.descriptors @ b.descriptors.T
    graphs = build_keypoint_graph(a, _NEIGHBOURS), build_keypoint_graph(b, _NEIGHBOURS)
    if known is not None:
        return _build_under_layout(photos, known, *graphs, similarities, context)
    belief = np.zeros(similarities.shape)
    belief[scipy.optimize.linear_sum_assignment(-similarities)] = 1
    fitted = [layout for _, layout in fit_layouts(a.points, b.points, belief, photos.pins.drop_all())]
    uniform = fit_layouts(a.points, b.points, np.ones(similarities.shape), photos.pins.drop_all())[0][1]
    weighted = fit_layouts(
        a.points, b.points, belief * dual_softmax(similarities, SEMANTIC_TEMPERATURE), photos.pins.drop_all()
    )[0][1]
    options = dict.fromkeys([replace(uniform, rotation=1), *fitted, weighted])
    tried = {one: _build_under_layout(photos, one, *graphs, similarities, context) for one in options}
    best = max(tried, key=lambda one: tried[one].solve_with_defaults().solution.objective / one.penalty)
    return tried[best]


def _build_under_layout(
    photos: PhotoPair,
    layout: Layout,
    a: KeypointGraph,
    b: KeypointGraph,
    similarities: np.ndarray,
    context: Context,
) -> PhotoGraphs:
    """Build the graphs under one layout, with a K sharp enough for every landmark to take a partner."""
    context.check_cancelled()
    first, second = layout.set_frames(a.keypoints, b.keypoints)
    a, b = replace(a, keypoints=first), replace(b, keypoints=second)
    if len(photos.pins):
        rows, columns = np.ogrid[: len(first), : len(second)]
        similarities = similarities + _PIN_WEIGHT * photos.pins.measure_agreement(
            first, second, rows, columns
        )
    count = max(_MAX_PAIRS // min(similarities.shape), _MIN_PUTATIVE)
    pairs = top_k_pairs(similarities - 0.5 * layout.measure_gaps(first.points, second.points), count)
    putative = PutativeMatches(pairs, np.ones(len(pairs)))
    graphs = build_candidates(a, b, putative, 2 * _SHARPNESS / min(*similarities.shape, _NEIGHBOURS))
    K = _SHARPNESS * (similarities[*pairs.T] - similarities.min() + 0.1)
    return PhotoGraphs(a, b, putative, replace(graphs, K=K))


def _verify_landmarks(
    scene: Match, photos: PhotoPair, run: SolverRun, context: Context
) -> list[PhotoHypothesis]:
    """Pair the landmarks that the images' own match brings together, by the Hungarian algorithm.

    If the images do not match, a homography of the solver's pairs may serve.
    """
    a, b = run.graphs.a.keypoints, run.graphs.b.keypoints
    tolerance, plane, fundamental = 2 * photos.pins.error_b, None, None
    measures: dict[str, float] = {"fit": 1}
    if scene.found:
        expected = photos.b.to_working(scene.transfer(_select_landmarks(photos)[0]))
        if scene.transform is not None:
            plane = np.linalg.inv(photos.b.to_full_size) @ scene.transform @ photos.a.to_full_size
        if scene.fundamental is not None:
            fundamental = photos.b.to_full_size.T @ scene.fundamental @ photos.a.to_full_size
    else:
        points = get_matched_points(a, b, run.pairs)
        fitted = Homography.fit(*points)
        near = 0 if fitted is None else int(np.sum(fitted.errors(*points) < tolerance / 2))
        measures |= {"landmark_inliers": near, "landmark_inlier_ratio": near / max(len(run.pairs), 1)}
        if fitted is None or not CRITERIA.accepts(measures):
            return [PhotoHypothesis(run=run, measures=measures)]
        expected, plane = fitted(a.points), fitted.matrix

    # A pair that the solver chose gets leeway: a landmark often sits on an edge, where depth jumps.
    solver_scores, allowed = np.zeros((len(a), len(b))), np.full((len(a), len(b)), tolerance)
    solver_scores[*run.pairs.T] = run.solution.scores
    if plane is None:
        allowed[*run.pairs.T] += np.median(KDTree(b.points).query(b.points, [2])[0])
    distances = np.nan_to_num(cdist(expected, b.points), nan=np.inf)
    residuals = np.minimum(distances / allowed, 1)
    pairs = np.column_stack(scipy.optimize.linear_sum_assignment(residuals))
    pairs = pairs[residuals[*pairs.T] < 1]
    if scene.found:
        measures["landmark_pairs"] = len(pairs)
    if not len(pairs):
        return [PhotoHypothesis(run=run, measures=measures)]
    order, scores = rank_matches(1 - residuals[*pairs.T], solver_scores[*pairs.T])
    hypothesis = PhotoHypothesis(
        run=run,
        measures=measures,
        pairs=pairs[order],
        scores=scores,
        model=scene.model or Homography.name,
        homography=plane,
        fundamental=fundamental,
        residual=float(np.sqrt(np.mean(distances[*pairs.T] ** 2))),
        notices=tuple(notice for notice in scene.notices if not notice.startswith(("Pin", "In all"))),
    )
    return [hypothesis]
