"""From the refined groups to a `Many`, in the caller's own numbers and pixels."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from pfp._core.inputs import Cloud, Image
from pfp._formats.errors import escape_unprintable
from pfp._geometry.transforms import apply_homography
from pfp._many.kinds.steps import KindSteps, RefinedGroup
from pfp._many.pair_results import Pair, PairResult
from pfp._many.reading import Entry
from pfp._many.view_graph import Links
from pfp._matching.many import Link, Many, Member
from pfp._matching.result import Nodes

_MAX_NAMED_PAIRS = 20  # in one notice


def build_many(
    entries: list[Entry],
    steps: KindSteps,
    refined_groups: list[tuple[list[int], RefinedGroup]],
    links: Links,
    results: Mapping[Pair, PairResult],
    renumber: bool,
) -> Many:
    """Assemble the result from the refined groups.

    All but `entries` count only the inputs that could be read. `renumber` numbers the tracked nodes from 0.
    """
    numbers = [number for number, entry in enumerate(entries) if entry.input]
    members = [_build_member(entry, steps) for entry in entries]
    transforms: list[np.ndarray | None] = [None] * len(entries)
    tables = [np.empty((0, len(entries)), np.int64)]
    scores = [np.empty(0)]
    kept = set(links)
    for group, refined in refined_groups:
        rows = np.flatnonzero((refined.tracks.table >= 0).sum(axis=1) > 1)
        tables.append(np.full((len(rows), len(entries)), -1))
        scores.append(refined.tracks.scores[rows])
        if refined.kept is not None:
            kept = {pair for pair in kept if pair[0] not in group}
            kept |= {(group[i], group[j]) for i, j in refined.kept}
        own = [numbers[i] for i in group]
        for i, number in enumerate(own):
            column = refined.tracks.table[rows, i]
            present = np.flatnonzero(column >= 0)
            present = present[np.argsort(column[present])]
            ids = np.arange(len(present)) if renumber else column[present]
            tables[-1][present, number] = ids
            members[number] = _add_nodes(
                members[number],
                entries[number],
                Nodes(ids, refined.tracks.get_points(i, rows[present])),
                refined.model,
            )
        for number, matrix in zip(
            own, _upscale_matrices(refined.matrices, [entries[k] for k in own]), strict=False
        ):
            transforms[number] = matrix
            if isinstance(image := entries[number].input, Image):
                members[number] = replace(members[number], pixels=image.pixels, mask=image.mask)
    order = np.argsort(-np.concatenate(scores), kind="stable")
    groups = [[numbers[i] for i in group] for group, _ in refined_groups]
    grouped = {number for group in groups for number in group}
    tested = tuple(
        Link(numbers[i], numbers[j], (i, j) in kept)
        for (i, j), result in results.items()
        if result.found or (i, j) in links
    )
    notices = [*_list_notices(entries, numbers, tested, results, kept)]
    for place, (group, (_, refined)) in enumerate(zip(groups, refined_groups, strict=True), 1):
        notices += _list_group_notices([entries[number] for number in group], place, refined)
    return Many(
        kind=next(entry.input.kind for entry in entries if entry.input),
        groups=groups + [[number] for number in range(len(entries)) if number not in grouped],
        tracks=np.vstack(tables)[order],
        transforms=transforms,
        notices=tuple(dict.fromkeys(map(escape_unprintable, notices))),
        _scores=np.concatenate(scores)[order],
        _members=tuple(members),
        _links=tested,
    )


def _build_member(entry: Entry, steps: KindSteps) -> Member:
    """Describe an input that is in no track yet."""
    one = entry.input
    d = 2 if isinstance(one, Image) else 0
    if isinstance(one, Cloud):
        d = one.points.shape[1]
    return Member(
        name=entry.name,
        side=None if one is None else replace(steps.build_side(one), size=entry.size),
        nodes=Nodes(np.empty(0, np.int64), np.empty((0, d))),
        orientation=entry.orientation,
        file_format=entry.file_format,
        points=_restore_rows(one) if isinstance(one, Cloud) else None,
    )


def _restore_rows(cloud: Cloud) -> np.ndarray:
    """Put each point in its row of the user's input, by which the tracks name it. Skipped rows are NaN."""
    if not cloud.skipped:
        return cloud.points
    points = np.full((len(cloud.points) + cloud.skipped, cloud.points.shape[1]), np.nan)
    points[cloud.rows] = cloud.points
    return points


