"""A run as an animated GIF for slides: its lines settle beside its convergence plots."""

from __future__ import annotations

import io
from collections.abc import Callable, Sequence

import numpy as np
import PIL.Image
from PIL import ImageDraw, ImageFont

from pfp._api.stages import judge_pairs, make_reference_judge
from pfp._core.errors import InputError
from pfp._examples.example import Judge
from pfp._matching.result import Match, get_traced_run
from pfp._plots.convergence import draw_curves
from pfp._plots.correspondences import AGREEMENT, TRUTH
from pfp._plots.kinds import build_scene
from pfp._plots.playback import choose_frame_duration, draw_frames
from pfp._plots.scene import Framing
from pfp._plots.static import render_bitmap
from pfp._plots.style import BLUE, CONFIDENCE, GREY, KEPT, LOST, MARK, ORANGE

_SCENE, _PLOTS, _MARGIN = 900, 300, 16  # pixels across
_MIN_HEIGHT, _CAPTION = 360, 44
_SUPERSAMPLING = 2
_LAST_FRAME_MILLISECONDS = 2500
_INK, _RULE = "#222222", "#dddddd"


def _draw_curve(
    values: np.ndarray, title: str, label: Callable[[float], str], size: tuple[int, int], now: int
) -> PIL.Image.Image:
    """Draw one curve as a picture, with a dot on the iteration `now`."""
    (width, height) = np.multiply(size, _SUPERSAMPLING).tolist()
    font = ImageFont.load_default(14 * _SUPERSAMPLING)
    picture = PIL.Image.new("RGB", (width, height), "white")
    pen = ImageDraw.Draw(picture)
    left, top, right, bottom = 0.24 * width, 32 * _SUPERSAMPLING, 0.95 * width, height - 28 * _SUPERSAMPLING
    low, high = float(values.min()), float(values.max())
    x = np.linspace(left, right, len(values))
    y = bottom + (top - bottom) * (values - low) / (high - low or 1)
    pen.text(((left + right) / 2, 0), title, _INK, font, "ma")
    for level, value in ((top, high), (bottom, low)):
        pen.line([left, level, right, level], _RULE, _SUPERSAMPLING)
        pen.text((left - 8 * _SUPERSAMPLING, level), label(value), GREY, font, "rm")
    for across, number in ((x[0], 1), (x[-1], len(values))):
        pen.text((across, bottom + 6 * _SUPERSAMPLING), str(number), GREY, font, "ma")
    points = list(zip(x.tolist(), y.tolist(), strict=True))
    pen.line(points, _RULE, 3 * _SUPERSAMPLING, "curve")
    pen.line(points[:now], BLUE, 3 * _SUPERSAMPLING, "curve")
    pen.circle(points[now - 1], 6 * _SUPERSAMPLING, MARK)
    return picture.reduce(_SUPERSAMPLING)


def _choose_palette(frames: Sequence[PIL.Image.Image]) -> PIL.Image.Image:
    """Choose one palette for all frames, so that the pictures do not flicker.

    The lines' colours are reserved, since quantisation would lose those of thin lines.
    """
    (width, height) = frames[0].size
    exact = (BLUE, ORANGE, MARK, GREY, KEPT, LOST, _INK, "white", *CONFIDENCE)
    sample = PIL.Image.new("RGB", (width, 2 * height))
    sample.paste(frames[0])
    sample.paste(frames[-1], (0, height))
    palette = sample.quantize(256 - len(exact), PIL.Image.Quantize.MAXCOVERAGE, kmeans=2)
    own = [part for colour in exact for part in PIL.Image.new("RGB", (1, 1), colour).tobytes()]
    palette.putpalette([*(palette.getpalette() or ())[: 768 - len(own)], *own])
    return palette


def encode_gif(match: Match, truth: Judge | None = None) -> bytes:
    """Animate the run of a match that was made with `Settings(traced=True)`.

    The lines are judged by `truth`, or else by the checked result.
    """
    inside = get_traced_run(match)
    if inside is None or match.solution is None or not inside.trace.frames:
        raise InputError("there is no run to animate: the solver took no steps, or they were not kept")
    framing = Framing(width=_SCENE, tallest=520, flat=True, quiet=True)
    scene = build_scene(match, match.stages["solver"], framing)
    judge = truth or make_reference_judge(match)
    words, font = TRUTH if truth else AGREEMENT, ImageFont.load_default(20)
    changes, objective = (np.nan_to_num(curve["y"]) for curve in draw_curves(match.solution.history))
    plots: list[tuple[np.ndarray, str, Callable[[float], str]]] = [
        (np.log10(changes), "Largest change in X", lambda value: f"{10**value:.2g}"),
        (objective, "Objective", lambda value: f"{value:.3g}"),
    ]
    frames = []
    for iteration, caption, lines in draw_frames(
        scene, inside, lambda stage: judge_pairs(match, stage, judge), words, match.stages["solver"]
    ):
        picture = render_bitmap(scene, lines, zoom=1)
        height = max(picture.height, _MIN_HEIGHT)
        frame = PIL.Image.new("RGB", (_SCENE + _PLOTS + 2 * _MARGIN, height + _CAPTION + _MARGIN), "white")
        corner = _MARGIN + (_SCENE - picture.width) // 2, _MARGIN + (height - picture.height) // 2
        frame.paste(picture, corner)
        for k, plot in enumerate(plots):
            curve = _draw_curve(*plot, (_PLOTS, height // 2), iteration)
            frame.paste(curve, (_SCENE + _MARGIN, _MARGIN + k * curve.height))
        ImageDraw.Draw(frame).text((_MARGIN, frame.height - _CAPTION / 2), caption, _INK, font, "lm")
        frames.append(frame)
    palette, stream = _choose_palette(frames), io.BytesIO()
    first, *rest = (frame.quantize(palette=palette, dither=PIL.Image.Dither.NONE) for frame in frames)
    durations = [*[choose_frame_duration(len(frames))] * len(rest), _LAST_FRAME_MILLISECONDS]
    first.save(stream, "GIF", save_all=True, append_images=rest, duration=durations, loop=0)
    return stream.getvalue()
