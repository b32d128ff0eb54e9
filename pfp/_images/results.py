"""Turns an answer into a `Match`, in the pixels of the full-size images."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pfp._images.checking.two_view import mapped
from pfp._images.features.keypoints import Keypoints
from pfp._images.given import Landmarks
from pfp._images.photo import Photo
from pfp._images.photo_graphs import PhotoAnswer
from pfp._images.photo_pair import PhotoPair
from pfp._images.pins import contradictions
from pfp._matching.result import Inside, Match, Nodes, Side, Stage, sides_of
from pfp._solver import METHODS, Solution

_LEEWAY = 0.15  # of the matches' extent: how far from a pin the matches of another object may put it


def matched(photos: PhotoPair, answer: PhotoAnswer) -> Match:
    a, b, plane, lines = photos.a, photos.b, answer.homography, answer.fundamental
    match = _with_pairs(photos, answer, answer.pairs, answer.scores)
    match = replace(
        match,
        model=answer.model,
        transform=None if plane is None else a.full_size_map(plane, b),
        fundamental=None if lines is None else a.full_size_lines(lines, b),
        metrics={} if answer.residual is None else {"residual": answer.residual * b.pixel_size},
    )
    notices = answer.proposal.graphs.notices + answer.notices + match.notices
    notices += contradictions(photos.settings["seeds"], match, _LEEWAY if answer.model is None else 0.0)
    return replace(match, notices=notices)


def refused(photos: PhotoPair, answer: PhotoAnswer) -> Match:
    """With the solver's run and the shading, which show how far it came."""
    return _with_pairs(photos, answer, answer.pairs[:0], answer.scores[:0])


def _with_pairs(photos: PhotoPair, answer: PhotoAnswer, pairs: np.ndarray, scores: np.ndarray) -> Match:
    graphs = answer.proposal.graphs
    a, b = ((graph.keypoints, graph.firsts) for graph in (graphs.a, graphs.b))
    match = of_pairs(photos, pairs, scores, a, b, answer.proposal.solution, graphs.appearance)
    if answer.shading is None:
        return match
    first, second = (
        replace(side, agreement=photo.in_whole_image(grid))
        for side, photo, grid in zip(sides_of(match), (photos.a, photos.b), answer.shading, strict=True)
    )
    return replace(match, _sides=(first, second))


def of_pairs(
    photos: PhotoPair,
    pairs: np.ndarray,
    scores: np.ndarray,
    a: tuple[Keypoints, np.ndarray],
    b: tuple[Keypoints, np.ndarray],
    solver: Solution,
    appearance: Solution,
) -> Match:
    """`a` and `b` are the keypoints, and the one behind each of the solver's nodes. All pairs index them."""
    given = photos.settings["landmarks"] or (None, None)
    (side_a, nodes_a, ids_a), (side_b, nodes_b, ids_b) = (
        _side(photos.a, *a, given[0]),
        _side(photos.b, *b, given[1]),
    )

    def stage(pairs: np.ndarray, scores: np.ndarray) -> Stage:
        first, second = ids_a[pairs[:, 0]], ids_b[pairs[:, 1]]
        return Stage(np.column_stack([first, second]), scores, side_a.points[first], side_b.points[second])

    final = stage(pairs, scores)
    stages = {
        "appearance": stage(appearance.pairs, appearance.scores),
        "solver": stage(solver.pairs, solver.scores),
    }
    solution, notices = replace(solver, pairs=stages["solver"].pairs), []
    if METHODS[solution.method].equal_sizes and side_a.nodes != side_b.nodes:
        notices.append(
            f"{METHODS[solution.method].title} is meant for graphs of equal size. These have "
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
        _inside=Inside.of(solution, nodes_a, nodes_b),
    )


def unmatched(photos: PhotoPair, reason: str = "") -> Match:
    """When there was nothing to solve."""
    nowhere = np.empty((0, 2))
    return Match(
        kind="image",
        found=False,
        reason=reason,
        pairs=np.empty((0, 2), np.int64),
        scores=np.empty(0),
        points_a=nowhere,
        points_b=nowhere,
        _sides=(photos.a.side(nowhere, 0), photos.b.side(nowhere, 0)),
    )


def _side(
    photo: Photo, keypoints: Keypoints, nodes: np.ndarray, landmarks: Landmarks | None
) -> tuple[Side, Nodes, np.ndarray]:
    """Also what `Match.pairs` calls each keypoint: its own number, or its row in the person's table."""
    if landmarks is None:
        points, ids = mapped(photo.to_full_size, keypoints.points), np.arange(len(keypoints))
    else:
        points, ids = landmarks.by_row, landmarks.rows_in(photo.box)
    return photo.side(points, len(nodes)), Nodes(ids[nodes], points[ids[nodes]]), ids
