"""Correspondences between two inputs, most confident first: as lines, or as colours that partners share."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
import plotly.graph_objects as go

from pfp._matching.result import Match, Side, Stage, get_final_stage, get_sides
from pfp._plots.kinds import build_scene
from pfp._plots.scene import Framing, Scene, Traces
from pfp._plots.static import render_svg
from pfp._plots.style import (
    BLUE,
    CONFIDENCE,
    GREY,
    ORANGE,
    colour_by_position,
    draw_dots,
    draw_segments,
    escape_text,
    sample_indices,
)

SHARES = (10, 20, 100)  # per cent
TRUTH, AGREEMENT = ("right", "truth unknown", "wrong"), ("agrees with the check", "given", "does not")
_MAX_DOTS = 3000
_MAX_THUMBNAIL_LINES, _MAX_THUMBNAIL_DOTS = 14, 600
_LINES_PER_TRACE = 250  # lines to a trace: within one, faint lines do not add up where they cross


def count_share(share: int, total: int) -> int:
    """Count the pairs in `share` per cent of `total`, rounding up."""
    return math.ceil(total * share / 100)


def get_stage(match: Match, name: str) -> Stage:
    """Return the stage of this name, or the match's own pairs if it has no such stage."""
    return match.stages.get(name) or get_final_stage(match)


def _select_drawable(scene: Scene, stage: Stage, as_dots: bool = False) -> np.ndarray:
    """Select the rows of a stage that can be drawn.

    Every share is thinned alike, so 10% looks like a tenth.
    """
    rows = np.flatnonzero(np.isfinite(np.hstack(scene.place_pairs(stage))).all(axis=1))
    return rows[:: max(1, math.ceil(len(rows) / (_MAX_DOTS if as_dots else scene.max_lines)))]


def select_rows(scene: Scene, stage: Stage, share: int, as_dots: bool = False) -> np.ndarray:
    """Select the rows to draw for a stage's most confident `share` per cent."""
    rows = _select_drawable(scene, stage, as_dots)
    return rows[rows < count_share(share, len(stage.scores))]


def choose_stroke(count: int, small: bool = False) -> tuple[float, float]:
    """Choose a width in pixels and an opacity at which this many lines leave the inputs visible."""
    crowd = min(1.0, (12 if small else 45) / max(count, 1))
    return max((1.3 if small else 2.0) * crowd**0.3, 0.35), max(0.95 * crowd**0.33, 0.16)


def choose_scene_stroke(scene: Scene, count: int) -> tuple[float, float]:
    """Choose the stroke for this many lines in a scene, which may be 3-D or a thumbnail."""
    visible = count // 2 if "scene" in scene.layout else count  # 3-D hides half
    return choose_stroke(visible, scene.framing.small)


def choose_dot_size(scene: Scene, count: int) -> float:
    """Choose the diameter in pixels for this many dots."""
    return scene.dot * min(1.0, 500 / max(count, 1)) ** 0.2


def group_lines(
    scores: np.ndarray, verdicts: np.ndarray | None, words: tuple[str, str, str] = TRUTH
) -> Iterator[tuple[str, str, np.ndarray]]:
    """Yield a name, a colour and a mask for each class of line: by verdict, or else by confidence."""
    if verdicts is not None:
        yield words[2], ORANGE, verdicts == 0
        yield words[1], GREY, np.isnan(verdicts)
        yield words[0], BLUE, verdicts == 1
    else:
        bands = np.clip((scores * len(CONFIDENCE)).astype(int), 0, len(CONFIDENCE) - 1)
        for k, colour in enumerate(CONFIDENCE):
            yield f"confidence {k / 5:g}–{(k + 1) / 5:g}", colour, bands == k


