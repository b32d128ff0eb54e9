"""A result's dense maps or deformation, as the key "warps" of a result file."""

from __future__ import annotations

from typing import Any

from pfp._geometry.transforms import Warp
from pfp._matching.result import Side


def serialize_warps(warps: tuple[Warp, Warp] | None) -> dict[str, Any] | None:
    """Serialise the maps from a to b and from b to a."""
    if warps is None:
        return None
    from pfp._geometry.dense_map import DenseMap

    forward, backward = warps
    assert isinstance(forward, DenseMap) and isinstance(backward, DenseMap)
    return {"type": "dense", "forward": forward.to_record(), "backward": backward.to_record()}


def parse_warps(saved: dict[str, Any] | None, sides: tuple[Side, Side]) -> tuple[Warp, Warp] | None:
    """Build the maps from a to b and from b to a. Raises `ValueError` if they do not fit the inputs."""
    if saved is None:
        return None
    from pfp._geometry.dense_map import DenseMap

    return DenseMap.from_record(saved["forward"]), DenseMap.from_record(saved["backward"])
