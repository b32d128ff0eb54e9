"""The model that the solver's matches of templates fit, and the matches under it."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pfp._images.checking import two_view
from pfp._images.checking.check import scored
from pfp._images.checking.motion import shifted_alike
from pfp._images.checking.proof import TOLERANCE, Proof
from pfp._images.checking.shading import shading
from pfp._images.checking.two_view import MODELS, Epipolar, Homography, Model, Smooth
from pfp._images.criteria import AMPLE_TEMPLATES, FEWEST_PLACES, FEWEST_TEMPLATES
from pfp._images.features.templates import Surfaces
from pfp._images.photo_graphs import PhotoAnswer, Proposal
from pfp._images.photo_pair import PhotoPair

_LARGE_GROUP = 0.15  # of the templates; overlapping ones form smaller groups by chance
_FINEST_GRAIN = 1.25  # working pixels; an enlarged canvas makes no match more exact
_OFF_PLANE = 0.4


def measured(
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
    pose = Homography(np.linalg.inv(scale) @ proof.pose @ scale)
    model = _model(name, a[rows], b[rows], pose, in_large_group[rows])
    if model is not None and not isinstance(model, Homography):
        rows = rows[in_large_group[rows] | (pose.errors(a[rows], b[rows]) < TOLERANCE)]
    misfit = np.full(len(rows), np.inf) if model is None else model.misfit(a[rows], b[rows])
    if isinstance(model, Homography):
        misfit = model.errors(a[rows], b[rows]) / np.clip(
            two_view.TOLERANCE / grain, TOLERANCE / 1.6, TOLERANCE
        )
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
    count, (nearest, alike) = len(places), shifted_alike(places, shifts, TOLERANCE)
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
