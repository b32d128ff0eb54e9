"""Correspondences between two inputs, most confident first: as lines, or as colours that partners share."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
import plotly.graph_objects as go

from pfp._matching.result import Match, Side, Stage, final_stage, sides_of
from pfp._plots.kinds import scene_of
from pfp._plots.scene import Framing, Scene, Traces
from pfp._plots.style import BLUE, CONFIDENCE, GREY, ORANGE, by_position, dots, literal, segments

SHARES = (10, 20, 100)  # per cent
TRUTH, AGREEMENT = ("right", "truth unknown", "wrong"), ("agrees with the check", "given", "does not")
_MOST_DOTS = 3000
_LAYER = 250  # lines to a trace: within one, faint lines do not add up where they cross


def count_at(share: int, total: int) -> int:
    return math.ceil(total * share / 100)


def stage_named(match: Match, name: str) -> Stage:
    """What the match itself holds, if it has no such stage."""
    return match.stages.get(name) or final_stage(match)


def _drawable(scene: Scene, stage: Stage, as_dots: bool = False) -> np.ndarray:
    """Every view is thinned alike, so that 10% still looks like a tenth."""
    rows = np.flatnonzero(np.isfinite(np.hstack(scene.ends(stage))).all(axis=1))
    return rows[:: max(1, math.ceil(len(rows) / (_MOST_DOTS if as_dots else scene.most_lines)))]


def shown_at(scene: Scene, stage: Stage, share: int, as_dots: bool = False) -> np.ndarray:
    rows = _drawable(scene, stage, as_dots)
    return rows[rows < count_at(share, len(stage.scores))]


def ink(count: int, small: bool = False) -> tuple[float, float]:
    """A width and an opacity at which this many lines leave the inputs visible."""
    crowd = min(1.0, (12 if small else 45) / max(count, 1))
    return max((1.3 if small else 2.0) * crowd**0.3, 0.35), max(0.95 * crowd**0.33, 0.16)


def ink_in(scene: Scene, count: int) -> tuple[float, float]:
    return ink(count // (2 if "scene" in scene.layout else 1), scene.framing.small)  # a solid hides half


def dot_in(scene: Scene, count: int) -> float:
    return scene.dot * min(1.0, 500 / max(count, 1)) ** 0.2


def groups(
    scores: np.ndarray, verdicts: np.ndarray | None, words: tuple[str, str, str] = TRUTH
) -> Iterator[tuple[str, str, np.ndarray]]:
    """A name, a colour and a mask for each kind of line."""
    if verdicts is not None:
        yield words[2], ORANGE, verdicts == 0
        yield words[1], GREY, np.isnan(verdicts)
        yield words[0], BLUE, verdicts == 1
    else:
        bands = np.clip((scores * len(CONFIDENCE)).astype(int), 0, len(CONFIDENCE) - 1)
        for k, colour in enumerate(CONFIDENCE):
            yield f"confidence {k / 5:g}–{(k + 1) / 5:g}", colour, bands == k


def lines(
    match: Match,
    scene: Scene,
    stage: Stage,
    shown: np.ndarray,
    verdicts: np.ndarray | None = None,
    words: tuple[str, str, str] = TRUTH,
) -> Traces:
    (starts, ends), small = scene.ends(stage), scene.framing.small
    width, opacity = ink_in(scene, len(shown))
    strokes, tips = [], []
    for name, colour, members in groups(
        stage.scores[shown], None if verdicts is None else verdicts[shown], words
    ):
        if not len(rows := shown[members]):
            continue
        style = {"name": name, "legendgroup": name}
        for layer in range(layers := math.ceil(len(rows) / _LAYER)):
            part = rows[layer::layers]
            strokes.append(
                segments(starts[part], ends[part], colour, width, opacity=opacity, meta="lines", **style)
            )
        if not small:
            text = hovers(match, stage, rows) * 2
            both = np.vstack([starts[rows], ends[rows]])
            tips.append(
                dots(both, colour, 1.5 + 2 * width, text=text, hoverinfo="text", showlegend=True, **style)
            )
    return strokes + tips


def shared_colours(match: Match, scene: Scene, stage: Stage, shown: np.ndarray) -> Traces:
    """Each node of a is painted by its position, and its partner takes the colour."""
    starts, ends = scene.ends(stage)
    if not len(shown):
        return []
    shown, size = shown[::-1], dot_in(scene, len(shown))  # the most confident on top
    colours = by_position(starts[shown], starts[_drawable(scene, stage)])
    if scene.surfaces:
        palette = np.array([*colours, GREY])
        return [
            trace | {"vertexcolor": palette[nearest].tolist()}
            if "i" in trace
            else trace | {"marker": trace["marker"] | {"color": palette[nearest].tolist()}}
            for trace, nearest in scene.surfaces(starts[shown], ends[shown])
        ]
    text = [] if scene.framing.small else hovers(match, stage, shown)
    return [
        dots(at[shown], colours, size, text=text, hoverinfo="text", meta="colours") for at in (starts, ends)
    ]


def correspondences(
    match: Match,
    share: int,
    *,
    verdicts: np.ndarray | None = None,
    stage: str = "checked",
    framing: Framing | None = None,
) -> go.Figure:
    """A stage's most confident `share` per cent, coloured by `verdicts` or else by confidence."""
    pairs = stage_named(match, stage)
    scene = scene_of(match, pairs, framing or Framing())
    return scene.figure(lines(match, scene, pairs, shown_at(scene, pairs, share), verdicts))


def hovers(match: Match, stage: Stage, rows: np.ndarray) -> list[str]:
    def ends(side: Side, nodes: np.ndarray, points: np.ndarray) -> list[str]:
        if side.labels:
            return [literal(side.labels[node]) for node in nodes[rows].tolist()]
        if side.size:
            return [f"({x:.1f}, {y:.1f})" for x, y in points[rows].tolist()]
        return [f"row {node}" for node in nodes[rows].tolist()]

    first, second = map(ends, sides_of(match), stage.pairs.T, (stage.points_a, stage.points_b))
    return [
        f"{a} ↔ {b}<br>rank {row + 1}, confidence {score:.2f}"
        for a, b, row, score in zip(first, second, rows.tolist(), stage.scores[rows].tolist(), strict=True)
    ]


def sampling_note(scene: Scene, stage: Stage, as_dots: bool = False) -> str:
    """Says so when the figures leave something out."""
    total = len(stage.scores)
    drawn = total if as_dots and scene.surfaces else len(_drawable(scene, stage, as_dots))
    parts = [part for part in (scene.note, f"{drawn:,} of the {total:,} pairs" * (drawn < total)) if part]
    return f"Drawn: {' and '.join(parts)}." if parts else ""
