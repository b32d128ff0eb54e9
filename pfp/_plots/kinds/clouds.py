"""Drawing point clouds so that they look like shapes: lit, and with points that close up the surface."""

from __future__ import annotations

import hashlib
from typing import Any

import numpy as np
import plotly.graph_objects as go
from scipy.spatial import KDTree

from pfp._core.inputs import Memo
from pfp._matching.result import Match, Stage, final_stage, sides_of
from pfp._plots.scene import Framing, Scene
from pfp._plots.style import GREY, MARK, bare_axes, dots, rings, scatter, spread, styled

MOST_POINTS, _MOST_WHEN_SMALL, _MOST_WHEN_FLAT = 5000, 900, 2500
# From shadow to light: quiet, so that lines show against them, and a different hue for each cloud.
SHADES = ([[0, "#2f3947"], [1, "#cfd9e6"]], [[0, "#4a3a2c"], [1, "#ead9c2"]])
_PLAIN = "#a9b7c9", "#cdb89d"  # of a mesh
_LIGHT = np.array([-0.4, -0.65, 0.65])
_EYE = {"x": 0.0, "y": -2.0, "z": 0.5}
_NEIGHBOURS, _IN_A_CLOSE_UP = 12, 150
_surfaces = Memo(8)


def _surface(points: np.ndarray) -> tuple[np.ndarray, float]:
    """Each point's normal, and the usual distance between points."""

    def compute() -> tuple[np.ndarray, float]:
        distances, nearest = KDTree(points).query(points, [*range(1, min(_NEIGHBOURS, len(points)) + 1)])
        around = points[nearest] - points[nearest].mean(axis=1, keepdims=True)
        normals = np.linalg.eigh(around.transpose(0, 2, 1) @ around)[1][:, :, 0]
        return normals, float(np.median(distances[:, min(3, len(points) - 1)]))

    return _surfaces.get(hashlib.sha256(points.tobytes()).digest(), compute)


def lit(points: np.ndarray, rotation: np.ndarray) -> np.ndarray:
    """From 0 to 1: surfaces that face the light are bright, and so are those near the eye."""
    if points.shape[1] == 2:
        return np.full(len(points), 0.55)
    depth = (points - points.mean(axis=0)) @ rotation[:, 1]
    nearness = (depth.max() - depth) / (np.ptp(depth) or 1)
    return 0.7 * np.abs(_surface(points)[0] @ rotation @ _LIGHT) + 0.3 * nearness


def point_size(points: np.ndarray, drawn: int, pixels_per_unit: float) -> float:
    """Enough to close up a surface, were `drawn` of its points shown; a curve keeps its gaps."""
    d = points.shape[1]
    gap = _surface(points)[1] * (len(points) / drawn) ** (1 / (d - 1)) * pixels_per_unit
    return float(np.clip(gap * (1.25 if d == 3 else 0.6), 2.5, 15 if d == 3 else 8))


def space(reach: np.ndarray, width: int, height: int) -> tuple[dict[str, Any], float]:
    """A view of the box from -reach to reach, and its pixels to a unit."""
    if len(reach) == 2:
        layout = bare_axes((-reach[0], reach[0]), (-reach[1], reach[1]))
        return layout, min(width / reach[0], height / reach[1]) / 2
    axes = {f"{axis}axis": {"visible": False, "range": [-r, r]} for axis, r in zip("xyz", reach, strict=True)}
    # Plotly's orthographic camera sees two units from top to bottom; a narrower screen crops the sides.
    unit = min(1.85 / (reach[2] + 0.2 * reach[1]), 1.65 * width / height / reach[0])
    box = {"aspectmode": "manual", "aspectratio": dict(zip("xyz", (unit * reach).tolist(), strict=True))}
    camera = {"eye": _EYE, "projection": {"type": "orthographic"}}
    return {"scene": axes | box | {"camera": camera, "dragmode": "orbit"}}, unit * height / 4


