"""Refining a match of two images on their pixels, in both directions."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from pfp._core.context import Context
from pfp._core.inputs import Image
from pfp._geometry.dense_map import DenseMap
from pfp._geometry.transforms import apply_homography
from pfp._images.dense.fields import blur, resample, tabulate_homography
from pfp._images.dense.flow import refine_by_flow
from pfp._images.dense.similarity import Correlator
from pfp._images.dense.spline import fit_spline
from pfp._images.dense.views import View, make_views
from pfp._matching.result import Match

_STIFFNESS = 30.0
_FLOW_COST = 0.03


def register_densely(match: Match, a: Image, b: Image, context: Context) -> Match:
    """Give a match of `a` and `b` a dense map in each direction, and metrics of how well they align."""
    if not match.found:
        return match
    context.report("Refining on the pixels")
    matrix = match.transform
    if matrix is None:
        rays = np.column_stack([match.points_a, np.ones(len(match.points_a))])
        matrix = np.vstack([np.linalg.lstsq(rays, match.points_b)[0].T, [0, 0, 1]])
    matrix = matrix * np.sign(np.median(match.points_a @ matrix[2, :2] + matrix[2, 2]))
    first, second = make_views(a, b, matrix, match.points_a, match.points_b)
    planar = match.transform is not None
    forward, metrics = _register(first, second, matrix, match.points_a, match.points_b, planar)
    backward, _ = _register(second, first, np.linalg.inv(matrix), match.points_b, match.points_a, planar)
    return replace(match, _warps=(forward, backward), metrics=match.metrics | metrics)


def _register(
    source: View, target: View, matrix: np.ndarray, a: np.ndarray, b: np.ndarray, planar: bool
) -> tuple[DenseMap, dict[str, float]]:
    working = target.from_full_size @ matrix @ source.to_full_size
    a, b = apply_homography(source.from_full_size, a), apply_homography(target.from_full_size, b)
    start = base = tabulate_homography(working, source.shape)
    if not planar:
        start = base + fit_spline(a, b - apply_homography(working, a), source.shape, _STIFFNESS)
    correlator = Correlator(source.grey, target.grey, source.valid, target.valid)
    flow = refine_by_flow(source.grey, target.grey, target.valid, start)
    before, after = correlator.correlate(start), correlator.correlate(flow)
    field = np.where(blur(after - before, 8)[..., None] > _FLOW_COST, flow, start)
    overlap, after = correlator.find_overlap(field), correlator.correlate(field)
    metrics = {
        "overlap": float(overlap.mean()),
        "ncc": float(after[overlap].mean()),
        "ncc_before": float(before[overlap].mean()),
        "pixel_inlier_ratio": float(np.mean(after[overlap] > 0.5)),
    }
    return _to_dense_map(field - base, source, target, matrix, planar), metrics


def _to_dense_map(
    displacements: np.ndarray, source: View, target: View, matrix: np.ndarray, planar: bool
) -> DenseMap:
    stride = round(2 * source.pixel_size)
    x, y = (start // stride * stride + (stride - 1) / 2 for start in source.box[:2])
    shape = math.ceil((source.box[3] - y) / stride) + 1, math.ceil((source.box[2] - x) / stride) + 1
    nodes = tabulate_homography(source.from_full_size @ [[stride, 0, x], [0, stride, y], [0, 0, 1]], shape)
    scaled = resample(displacements, nodes) * target.to_full_size.diagonal()[:2]
    return DenseMap(source.full_size, matrix, scaled, (x, y), stride, planar)
