"""A result's dense maps or deformation, as the key "warps" of a result file."""

from __future__ import annotations

import base64
from typing import Any

import numpy as np

from pfp._clouds.refine.articulated_warps import AtomWarp, PiecewiseAffineWarp
from pfp._clouds.refine.deformation import Deformation, NonrigidWarp
from pfp._geometry.dense_map import DenseMap
from pfp._geometry.gaussian_process import GPWarp
from pfp._geometry.transforms import Affine, Similarity, Warp
from pfp._matching.result import Side

_MAX_MAGNITUDE = 1e150  # so that squares do not overflow


def serialize_warps(warps: tuple[Warp, Warp] | None) -> dict[str, Any] | None:
    """Serialise the maps from a to b and from b to a. A deformation's inverse follows from it."""
    if warps is None:
        return None
    forward, backward = warps
    if isinstance(forward, DenseMap):
        assert isinstance(backward, DenseMap)
        return {"type": "dense", "forward": forward.to_record(), "backward": backward.to_record()}
    assert isinstance(forward, Deformation)
    warp = forward.warp
    arrays = {"to_working": forward.to_working.matrix, "to_target": forward.to_target.matrix}
    if isinstance(warp, GPWarp):
        kind = "spline"
        arrays |= {"pose": warp.similarity.matrix, "centres": warp.centres, "coefficients": warp.coefficients}
    else:
        kind = "atoms" if isinstance(warp, AtomWarp) else "pieces"
        arrays |= vars(warp)
    packed = {
        name: base64.b64encode(array.astype("<f8").tobytes()).decode() for name, array in arrays.items()
    }
    return {"type": kind, "dimensions": warp.dimensions, **packed}


def parse_warps(saved: dict[str, Any] | None, sides: tuple[Side, Side], d: int) -> tuple[Warp, Warp] | None:
    """Build the maps between inputs with d coordinates. Raises `ValueError` if they do not fit those."""
    if saved is None:
        return None
    if saved["type"] == "dense":
        forward, backward = DenseMap.from_record(saved["forward"]), DenseMap.from_record(saved["backward"])
        if (forward.size, backward.size) != (sides[0].size, sides[1].size):
            raise ValueError("its dense map is for pictures of another size")
        return forward, backward
    if sides[0].size is not None or saved["dimensions"] not in range(2, d + 1):
        raise ValueError("its deformation is for another kind of input")
    to_working, to_target = (Affine(*_unpack_affine(saved[key], d)) for key in ("to_working", "to_target"))
    deformation = Deformation(to_working, _parse_nonrigid_warp(saved, int(saved["dimensions"])), to_target)
    return deformation, deformation.inverse()


def _parse_nonrigid_warp(saved: dict[str, Any], d: int) -> NonrigidWarp:
    """Parse a cloud's saved deformation, and check its arrays' shapes against each other."""
    if saved["type"] == "spline":
        centres = _unpack(saved["centres"], -1, d)
        coefficients = _unpack(saved["coefficients"], len(centres) + d + 1, d)
        return GPWarp(Similarity(*_unpack_affine(saved["pose"], d)), centres, coefficients)
    if saved["type"] == "atoms":
        source = _unpack(saved["source"], -1, d)
        return AtomWarp(source, _unpack(saved["target"], len(source), d))
    if saved["type"] != "pieces":
        raise ValueError("its map is of an unknown type")
    anchors, linear = _unpack(saved["anchors"], -1, d), _unpack(saved["linear"], -1, d, d)
    pieces = _unpack(saved["pieces"], len(anchors))
    if pieces.min() < 0 or pieces.max() >= len(linear):
        raise ValueError("a piece of its deformation does not exist")
    return PiecewiseAffineWarp(
        anchors, pieces.astype(np.int64), linear, _unpack(saved["shifts"], len(linear), d)
    )


def _unpack_affine(text: str, d: int) -> tuple[np.ndarray, np.ndarray]:
    matrix = _unpack(text, d + 1, d + 1)
    if np.linalg.matrix_rank(matrix[:d, :d]) < d:
        raise ValueError("a matrix of its deformation is singular")
    return matrix[:d, :d].copy(), matrix[:d, d].copy()


def _unpack(text: str, *shape: int) -> np.ndarray:
    """Decode little-endian doubles in Base64, which are exact and take half the room of decimals."""
    array = np.frombuffer(base64.b64decode(text, validate=True), "<f8").reshape(shape).astype(np.float64)
    if not array.size or not (np.abs(array) < _MAX_MAGNITUDE).all():
        raise ValueError("a number of its deformation is missing or out of range")
    return array
