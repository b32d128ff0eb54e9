"""The strategies for two clouds, in the order in which they are tried. A new one is a file and a line here.

Each tuple runs until one of its strategies is conclusive. A strategy's first argument is `Match.strategy`.
"""

from __future__ import annotations

from collections.abc import Sequence

from pfp._clouds.pair import CloudPair
from pfp._clouds.strategies.attributes import AttributeRegistration
from pfp._clouds.strategies.base import CloudStrategy
from pfp._clouds.strategies.features import FeatureRegistration, ScaleSearch
from pfp._clouds.strategies.geodesic import Geodesics
from pfp._clouds.strategies.geometric_hashing import GeometricHashing
from pfp._clouds.strategies.global_distances import GlobalDistances, PrincipalAxes
from pfp._clouds.strategies.molecules import Molecules
from pfp._clouds.strategies.scales import guess_likeliest_scale, guess_scale_by_density, guess_second_scale
from pfp._clouds.strategies.stable_part import StablePart

_MAX_SURVEYED = 100_000  # points


def _may_share_points(pair: CloudPair) -> bool:
    return pair.same_size or pair.is_sparse or not pair.are_surfaces


def _is_likely_bent(pair: CloudPair) -> bool:
    return pair.same_size and pair.are_surfaces and not pair.are_scans


def _may_be_point_patterns(pair: CloudPair) -> bool:
    """Say whether what passes for two scans is even enough to be a pattern, such as trees on a hill."""
    return pair.are_scans and pair.count <= _MAX_SURVEYED and not (pair.a.is_uneven or pair.b.is_uneven)


# The likeliest for the kind of clouds.
LIKELY = (
    GlobalDistances("global_distances", when=lambda p: p.same_size),
    GeometricHashing("geometric_hashing", when=lambda p: not p.are_scans),
    PrincipalAxes("principal_axes", when=lambda p: p.may_deform and _is_likely_bent(p)),
    GeometricHashing("affine_hashing", affine=True, when=lambda p: p.may_stretch and not p.are_surfaces),
    GlobalDistances("global_distances", when=lambda p: _may_share_points(p) and not p.same_size),
    AttributeRegistration("attributes", when=lambda p: p.may_deform),
    FeatureRegistration("features", guess_likeliest_scale),
)

# The rest, in case the kind was misjudged: a thin layer of cells can pass for a surface, and even for a scan.
FALLBACKS = (
    FeatureRegistration("features", guess_second_scale),
    GeometricHashing(
        "affine_hashing", affine=True, when=lambda p: p.may_stretch and p.are_surfaces and not p.are_scans
    ),
    FeatureRegistration("scale_search", guess_scale_by_density),
    ScaleSearch("scale_search"),
    GeometricHashing("geometric_hashing", when=_may_be_point_patterns),
    GlobalDistances("global_distances", when=lambda p: p.may_deform and not _may_share_points(p)),
    PrincipalAxes("principal_axes", when=lambda p: p.may_deform and not _is_likely_bent(p)),
)

# This runs even after a conclusive registration, which may be a compromise between two parts.
PARTS = (StablePart("stable_part", when=lambda p: p.are_scans and p.options.model != "deformable"),)

# These also run after a conclusive registration, which may fit a trunk and miss its limbs.
ARTICULATED = (Molecules("molecules"), Geodesics("geodesic"))


def list_cascades(pair: CloudPair) -> list[Sequence[CloudStrategy]]:
    """Give the tuples that the settings call for."""
    if pair.options.model == "articulated":
        return [ARTICULATED]
    if pair.settings.quick:
        return [LIKELY]
    if pair.options.model == "auto" and pair.a.d == 3:
        return [LIKELY + FALLBACKS, PARTS, ARTICULATED]
    return [LIKELY + FALLBACKS, PARTS]
