"""Moves a file's points, and turns its normals with them."""

from __future__ import annotations

import re
from collections.abc import Mapping

import numpy as np

from pfp._clouds.refine.deformation import Deformation
from pfp._core.errors import InputError
from pfp._formats.errors import format_count, quote_text
from pfp._formats.parsed import ReadState
from pfp._formats.whole.points import MovedPoints, PointFile
from pfp._geometry.moving_least_squares import AffineMLS
from pfp._geometry.sampling import subsample
from pfp._geometry.transforms import CameraHomography, Warp
from pfp._matching.result import Match, get_sides, get_warps

_NORMAL = re.compile(r"(scalar_|vertex_)?(n|nor|norm|normals?)[ _.:\[]*([xyz012])\]?")
_UNNAMED = re.compile(r"column \d+")
_PROBES = 200


def move_points(match: Match, source: PointFile, inverse: bool, state: ReadState) -> MovedPoints:
    """Move the points into the target's frame. One that the result does not cover becomes NaN."""
    d = match.points_a.shape[1]
    _check_dimensions(match, source, state)
    given, warp = source.points[:, :d], get_warps(match)[1 if inverse else 0]
    points = np.hstack([match.transfer(given, inverse), source.points[:, d:]])
    is_given = np.isfinite(given).all(axis=1)
    if lost := int(np.count_nonzero(is_given & np.isnan(points[:, 0]))):
        state.warn(f"the result gives no position for {format_count(lost, 'point')} of {len(points):,}")
    if partial := int(np.count_nonzero(~is_given & np.isfinite(given).any(axis=1))):
        state.warn(f"left blank {format_count(partial, 'point')} with a missing or infinite coordinate")
    determinants = np.linalg.det(np.nan_to_num(_compute_jacobians(warp, subsample(given[is_given], _PROBES))))
    determinant = float(np.median(determinants[determinants != 0])) if determinants.any() else 1.0
    if determinant < 0 and source.faces is not None:
        state.note(
            "the result is a mirror image, so the faces, whose corners keep their order, wind the other way"
        )
    changed: dict[str, np.ndarray] = {}
    if names := _find_normals(source.columns, d, state):
        normals = np.column_stack([source.columns[name] for name in names]).astype(np.float64)
        normals[is_given] = _turn_normals(normals[is_given], _compute_jacobians(warp, given[is_given]))
        for name, values in zip(names, normals.T, strict=True):
            dtype = source.columns[name].dtype
            changed[name] = values.astype(dtype) if dtype.kind == "f" else values
    target = get_sides(match)[0 if inverse else 1]
    georeference = target.georeference if "las" in (target.georeference or {}) else None
    return MovedPoints(source, points, changed, abs(determinant) ** (1 / d), georeference)


def _check_dimensions(match: Match, source: PointFile, state: ReadState) -> None:
    """Refuse points of another dimension. A 2-D result leaves alone a z that is named or constant."""
    d, own = match.points_a.shape[1], source.points.shape[1]
    if own == d:
        return
    heights = source.points[:, 2:]
    is_named = source.text is not None and bool(source.text.table.header)
    is_projected = get_sides(match)[0].axes == ("x", "y")
    if own < d or not (is_named or is_projected or len(np.unique(heights[np.isfinite(heights)])) < 2):
        what = "two pictures" if match.kind == "image" else f"{d}-D clouds"
        raise InputError(f"its points are {own}-D, and the result is of {what}")
    state.note("the result is 2-D, so the third coordinate stays as it is")


def _find_normals(columns: Mapping[str, np.ndarray], d: int, state: ReadState) -> list[str]:
    """Find the d columns of the normals: by their names, or else as unnamed ones of unit length."""
    numeric = [name for name, values in columns.items() if values.dtype.kind in "if"]
    groups: dict[tuple[str, str], dict[int, str]] = {}
    for name in numeric:
        if found := _NORMAL.fullmatch(name.strip().lower()):
            groups.setdefault((found[1], found[2]), {})["xyz012".index(found[3]) % 3] = name
    for group in groups.values():
        if group.keys() >= set(range(d)):
            return [group[axis] for axis in range(d)]
    unnamed = [name for name in numeric if _UNNAMED.fullmatch(name)]
    for names in (unnamed[first : first + d] for first in range(len(unnamed) - d + 1)):
        vectors = np.column_stack([subsample(columns[name], 1000) for name in names])
        if np.mean(np.abs(np.linalg.norm(vectors, axis=1) - 1) < 0.01) > 0.9 and (vectors < 0).any():
            state.note(f"{quote_text(', '.join(names))} were taken for normals, and turned")
            return names
    return []


def _compute_jacobians(warp: Warp, points: np.ndarray) -> np.ndarray:
    """Give a warp's (n, d, d) local linear maps at finite (n, d) points."""
    if isinstance(warp, Deformation):
        return warp.compute_jacobians(points)
    if isinstance(warp, AffineMLS):
        return warp.linearize(points)[1]
    n, d = points.shape
    if isinstance(warp, CameraHomography) and not warp.matrix[d, :d].any():
        return np.broadcast_to(warp.matrix[:d, :d] / warp.matrix[d, d], (n, d, d))
    return np.stack([warp(points + step) - warp(points - step) for step in np.eye(d) / 2], axis=2)  # a pixel


def _turn_normals(normals: np.ndarray, jacobians: np.ndarray) -> np.ndarray:
    """Map (n, d) normals by the inverse transposes of their (n, d, d) Jacobians, keeping their lengths."""
    usable = np.linalg.det(np.nan_to_num(jacobians)) != 0
    turned = normals.copy()
    turned[usable] = np.linalg.solve(jacobians[usable].mT, normals[usable, :, None])[..., 0]
    before, after = (np.linalg.norm(each, axis=1, keepdims=True) for each in (normals, turned))
    return turned * np.divide(before, after, out=np.ones_like(after), where=after > 0)
