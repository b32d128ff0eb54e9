"""From a rough pose to the best one near it, with its measures."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace

from pfp._clouds.alignment.icp import slide, snap
from pfp._clouds.alignment.rigid import Similarity
from pfp._clouds.answer import Answer, on_firmest_ground
from pfp._clouds.checking.coincidence import share_near_points
from pfp._clouds.checking.contact import contact_of
from pfp._clouds.checking.measures import Numbers, of_posed_points, of_posed_surfaces, of_seeded_surfaces
from pfp._clouds.criteria import CRITERIA
from pfp._clouds.results import Solved
from pfp._clouds.search.state import RoughPose, Search

_PROBES = 400
_FEWEST_SCREENED = 200  # points


def posed_answers(search: Search, guesses: Iterable[RoughPose], solved: Solved) -> Iterator[Answer]:
    """Of the guesses that lead somewhere new."""
    for guess in guesses:
        if search.explains_all or not search.is_new(f"guess {guess.free}", guess.pose, guess.slack / 5):
            continue
        search.heartbeat()
        if not isinstance(guess.pose, Similarity):
            measures = of_posed_points(search.a, search.b, guess.pose) | {"margin": 0.0}
            yield Answer(guess.pose, solved, "points", measures)
            continue
        answer = _on_surfaces(search, guess, solved) if search.has_surfaces and not guess.of_points else None
        # Among few points, sliding can spoil a pose that was right.
        starts = [answer.pose] if answer else []
        starts += [guess.pose] * (answer is None or not search.a.is_scan)
        pose, points = _on_points(search, starts, guess.free, screened=answer is not None)
        if points is not None:
            points["margin"] = answer.measures["margin"] if answer else 0.0
            firmest = on_firmest_ground(pose, solved, points, answer.measures if answer else None)
            answer = replace(firmest, free=guess.free) if firmest.ground == "points" else answer
        if answer is not None:
            yield answer


def may_coincide(search: Search, pose: Similarity) -> bool:
    """A quick look at whether points are near enough to points for it to be worth snapping them together."""
    a, b = search.a, search.b
    if min(len(a.points), len(b.points)) < _FEWEST_SCREENED:
        return True
    sides = (pose(a.probes[:300]), b.target), (pose.inverse()(b.probes[:300]), a.target)
    return any(share_near_points(*side, 0.5) > (0.4 if a.is_scan and b.is_scan else 0.2) for side in sides)


def _on_surfaces(search: Search, guess: RoughPose, solved: Solved) -> Answer:
    seeds, free = search.seeds, guess.free
    a, b = search.levels(guess.pose.scale)
    pose = slide(a.surface, b.surface, guess.pose.pose, slack=guess.slack, probes=_PROBES, free=free)
    contact = contact_of(a.surface, b.surface, pose, b.width, free)
    measures, loose = of_posed_surfaces(search.a, search.b, pose, contact, free), False
    if not CRITERIA.accepts(measures) and seeds.allow(pose) and seeds.pose(pose.mirrored, pose.scale):
        if loose := any(rule.name in ("grip", "after_a_nudge") for rule in CRITERIA.failed_rules(measures)):
            pins = seeds.a[seeds.met(pose)], seeds.b[seeds.met(pose)]
            pose = slide(a.surface, b.surface, pose, slack=b.width, probes=_PROBES, free=free, pins=pins)
            contact = contact_of(a.surface, b.surface, pose, b.width, free)
        measures = of_seeded_surfaces(contact)
    return Answer(pose, solved, "surfaces", measures, b.width, free, by_seeds=loose)


def _on_points(
    search: Search, starts: list[Similarity], free: bool, screened: bool
) -> tuple[Similarity, Numbers | None]:
    """The pose that lays most points on points, and its measures if any came near."""
    poses = [
        snap(search.a, search.b, pose, free)[0]
        for pose in starts
        if not screened or may_coincide(search, pose)
    ]
    measured = [(pose, of_posed_points(search.a, search.b, pose)) for pose in poses]
    if not measured:
        return starts[0], None
    pose, measures = max(measured, key=lambda entry: 3 * entry[1]["share"] + entry[1]["exactness"])
    if search.seeds.pin(pose):  # they say which step of a grid is meant
        measures = {
            name: value
            for name, value in measures.items()
            if name not in ("beyond_repetition", "beyond_grid", "shared_points")
        }
    return pose, measures
