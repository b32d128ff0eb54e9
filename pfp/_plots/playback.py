"""A run played back: the lines after each iteration."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from pfp._matching.result import Inside, Stage, stage_of
from pfp._plots.correspondences import choose_stroke, group_lines
from pfp._plots.scene import Scene, Traces
from pfp._plots.style import draw_segments, sample_indices
from pfp._solver.trace import Frame, Trace

Verdicts = Callable[[Stage], np.ndarray | None]

_MAX_LINES = 300
_WEIGHT_BANDS = (
    (0.0, 0.25, 0.25),
    (0.25, 0.6, 0.6),
    (0.6, np.inf, 1.0),
)  # from, to, and the share of the ink


def choose_frame_duration(count: int) -> int:
    """Choose the milliseconds for each of `count` frames, so that a run plays in about seven seconds."""
    return int(np.clip(7000 / count, 200, 700))


def _list_frames(trace: Trace) -> list[tuple[str, Frame]]:
    """List the recorded iterations with their titles, and then the result if the last of them is not it.

    A recorded frame is the greedy rounding of X. The result may come from the Hungarian algorithm, from the
    best iterate rather than the last, or from the swap search that follows.
    """
    frames = [(f"Iteration {frame.iteration}", frame) for frame in trace.frames]
    last = trace.frames[-1]
    if not np.array_equal(np.unique(last.pairs, axis=0), np.unique(trace.pairs, axis=0)):
        frames.append(("The solver's result", Frame(last.iteration, trace.pairs, np.ones(len(trace.pairs)))))
    return frames


def draw_frames(
    scene: Scene, inside: Inside, judge: Verdicts, words: tuple[str, str, str]
) -> Iterator[tuple[int, str, Traces]]:
    """Yield each frame's iteration number, caption and lines. The last shows the solver stage's own pairs.

    The same nodes are followed throughout, so a line that moves is a node that changed its partner.
    """
    drawn = np.flatnonzero(np.isfinite(scene.place_nodes(0, inside.a)[:, 0]))
    followed = drawn[sample_indices(len(drawn), _MAX_LINES)]
    width, opacity = choose_stroke(len(followed) // 3)
    for title, frame in _list_frames(inside.trace):
        stage = stage_of(frame.pairs, frame.weights, inside.a, inside.b)
        (starts, ends), verdicts = scene.place_pairs(stage), judge(stage)
        shown = np.isin(frame.pairs[:, 0], followed) & np.isfinite(ends[:, 0])
        lines: Traces = []
        for name, colour, members in group_lines(stage.scores, verdicts, words):
            for low, high, share in _WEIGHT_BANDS:
                rows = shown & members & (stage.scores >= low) & (stage.scores < high)
                style = {"name": name, "meta": "lines", "opacity": opacity * share}
                lines.append(draw_segments(starts[rows], ends[rows], colour, width, **style))
        tally = "" if verdicts is None else f" · {words[0]}: {int(np.nansum(verdicts)):,}"
        yield frame.iteration, title + tally, lines


frame_milliseconds = choose_frame_duration  # SHIM
moments = draw_frames  # SHIM
