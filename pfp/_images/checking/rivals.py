"""Other answers to the same question: where else what was matched could lie, and whether two disagree."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from pfp._images.checking.two_view import FAR_OFF, TOLERANCE, Homography, line_errors
from pfp._images.criteria import AMPLE_TEMPLATES, CRITERIA, FEWEST_PLACES
from pfp._images.features.descriptors import similarity
from pfp._images.features.keypoints import Keypoints, ends
from pfp._images.local_graphs import agreement
from pfp._images.photo_graphs import PhotoAnswer

_MOST_COPIES = 3
_WORTH_A_LOOK = 0.25  # of the answer's matches
_NEARLY_AS_ALIKE = 0.06
_TRIED = 20
_NEAR, _APART = 0.1, 0.03  # of the matches' extent


def other_copies(answer: PhotoAnswer, plane: Homography) -> Iterator[tuple[Homography, np.ndarray]]:
    """The planes on which the answer's keypoints have other partners, with their rows of the short list."""
    graphs = answer.proposal.graphs
    a, b, pairs = graphs.a.keypoints, graphs.b.keypoints, graphs.listed.pairs
    needed, points = max(FEWEST_PLACES, _WORTH_A_LOOK * len(answer.pairs)), ends(a, b, pairs)
    alike = similarity(a, b, pairs) > np.median(similarity(a, b, answer.pairs)) - _NEARLY_AS_ALIKE
    free = alike & (plane.errors(*points) > FAR_OFF)
    for side, own in enumerate((a, b)):
        matched = np.isin(own.sites[pairs[:, side]], own.sites[answer.pairs[:, side]])
        for _ in range(_MOST_COPIES):
            rows = np.flatnonzero(free & matched)
            if len(rows) < needed or (copy := _likeliest_plane(a, b, pairs[rows])) is None:
                break
            if len(rows := rows[copy.misfit(*ends(a, b, pairs[rows])) < 1]) < needed:
                break
            yield copy, rows
            free &= copy.errors(*points) > FAR_OFF


def conflict(one: PhotoAnswer, other: PhotoAnswer) -> bool:
    """Whether both cannot be true. Two planes of one scene can."""
    if _is_a_pattern(one) or _is_a_pattern(other):
        return True
    if not len(one.pairs) or not len(other.pairs):
        return False
    if one.mirrored != other.mirrored:  # as anything symmetric is; the mirror's handicap settles that
        return False
    on_lines = [
        np.mean(line_errors(first.fundamental, *second.ends) < 2 * TOLERANCE)
        for first, second in ((one, other), (other, one))
        if first.fundamental is not None
    ]
    if max(on_lines, default=1) < 0.5:
        return True
    few, many = (answer.ends for answer in sorted((one, other), key=lambda answer: len(answer.pairs)))
    extents = [np.ptp(points, axis=0).max() + 1 for points in many]
    both = KDTree(np.hstack(many) / np.repeat(extents, 2)).query(np.hstack(few) / np.repeat(extents, 2))[0]
    nearest = np.min([KDTree(many[k]).query(few[k])[0] / extents[k] for k in (0, 1)], axis=0)
    elsewhere = (nearest < _NEAR) & (both > 3 * nearest + _APART)  # one part, in two places
    return bool(elsewhere.mean() > 0.25)


def _is_a_pattern(answer: PhotoAnswer) -> bool:
    """Bricks or windows that fit amply in many poses. One of those is a rival to any answer."""
    is_ample = answer.measures.get("templates", 0) >= AMPLE_TEMPLATES
    return is_ample and any(rule.name == "rival_templates" for rule in CRITERIA.failed_rules(answer.measures))


def _likeliest_plane(a: Keypoints, b: Keypoints, pairs: np.ndarray) -> Homography | None:
    """Through the pairs whose frames agree with most others."""
    some = np.arange(0, len(pairs), 1 + len(pairs) // _TRIED)
    agree = agreement(a, b, pairs, some.repeat(len(pairs)), np.tile(np.arange(len(pairs)), len(some))) > 0.9
    agree = agree.reshape(len(some), -1)
    return Homography.fit(*ends(a, b, pairs[agree[agree.sum(axis=1).argmax()]]), trials=200)
