"""Turns a chosen hypothesis into a Match: its warp is refined, and carried to every point."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from pfp._clouds.correspondences import Correspondences, match_nearest
from pfp._clouds.criteria import MIRRORED
from pfp._clouds.hypothesis import Articulation, CloudHypothesis, PartRegistration, Registration
from pfp._clouds.pair import CloudPair
from pfp._clouds.pool import HypothesisPool
from pfp._clouds.preprocess.cloud import PreprocessedCloud
from pfp._clouds.preprocess.units import find_unit_ratio
from pfp._clouds.refine.final import refine_fully
from pfp._clouds.results import attach_aligned, attach_meshes, attach_warp, build_empty_result, build_result
from pfp._clouds.selection import Family
from pfp._core.context import Context
from pfp._geometry.transforms import Affine
from pfp._matching.result import Match

_MIN_GATE = {
    "rigid": 0.02,
    "affine": 0.02,
    "deformable": 0.5,
}  # in spacings; a warp is less sure at the edges
_MIN_CONCLUSIVE_POINTS = 8
_ROUNDING = 1e-9
_MOVED_NOTICE = (
    "About {changed_share:.0%} of the overlap has moved, by about {motion} in the second cloud's units. "
    "The clouds are aligned on the rest, so their distances show what moved."
)
_MIRROR_NOTICE = "This match is a mirror image: left is matched with right."


def finish_hypothesis(
    pair: CloudPair, pool: HypothesisPool, hypothesis: CloudHypothesis, context: Context
) -> Match:
    """Build the Match of a hypothesis, with its pairs, its warp and its metrics."""
    if isinstance(hypothesis, Articulation):
        match = _finish_articulation(pair, hypothesis, context)
    else:
        assert isinstance(hypothesis, Registration)
        match = _finish_registration(pair, pool, hypothesis, context)
    return replace(attach_aligned(pair.a.cloud, match), strategy=hypothesis.strategy)


def build_refusal(pair: CloudPair, pool: HypothesisPool, family: Family, index: int | None) -> Match:
    """Build the Match that refuses one of a family's hypotheses, or that has none to refuse."""
    hypothesis = None if index is None else family.hypotheses[index]
    if isinstance(hypothesis, Articulation) or pair.options.model == "articulated":
        bare = pair.by_vertices
        match = attach_meshes(
            bare.a, bare.b, build_empty_result(bare.a, bare.b, hypothesis.run if hypothesis else None)
        )
    else:
        # Which of several tied hypotheses leads is luck, and a later run lacks the pairs of those before it.
        verdicts = family.verdict, *family.verdict.alternatives
        shown = [family.hypotheses[one.index].run for one in verdicts if one.index is not None]
        match = build_empty_result(
            pair.a, pair.b, next((run for run in pool.runs if run in shown or not shown), None)
        )
    return replace(match, strategy=hypothesis.strategy if hypothesis else "")


def _finish_registration(
    pair: CloudPair, pool: HypothesisPool, hypothesis: Registration, context: Context
) -> Match:
    """Refine a registration on the full clouds, pair every point, and build its Match."""
    a, b = pair.a, pair.b
    context.report("Refining on the full clouds", 0.88)
    if isinstance(hypothesis, PartRegistration):  # ICP on all the points would undo it
        warp, scale = hypothesis.warp, hypothesis.pose.scale / pair.unit_scale
        scale = find_unit_ratio(scale, _ROUNDING) or scale
    else:
        warp, scale = refine_fully(pair, pool, hypothesis, context)
    transform = pair.convert_pose(warp) if isinstance(warp, Affine) else None
    model = replace(hypothesis, warp=warp).model

    context.report("Pairing every point", 0.92)
    moved = warp(a.points)
    min_gate = _MIN_GATE[model] * b.spacing
    max_gate = np.inf
    if a.is_scan and hypothesis.is_rigid and hypothesis.voxel_size:
        max_gate = max(min_gate, 3 * hypothesis.voxel_size)
    matches = of_vertices = hypothesis.correspondences or match_nearest(
        moved, b.tree, min_gate, max_gate, context.check_cancelled, pair.attributes
    )
    if a.on_faces or b.on_faces:
        moved = warp(_locate_vertices(a))
        of_vertices = _match_vertices(pair, moved, matches.gate, context)

    context.report("Collecting the pairs", 0.97)
    match = build_result(a, b, of_vertices.pairs, of_vertices.scores, hypothesis.run)
    if transform is None:
        match = attach_warp(a, b, warp, match)
    return replace(
        match,
        model=model,
        transform=None if transform is None else transform.matrix,
        metrics={
            "residual": matches.residual * b.normalised.size,
            "overlap": matches.overlap,
            "scale": scale,
        },
        notices=_list_notices(pair, pool, hypothesis) + match.notices,
    )


def _finish_articulation(pair: CloudPair, hypothesis: Articulation, context: Context) -> Match:
    context.report("Pairing every point", 0.92)
    bare = pair.by_vertices
    pairs, scores, metrics = hypothesis.match_vertices(bare, context)
    match = attach_meshes(bare.a, bare.b, build_result(bare.a, bare.b, pairs, scores, hypothesis.run))
    return replace(
        attach_warp(pair.a, pair.b, hypothesis.warp, match),
        model="articulated",
        metrics=metrics,
        notices=(_MIRROR_NOTICE, *match.notices) if hypothesis.is_mirrored else match.notices,
    )


def _locate_vertices(side: PreprocessedCloud) -> np.ndarray:
    """Give the input's distinct points in working coordinates."""
    return (
        side.from_input_units(side.vertices.denormalise(side.vertices.points))
        if side.on_faces
        else side.points
    )


def _match_vertices(pair: CloudPair, moved: np.ndarray, gate: float, context: Context) -> Correspondences:
    """Match the vertices of a mesh that was registered by its faces. The closest pair is always kept."""
    tree = KDTree(_locate_vertices(pair.b))
    gate = max(2 * gate, 1.01 * float(tree.query(moved)[0].min()))
    return match_nearest(moved, tree, gate, gate, context.check_cancelled, pair.by_vertices.attributes)


def _list_notices(pair: CloudPair, pool: HypothesisPool, hypothesis: Registration) -> tuple[str, ...]:
    """List what a person should know before trusting an accepted registration."""
    notices = []
    if isinstance(hypothesis, PartRegistration):
        motion = np.format_float_positional(hypothesis.measures["motion"], 2, fractional=False, trim="-")
        notices.append(
            _MOVED_NOTICE.format(changed_share=hypothesis.measures["changed_share"], motion=motion)
        )
    if pool.mirror_is_better and not hypothesis.pose.mirrored:
        notices.append(f"This is the best unmirrored alignment, but {MIRRORED}.")
    if not hypothesis.is_rigid and pair.options.model == "rigid":
        notices.append("The clouds differ by a deformation, so the rigid model fits them only roughly.")
    few = min(len(pair.a.points), len(pair.b.points)) < _MIN_CONCLUSIVE_POINTS
    if few and hypothesis.measures.get("exactness", 0) < 0.9:
        notices.append("So few points can agree this well by chance.")
    if hypothesis.is_symmetric:
        notices.append("The cloud is symmetric, so several poses fit equally well. Seeds choose among them.")
    if hypothesis.rests_on_seeds:
        notices.append("The surfaces can slide or turn, so the pose is only as precise as the seeds.")
    if unmet := pair.seeds.describe_unmet(hypothesis.warp):
        notices.append(f"The alignment contradicts a seed, which may be a mistake: {unmet}.")
    return tuple(notices)
