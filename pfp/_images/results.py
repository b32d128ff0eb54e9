"""Turning a hypothesis into a `Match`, in the pixels of the full-size images."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pfp._geometry.transforms import apply_homography
from pfp._images.inputs.annotations import Landmarks
from pfp._images.inputs.pair import PhotoPair
from pfp._images.inputs.photo import Photo
from pfp._images.inputs.pins import describe_contradictions
from pfp._images.keypoints import Keypoints
from pfp._images.verify.hypothesis import PhotoHypothesis
from pfp._matching.result import Match, Nodes, Side, Stage, TracedRun, get_sides
from pfp._solver import Solution, resolve_method

_LEEWAY = 0.15  # of the matches' extent: how far from a pin the matches of another object may put it


def to_match(photos: PhotoPair, hypothesis: PhotoHypothesis) -> Match:
    """Build the result of an accepted hypothesis, with its model and notices."""
    a, b, homography, fundamental = photos.a, photos.b, hypothesis.homography, hypothesis.fundamental
    match = _build_with_pairs(photos, hypothesis, hypothesis.pairs, hypothesis.scores)
    match = replace(
        match,
        model=hypothesis.model,
        transform=None if homography is None else a.to_full_size_homography(homography, b),
        fundamental=None if fundamental is None else a.to_full_size_fundamental(fundamental, b),
        metrics={} if hypothesis.residual is None else {"residual": hypothesis.residual * b.pixel_size},
    )
    notices = hypothesis.run.graphs.notices + hypothesis.notices + match.notices
    notices += describe_contradictions(
        photos.options.seeds or (), match, _LEEWAY if hypothesis.model is None else 0.0
    )
    return replace(match, notices=notices)


def to_refusal(photos: PhotoPair, hypothesis: PhotoHypothesis) -> Match:
    """Build a result with no pairs, but with the solver's run and the photometric grids."""
    return _build_with_pairs(photos, hypothesis, hypothesis.pairs[:0], hypothesis.scores[:0])


def _build_with_pairs(
    photos: PhotoPair, hypothesis: PhotoHypothesis, pairs: np.ndarray, scores: np.ndarray
) -> Match:
    """Build a hypothesis's Match from these pairs, with its photometric agreement on each side."""
    graphs = hypothesis.run.graphs
    a, b = ((graph.keypoints, graph.node_keypoints) for graph in (graphs.a, graphs.b))
    match = build_image_match(photos, pairs, scores, a, b, hypothesis.run.solution, graphs.appearance)
    match = replace(match, strategy=hypothesis.strategy)
    if hypothesis.agreement is None:
        return match
    first, second = (
        replace(side, agreement=photo.to_whole_image(grid))
        for side, photo, grid in zip(
            get_sides(match), (photos.a, photos.b), hypothesis.agreement, strict=True
        )
    )
    return replace(match, _sides=(first, second))


def build_image_match(
    photos: PhotoPair,
    pairs: np.ndarray,
    scores: np.ndarray,
    a: tuple[Keypoints, np.ndarray],
    b: tuple[Keypoints, np.ndarray],
    solver: Solution,
    appearance: Solution,
) -> Match:
    """Assemble a `Match` from its pairs and the two earlier stages.

    `a` and `b` are the keypoints, with the index of the one behind each of the solver's nodes. All pairs
    index the keypoints.
    """
    given = photos.options.landmarks or (None, None)
    (side_a, nodes_a, ids_a) = _build_side(photos.a, *a, given[0])
    (side_b, nodes_b, ids_b) = _build_side(photos.b, *b, given[1])

    def to_stage(pairs: np.ndarray, scores: np.ndarray) -> Stage:
        first, second = ids_a[pairs[:, 0]], ids_b[pairs[:, 1]]
        return Stage(np.column_stack([first, second]), scores, side_a.points[first], side_b.points[second])

    final = to_stage(pairs, scores)
    stages = {
        "appearance": to_stage(appearance.pairs, appearance.scores),
        "solver": to_stage(solver.pairs, solver.scores),
    }
    solution, notices = replace(solver, pairs=stages["solver"].pairs), []
    method = resolve_method(photos.settings)
    if method.equal_sizes and side_a.nodes != side_b.nodes:
        notices.append(
            f"{method.title} is meant for graphs of equal size. These have "
            f"{side_a.nodes:,} and {side_b.nodes:,} nodes, so it compared their leading eigenvectors."
        )
    return Match(
        kind="image",
        found=len(pairs) > 0,
        pairs=final.pairs,
        scores=final.scores,
        points_a=final.points_a,
        points_b=final.points_b,
        solution=solution,
        notices=tuple(notices),
        stages=stages,
        _sides=(side_a, side_b),
        _inside=TracedRun.from_solution(solution, nodes_a, nodes_b),
    )


def to_empty_match(photos: PhotoPair, reason: str = "") -> Match:
    """Build the result for images that gave nothing to solve."""
    nowhere = np.empty((0, 2))
    return Match(
        kind="image",
        found=False,
        reason=reason,
        pairs=np.empty((0, 2), np.int64),
        scores=np.empty(0),
        points_a=nowhere,
        points_b=nowhere,
        _sides=(photos.a.to_side(nowhere, 0), photos.b.to_side(nowhere, 0)),
    )


def _build_side(
    photo: Photo, keypoints: Keypoints, nodes: np.ndarray, landmarks: Landmarks | None
) -> tuple[Side, Nodes, np.ndarray]:
    """Describe one image's keypoints and nodes.

    Also return what `Match.pairs` calls each keypoint: its own index, or its row in the user's table of
    landmarks.
    """
    if landmarks is None:
        points = apply_homography(photo.to_full_size, keypoints.points)
        ids = np.arange(len(keypoints))
    else:
        points, ids = landmarks.by_row, landmarks.find_rows_in(photo.box)
    return photo.to_side(points, len(nodes)), Nodes(ids[nodes], points[ids[nodes]]), ids