def _add_nodes(member: Member, entry: Entry, nodes: Nodes, model: str | None) -> Member:
    """Give a member its tracked nodes; for a photograph, in its full-size pixels."""
    if not isinstance(entry.input, Image) or member.side is None:
        return replace(member, nodes=nodes, model=model)
    nodes = Nodes(nodes.ids, apply_homography(_build_upscaling(entry), nodes.points))
    keypoints = np.zeros((nodes.ids.max(initial=-1) + 1, 2))
    keypoints[nodes.ids] = nodes.points
    side = replace(member.side, count=len(keypoints), nodes=len(keypoints), points=keypoints)
    return replace(member, side=side, nodes=nodes, model=model)


def _build_upscaling(entry: Entry) -> np.ndarray:
    """Build the matrix from the pixels of a photograph's reduced copy to its own."""
    from pfp._images.inputs.resizing import resize_matrix  # late: only images need OpenCV

    assert isinstance(entry.input, Image) and entry.size
    return resize_matrix(entry.input.pixels.shape, entry.size[::-1])


def _upscale_matrices(matrices: list[np.ndarray] | None, entries: list[Entry]) -> list[np.ndarray]:
    """Convert matrices between reduced photographs to their full sizes. Those of clouds stay as they are."""
    if matrices is None or not isinstance(entries[0].input, Image):
        return matrices or []
    root = int(np.argmin([np.abs(matrix - np.eye(3)).max() for matrix in matrices]))
    frame = _build_upscaling(entries[root])
    full = [
        frame @ matrix @ np.linalg.inv(_build_upscaling(entry))
        for matrix, entry in zip(matrices, entries, strict=True)
    ]
    return [matrix / (abs(matrix[2, 2]) or 1.0) for matrix in full]


def _list_notices(
    entries: list[Entry],
    numbers: list[int],
    links: tuple[Link, ...],
    results: Mapping[Pair, PairResult],
    kept: set[Pair],
) -> Iterator[str]:
    """Yield the notices on unread inputs, failed and dropped pairs, the links' own warnings, and ties."""
    for entry in entries:
        yield from entry.input.notices if entry.input else [f"Left out {entry.problem}"]
    for (i, j), result in results.items():
        if result.error:
            yield f"Could not match {_name_pairs(entries, [(numbers[i], numbers[j])])}: {result.error}"
    if wrong := [(link.a, link.b) for link in links if not link.kept]:
        names = _name_pairs(entries, wrong)
        yield f"These pairs matched, but disagree with the others and were set aside: {names}."
    warnings = defaultdict(list)
    for i, j in sorted(kept):
        if results[i, j].found:
            for notice in results[i, j].notices:
                warnings[re.sub(r"[\d.,]+", "", notice)].append(((numbers[i], numbers[j]), notice))
    for (pair, notice), *similar in warnings.values():  # once for those that differ only in their figures
        more = f", and {len(similar)} more" if similar else ""
        yield f"{_name_pairs(entries, [pair])}{more}: {notice}"
    grouped = {end for pair in kept for end in pair}
    if ties := [
        (numbers[i], numbers[j]) for (i, j), one in results.items() if one.tied and not {i, j} <= grouped
    ]:
        names = _name_pairs(entries, ties)
        yield f"These pairs fit in several ways, and no other input settles which: {names}."


def _list_group_notices(entries: list[Entry], number: int, refined: RefinedGroup) -> Iterator[str]:
    """Yield the notices on how one group was placed. `entries` are its own."""
    yield from refined.notices
    if refined.tied:
        yield (
            f"Group {number} can be placed as well in another way, which keeps "
            f"{_name_pairs(entries, list(refined.tied))} and sets other pairs aside. Check the result."
        )
    if refined.is_misfit:
        merged = "mosaic" if isinstance(entries[0].input, Image) else "merged cloud"
        yield f"The inputs of group {number} fit in pairs, but not all in one frame, so it has no {merged}."


def _name_pairs(entries: list[Entry], pairs: list[Pair]) -> str:
    names = "; ".join(f"{entries[i].name} with {entries[j].name}" for i, j in pairs[:_MAX_NAMED_PAIRS])
    return names if len(pairs) <= _MAX_NAMED_PAIRS else f"{names}; and {len(pairs) - _MAX_NAMED_PAIRS} more"
