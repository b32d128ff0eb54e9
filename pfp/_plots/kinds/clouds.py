"""Drawing point clouds so that they look like shapes: lit, and with points that close up the surface."""

from __future__ import annotations

import hashlib
from typing import Any

import numpy as np
import plotly.graph_objects as go
from scipy.spatial import KDTree

from pfp._core.inputs import Memo
from pfp._geometry.estimation import solve_procrustes
from pfp._matching.result import Match, Stage, get_final_stage, get_sides
from pfp._plots.scene import Framing, Scene
from pfp._plots.style import (
    GREY,
    MARK,
    apply_layout,
    build_hidden_axes,
    build_trace,
    draw_dots,
    draw_rings,
    sample_indices,
)

MAX_POINTS, _MAX_THUMBNAIL_POINTS, _MAX_FLAT_POINTS = 5000, 900, 2500
# From shadow to light: quiet, so that lines show against them, and a different hue for each cloud.
SHADES = ([[0, "#2f3947"], [1, "#cfd9e6"]], [[0, "#4a3a2c"], [1, "#ead9c2"]])
_PLAIN = "#a9b7c9", "#cdb89d"  # of a mesh
_LIGHT = np.array([-0.4, -0.65, 0.65])
_EYE = {"x": 0.0, "y": -2.0, "z": 0.5}
_NEIGHBOURS, _MAX_CLOSE_UP_POINTS = 12, 150
_surfaces = Memo(8)


def _estimate_surface(points: np.ndarray) -> tuple[np.ndarray, float]:
    """Estimate the (n, d) normals, by PCA of each point's neighbours, and the median point spacing."""

    def compute() -> tuple[np.ndarray, float]:
        distances, nearest = KDTree(points).query(points, [*range(1, min(_NEIGHBOURS, len(points)) + 1)])
        around = points[nearest] - points[nearest].mean(axis=1, keepdims=True)
        normals = np.linalg.eigh(around.transpose(0, 2, 1) @ around)[1][:, :, 0]
        return normals, float(np.median(distances[:, min(3, len(points) - 1)]))

    return _surfaces.get(hashlib.sha256(points.tobytes()).digest(), compute)


def compute_shading(points: np.ndarray, rotation: np.ndarray) -> np.ndarray:
    """Compute each point's brightness from 0 to 1: two-sided Lambertian shading, with a depth cue."""
    if points.shape[1] == 2:
        return np.full(len(points), 0.55)
    depth = (points - points.mean(axis=0)) @ rotation[:, 1]
    nearness = (depth.max() - depth) / (np.ptp(depth) or 1)
    return 0.7 * np.abs(_estimate_surface(points)[0] @ rotation @ _LIGHT) + 0.3 * nearness


def choose_point_size(points: np.ndarray, drawn: int, pixels_per_unit: float) -> float:
    """Choose a diameter in pixels at which `drawn` of the points close a surface; a curve keeps gaps."""
    d = points.shape[1]
    gap = _estimate_surface(points)[1] * (len(points) / drawn) ** (1 / (d - 1)) * pixels_per_unit
    return float(np.clip(gap * (1.25 if d == 3 else 0.6), 2.5, 15 if d == 3 else 8))


def build_view(reach: np.ndarray, width: int, height: int) -> tuple[dict[str, Any], float]:
    """Lay out a view of the box from -reach to reach. Returns the layout, and its pixels to a unit."""
    if len(reach) == 2:
        layout = build_hidden_axes((-reach[0], reach[0]), (-reach[1], reach[1]))
        return layout, min(width / reach[0], height / reach[1]) / 2
    axes = {f"{axis}axis": {"visible": False, "range": [-r, r]} for axis, r in zip("xyz", reach, strict=True)}
    # Plotly's orthographic camera sees two units from top to bottom; a narrower screen crops the sides.
    unit = min(1.85 / (reach[2] + 0.2 * reach[1]), 1.65 * width / height / reach[0])
    box = {"aspectmode": "manual", "aspectratio": dict(zip("xyz", (unit * reach).tolist(), strict=True))}
    camera = {"eye": _EYE, "projection": {"type": "orthographic"}}
    return {"scene": axes | box | {"camera": camera, "dragmode": "orbit"}}, unit * height / 4


