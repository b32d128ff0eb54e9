"""From the refined groups to a `Many`, in the caller's own numbers and pixels."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from pfp._core.inputs import Cloud, Image
from pfp._formats.refusals import printable, shortened
from pfp._many.answers import Links, Outcome, Pair
from pfp._many.kinds.steps import Joint, KindSteps
from pfp._many.reading import Entry
from pfp._matching.many import Link, Many, Member, carried
from pfp._matching.result import Nodes


def assembled(
    entries: list[Entry],
    steps: KindSteps,
    joints: list[tuple[list[int], Joint]],
    links: Links,
    outcomes: Mapping[Pair, Outcome],
    renumber: bool,
) -> Many:
    """All but `entries` count only the inputs that could be read. `renumber` numbers the nodes from 0."""
    numbers = [number for number, entry in enumerate(entries) if entry.input]
    members = [_loner(entry, steps) for entry in entries]
    transforms: list[np.ndarray | None] = [None] * len(entries)
    tables, scores, kept = [np.empty((0, len(entries)), np.int64)], [np.empty(0)], set(links)
    for group, joint in joints:
        rows = np.flatnonzero((joint.tracks.table >= 0).sum(axis=1) > 1)
        tables.append(np.full((len(rows), len(entries)), -1))
        scores.append(joint.tracks.scores[rows])
        kept -= {(group[i], group[j]) for i, j in joint.dropped}
        own = [numbers[i] for i in group]
        for i, number in enumerate(own):
            column = joint.tracks.table[rows, i]
            present = np.flatnonzero(column >= 0)
            present = present[np.argsort(column[present])]
            ids = np.arange(len(present)) if renumber else column[present]
            tables[-1][present, number] = ids
            members[number] = _placed(
                members[number],
                entries[number],
                Nodes(ids, joint.tracks.places(i, rows[present])),
                joint.model,
            )
        for number, matrix in zip(
            own, _in_full_size(joint.matrices, [entries[k] for k in own]), strict=False
        ):
            transforms[number] = matrix
            members[number] = replace(members[number], pixels=getattr(entries[number].input, "pixels", None))
    order = np.argsort(-np.concatenate(scores), kind="stable")
    groups = [[numbers[i] for i in group] for group, _ in joints]
    grouped = {number for group in groups for number in group}
    tested = tuple(
        Link(numbers[i], numbers[j], (i, j) in kept)
        for (i, j), outcome in outcomes.items()
        if outcome.found or (i, j) in kept
    )
    notices = [*_notices(entries, numbers, tested, outcomes, kept)]
    notices += [notice for _, joint in joints for notice in joint.notices]
    return Many(
        kind=next(entry.input.kind for entry in entries if entry.input),
        groups=groups + [[number] for number in range(len(entries)) if number not in grouped],
        tracks=np.vstack(tables)[order],
        transforms=transforms,
        notices=tuple(dict.fromkeys(map(printable, notices))),
        _scores=np.concatenate(scores)[order],
        _members=tuple(members),
        _links=tested,
    )


def _loner(entry: Entry, steps: KindSteps) -> Member:
    one = entry.input
    d = one.points.shape[1] if isinstance(one, Cloud) else 2 * isinstance(one, Image)
    return Member(
        name=entry.name,
        side=None if one is None else replace(steps.side(one), size=entry.size),
        nodes=Nodes(np.empty(0, np.int64), np.empty((0, d))),
        orientation=entry.orientation,
        points=one.points if isinstance(one, Cloud) else None,
    )


def _placed(member: Member, entry: Entry, nodes: Nodes, model: str | None) -> Member:
    if not isinstance(entry.input, Image) or member.side is None:
        return replace(member, nodes=nodes, model=model)
    nodes = Nodes(nodes.ids, carried(nodes.points, _enlargement(entry)))
    keypoints = np.zeros((nodes.ids.max(initial=-1) + 1, 2))
    keypoints[nodes.ids] = nodes.points
    side = replace(member.side, count=len(keypoints), nodes=len(keypoints), points=keypoints)
    return replace(member, side=side, nodes=nodes, model=model)


def _enlargement(entry: Entry) -> np.ndarray:
    """From the pixels of a photograph's reduced copy to its own."""
    assert isinstance(entry.input, Image) and entry.size
    x, y = np.divide(entry.size, entry.input.pixels.shape[1::-1])
    return np.array([[x, 0, (x - 1) / 2], [0, y, (y - 1) / 2], [0, 0, 1]])


def _in_full_size(matrices: list[np.ndarray] | None, entries: list[Entry]) -> list[np.ndarray]:
    if matrices is None or not isinstance(entries[0].input, Image):
        return matrices or []
    frame = _enlargement(entries[int(np.argmin([np.abs(matrix - np.eye(3)).max() for matrix in matrices]))])
    full = [
        frame @ matrix @ np.linalg.inv(_enlargement(entry))
        for matrix, entry in zip(matrices, entries, strict=True)
    ]
    return [matrix / (abs(matrix[2, 2]) or 1.0) for matrix in full]


def _notices(
    entries: list[Entry],
    numbers: list[int],
    links: tuple[Link, ...],
    outcomes: Mapping[Pair, Outcome],
    kept: set[Pair],
) -> Iterator[str]:
    def named(pairs: list[Pair]) -> str:
        return shortened("; ".join(f"{entries[i].name} with {entries[j].name}" for i, j in pairs), 300)

    for entry in entries:
        yield from entry.input.notices if entry.input else [f"Left out {entry.problem}"]
    for (i, j), outcome in outcomes.items():
        if outcome.error:
            yield f"Could not match {named([(numbers[i], numbers[j])])}: {outcome.error}"
    if wrong := [(link.a, link.b) for link in links if not link.kept]:
        yield f"These pairs matched, but disagree with the others and were set aside: {named(wrong)}."
    doubts = defaultdict(list)
    for i, j in sorted(kept):
        if outcomes[i, j].found:
            for notice in outcomes[i, j].notices:
                doubts[re.sub(r"[\d.,]+", "", notice)].append(((numbers[i], numbers[j]), notice))
    for (pair, notice), *alike in doubts.values():  # once for those that differ only in their figures
        yield f"{named([pair])}{f', and {len(alike)} more' * bool(alike)}: {notice}"
    grouped = {end for pair in kept for end in pair}
    if ties := [
        (numbers[i], numbers[j]) for (i, j), one in outcomes.items() if one.tied and not {i, j} <= grouped
    ]:
        yield f"These pairs fit in several ways, and no other input settles which: {named(ties)}."
