"""From an answer to a Match: made exact, and carried to every point."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from pfp._clouds.alignment.icp import polish, slide, snap
from pfp._clouds.alignment.rigid import Affine, Similarity
from pfp._clouds.alignment.spline import Spline
from pfp._clouds.answer import Answer
from pfp._clouds.checking.measures import of_posed_points
from pfp._clouds.checking.pairing import Pairing, pair_up
from pfp._clouds.criteria import CRITERIA, MIRRORED
from pfp._clouds.results import Prepared, matched
from pfp._clouds.search.deformed import as_spline, finer_spline
from pfp._clouds.search.posed import may_coincide
from pfp._clouds.search.state import Search
from pfp._clouds.traits import Traits
from pfp._clouds.units import nearest_usual
from pfp._clouds.view import in_own_units
from pfp._matching.result import Match

_LEAST_GATE = {
    "rigid": 0.02,
    "affine": 0.02,
    "deformable": 0.5,
}  # in spacings; a spline is less sure at the edges
_PROBES = 2500
_NEAR_USUAL = 0.05
_CLEARLY_BETTER = 0.65  # times the misfit
_ROUNDING = 1e-9
_FEWEST_CONCLUSIVE = 8  # points


def finished(a: Prepared, b: Prepared, search: Search, answer: Answer) -> Match:
    search.stage("Refining on the full clouds", 0.88)
    motion, scale = _final_motion(search, answer)
    transform = in_own_units(motion, search.a, search.b) if isinstance(motion, Affine) else None
    model = replace(answer, motion=motion).model

    search.stage("Pairing every point", 0.92)
    moved = motion(search.a.points)
    least = _LEAST_GATE[model] * search.b.target.spacing
    most = 3 * answer.width if search.a.is_scan and answer.rigid and answer.width else np.inf
    pairing = own = answer.pairing or pair_up(
        moved, search.b.tree, least, max(least, most), search.heartbeat, search.traits
    )
    if a.is_sampled or b.is_sampled:
        moved = motion(search.a.placed(a.shape.restored(a.shape.points)))
        own = _vertices_paired(search, moved, a, b, pairing.gate)

    search.stage("Collecting the pairs", 0.97)
    aligned = search.b.restored(moved)[a.shape.row_of] if transform is None else transform(a.cloud.points)
    match = matched(a, b, own.pairs, own.scores, answer.solved)
    return replace(
        match,
        model=model,
        transform=None if transform is None else transform.matrix,
        aligned=aligned,
        metrics={"residual": pairing.residual * b.skin.size, "overlap": pairing.overlap, "scale": scale},
        notices=_caveats(search, answer) + match.notices,
    )


def _caveats(search: Search, answer: Answer) -> tuple[str, ...]:
    few = min(len(search.a.points), len(search.b.points)) < _FEWEST_CONCLUSIVE
    unmet = search.seeds.unmet(answer.motion)
    equal = "several poses fit equally well"
    caveats = {
        f"This is the best unmirrored answer, but {MIRRORED}.": search.mirror_is_better
        and not answer.pose.mirrored,
        "The clouds differ by a deformation, so the rigid model fits them only roughly.": not answer.rigid
        and search.settings["model"] == "rigid",
        "So few points can agree this well by chance.": few and answer.measures.get("exactness", 0) < 0.9,
        f"The cloud is symmetric, so {equal}. Seeds choose among them.": answer.symmetric,
        "The surfaces can slide or turn, so the pose is only as precise as the seeds.": answer.by_seeds,
        f"The answer contradicts a seed, which may be a mistake: {unmet}.": bool(unmet),
    }
    return tuple(text for text, applies in caveats.items() if applies)


def _final_motion(search: Search, answer: Answer) -> tuple[Affine | Spline, float]:
    """The motion, made exact or turned into the model that was asked for, and its scale in own units."""
    model, pose, given = search.settings["model"], answer.pose, search.settings["scale"]
    if not answer.rigid:
        scale = pose.scale / search.unit if given == "auto" else given
        if model == "deformable" and isinstance(answer.motion, Affine):
            return as_spline(search, answer.motion), scale
        return _at_ratio(search, pose, scale) if model == "rigid" else answer.motion, scale
    if given == "auto":
        pose, scale = _with_plainest_scale(search, answer)
    else:
        pose = _settled(search, answer, _at_ratio(search, pose, given), free=False)
        pose, scale = _exact(search, answer, pose, free=False)[0], given
    if model == "auto":
        return finer_spline(search, pose) or pose, scale
    return as_spline(search, pose) if model == "deformable" else pose, scale


def _with_plainest_scale(search: Search, answer: Answer) -> tuple[Similarity, float]:
    """A free scale absorbs error, so it has to fit clearly better than a usual ratio near it."""
    pose, usual = answer.pose, nearest_usual(answer.pose.scale / search.unit, _NEAR_USUAL)
    if answer.free:
        pose = _settled(search, answer, pose, free=True)
    if usual is not None:
        held = _settled(search, answer, _at_ratio(search, pose, usual), free=False)
        held, held_misfit = _exact(search, answer, held, free=False)
        pose = pose if answer.free else held
    free, misfit = _exact(search, answer, pose, free=True)
    if usual is not None and misfit >= _CLEARLY_BETTER * held_misfit - _ROUNDING:
        return held, usual
    return free, free.scale / search.unit


def _at_ratio(search: Search, pose: Similarity, ratio: float) -> Similarity:
    return pose.rescaled(ratio * search.unit, search.a.probes.mean(axis=0))


def _settled(search: Search, answer: Answer, pose: Similarity, free: bool) -> Similarity:
    """The pose refined on all the cells, where the search used only some."""
    if answer.by_seeds or answer.ground != "surfaces":
        return pose
    a, b = search.levels(answer.pose.scale)
    return slide(a.surface, b.surface, pose, slack=0, probes=_PROBES, free=free)


def _exact(search: Search, answer: Answer, pose: Similarity, free: bool) -> tuple[Similarity, float]:
    """The pose refined against the full clouds, and its misfit."""
    a, b = search.a, search.b
    search.heartbeat()
    if answer.by_seeds:
        return pose, 0.0
    if answer.ground != "surfaces":
        return snap(a, b, pose, free)
    pose, misfit = polish(a, b, search.levels(answer.pose.scale), pose, free)
    if may_coincide(search, pose):  # in dense clouds, points come to lie on points only now
        snapped = snap(a, b, pose, free)[0]
        pose = snapped if CRITERIA.accepts(of_posed_points(a, b, snapped)) else pose
    return pose, misfit


def _vertices_paired(search: Search, moved: np.ndarray, a: Prepared, b: Prepared, gate: float) -> Pairing:
    """Of a mesh that was matched by its faces. The closest vertex is paired, however far it is."""
    tree = KDTree(search.b.placed(b.shape.restored(b.shape.points)))
    gate = max(2 * gate, 1.01 * float(tree.query(moved)[0].min()))
    return pair_up(
        moved, tree, gate, gate, search.heartbeat, Traits.of(a, b, search.settings["attributes"], skins=False)
    )
