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
        yield Wholes()
    if not _are_scans(search):
        yield Patterns(stretched=False)
    if search.may_bend and _likely_bent(search):
        yield Wholes(from_axes=True)
    if search.may_stretch and not _are_surfaces(search):
        yield Patterns(stretched=True)
    if _may_be_the_same_points(search) and not search.same_size:
        yield Wholes()
    if (
        (traits := search.traits)
        and traits.levels
        and not traits.elements
        and search.may_bend
        and search.assignable
    ):
        yield Kindred()
    if search.has_surfaces:
        for scale, free in islice(likely_scales(search), 1 if search.settings.quick else None):
            yield Parts(scale, free)


def last_resorts(search: Search) -> Iterator[Way]:
    """A thin layer of cells, or trees on a hillside, can pass for a surface, and even for a scan."""
    if search.may_stretch and _are_surfaces(search) and not _are_scans(search):
        yield Patterns(stretched=True)
    if search.has_surfaces:
        for scale in other_scales(search):
            yield Parts(scale, free=True)
    even = search.count <= _MOST_SURVEYED and not (search.a.target.uneven or search.b.target.uneven)
    if _are_scans(search) and even:
        yield Patterns(stretched=False)
    if search.may_bend and not _may_be_the_same_points(search):
        yield Wholes()
    if search.may_bend and not _likely_bent(search):
        yield Wholes(from_axes=True)


def _likely_bent(search: Search) -> bool:
    return search.same_size and _are_surfaces(search) and not _are_scans(search)


def _are_scans(search: Search) -> bool:
    return search.a.is_scan and search.b.is_scan


def _are_surfaces(search: Search) -> bool:
    return search.a.is_surface and search.b.is_surface


def _may_be_the_same_points(search: Search) -> bool:
    return search.same_size or search.sparse or not _are_surfaces(search)