def _facing(stage: Stage) -> np.ndarray:
    """The rotation that turns b's matched points most nearly the way a's face."""
    a, b = (points - points.mean(axis=0) for points in (stage.points_a, stage.points_b))
    left, _, right = np.linalg.svd(b.T @ a)
    left[:, -1] *= np.sign(np.linalg.det(left @ right))
    return left @ right


def _aslant(points: np.ndarray) -> np.ndarray:
    """A turn about z that lays a street or a corridor along the diagonal, clear of the lines."""
    lengths, directions = np.linalg.eigh(np.cov(points[:, :2].T))
    angle = (
        np.pi / 3 - np.arctan2(directions[1, 1], directions[0, 1]) % np.pi
        if lengths[1] > 4 * lengths[0]
        else 0
    )
    return np.array([[np.cos(angle), np.sin(angle), 0], [-np.sin(angle), np.cos(angle), 0], [0, 0, 1]])


def _broadside(points: np.ndarray) -> np.ndarray:
    """A turn, if the camera, which looks along y, would otherwise see a scan edge-on."""
    widths = points.std(axis=0)
    if len(widths) == 2 or widths.min() >= 0.8 * widths[1]:
        return np.eye(len(widths))
    x, y, z = np.eye(3)
    if widths.argmin() == 2:  # from above at a slant, so that walls show too
        return _aslant(points) @ np.column_stack([x, 0.6 * y - 0.8 * z, 0.8 * y + 0.6 * z])
    return np.column_stack([y, -x, z])


def turns(match: Match, turn: bool = True) -> tuple[np.ndarray, np.ndarray]:
    """How each cloud is rotated for drawing."""
    view = _broadside(sides_of(match)[0].points)
    return view, _facing(final_stage(match)) @ view if turn and len(match.pairs) > len(view) else view


def bounds(points: np.ndarray) -> tuple[np.ndarray, float]:
    """A centre and a size that ignore strays. Drawing from them also keeps map coordinates out of float32."""
    low, high = np.quantile(points, [0.005, 0.995], axis=0)
    return (low + high) / 2, float((high - low).max()) / 2 or 1.0


def shaded(points: np.ndarray, light: np.ndarray, shades: Any, size: float, **style: Any) -> dict[str, Any]:
    trace = dots(points, light.astype(np.float32), size, **style)
    trace["marker"] |= {"colorscale": shades, "cmin": 0, "cmax": 1}
    return trace


def mesh(points: np.ndarray, faces: np.ndarray, **style: Any) -> dict[str, Any]:
    corners = dict(zip("ijk", np.ascontiguousarray(faces.T, np.int32), strict=True))
    lighting = {"ambient": 0.55, "diffuse": 0.6, "specular": 0.1, "facenormalsepsilon": 0}
    light = {
        "lighting": lighting | {"vertexnormalsepsilon": 0},
        "lightposition": {"x": -1e4, "y": 2e4, "z": -1e4},
    }
    return scatter(points, type="mesh3d", hoverinfo="none", **corners, **light, **style)


def _nearest(points: np.ndarray, matched: np.ndarray) -> np.ndarray:
    """The matched point nearest to each, or their number where none is near."""
    tree = KDTree(matched)
    gap = max(np.median(tree.query(matched, [min(2, len(matched))])[0]), _surface(points)[1])
    return tree.query(points, distance_upper_bound=4 * gap)[1]


