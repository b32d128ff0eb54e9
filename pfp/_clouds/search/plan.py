"""Which graphs to build of two clouds, and in what order."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

from pfp._clouds.search.parts import Parts
from pfp._clouds.search.scales import likely_scales, other_scales
from pfp._clouds.search.state import Search
from pfp._clouds.search.wholes import Wholes

Way = Parts | Wholes


def likely_ways(search: Search) -> Iterator[Way]:
    if _may_be_the_same_points(search):
        yield Wholes(likely=True)
    for scale, free in islice(likely_scales(search), 1 if search.settings.quick else None):
        yield Parts(scale, free)


def last_resorts(search: Search) -> Iterator[Way]:
    for scale in other_scales(search):
        yield Parts(scale, free=True)
    if search.may_bend:
        if not _may_be_the_same_points(search):
            yield Wholes(likely=True)
        yield Wholes(likely=False)


def _may_be_the_same_points(search: Search) -> bool:
    return search.same_size or search.sparse or not (search.a.is_surface and search.b.is_surface)
