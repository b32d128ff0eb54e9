"""A run as an animated GIF for slides: its lines settle beside its convergence plots."""

from __future__ import annotations

import io
from collections.abc import Callable, Sequence

import numpy as np
import PIL.Image
from PIL import ImageDraw, ImageFont

from pfp._api.stages import agreement_with, verdicts_of
from pfp._core.errors import InputError
from pfp._examples.example import Judge
from pfp._matching.result import Match, inside_of
from pfp._plots.convergence import curves
from pfp._plots.correspondences import AGREEMENT, TRUTH
from pfp._plots.kinds import scene_of
from pfp._plots.playback import frame_milliseconds, moments
from pfp._plots.scene import Framing
from pfp._plots.still import rastered
from pfp._plots.style import BLUE, CONFIDENCE, GREY, KEPT, LOST, MARK, ORANGE

_SCENE, _PLOTS, _MARGIN = 900, 300, 16  # pixels across
_LEAST_HEIGHT, _CAPTION = 360, 44
_SMOOTHING = 2
_LAST_FRAME_MILLISECONDS = 2500
_INK, _RULE = "#222222", "#dddddd"


def _plot(
    values: np.ndarray, title: str, label: Callable[[float], str], size: tuple[int, int], now: int
) -> PIL.Image.Image:
    """One curve, with a dot on the iteration `now`."""
    (width, height), font = np.multiply(size, _SMOOTHING).tolist(), ImageFont.load_default(14 * _SMOOTHING)
    picture = PIL.Image.new("RGB", (width, height), "white")
    pen = ImageDraw.Draw(picture)
    left, top, right, bottom = 0.24 * width, 32 * _SMOOTHING, 0.95 * width, height - 28 * _SMOOTHING
    low, high = float(values.min()), float(values.max())
    x = np.linspace(left, right, len(values))
    y = bottom + (top - bottom) * (values - low) / (high - low or 1)
    pen.text(((left + right) / 2, 0), title, _INK, font, "ma")
    for level, value in ((top, high), (bottom, low)):
        pen.line([left, level, right, level], _RULE, _SMOOTHING)
        pen.text((left - 8 * _SMOOTHING, level), label(value), GREY, font, "rm")
    for across, number in ((x[0], 1), (x[-1], len(values))):
        pen.text((across, bottom + 6 * _SMOOTHING), str(number), GREY, font, "ma")
    points = list(zip(x.tolist(), y.tolist(), strict=True))
    pen.line(points, _RULE, 3 * _SMOOTHING, "curve")
    pen.line(points[:now], BLUE, 3 * _SMOOTHING, "curve")
    pen.circle(points[now - 1], 6 * _SMOOTHING, MARK)
    return picture.reduce(_SMOOTHING)


def _palette(frames: Sequence[PIL.Image.Image]) -> PIL.Image.Image:
    """One for all frames, so that the pictures do not flicker. Thin lines would lose their colours in it."""
    (width, height), exact = (
        frames[0].size,
        (BLUE, ORANGE, MARK, GREY, KEPT, LOST, _INK, "white", *CONFIDENCE),
    )
    sample = PIL.Image.new("RGB", (width, 2 * height))
    sample.paste(frames[0])
    sample.paste(frames[-1], (0, height))
    palette = sample.quantize(256 - len(exact), PIL.Image.Quantize.MAXCOVERAGE, kmeans=2)
    own = [part for colour in exact for part in PIL.Image.new("RGB", (1, 1), colour).tobytes()]
    palette.putpalette([*(palette.getpalette() or ())[: 768 - len(own)], *own])
    return palette


def run_as_gif(match: Match, truth: Judge | None = None) -> bytes:
    """For a match made with `Settings(traced=True)`. With no `truth`, the checked result judges the lines."""
    inside = inside_of(match)
    if inside is None or match.solution is None or not inside.trace.frames:
        raise InputError("there is no run to animate: the solver took no steps, or they were not kept")
    framing = Framing(width=_SCENE, tallest=520, flat=True, quiet=True)
    scene, judge = scene_of(match, match.stages["solver"], framing), truth or agreement_with(match)
    words, font = TRUTH if truth else AGREEMENT, ImageFont.load_default(20)
    changes, objective = (np.nan_to_num(curve["y"]) for curve in curves(match.solution.history))
    plots: list[tuple[np.ndarray, str, Callable[[float], str]]] = [
        (np.log10(changes), "Largest change in X", lambda value: f"{10**value:.2g}"),
        (objective, "Objective", lambda value: f"{value:.3g}"),
    ]
    frames = []
    for iteration, caption, lines in moments(
        scene, inside, lambda stage: verdicts_of(match, stage, judge), words
    ):
        picture = rastered(scene, lines, zoom=1)
        height = max(picture.height, _LEAST_HEIGHT)
        frame = PIL.Image.new("RGB", (_SCENE + _PLOTS + 2 * _MARGIN, height + _CAPTION + _MARGIN), "white")
        corner = _MARGIN + (_SCENE - picture.width) // 2, _MARGIN + (height - picture.height) // 2
        frame.paste(picture, corner)
        for k, plot in enumerate(plots):
            curve = _plot(*plot, (_PLOTS, height // 2), iteration)
            frame.paste(curve, (_SCENE + _MARGIN, _MARGIN + k * curve.height))
        ImageDraw.Draw(frame).text((_MARGIN, frame.height - _CAPTION / 2), caption, _INK, font, "lm")
        frames.append(frame)
    palette, stream = _palette(frames), io.BytesIO()
    first, *rest = (frame.quantize(palette=palette, dither=PIL.Image.Dither.NONE) for frame in frames)
    durations = [*[frame_milliseconds(len(frames))] * len(rest), _LAST_FRAME_MILLISECONDS]
    first.save(stream, "GIF", save_all=True, append_images=rest, duration=durations, loop=0)
    return stream.getvalue()