def scene(match: Match, stage: Stage, framing: Framing) -> Scene:
    samples, rotations = [side.points for side in sides_of(match)], turns(match, framing.turn)
    d = samples[0].shape[1]
    shown = (
        [0, 2] if d == 3 and (framing.small or framing.flat) else list(range(d))
    )  # a page gets few 3-D views
    frames = [bounds(points @ rotation) for points, rotation in zip(samples, rotations, strict=True)]

    def centred(side: int, points: np.ndarray) -> np.ndarray:
        return (points @ rotations[side] - frames[side][0]) / frames[side][1]

    extent = np.abs(np.vstack([centred(0, samples[0]), centred(1, samples[1])])).max(axis=0)
    reach = np.clip(extent, 0.3, 1.25)[shown] * 1.05
    shifts = np.outer([-1, 1], np.eye(len(shown))[0]) * (reach[0] + 0.06)
    layout, pixels = space(reach + shifts[1], framing.width, min(int(framing.width / 2.1), framing.tallest))

    def place(side: int, ids: np.ndarray, points: np.ndarray) -> np.ndarray:
        return centred(side, points)[:, shown] + shifts[side]

    def locate(position: np.ndarray, side: int | None) -> tuple[int, np.ndarray]:
        side = int(position[0] > 0) if side is None else side
        return side, ((position - shifts[side]) * frames[side][1] + frames[side][0]) @ rotations[side].T

    traces, most = (
        [],
        _MOST_WHEN_SMALL if framing.small else MOST_POINTS if len(shown) == d else _MOST_WHEN_FLAT,
    )
    meshes = [side.faces if len(shown) == 3 else None for side in sides_of(match)]
    for side, (points, faces) in enumerate(zip(samples, meshes, strict=True)):
        rows = spread(len(points), most)
        rows = rows[np.argsort(-centred(side, points[rows])[:, 1])]  # the far side first
        full = point_size(points, len(rows), pixels / frames[side][1])
        size = full * (0.45 if framing.quiet else 1)
        if faces is not None:
            clear = 0.35 if framing.quiet else 1
            traces.append(mesh(place(side, rows, points), faces, color=_PLAIN[side], opacity=clear))
            continue
        light = lit(points, rotations[side])[rows]
        traces.append(
            shaded(
                place(side, rows, points[rows]),
                light,
                SHADES[side],
                size,
                hoverinfo="none",
                opacity=0.45 if framing.quiet else 1,
            )
        )

    def surfaces(*ends: np.ndarray) -> list[tuple[dict[str, Any], np.ndarray]]:
        places = [place(side, np.empty(0), samples[side]) for side in (0, 1)]
        return [
            (
                (dots(at, GREY, 8) if faces is None else mesh(at, faces)) | {"meta": "colours"},
                _nearest(at, matched),
            )
            for at, faces, matched in zip(places, meshes, ends, strict=True)
        ]

    thinned = any(side.count > len(side.points) for side in sides_of(match))
    return Scene(
        framing=framing,
        traces=traces,
        layout=layout,
        aspect=2.1,
        place=place,
        locate=locate,
        most_lines=800,  # they run parallel, and soon close up into a sheet
        dot=max(3 if framing.small else 6, 0.9 * full),
        note=f"at most {max(map(len, samples)):,} points a cloud" * thinned,
        surfaces=surfaces if any(faces is not None for faces in meshes) else None,
    )


def close_up(match: Match, stage: Stage, pair: Stage, framing: Framing) -> go.Figure:
    height, traces = min(framing.width // 2, framing.tallest), []
    ends = zip(sides_of(match), (pair.points_a[0], pair.points_b[0]), turns(match, framing.turn), strict=True)
    for k, (side, centre, rotation) in enumerate(ends):
        distances = np.linalg.norm(side.points - centre, axis=1)
        rows = np.argsort(distances)[: max(3, min(_IN_A_CLOSE_UP, len(distances) // 6))]
        local = (side.points[rows] - centre) @ rotation / (distances[rows].max() or 1)
        order, shift = np.argsort(-local[:, 1]), np.array([2.2 * k, 0])
        light = lit(side.points, rotation)[rows[order]]
        traces += [
            shaded(local[order][:, [0, -1]] + shift, light, SHADES[k], 9),
            rings(shift[None], MARK, 18),
        ]
    return styled(go.Figure(traces, bare_axes((-1.1, 3.3), (-1.1, 1.1))), height, top=0)
