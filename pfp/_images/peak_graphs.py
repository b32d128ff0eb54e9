"""Graphs for structure and learned features: templates of a, and the places in b where each might fit."""

from __future__ import annotations

from functools import partial

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from pfp._images.checking import two_view
from pfp._images.checking.check import scored
from pfp._images.checking.proof import TOLERANCE, Proof
from pfp._images.checking.shading import shading
from pfp._images.checking.two_view import MODELS, Epipolar, Homography, Model, Smooth, mapped
from pfp._images.features.descriptors import Shortlist, weighed
from pfp._images.features.flips import MIRRORED
from pfp._images.features.keypoints import Keypoints, bare
from pfp._images.features.templates import Surfaces, surfaces
from pfp._images.local_graphs import candidates, keypoint_graph
from pfp._images.photo_graphs import PhotoAnswer, PhotoGraphs, Proposal
from pfp._images.photo_pair import PhotoPair
from pfp._images.standard import AMPLE_TEMPLATES, FEWEST_PLACES, FEWEST_TEMPLATES

_MOST_TEMPLATES, _FEWEST_TEMPLATES = 700, 100
_PEAKS = 4  # listed for each template
_NEIGHBOURS = 12
_TEMPERATURE = 0.04  # of correlation
_STRUCTURE = 1.0
_LARGE_GROUP = 0.15  # of the templates; overlapping ones form smaller groups by chance
_FINEST_GRAIN = 1.25  # working pixels; an enlarged canvas makes no match more exact
_MOST_MISS = two_view.TOLERANCE  # in working pixels, as far as a coarse canvas can tell
_OFF_PLANE = 0.4
_NO_POSE = "no pose of one photograph on the other leaves enough of them to compare"


def peak_graphs(photos: PhotoPair, proof: Proof | None) -> PhotoGraphs | str:
    """Also for a pose that does not hold, so that there is a run to show beside the refusal."""
    count = int(np.clip(photos.settings.most_nodes, _FEWEST_TEMPLATES, _MOST_TEMPLATES))
    seen = surfaces(photos.a, photos.b, proof.pose, proof.region, proof.side, count) if proof else None
    if proof is None or seen is None or not len(seen.peaks[0]):
        return photos.a.blankness or photos.b.blankness or _NO_POSE
    owner, shifts, heights = seen.peaks
    listed = np.arange(len(owner)) - np.searchsorted(owner, owner) < _PEAKS
    owner, shifts, heights = owner[listed], shifts[listed], heights[listed]
    a = keypoint_graph(bare(mapped(seen.to_a, seen.places)), _NEIGHBOURS)
    b = keypoint_graph(bare(mapped(seen.to_b, seen.places[owner] + shifts)), _PEAKS * _NEIGHBOURS)
    pairs = weighed(
        a.keypoints, b.keypoints, np.column_stack([owner, np.arange(len(owner))]), heights, _TEMPERATURE
    )
    # A peak is its template's alone, so only the template's rivals count.
    pairs = Shortlist(pairs.pairs, pairs.preference**2)
    shifts = shifts @ [1, 1j]
    graphs = candidates(a, b, pairs, _STRUCTURE, partial(_shifted_alike, shifts))
    measure = partial(_measured, proof, seen, shifts, heights)
    return PhotoGraphs(a, b, pairs, graphs, measure, (MIRRORED,) * proof.mirrored)


def _shifted_alike(
    shifts: np.ndarray, a: Keypoints, b: Keypoints, pairs: np.ndarray, one: np.ndarray, other: np.ndarray
) -> np.ndarray:
    return np.exp(-((np.abs(shifts[pairs[one, 1]] - shifts[pairs[other, 1]]) / TOLERANCE) ** 2))


