"""Builds a Match, in the caller's own rows and units, from pairs of preprocessed points."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from pfp._clouds.hypothesis import SolverRun
from pfp._clouds.preprocess.cloud import PreprocessedCloud
from pfp._clouds.preprocess.mesh import drop_degenerate_faces, is_coarse_mesh, sample_faces
from pfp._clouds.preprocess.normalise import expand_duplicates
from pfp._clouds.refine.deformation import Deformation, NonrigidWarp
from pfp._core.inputs import Cloud
from pfp._geometry.gaussian_process import GPWarp
from pfp._geometry.sampling import sample_farthest_points
from pfp._geometry.transforms import Affine, Warp
from pfp._matching.result import Match, Nodes, Side, TracedRun, build_stage, get_sides, get_warps
from pfp._solver import METHODS

_DRAWN_POINTS = 5000
_MAX_DRAWN_VERTICES = 9000


def build_result(
    a: PreprocessedCloud, b: PreprocessedCloud, pairs: np.ndarray, scores: np.ndarray, run: SolverRun | None
) -> Match:
    """Build the Match of (k, 2) rows of the vertices, most confident first, with the run's stages."""
    positions, origins = expand_duplicates(a.vertices, b.vertices, pairs)
    counts = (len(run.rows_a), len(run.rows_b)) if run else (0, 0)
    match = Match(
        kind="cloud",
        found=True,
        pairs=np.column_stack([a.cloud.rows[positions[:, 0]], b.cloud.rows[positions[:, 1]]]),
        scores=scores[origins],
        points_a=a.cloud.points[positions[:, 0]],
        points_b=b.cloud.points[positions[:, 1]],
        _sides=(_build_side(a, counts[0]), _build_side(b, counts[1])),
    )
    if run is None:
        return match
    nodes = _build_nodes(a, run.rows_a), _build_nodes(b, run.rows_b)
    solutions = {"appearance": run.by_appearance()} if run.by_appearance else {}
    solutions["solver"] = run.solution
    stages = {name: build_stage(one.pairs, one.scores, *nodes) for name, one in solutions.items()}
    method = METHODS.get(run.solution.method, METHODS["hungarian"])  # which rounds a user's own scores
    notice = f"{method.title} needs graphs of equal size, so it compared only their leading eigenvectors."
    return replace(
        match,
        solution=replace(run.solution, pairs=stages["solver"].pairs),
        stages=stages,
        notices=(notice,) if method.equal_sizes and counts[0] != counts[1] else (),
        _inside=TracedRun.from_solution(run.solution, *nodes),
    )


def build_empty_result(a: PreprocessedCloud, b: PreprocessedCloud, run: SolverRun | None = None) -> Match:
    """Build a Match of the inputs and the solver's run, with no pairs, for a verdict to complete."""
    return build_result(a, b, np.empty((0, 2), np.int64), np.empty(0), run)


def attach_warp(a: PreprocessedCloud, b: PreprocessedCloud, warp: Warp, match: Match) -> Match:
    """Give a match its non-rigid warp between working coordinates, converted to the inputs' own."""
    assert isinstance(warp, NonrigidWarp)
    to_target = _get_frame(b)
    if a.planar and isinstance(warp, GPWarp):  # turning a flat cloud over is a reflection in its plane
        across = -warp.similarity.scale if warp.similarity.mirrored else warp.similarity.scale
        to_target = Affine(to_target.linear * [1, 1, across], to_target.shift)
    deformation = Deformation(_get_frame(a).inverse(), warp, to_target)
    return replace(match, _warps=(deformation, deformation.inverse()))


def attach_aligned(cloud: Cloud, match: Match) -> Match:
    """Give a match its first cloud moved onto the second, with a row of NaN for each that was skipped."""
    moved = get_warps(match)[0](cloud.points)
    if np.isnan(moved).all():
        return match
    aligned = np.full((len(moved) + cloud.skipped, moved.shape[1]), np.nan)
    aligned[cloud.rows] = moved
    return replace(match, aligned=aligned)


def attach_meshes(a: PreprocessedCloud, b: PreprocessedCloud, match: Match) -> Match:
    """Have the inputs that are meshes drawn as such."""
    first, second = get_sides(match)
    return replace(match, _sides=(_attach_mesh(a, first), _attach_mesh(b, second)))


def _get_frame(side: PreprocessedCloud) -> Affine:
    """Give the map from working coordinates, and a flat cloud's third, to the input's own."""
    return Affine(side.axes * side.normalised.size, side.normalised.centre)


def _build_nodes(side: PreprocessedCloud, rows: np.ndarray) -> Nodes:
    positions, normalised = side.find_sources(rows), side.normalised
    points = (
        normalised.denormalise(normalised.points[rows]) if side.on_faces else side.cloud.points[positions]
    )
    return Nodes(side.cloud.rows[positions], points)


def _build_side(side: PreprocessedCloud, nodes: int) -> Side:
    drawn = side.cloud.memo.get("drawn", lambda: _sample_for_drawing(side))
    return Side(name=side.cloud.name, count=len(side.cloud.points), nodes=nodes, points=drawn)


def _sample_for_drawing(side: PreprocessedCloud) -> np.ndarray:
    if is_coarse_mesh(side.cloud):
        return sample_faces(side.cloud, _DRAWN_POINTS, 0)
    rows = side.vertices.subset
    if len(rows) > _DRAWN_POINTS:
        grid = side.vertices.grid
        rows = grid.downsample(grid.find_voxel_size(_DRAWN_POINTS))[1]
        rows = np.random.default_rng(0).permutation(rows)[:_DRAWN_POINTS]
    return side.cloud.points[side.vertices.find_sources(rows)]


def _attach_mesh(side: PreprocessedCloud, drawn: Side) -> Side:
    """Give the side a mesh's faces. A large one is simplified by vertex clustering."""
    if (faces := side.faces) is None:
        return drawn
    vertices = side.vertices
    rows = np.arange(len(vertices.points))
    if len(rows) > _MAX_DRAWN_VERTICES:
        spread = sample_farthest_points(vertices.points[vertices.subset], _MAX_DRAWN_VERTICES // 2)[0]
        rows = vertices.subset[spread]
        faces = drop_degenerate_faces(KDTree(vertices.points[rows]).query(vertices.points)[1][faces])
        faces = faces[np.unique(np.sort(faces, axis=1), axis=0, return_index=True)[1]]
    return replace(drawn, points=side.cloud.points[vertices.find_sources(rows)], faces=faces)
