"""Answers for two clouds that are the same points, which a symmetric graph cannot tell apart."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

from pfp._clouds.alignment.rigid import Similarity
from pfp._clouds.alignment.symmetry import Copies
from pfp._clouds.answer import Answer
from pfp._clouds.checking.measures import of_copies
from pfp._clouds.results import Solved
from pfp._clouds.search.posed import posed_answers
from pfp._clouds.search.state import RoughPose, Search
from pfp._clouds.view import View

_MOST_RIVALS = 4
_PROBES = 1000


def copy_answers(search: Search, solved: Solved) -> Iterator[Answer]:
    """An exactly symmetric cloud's poses are equally right. A nearly symmetric one's are rivals."""
    a, b, seeds, free = search.a, search.b, search.seeds, search.held_scale is None
    if not search.same_size or abs((search.held_scale or 1) - 1) > 1e-3:
        return
    copies = Copies(a.points, b.tree, b.target.spacing)
    hands = (False, True)[: 1 + search.reflection]
    found = (pose for mirrored in hands for pose in copies.poses(mirrored) if seeds.allow(pose))
    poses = list(islice(found, 2))
    if len(poses) > 1 and not any(_is_symmetric(view, hands) for view in (a, b)):
        poses = sorted([*poses, *found], key=lambda pose: of_copies(a, b, pose)["copy_gap"])
        rough = (RoughPose(pose, 0.1 * b.target.spacing, free) for pose in poses[:_MOST_RIVALS])
        yield from posed_answers(search, rough, solved)
    elif poses:
        poses += found if seeds or search.traits else ()
        ranked = sorted(((_objections(search, pose), pose) for pose in poses), key=lambda entry: entry[0])
        poses, tied = [pose for _, pose in ranked], len(ranked) > 1 and ranked[1][0] == ranked[0][0]
        yield Answer(poses[0], solved, "copy", of_copies(a, b, poses[0]), free=free, symmetric=tied)


def _objections(search: Search, pose: Similarity) -> tuple[float, float]:
    """Those of the seeds, and then of the attributes, with no weight on rounding errors."""
    unlike = 0.0
    if search.traits:
        rows = search.a.shape.pool[:_PROBES]
        likeness = search.traits.likeness(rows, search.b.tree.query(pose(search.a.points[rows]))[1])
        unlike = -round(float(likeness.sum(dtype=float)), 3)
    return round(search.seeds.misfit(pose), 9), unlike


def _is_symmetric(view: View, hands: tuple[bool, ...]) -> bool:
    own = Copies(view.points, view.tree, view.target.spacing)
    return len(list(islice((pose for mirrored in hands for pose in own.poses(mirrored)), 2))) > 1
