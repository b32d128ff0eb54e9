"""A run played back: the lines after each iteration."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from pfp._matching.result import Inside, Stage, stage_of
from pfp._plots.correspondences import groups, ink
from pfp._plots.scene import Scene, Traces
from pfp._plots.style import segments, spread
from pfp._solver.trace import Frame, Trace

Verdicts = Callable[[Stage], np.ndarray | None]

_MOST_LINES = 300
_FIRMNESS = ((0.0, 0.25, 0.25), (0.25, 0.6, 0.6), (0.6, np.inf, 1.0))  # from, to, and the share of the ink


def frame_milliseconds(count: int) -> int:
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


def moments(
    scene: Scene, inside: Inside, judge: Verdicts, words: tuple[str, str, str]
) -> Iterator[tuple[int, str, Traces]]:
    """Yield each frame's iteration number, caption and lines. The last shows the solver stage's own pairs.

    The same nodes are followed throughout, so a line that moves is a node that changed its partner.
    """
    drawn = np.flatnonzero(np.isfinite(scene.nodes(0, inside.a)[:, 0]))
    followed = drawn[spread(len(drawn), _MOST_LINES)]
    width, opacity = ink(len(followed) // 3)
    for title, frame in _list_frames(inside.trace):
        stage = stage_of(frame.pairs, frame.weights, inside.a, inside.b)
        (starts, ends), verdicts = scene.ends(stage), judge(stage)
        shown = np.isin(frame.pairs[:, 0], followed) & np.isfinite(ends[:, 0])
        lines: Traces = []
        for name, colour, members in groups(stage.scores, verdicts, words):
            for low, high, share in _FIRMNESS:
                rows = shown & members & (stage.scores >= low) & (stage.scores < high)
                style = {"name": name, "meta": "lines", "opacity": opacity * share}
                lines.append(segments(starts[rows], ends[rows], colour, width, **style))
        tally = "" if verdicts is None else f" · {words[0]}: {int(np.nansum(verdicts)):,}"
        yield frame.iteration, title + tally, lines