def _fit_rotation(stage: Stage) -> np.ndarray:
    """Fit the rotation R for which b @ R best faces the way a does (orthogonal Procrustes)."""
    a, b = (points - points.mean(axis=0) for points in (stage.points_a, stage.points_b))
    return solve_procrustes(b.T @ a)[0]


def _rotate_diagonal(points: np.ndarray) -> np.ndarray:
    """Find a rotation about z that lays a street or a corridor along the diagonal, clear of the lines."""
    lengths, directions = np.linalg.eigh(np.cov(points[:, :2].T))
    if lengths[1] <= 4 * lengths[0]:
        return np.eye(3)
    angle = np.pi / 3 - np.arctan2(directions[1, 1], directions[0, 1]) % np.pi
    return np.array([[np.cos(angle), np.sin(angle), 0], [-np.sin(angle), np.cos(angle), 0], [0, 0, 1]])


def _rotate_broadside(points: np.ndarray) -> np.ndarray:
    """Find a rotation that keeps the camera, which looks along y, from seeing a scan edge-on."""
    widths = points.std(axis=0)
    if len(widths) == 2 or widths.min() >= 0.8 * widths[1]:
        return np.eye(len(widths))
    x, y, z = np.eye(3)
    if widths.argmin() == 2:  # from above at a slant, so that walls show too
        return _rotate_diagonal(points) @ np.column_stack([x, 0.6 * y - 0.8 * z, 0.8 * y + 0.6 * z])
    return np.column_stack([y, -x, z])


def choose_rotations(match: Match, turn: bool = True) -> tuple[np.ndarray, np.ndarray]:
    """Choose each cloud's (d, d) rotation for drawing, applied as `points @ R`."""
    view = _rotate_broadside(get_sides(match)[0].points)
    return view, _fit_rotation(get_final_stage(match)) @ view if turn and len(match.pairs) > len(
        view
    ) else view


def measure_bounds(points: np.ndarray) -> tuple[np.ndarray, float]:
    """Measure a centre and a half-width that ignore outliers.

    Drawing relative to them also keeps map coordinates out of float32.
    """
    low, high = np.quantile(points, [0.005, 0.995], axis=0)
    return (low + high) / 2, float((high - low).max()) / 2 or 1.0


def draw_shaded_points(
    points: np.ndarray, light: np.ndarray, shades: Any, size: float, **style: Any
) -> dict[str, Any]:
    """Draw points whose brightness `light`, from 0 to 1, picks from the colour scale `shades`."""
    trace = draw_dots(points, light.astype(np.float32), size, **style)
    trace["marker"] |= {"colorscale": shades, "cmin": 0, "cmax": 1}
    return trace


def draw_mesh(points: np.ndarray, faces: np.ndarray, **style: Any) -> dict[str, Any]:
    """Draw (n, 3) vertices and (f, 3) triangles as a lit surface."""
    corners = dict(zip("ijk", np.ascontiguousarray(faces.T, np.int32), strict=True))
    lighting = {"ambient": 0.55, "diffuse": 0.6, "specular": 0.1, "facenormalsepsilon": 0}
    light = {
        "lighting": lighting | {"vertexnormalsepsilon": 0},
        "lightposition": {"x": -1e4, "y": 2e4, "z": -1e4},
    }
    return build_trace(points, type="mesh3d", hoverinfo="none", **corners, **light, **style)


def _find_nearest(points: np.ndarray, matched: np.ndarray) -> np.ndarray:
    """Find the row of `matched` nearest to each point, or `len(matched)` where none is near."""
    tree = KDTree(matched)
    gap = max(np.median(tree.query(matched, [min(2, len(matched))])[0]), _estimate_surface(points)[1])
    return tree.query(points, distance_upper_bound=4 * gap)[1]