def draw_lines(
    match: Match,
    scene: Scene,
    stage: Stage,
    shown: np.ndarray,
    verdicts: np.ndarray | None = None,
    words: tuple[str, str, str] = TRUTH,
) -> Traces:
    """Draw the rows `shown` of a stage as lines, coloured by `verdicts` or else by confidence."""
    (starts, ends), small = scene.place_pairs(stage), scene.framing.small
    width, opacity = choose_scene_stroke(scene, len(shown))
    strokes, tips = [], []
    for name, colour, members in group_lines(
        stage.scores[shown], None if verdicts is None else verdicts[shown], words
    ):
        if not len(rows := shown[members]):
            continue
        style = {"name": name, "legendgroup": name}
        for layer in range(layers := math.ceil(len(rows) / _LINES_PER_TRACE)):
            part = rows[layer::layers]
            strokes.append(
                draw_segments(starts[part], ends[part], colour, width, opacity=opacity, meta="lines", **style)
            )
        if not small:
            text = describe_pairs(match, stage, rows) * 2
            both = np.vstack([starts[rows], ends[rows]])
            tips.append(
                draw_dots(
                    both, colour, 1.5 + 2 * width, text=text, hoverinfo="text", showlegend=True, **style
                )
            )
    return strokes + tips


def draw_colour_transfer(match: Match, scene: Scene, stage: Stage, shown: np.ndarray) -> Traces:
    """Colour each matched node of a by its position, and give its partner the same colour."""
    starts, ends = scene.place_pairs(stage)
    if not len(shown):
        return []
    shown, size = shown[::-1], choose_dot_size(scene, len(shown))  # the most confident on top
    colours = colour_by_position(starts[shown], starts[_select_drawable(scene, stage)])
    if scene.surfaces:
        palette = np.array([*colours, GREY])
        return [
            trace | {"vertexcolor": palette[nearest].tolist()}
            if "i" in trace
            else trace | {"marker": trace["marker"] | {"color": palette[nearest].tolist()}}
            for trace, nearest in scene.surfaces(starts[shown], ends[shown])
        ]
    text = [] if scene.framing.small else describe_pairs(match, stage, shown)
    return [
        draw_dots(at[shown], colours, size, text=text, hoverinfo="text", meta="colours")
        for at in (starts, ends)
    ]


def plot_correspondences(
    match: Match,
    share: int,
    *,
    verdicts: np.ndarray | None = None,
    stage: str = "checked",
    framing: Framing | None = None,
) -> go.Figure:
    """Plot a stage's most confident `share` per cent, coloured by `verdicts` or else by confidence."""
    pairs = get_stage(match, stage)
    scene = build_scene(match, pairs, framing or Framing())
    return scene.build_figure(draw_lines(match, scene, pairs, select_rows(scene, pairs, share), verdicts))


def describe_pairs(match: Match, stage: Stage, rows: np.ndarray) -> list[str]:
    """Write the hover text of these rows: their two ends, rank and confidence."""

    def name_ends(side: Side, nodes: np.ndarray, points: np.ndarray) -> list[str]:
        if side.labels:
            return [escape_text(side.labels[node]) for node in nodes[rows].tolist()]
        if side.size:
            return [f"({x:.1f}, {y:.1f})" for x, y in points[rows].tolist()]
        return [f"row {node}" for node in nodes[rows].tolist()]

    first, second = map(name_ends, get_sides(match), stage.pairs.T, (stage.points_a, stage.points_b))
    return [
        f"{a} ↔ {b}<br>rank {row + 1}, confidence {score:.2f}"
        for a, b, row, score in zip(first, second, rows.tolist(), stage.scores[rows].tolist(), strict=True)
    ]


def describe_sampling(scene: Scene, stage: Stage, as_dots: bool = False) -> str:
    """Say what the figure leaves out; empty if it draws everything."""
    total = len(stage.scores)
    drawn = total if as_dots and scene.surfaces else len(_select_drawable(scene, stage, as_dots))
    parts = [scene.note] if scene.note else []
    if drawn < total:
        parts.append(f"{drawn:,} of the {total:,} pairs")
    return f"Drawn: {' and '.join(parts)}." if parts else ""


def draw_thumbnail(match: Match) -> str:
    """Draw a match as a small SVG. The inputs lie alike for every alternative, so only the pairs differ."""
    stage = get_final_stage(match)
    scene = build_scene(match, stage, Framing(width=230, tallest=100, small=True, quiet=True, turn=False))
    rows = select_rows(scene, stage, 100, as_dots=True)
    colours = draw_colour_transfer(match, scene, stage, rows[sample_indices(len(rows), _MAX_THUMBNAIL_DOTS)])
    few = rows[sample_indices(len(rows), _MAX_THUMBNAIL_LINES)] if match.kind == "image" else rows[:0]
    return render_svg(scene, draw_lines(match, scene, stage, few) + colours)
