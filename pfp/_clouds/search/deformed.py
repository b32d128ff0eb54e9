"""From the solver's pairs to a smooth deformation."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from pfp._clouds.alignment.bending import (
    FROM_STIFF,
    FROM_SUPPLE,
    Bent,
    bend,
    drape,
    mend,
    pin,
    share_on_points,
    turns_over,
)
from pfp._clouds.alignment.rigid import Affine, Similarity
from pfp._clouds.alignment.spline import Spline, SplineFitter, strain_between
from pfp._clouds.answer import Answer, on_firmest_ground
from pfp._clouds.checking.measures import of_bent_points, of_bent_surfaces
from pfp._clouds.features.surface import surface_of
from pfp._clouds.results import Solved
from pfp._clouds.search.state import Search, Suggestion

_DRAPED, _PINNED = 1500, 4000
_FEWEST_DRAPED = 100
_FEWEST_WARPED = 150  # points; fewer show no trend in their misses
_POSES_BENT = 4
_SAME_START = 0.03  # in a cloud of unit size
_ALIKE_MISSES = 0.2  # the mean cosine between neighbours' misses


def bent_answers(search: Search, runs: list[Suggestion]) -> Iterator[Answer]:
    """Deformations from the most promising starts, for as long as one could do better."""
    for start, solved in _starts(search, runs):
        if search.is_new("bent", start, _SAME_START):
            search.stage("Trying a smooth deformation", 0.45)
            yield from (answer for answer in _bent_from(search, start, solved) if _is_fair(search, answer))


def _starts(search: Search, runs: list[Suggestion]) -> Iterator[tuple[Affine | Spline, Solved]]:
    """The solver's pairs on whole shapes, and the best pose: that first, if it puts points on points."""
    posed, wholes = search.best_unbent, [run for run in runs if run.scouts]
    if posed and posed.by_points and could_bend_help(search):
        yield posed.motion, posed.solved
    if wholes and not search.points_coincide and could_bend_help(search):
        yield from _scouted(search, wholes)
    if posed and (wholes or posed.trusted) and could_bend_help(search):
        yield posed.motion, posed.solved
    # A small shape that has lost a limb is cheap to bend from poses that fit only a part of it.
    if search.has_surfaces and search.count < _FEWEST_WARPED and search.may_bend and not wholes:
        for answer in [one for one in search.answers if one.model != "deformable"][:_POSES_BENT]:
            if not search.trusted:
                yield answer.motion, answer.solved


def could_bend_help(search: Search) -> bool:
    """Whether a deformation could do better than the best answer so far."""
    best = search.best
    if search.certain or not search.may_bend:
        return False
    if best is None or not best.trusted:
        return True
    measures = best.measures
    if best.ground == "attributes":
        return False
    if best.by_points and best.model != "deformable" and not search.has_surfaces:
        return search.count < _FEWEST_WARPED or _is_warped(search, best.motion)
    if best.by_points:
        # Where both clouds have points left over, a limb may have moved.
        return measures["exactness"] < 0.5 or measures["share"] < 0.97 or not best.rigid
    # On a sparse cloud a deformation can hide between the points, or pass for a partial overlap.
    may_hide = search.sparse or (search.same_size and search.assignable)
    return may_hide or (measures.get("mutual", 1) > 0.6 and measures["margin"] < 0.8)


def _is_warped(search: Search, motion: Affine | Spline) -> bool:
    """Whether neighbours miss their partners in the same direction, as they do not through noise."""
    moved = motion(search.a.probes)
    distances, nearest = search.b.tree.query(moved, 2)
    close = distances[:, 0] < 0.6 * distances[:, 1]
    moved, misses = moved[close], search.b.points[nearest[close, 0]] - moved[close]
    if len(moved) < 3 or np.median(distances[close, 0] / distances[close, 1]) < 1e-3:
        return False
    misses /= np.linalg.norm(misses, axis=1, keepdims=True) + 1e-300
    return bool(
        np.mean((misses * misses[KDTree(moved).query(moved, 2)[1][:, 1]]).sum(axis=1)) > _ALIKE_MISSES
    )


