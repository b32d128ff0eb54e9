"""A closer look at a plane of the scene: with the change of view undone, far more of it matches."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from pfp._images.checking.two_view import mapped
from pfp._images.criteria import CRITERIA
from pfp._images.features import sift, slants
from pfp._images.features.viewpoints import Viewpoint, guessed, of_planes
from pfp._images.local_graphs import KeypointGraph, keypoint_graph
from pfp._images.photo_graphs import PhotoAnswer, PhotoGraphs
from pfp._images.photo_pair import PhotoPair
from pfp._images.two_threads import Tick

_GLANCES, _CLOSE_LOOKS = 4, 3
_GLANCE, _CLOSE_LOOK = (320, 0.4), (1000, 1.0)  # a window's side, and its share of the quota of keypoints
_WORTH_A_LOOK, _NEEDS_NO_GLANCE = 4.0, 10.0  # a viewpoint's support
_RIVAL = 0.2  # of the first one's support
_GROWTH = 1.5  # of the support, for which a plane is looked at again


def at_the_likeliest(photos: PhotoPair, so_far: Sequence[PhotoAnswer]) -> Iterator[PhotoGraphs]:
    """Rivals get a look too, or whichever came first would win for that alone. `so_far` grows meanwhile."""
    leads, tried = _leads(photos, so_far), list[Viewpoint]()
    for _ in range(_CLOSE_LOOKS):
        least = max([_WORTH_A_LOOK, *(_RIVAL * first.support for first in tried[:1])])
        leads = [lead for lead in leads if lead.support >= least and _is_new(lead, tried)]
        if not leads:
            return
        tried.append(max(leads, key=lambda lead: lead.support))
        before = len(so_far)
        yield from _through(photos, tried[-1], *_CLOSE_LOOK)
        for answer in so_far[before : before + 1]:
            leads += of_planes(answer.proposal.grouped)[answer.ample :]
        has_grown = max(lead.support for lead in leads) >= _GROWTH * tried[-1].support
        if not (has_grown or any(CRITERIA.accepts(answer.measures) for answer in so_far)):
            return


def _is_new(lead: Viewpoint, tried: Sequence[Viewpoint]) -> bool:
    return not any(lead.lies_on(other) and lead.support < _GROWTH * other.support for other in tried)


def _leads(photos: PhotoPair, so_far: Sequence[PhotoAnswer]) -> list[Viewpoint]:
    """The planes in the looks so far, and those that a glance shows where a few matches hint at one."""
    runs = [answer.proposal for answer in so_far if answer.groups is not None]
    leads = [lead for run in runs for lead in of_planes(run.grouped)]
    known = [lead for lead in leads if lead.support >= _NEEDS_NO_GLANCE]
    for guess in islice((one for one in guessed(runs) if _is_new(one, known)), _GLANCES):
        for graphs in _through(photos, guess, *_GLANCE):
            leads += of_planes(graphs.solved_as_usual().grouped)
    return leads


def _through(photos: PhotoPair, viewpoint: Viewpoint, side: int, share: float) -> list[PhotoGraphs]:
    both, views, count = (photos.a, photos.b), viewpoint.views, round(share * photos.settings.most_nodes)

    def seen(k: int, shift: np.ndarray, mask: np.ndarray, tick: Tick) -> KeypointGraph:
        middle = mapped(np.linalg.inv(views[k]), np.zeros((1, 2)))[0]
        found = slants.in_window(both[k], shift @ views[k], middle, mask, count)
        # Views that were made to look alike do so by chance too, so a match says half as much.
        return keypoint_graph(replace(found, spread=slants.SPREAD, repeats=2))

    def compute() -> list[PhotoGraphs]:
        photos.say("Few matches so far: trying affine simulation of the likeliest viewpoints", 0.85)
        shift, mask = slants.window_for(both, views, side)
        if not mask.size:
            return []
        a, b = photos.threads.both(partial(seen, 0, shift, mask), partial(seen, 1, shift, mask))
        if not (a.size and b.size):
            return []
        return [replace(sift.compared(photos, a, b), notices=(slants.SIMULATED,))]

    # Glances are many and small; kept, they would push out what is slow to make.
    return compute() if (side, share) == _GLANCE else photos.kept(viewpoint.pose.tobytes(), compute)
