"""What assets/learn draws: a problem and its frames, as plain data. The browser computes nothing from it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from pfp._studies.lessons.frames import LISTING, Frame
from pfp._studies.lessons.toy import Toy
from pfp._studies.lessons.trace import Trace

_MAX_ROUNDING_ERROR = 1e-10


def _list_numbers(values: np.ndarray) -> list[Any]:
    """List an array's numbers to seven significant digits, with rounding errors around 0 removed."""
    numbers = [float(f"{value:.7g}") if abs(value) > _MAX_ROUNDING_ERROR else 0 for value in values.flat]
    return np.array(numbers, object).reshape(values.shape).tolist()


def serialize_frames(trace: Trace, frames: Sequence[Frame]) -> dict[str, Any]:
    """Serialise a run's problem and some frames. A frame gives its matrices as positions in one list."""
    problem = trace.problem
    distinct = {id(values): values for frame in frames for values in frame.matrices.values()}
    positions = {key: position for position, key in enumerate(distinct)}

    def serialize_frame(frame: Frame) -> dict[str, Any]:
        content: dict[str, Any] = {
            "title": frame.title,
            "caption": frame.caption,
            "lines": frame.lines,
            "result": frame.result,
            "tied": frame.tied,
            "iteration": frame.iteration,
            "matrices": {name: positions[id(values)] for name, values in frame.matrices.items()},
        }
        if "shift" in frame.lines or "project" in frame.lines:
            content["sums"] = [_list_numbers(frame.matrices["Y"].sum(axis=axis)) for axis in (1, 0)]
        if frame.pairs is not None:
            content["pairs"] = frame.pairs.tolist()
            if len(frame.pairs) == min(problem.shape):
                content |= _judge_matching(problem, frame.pairs)
        return content

    return {
        "graphs": [
            {"labels": graph.labels, "weights": _list_numbers(graph.weights), "shades": shades.tolist()}
            for graph, shades in zip((problem.a, problem.b), problem.shades, strict=True)
        ],
        "K": _list_numbers(problem.K),
        "alpha": trace.alpha,
        "lambda": "∞" if np.isinf(trace.lam) else trace.lam,
        "listing": list(LISTING.items()),
        "matrices": [_list_numbers(values) for values in distinct.values()],
        "frames": [serialize_frame(frame) for frame in frames],
    }


def _judge_matching(problem: Toy, pairs: np.ndarray) -> dict[str, Any]:
    """Give a matching's error, and for each graph whether it conserves the edge between two nodes."""
    conserved = [(difference == 0).tolist() for difference in problem.subtract_graphs(pairs)]
    return {"error": f"{problem.measure_error(pairs):g}", "conserved": conserved}
