"""How two views of a plane may differ: as its matches show, or as a few among thousands hint."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from pfp._images.checking.groups import Grouped
from pfp._images.checking.two_view import TOLERANCE, Homography, local_maps_of, mapped
from pfp._images.features.keypoints import local_maps
from pfp._images.photo_graphs import Proposal

_SAME_PLACE = 20.0  # pixels
_FEWEST_FOR_PERSPECTIVE = 24  # matches; fewer tell a plane's slant and no more
_MOST_MATCHES, _NEIGHBOURS = 5000, 24
_SHAPE_SAY, _ZOOM_SAY = 0.6, 0.3  # of a frame, against a move across the whole picture
_SLACKS = 0.3, 0.15, 0.08  # how far an edge may miss, as a share of its length, in each round
_NOISE = 2.0  # pixels by which even a short edge may miss
_FRAME_SLACK = 0.8
_FRAME_SAY = 0.15  # beside the places; it decides where those lie close together or in a line
_ONE_FEATURE = 8.0  # pixels within which matches count once
_SAME_MAP = 0.5  # the difference between two that SIFT bridges unaided


@dataclass(frozen=True, eq=False)
class Viewpoint:
    pose: np.ndarray  # a homography from a to b
    place: np.ndarray  # in a, around which it holds
    support: float  # about how many distinct matches bear it out

    @property
    def views(self) -> tuple[np.ndarray, np.ndarray]:
        """Maps under which both look alike, with the place at the origin.

        Each is shrunk along the direction in which the other has less to show.
        """
        _, scales, axes = np.linalg.svd(local_maps_of(self.pose, self.place[None])[0])
        squeeze = np.diag(np.minimum(scales, 1) * [1, np.sign(np.linalg.det(axes))]) @ axes
        view = _affine(squeeze, self.place, np.zeros(2))
        return view, view @ np.linalg.inv(self.pose)

    def lies_on(self, other: Viewpoint) -> bool:
        of_a, of_b = other.views
        gap = mapped(of_b @ self.pose, self.place[None]) - mapped(of_a, self.place[None])
        return bool(np.linalg.norm(gap) < _SAME_PLACE)


def of_planes(matches: Grouped) -> list[Viewpoint]:
    """That of the plane which most of these fit, and that of the plane which most of the rest fit."""
    found = []
    for _ in range(2):
        if (plane := Homography.fit(matches.a, matches.b)) is None:
            break
        fits = plane.shared_errors(matches.a, matches.b) < 2 * TOLERANCE
        on, matches = matches.taken(fits), matches.apart_from(fits)
        if not len(on):
            break
        place = np.median(on.a, axis=0, keepdims=True)
        linear, pose = local_maps_of(plane.matrix, place)[0], plane.matrix
        if len(on) < _FEWEST_FOR_PERSPECTIVE:
            pose = _affine(linear, place[0], plane.predict(place)[0])
        if _is_a_view(linear):
            found.append(Viewpoint(pose, place[0], float(on.preference.sum())))
    return found


def guessed(runs: Sequence[Proposal]) -> Iterator[Viewpoint]:
    """From the solver's matches in these runs: the likeliest that differ, best first."""
    if sum(len(run.pairs) for run in runs) < _NEIGHBOURS:
        return
    pooled = [np.concatenate(values) for values in zip(*map(_matches_of, runs), strict=True)]
    likeliest = np.argsort(-pooled[-1], kind="stable")[:_MOST_MATCHES]
    a, b, maps, preference = (values[likeliest] for values in pooled)
    linear, support = _fitted_around_each(a, b, maps, np.sqrt(preference))
    support *= _is_a_view(linear)
    while support.any():
        best = support.argmax()
        yield Viewpoint(_affine(linear[best], a[best], b[best]), a[best], float(support[best]))
        support[np.linalg.norm(np.linalg.inv(linear[best]) @ linear - np.eye(2), axis=(1, 2)) < _SAME_MAP] = 0


def _matches_of(run: Proposal) -> tuple[np.ndarray, ...]:
    maps = local_maps(run.graphs.a.keypoints, run.graphs.b.keypoints, run.pairs)
    return *run.ends(run.pairs), maps, run.graphs.listed.preference[run.rows]


def _fitted_around_each(
    a: np.ndarray, b: np.ndarray, maps: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each match, the 2 × 2 map that its neighbours bear out best, and their weight.

    Neighbours are near in both pictures and alike in their frames' `maps`, so that right matches meet
    however few they are.
    """
    shapes = (maps / np.linalg.norm(maps, axis=(1, 2), keepdims=True)).reshape(-1, 4)
    zooms = np.log(np.abs(np.linalg.det(maps)))[:, None] / 2
    places = (points / (np.ptp(points, axis=0).max() + 1) for points in (a, b))
    traits = np.hstack([*places, _SHAPE_SAY * shapes, _ZOOM_SAY * zooms])
    near = KDTree(traits).query(traits, _NEIGHBOURS, eps=0.5)[1]
    edges_a, edges_b = a[near] - a[:, None], b[near] - b[:, None]
    lengths_a, lengths_b = (np.linalg.norm(edges, axis=2) for edges in (edges_a, edges_b))
    undone = np.linalg.inv(maps)[near].reshape(len(a), -1, 2)

    def agreement(linear: np.ndarray, slack: float) -> np.ndarray:
        misses = edges_a @ linear.mT - edges_b
        forth = np.linalg.norm(misses, axis=2) / (slack * lengths_b + _NOISE)
        back = np.linalg.norm(misses @ np.linalg.inv(linear).mT, axis=2) / (slack * lengths_a + _NOISE)
        unlike = (undone @ linear).reshape(*near.shape, 4) - np.eye(2).ravel()
        return np.exp(-forth * back - np.einsum("ijk,ijk->ij", unlike, unlike) / _FRAME_SLACK**2)

    linear, agree = maps, agreement(maps, _SLACKS[0])
    for slack in _SLACKS[1:]:
        trust = weights[near] * agree + 1e-12
        pulled = (trust / (lengths_a**2 + _ONE_FEATURE**2))[..., None] * edges_a
        usual = _FRAME_SAY * np.einsum("ij,ijkl->ikl", trust, maps[near])
        pull = _FRAME_SAY * trust.sum(axis=1)[:, None, None] * np.eye(2)
        linear = (edges_b.mT @ pulled + usual) @ np.linalg.inv(edges_a.mT @ pulled + pull)
        agree = agreement(linear, slack)
    z = (edges_a @ [1, 1j]).astype(np.complex64) / _ONE_FEATURE
    repeats = np.einsum("ijk,ik->ij", np.abs(z[:, :, None] - z[:, None]) < 1, agree)
    return linear, (weights[near] * agree / np.maximum(repeats, 1)).sum(axis=1)


def _is_a_view(linear: np.ndarray) -> np.ndarray:
    """Neither a mirror image, nor so shrunk that nothing would be left to see."""
    scales = np.linalg.svd(linear, compute_uv=False)
    return (np.linalg.det(linear) > 0) & (scales[..., 0] < 20) & (scales[..., 1] > 1 / 20)


def _affine(linear: np.ndarray, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    return np.vstack([np.column_stack([linear, end - linear @ start]), [0, 0, 1]])