def _measured(
    proof: Proof,
    seen: Surfaces,
    shifts: np.ndarray,
    heights: np.ndarray,
    photos: PhotoPair,
    proposal: Proposal,
) -> list[PhotoAnswer]:
    # An answer that is no better than chance says less than the keypoints' own refusal does.
    measures = {"fit": proof.templates * (proof.templates >= FEWEST_TEMPLATES), **proof.measures}
    if not proof.holds:
        return [PhotoAnswer(proposal=proposal, measures=measures)]
    pairs, name = proposal.pairs, photos.settings["model"]
    # The models' tolerances are meant for keypoints, so here they are counted in the canvas's pixels.
    grain = max(seen.grain, _FINEST_GRAIN)
    a, b = (points / grain for points in proposal.ends(pairs))
    in_company, in_large_group = _groups(a, shifts[pairs[:, 1]] * seen.grain / grain)
    rows = np.random.default_rng(photos.settings.seed).permutation(np.flatnonzero(in_company))
    scale = np.diag([grain, grain, 1])
    proven = Homography(np.linalg.inv(scale) @ proof.pose @ scale)
    model = _model(name, a[rows], b[rows], proven, in_large_group[rows])
    if model is not None and not isinstance(model, Homography):
        rows = rows[in_large_group[rows] | (proven.errors(a[rows], b[rows]) < TOLERANCE)]
    misfit = np.full(len(rows), np.inf) if model is None else model.misfit(a[rows], b[rows])
    if isinstance(model, Homography):
        misfit = model.errors(a[rows], b[rows]) / np.clip(_MOST_MISS / grain, TOLERANCE / 1.6, TOLERANCE)
    rows, misfit = rows[misfit < 1], misfit[misfit < 1]
    measures["fitting_templates"] = len(rows)
    if model is None or len(rows) < FEWEST_PLACES:
        return [PhotoAnswer(proposal=proposal, measures=measures)]
    quality = np.sqrt(heights[pairs[rows, 1]].clip(0, 1)) * (1 - misfit**2 / 2)
    order, scores = scored(quality, proposal.solution.scores[rows])
    back = np.linalg.inv(scale)
    plane = Homography(scale @ model.matrix @ back) if isinstance(model, Homography) else None
    answer = PhotoAnswer(
        proposal=proposal,
        measures=measures,
        pairs=pairs[rows[order]],
        scores=scores,
        ample=proof.templates >= AMPLE_TEMPLATES,
        model=model.name,
        homography=None if plane is None else plane.matrix,
        fundamental=back @ model.matrix @ back if isinstance(model, Epipolar) else None,
        residual=grain * float(np.sqrt(np.mean(model.errors(a[rows], b[rows]) ** 2))),
        shading=shading(photos.a, photos.b, *proposal.ends(pairs[rows]), plane or model).grids,
    )
    return [answer]


def _groups(places: np.ndarray, shifts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Which pairs are shifted as two of their neighbours are, and which belong to a large group of such."""
    count = len(places)
    if count < 2:
        return np.zeros(count, bool), np.zeros(count, bool)
    nearest = KDTree(places).query(places, min(9, count))[1][:, 1:]
    alike = np.abs(shifts[nearest] - shifts[:, None]) < TOLERANCE
    in_company = alike.sum(axis=1) >= 2
    one, other = np.nonzero(alike & (alike.sum(axis=1, keepdims=True) >= 4))
    links = sparse.coo_array((np.ones(len(one)), (one, nearest[one, other])), shape=(count, count))
    groups = connected_components(links, directed=False)[1]
    return in_company, in_company & (np.bincount(groups)[groups] >= _LARGE_GROUP * count)


def _model(name: str, a: np.ndarray, b: np.ndarray, proven: Homography, sure: np.ndarray) -> Model | None:
    """The plane that was proven, fitted again, unless the large groups plainly leave it."""
    near = proven.errors(a, b) < 1.5 * TOLERANCE
    plane = Homography.through(a[near], b[near])
    if name == "homography" or plane is None:
        return plane
    trusted = a[sure | near], b[sure | near]
    if name != "auto":
        return MODELS[name].fit(*trusted)
    if np.mean(plane.errors(*trusted) > TOLERANCE) < _OFF_PLANE:
        return plane
    depth = Epipolar.fit(*trusted)
    if depth is not None and np.mean(depth.errors(*trusted) < 1) > 0.85:
        return depth
    return Smooth.fit(*trusted) or plane
