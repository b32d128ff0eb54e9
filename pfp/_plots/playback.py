"""A run played back: the lines after each iteration."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from pfp._matching.result import Stage, TracedRun, build_stage
from pfp._plots.correspondences import choose_stroke, group_lines
from pfp._plots.scene import Scene, Traces
from pfp._plots.style import draw_segments, sample_indices
from pfp._studies.inspection import find_nearest_nodes

Verdicts = Callable[[Stage], np.ndarray | None]

_MAX_LINES = 300
# Lines are fainter where their entry of X is smaller: from, to, and the share of the opacity.
_WEIGHT_BANDS = ((0.0, 0.25, 0.25), (0.25, 0.6, 0.6), (0.6, np.inf, 1.0))


def choose_frame_duration(count: int) -> int:
    """Choose the milliseconds for each of `count` frames, so that a run plays in about seven seconds."""
    return int(np.clip(7000 / count, 200, 700))


def _list_frames(inside: TracedRun, result: Stage) -> list[tuple[int, str, Stage]]:
    """List the recorded iterations as their number, title and pairs, ending on the solver stage itself.

    A recorded frame is the greedy rounding of X. The result gets a frame of its own if it pairs other nodes:
    it may come from the Hungarian algorithm, from the best iterate, from the swap search, or from K alone
    under a large λ. Otherwise it replaces the last frame, since it may name another keypoint of a node.
    """
    trace, last = inside.trace, inside.trace.frames[-1]
    frames = [
        (
            frame.iteration,
            f"Iteration {frame.iteration}",
            build_stage(frame.pairs, frame.weights, inside.a, inside.b),
        )
        for frame in trace.frames
    ]
    title = "The solver's result"
    if np.array_equal(np.unique(last.pairs, axis=0), np.unique(trace.pairs, axis=0)):
        title = frames.pop()[1]
    return [*frames, (last.iteration, title, result)]


def draw_frames(
    scene: Scene, inside: TracedRun, judge: Verdicts, words: tuple[str, str, str], result: Stage
) -> Iterator[tuple[int, str, Traces]]:
    """Yield each frame's iteration number, caption and lines. The last shows `result`, the solver stage.

    The same nodes are followed throughout, so a line that moves is a node that changed its partner.
    """
    drawn = np.flatnonzero(np.isfinite(scene.place_nodes(0, inside.a)[:, 0]))
    followed = drawn[sample_indices(len(drawn), _MAX_LINES)]
    width, opacity = choose_stroke(len(followed) // 3)
    for iteration, title, stage in _list_frames(inside, result):
        nodes = find_nearest_nodes(inside.a, stage.pairs[:, 0], stage.points_a)[0]
        (starts, ends), verdicts = scene.place_pairs(stage), judge(stage)
        shown = np.isin(nodes, followed) & np.isfinite(ends[:, 0])
        lines: Traces = []
        for name, colour, members in group_lines(stage.scores, verdicts, words):
            for low, high, share in _WEIGHT_BANDS:
                rows = shown & members & (stage.scores >= low) & (stage.scores < high)
                style = {"name": name, "meta": "lines", "opacity": opacity * share}
                lines.append(draw_segments(starts[rows], ends[rows], colour, width, **style))
        tally = "" if verdicts is None else f" · {words[0]}: {int(np.nansum(verdicts)):,}"
        yield iteration, title + tally, lines