def _scouted(search: Search, runs: list[Suggestion]) -> Iterator[tuple[Spline, Solved]]:
    """Bends the small samples from every run, and gives the splines that fitted best."""
    search.stage("Trying a smooth deformation", 0.4)
    fitters: dict[bool, SplineFitter] = {}
    scouted = []
    for run in runs:
        assert run.scouts and run.overall
        (source, target), mirrored = (graph.points for graph in run.scouts), run.overall.mirrored
        fitters[mirrored] = fitters.get(mirrored) or SplineFitter(source, mirrored)
        bent = bend(fitters[mirrored], target, run.overall(source), FROM_STIFF, search.heartbeat)
        if not turns_over(bent.spline, source) and search.seeds.allow(bent.spline):
            # A spline can make almost any start fit, but it has to stretch more for a wrong one.
            cost = bent.misfit * (0.1 + strain_between(source, bent.spline(source)))
            scouted.append((cost, bent.spline, run.solved))
    for _, spline, solved in sorted(scouted, key=lambda entry: entry[0])[
        : _POSES_BENT if search.sparse else 1
    ]:
        if not search.certain:
            yield spline, solved


def _bent_from(search: Search, motion: Affine | Spline, solved: Solved) -> Iterator[Answer]:
    """Points onto points, and failing that surface onto surface."""
    a, b = search.a.surface, search.b.surface
    mirrored = motion.pose.mirrored
    if search.assignable:
        fitter = SplineFitter(a.points, mirrored)
        bent = bend(fitter, b.points, motion(a.points), FROM_SUPPLE, search.heartbeat)
        bent = mend(fitter, b.tree, bent, search.heartbeat)
        yield bent_answer(search, bent.spline, bent.held_out, solved)
    pinned = search.best and search.best.by_points and search.best.model == "deformable"
    if pinned or min(len(a.points), len(b.points)) < _FEWEST_DRAPED:
        return
    source = search.a.points[search.a.sample(_DRAPED, strays=False)]
    draped = drape(SplineFitter(source, mirrored), b, motion(source), search.heartbeat)
    answer = bent_answer(search, draped, draped(a.points), solved)
    if answer.measures["margin"] > 0.4:
        bent = _pinned(search, draped, mirrored)
        # Judged on the full cloud: the pools of large clouds have few points in common.
        if share_on_points(bent.held_out, search.b.tree) > 0.3:
            moved = bent.spline(a.points)
            moved[a.core[:_PINNED]] = bent.held_out
            answer = bent_answer(search, bent.spline, moved, solved)
    yield answer


def bent_answer(search: Search, spline: Spline, held_out: np.ndarray, solved: Solved) -> Answer:
    """`held_out` has every point of a's pool, each placed without the help of its own pair."""
    surfaces = search.a.surface, search.b.surface, surface_of(held_out)
    points, draped = of_bent_points(*surfaces), of_bent_surfaces(*surfaces)
    points["margin"] = draped["margin"]
    return on_firmest_ground(spline, solved, points, draped if search.has_surfaces else None)


def _is_fair(search: Search, answer: Answer) -> bool:
    """A spline may not mirror a shape, undo a given scale, or unasked stretch one box onto another."""
    assert isinstance(answer.motion, Spline)
    asked = search.settings["model"] == "deformable"
    return (
        not turns_over(answer.motion, search.a.probes)
        and search.keeps_scale(answer.motion)
        and (answer.by_points or asked or not (search.a.is_built and search.b.is_built))
    )


def _pinned(search: Search, motion: Affine | Spline, mirrored: bool) -> Bent:
    points = search.a.surface.points[search.a.surface.core[:_PINNED]]
    fitter, tree = SplineFitter(points, mirrored), search.b.tree
    return mend(fitter, tree, pin(fitter, tree, motion(points), search.heartbeat), search.heartbeat)


def as_spline(search: Search, pose: Affine) -> Spline:
    """A spline that starts from a pose which already fits, and follows only the points that have partners."""
    return _pinned(search, pose, pose.mirrored).spline


def finer_spline(search: Search, pose: Similarity) -> Spline | None:
    """A deformation too slight for the surfaces to show, if it puts the points of dense clouds on points."""
    probes = search.a.points[search.a.shape.pool[-1000:]]

    def misfit(motion: Affine | Spline) -> float:
        nearest, next_nearest = np.median(search.b.tree.query(motion(probes), 2)[0], axis=0)
        return float(nearest / next_nearest)

    if search.certain or search.assignable or not search.same_size or misfit(pose) < 1e-3:
        return None
    spline = as_spline(search, pose)
    return spline if misfit(spline) < min(0.3 * misfit(pose), 0.15) else None
