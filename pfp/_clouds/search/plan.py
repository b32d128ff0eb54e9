"""Which graphs to build of two clouds, and in what order."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

from pfp._clouds.search.kindred import Kindred
from pfp._clouds.search.parts import Parts
from pfp._clouds.search.patterns import Patterns
from pfp._clouds.search.scales import likely_scales, other_scales
from pfp._clouds.search.state import Search
from pfp._clouds.search.wholes import Wholes

_MOST_SURVEYED = 100_000  # points

Way = Kindred | Parts | Patterns | Wholes


def likely_ways(search: Search) -> Iterator[Way]:
    if search.same_size:
        yield Wholes(likely=True)
    if not (search.a.is_scan and search.b.is_scan):
        yield Patterns(stretched=False)
        if search.may_stretch:
            yield Patterns(stretched=True)
    if _may_be_the_same_points(search) and not search.same_size:
        yield Wholes(likely=True)
    if (
        search.traits
        and search.traits.levels
        and not search.traits.elements
        and search.may_bend
        and search.assignable
    ):
        yield Kindred()
    if search.has_surfaces:
        for scale, free in islice(likely_scales(search), 1 if search.settings.quick else None):
            yield Parts(scale, free)


def last_resorts(search: Search) -> Iterator[Way]:
    if search.has_surfaces:
        for scale in other_scales(search):
            yield Parts(scale, free=True)
    if search.a.is_scan and search.b.is_scan and _may_be_surveys(search):
        yield Patterns(stretched=False)
    if search.may_bend:
        if not _may_be_the_same_points(search):
            yield Wholes(likely=True)
        yield Wholes(likely=False)


def _may_be_surveys(search: Search) -> bool:
    """Trees on a hillside lie on a surface too, but do not crowd around a scanner."""
    return all(len(view.points) <= _MOST_SURVEYED and not view.target.uneven for view in (search.a, search.b))


def _may_be_the_same_points(search: Search) -> bool:
    return search.same_size or search.sparse or not (search.a.is_surface and search.b.is_surface)
