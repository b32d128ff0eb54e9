"""A person's own landmarks as the nodes, as in the classic benchmarks of graph matching."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from pfp._images import similar
from pfp._images.checking.check import scored
from pfp._images.checking.two_view import Homography
from pfp._images.criteria import CRITERIA
from pfp._images.features import sift
from pfp._images.features.descriptors import Shortlist, best_of_each, preferences
from pfp._images.features.keypoints import Keypoints, bare, ends
from pfp._images.layout import Layout, layouts
from pfp._images.local_graphs import KeypointGraph, candidates, keypoint_graph
from pfp._images.photo import Photo
from pfp._images.photo_graphs import PhotoAnswer, PhotoGraphs, Proposal
from pfp._images.photo_pair import PhotoPair
from pfp._matching.result import Match

_NEIGHBOURS = 40
_MOST_PAIRS, _FEWEST_RIVALS = 2700, 10  # up to 52 landmarks a side, every pair is a candidate
_SHARPNESS = 10.0  # of the gradient, so that every landmark ends with one partner
_PATCH = 0.05  # a SIFT keypoint's size, as a share of the landmarks' radius
_PIN_SAY = 0.3

# (photograph, points, their frames, the pair) → keypoints there
Describe = Callable[[Photo, np.ndarray, np.ndarray, PhotoPair], Keypoints]


def alike(photos: PhotoPair, so_far: Sequence[PhotoAnswer]) -> list[PhotoGraphs | str]:
    graphs = photos.kept(
        ("alike", photos.settings["landmarks"]), lambda: _graphs(photos, *described(photos, _learned_at))
    )
    return [replace(graphs, notices=(similar.UNCHECKED,))]


def checked_by(whole: Match, photos: PhotoPair, so_far: Sequence[PhotoAnswer]) -> list[PhotoGraphs | str]:
    """`whole` is the match of the photographs themselves."""
    layout = None
    if whole.found:
        starts, ends_ = photos.a.working(whole.points_a[:300]), photos.b.working(whole.points_b[:300])
        layout = max(
            layouts(starts, ends_, np.eye(len(starts)), photos.pins.none()), key=lambda item: item[0]
        )[1]
    first, second = described(
        photos, _learned_at if photos.settings["features"] == "learned" else sift.described_at, layout
    )
    return [replace(_graphs(photos, first, second, layout), measure=partial(_measured, whole))]


def described(
    photos: PhotoPair, describe: Describe, layout: Layout | None = None
) -> tuple[Keypoints, Keypoints]:
    """The landmarks as keypoints: upright and sized by their spread, unless a layout is known."""
    a, b = _places(photos)
    spreads = [max(float(np.sqrt(points.var(axis=0).sum())), 1.0) for points in (a, b)]
    zoom = spreads[1] / spreads[0] if layout is None else layout.radii[1] / layout.radii[0]
    sized = replace(layout or Layout((0, 0), (1, 1)), radii=(_PATCH * spreads[0], _PATCH * spreads[0] * zoom))
    photos.say("Describing the landmarks")
    first, second = (
        replace(describe(photo, side.points, side.frames, photos), spread=None)
        for photo, side in zip((photos.a, photos.b), sized.framed(bare(a), bare(b)), strict=True)
    )
    return first, second


def _places(photos: PhotoPair) -> list[np.ndarray]:
    sides = zip((photos.a, photos.b), photos.settings["landmarks"], strict=True)
    return [photo.working(given.inside(photo.box, photo.image.name)) for photo, given in sides]


def _learned_at(photo: Photo, points: np.ndarray, frames: np.ndarray, photos: PhotoPair) -> Keypoints:
    seen = similar.grids(photos)[photo is photos.b]
    return Keypoints(points, frames, seen.at(points, seen.parts))


def _graphs(photos: PhotoPair, a: Keypoints, b: Keypoints, known: Layout | None = None) -> PhotoGraphs:
    """Edges are compared under a layout. If none is known, it is the one the solver does best with."""
    likeness = a.descriptors @ b.descriptors.T
    graphs = keypoint_graph(a, _NEIGHBOURS), keypoint_graph(b, _NEIGHBOURS)
    if known is not None:
        return _under(photos, known, *graphs, likeness)
    belief = np.zeros(likeness.shape)
    belief[linear_sum_assignment(-likeness)] = 1
    fitted = [layout for _, layout in layouts(a.points, b.points, belief, photos.pins.none())]
    evenly = layouts(a.points, b.points, np.ones(likeness.shape), photos.pins.none())[0][1]
    sure = layouts(
        a.points, b.points, belief * preferences(likeness, similar.TEMPERATURE), photos.pins.none()
    )[0][1]
    options = dict.fromkeys([replace(evenly, turn=1), *fitted, sure])
    tried = {one: _under(photos, one, *graphs, likeness) for one in options}
    return tried[max(tried, key=lambda one: tried[one].solved_as_usual().solution.objective / one.handicap)]


def _under(
    photos: PhotoPair, layout: Layout, a: KeypointGraph, b: KeypointGraph, likeness: np.ndarray
) -> PhotoGraphs:
    photos.tick()
    first, second = layout.framed(a.keypoints, b.keypoints)
    a, b = replace(a, keypoints=first), replace(b, keypoints=second)
    if len(photos.pins):
        rows, columns = np.ogrid[: len(first), : len(second)]
        likeness = likeness + _PIN_SAY * photos.pins.agreement(first, second, rows, columns)
    rivals = max(_MOST_PAIRS // min(likeness.shape), _FEWEST_RIVALS)
    pairs = best_of_each(likeness - 0.5 * layout.gaps(first.points, second.points), rivals)
    listed = Shortlist(pairs, np.ones(len(pairs)))
    graphs = candidates(a, b, listed, 2 * _SHARPNESS / min(*likeness.shape, _NEIGHBOURS))
    K = _SHARPNESS * (likeness[*pairs.T] - likeness.min() + 0.1)
    return PhotoGraphs(a, b, listed, replace(graphs, K=K))


def _measured(whole: Match, photos: PhotoPair, proposal: Proposal) -> list[PhotoAnswer]:
    """Pairs the landmarks that the photographs' own match brings together. Failing that, a plane may."""
    a, b = proposal.graphs.a.keypoints, proposal.graphs.b.keypoints
    tolerance, plane, lines = 2 * photos.pins.error_b, None, None
    measures: dict[str, float] = {"fit": 1}
    if whole.found:
        given = photos.settings["landmarks"][0].inside(photos.a.box, photos.a.name)
        expected = photos.b.working(whole.transfer(given))
        if whole.transform is not None:
            plane = np.linalg.inv(photos.b.to_full_size) @ whole.transform @ photos.a.to_full_size
        if whole.fundamental is not None:
            lines = photos.b.to_full_size.T @ whole.fundamental @ photos.a.to_full_size
    else:
        points = ends(a, b, proposal.pairs)
        fitted = Homography.fit(*points)
        near = 0 if fitted is None else int(np.sum(fitted.errors(*points) < tolerance / 2))
        measures |= {"landmarks_on_plane": near, "share_on_plane": near / max(len(proposal.pairs), 1)}
        if fitted is None or not CRITERIA.accepts(measures):
            return [PhotoAnswer(proposal=proposal, measures=measures)]
        expected, plane = fitted.predict(a.points), fitted.matrix

    # The solver's word buys a pair leeway: a landmark often sits on an edge, where depth jumps.
    confidence, allowed = np.zeros((len(a), len(b))), np.full((len(a), len(b)), tolerance)
    confidence[*proposal.pairs.T] = proposal.solution.scores
    if plane is None:
        allowed[*proposal.pairs.T] += np.median(KDTree(b.points).query(b.points, [2])[0])
    distances = np.nan_to_num(cdist(expected, b.points), nan=np.inf)
    misfit = np.minimum(distances / allowed, 1)
    pairs = np.column_stack(linear_sum_assignment(misfit))
    pairs = pairs[misfit[*pairs.T] < 1]
    if whole.found:
        measures["landmarks_met"] = len(pairs)
    if not len(pairs):
        return [PhotoAnswer(proposal=proposal, measures=measures)]
    order, scores = scored(1 - misfit[*pairs.T], confidence[*pairs.T])
    answer = PhotoAnswer(
        proposal=proposal,
        measures=measures,
        pairs=pairs[order],
        scores=scores,
        model=whole.model or Homography.name,
        homography=plane,
        fundamental=lines,
        residual=float(np.sqrt(np.mean(distances[*pairs.T] ** 2))),
        notices=tuple(notice for notice in whole.notices if not notice.startswith(("Pin", "In all"))),
    )
    return [answer]