def build_scene(match: Match, stage: Stage, framing: Framing) -> Scene:
    """Lay out two clouds side by side, each centred and scaled.

    Thumbnails and flat figures drop the depth.
    """
    samples = [side.points for side in get_sides(match)]
    rotations = choose_rotations(match, framing.turn)
    d = samples[0].shape[1]
    # A browser allows few 3-D views on a page, so thumbnails are flat.
    shown = [0, 2] if d == 3 and (framing.small or framing.flat) else list(range(d))
    frames = [measure_bounds(points @ rotation) for points, rotation in zip(samples, rotations, strict=True)]

    def normalise(side: int, points: np.ndarray) -> np.ndarray:
        return (points @ rotations[side] - frames[side][0]) / frames[side][1]

    extent = np.abs(np.vstack([normalise(0, samples[0]), normalise(1, samples[1])])).max(axis=0)
    reach = np.clip(extent, 0.3, 1.25)[shown] * 1.05
    shifts = np.outer([-1, 1], np.eye(len(shown))[0]) * (reach[0] + 0.06)
    layout, pixels = build_view(
        reach + shifts[1], framing.width, min(int(framing.width / 2.1), framing.tallest)
    )

    def place(side: int, ids: np.ndarray, points: np.ndarray) -> np.ndarray:
        return normalise(side, points)[:, shown] + shifts[side]

    def locate(position: np.ndarray, side: int | None) -> tuple[int, np.ndarray]:
        side = int(position[0] > 0) if side is None else side
        return side, ((position - shifts[side]) * frames[side][1] + frames[side][0]) @ rotations[side].T

    traces, most = [], MAX_POINTS if len(shown) == d else _MAX_FLAT_POINTS
    if framing.small:
        most = _MAX_THUMBNAIL_POINTS
    meshes = [side.faces if len(shown) == 3 else None for side in get_sides(match)]
    for side, (points, faces) in enumerate(zip(samples, meshes, strict=True)):
        rows = sample_indices(len(points), most)
        rows = rows[np.argsort(-normalise(side, points[rows])[:, 1])]  # the far side first
        full = choose_point_size(points, len(rows), pixels / frames[side][1])
        size = full * (0.45 if framing.quiet else 1)
        if faces is not None:
            clear = 0.35 if framing.quiet else 1
            traces.append(draw_mesh(place(side, rows, points), faces, color=_PLAIN[side], opacity=clear))
            continue
        light = compute_shading(points, rotations[side])[rows]
        traces.append(
            draw_shaded_points(
                place(side, rows, points[rows]),
                light,
                SHADES[side],
                size,
                hoverinfo="none",
                opacity=0.45 if framing.quiet else 1,
            )
        )

    def draw_surfaces(*ends: np.ndarray) -> list[tuple[dict[str, Any], np.ndarray]]:
        places = [place(side, np.empty(0), samples[side]) for side in (0, 1)]
        return [
            (
                (draw_dots(at, GREY, 8) if faces is None else draw_mesh(at, faces)) | {"meta": "colours"},
                _find_nearest(at, matched),
            )
            for at, faces, matched in zip(places, meshes, ends, strict=True)
        ]

    thinned = any(side.count > len(side.points) for side in get_sides(match))
    return Scene(
        framing=framing,
        traces=traces,
        layout=layout,
        aspect=2.1,
        place=place,
        locate=locate,
        max_lines=800,  # they run parallel, and soon close up into a sheet
        dot=max(3 if framing.small else 6, 0.9 * full),
        note=f"at most {max(map(len, samples)):,} points a cloud" if thinned else "",
        surfaces=draw_surfaces if any(faces is not None for faces in meshes) else None,
    )


def plot_close_up(match: Match, stage: Stage, pair: Stage, framing: Framing) -> go.Figure:
    """Plot the points nearest to each end of a pair, seen from the front."""
    height, traces = min(framing.width // 2, framing.tallest), []
    ends = zip(
        get_sides(match),
        (pair.points_a[0], pair.points_b[0]),
        choose_rotations(match, framing.turn),
        strict=True,
    )
    for k, (side, centre, rotation) in enumerate(ends):
        distances = np.linalg.norm(side.points - centre, axis=1)
        rows = np.argsort(distances)[: max(3, min(_MAX_CLOSE_UP_POINTS, len(distances) // 6))]
        local = (side.points[rows] - centre) @ rotation / (distances[rows].max() or 1)
        order, shift = np.argsort(-local[:, 1]), np.array([2.2 * k, 0])
        light = compute_shading(side.points, rotation)[rows[order]]
        traces += [
            draw_shaded_points(local[order][:, [0, -1]] + shift, light, SHADES[k], 9),
            draw_rings(shift[None], MARK, 18),
        ]
    return apply_layout(go.Figure(traces, build_hidden_axes((-1.1, 3.3), (-1.1, 1.1))), height, top=0)
