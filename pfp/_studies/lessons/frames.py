"""A recorded run as the frames of a lecture: what is on the board at each step, and what to say of it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from pfp._studies.lessons.toy import Toy
from pfp._studies.lessons.trace import SWEEPS, TOLERANCE, Trace, sweep_projection

LISTING = {
    "start": "X ← 1 / nm everywhere",
    "gradient": "G ← A X B + λK",
    "project": f"Y ← G, then {SWEEPS} times:",
    "shift": "shift all sums to 1",
    "clip": "clip negatives to 0",
    "mix": "X ← (1 − α) X + α Y",
    "divide": "X ← X / max X",
    "repeat": "If X moved, go to 2",
    "round": "Round X greedily",
}
_MIN_VISIBLE_CHANGE = 5e-4  # the board shows three decimals at most
_MAX_SETTLED_SUM = 1.05


@dataclass(frozen=True, eq=False)
class Frame:
    """One step of a lecture."""

    title: str
    caption: str
    matrices: Mapping[str, np.ndarray] = field(default_factory=dict)  # besides A, B and K, which never change
    lines: tuple[str, ...] = ()  # of `LISTING`, that have just run
    result: str = ""  # the matrix that they computed
    pairs: np.ndarray | None = None  # those decided so far
    tied: Sequence[tuple[int, int]] = ()  # the pairs that rounding could have taken at this step
    iteration: int = 0  # from 1, for the frames of the main loop


def list_iteration_frames(trace: Trace) -> list[Frame]:
    """List the start, four frames for each iteration, and the rounded answer."""
    (n, m), X = trace.problem.shape, trace.start
    caption = f"X says how much each pair is believed in. At first all are alike, at 1 / {n * m}."
    frames = [Frame("Start", caption, {"X": X}, ("start",), "X")]
    for step, record in zip(trace.steps, trace.history, strict=True):
        name, projected = f"Iteration {record.number}", {"G": step.G, "Y": step.Y}
        if record is not trace.history[-1]:
            outlook = "so the loop goes on"
        elif trace.converged:
            outlook = f"which is under {TOLERANCE:g}, so the loop ends"
        else:
            outlook = "but this is the last iteration allowed"
        loop = [
            Frame(
                f"{name}: gradient",
                "A pair scores by the belief in its neighbours' pairs. Click a cell of G to see its sum.",
                {"X": X, "G": step.G},
                ("gradient",),
                "G",
            ),
            Frame(
                f"{name}: projection",
                "The pairs compete: each node has one unit of belief to give, and none can be negative."
                + _describe_excess(step.Y),
                projected | {"X": X},
                ("project", "shift", "clip"),
                "Y",
            ),
            Frame(
                f"{name}: step",
                f"X moves towards Y by α = {trace.alpha:g} of the way.",
                projected | {"X": step.mixed},
                ("mix",),
                "X",
            ),
            Frame(
                f"{name}: rescaling",
                f"X is divided by its largest entry, {step.mixed.max():.4g}. In this iteration it has moved "
                f"by up to {record.delta:.3f}, {outlook}.",
                projected | {"X": step.X},
                ("divide", "repeat"),
                "X",
            ),
        ]
        frames += [replace(frame, iteration=record.number) for frame in loop]
        X = step.X
    caption = f"Rounding X gives a matching with an error of {trace.problem.measure_error(trace.pairs):g}."
    return [*frames, Frame("Rounded", caption, frames[-1].matrices, ("round",), pairs=trace.pairs)]


def _describe_excess(Y: np.ndarray) -> str:
    """Say so if the sweeps ended far from sums of 1, as they do with heavy weights; or else say nothing."""
    largest = max(Y.sum(axis=0).max(), Y.sum(axis=1).max())
    if largest <= _MAX_SETTLED_SUM:
        return ""
    return f" After {SWEEPS} sweeps one sum is still {largest:.3g}; the algorithm goes on regardless."


def find_first_clipping(trace: Trace) -> int:
    """Find the first iteration, from 1, whose projection has negatives to clip; or else give the first."""
    shifted = (next(sweep_projection(step.padded)) for step in trace.steps)
    return next((number for number, Y in enumerate(shifted, 1) if Y.min() < -_MIN_VISIBLE_CHANGE), 1)


def list_projection_frames(trace: Trace, iteration: int) -> list[Frame]:
    """List the shifts and clips of one iteration, counted from 1. Those that show no change are skipped."""
    padded = trace.steps[iteration - 1].padded
    states = list(sweep_projection(padded))
    caption = "Y starts as this iteration's G. Every row and column should sum to 1."
    if len(set(trace.problem.shape)) > 1:
        caption += " The slack makes it square, and starts as the last projection left it."
    frames = [Frame(f"Iteration {iteration}: before any sweep", caption, {"Y": padded}, ("project",))]
    for sweep, (shifted, clipped) in enumerate(zip(states[::2], states[1::2], strict=True), 1):
        shift = f"Each cell gains (1 + total / {len(padded)} − its row's sum − its column's) / {len(padded)}."
        if shifted.min() < -_MIN_VISIBLE_CHANGE:
            clip = "The negatives become 0, which lifts some sums above 1 again."
        else:
            clip = "Next to nothing is negative, so the sums stay at 1."
        frames += [
            Frame(f"Sweep {sweep}: shift", shift, {"Y": shifted}, ("shift",), "Y"),
            Frame(f"Sweep {sweep}: clip", clip, {"Y": clipped}, ("clip",), "Y"),
        ]
        if np.abs(shifted - states[-1]).max() < _MIN_VISIBLE_CHANGE:
            break
    caption = f"This is the Y of iteration {iteration}.{_describe_excess(states[-1])}"
    if sweep < SWEEPS:
        caption += " The remaining sweeps changed nothing that shows."
    return [*frames, Frame(f"After {SWEEPS} sweeps", caption, {"Y": states[-1]}, ("shift", "clip"))]


def list_rounding_frames(trace: Trace) -> list[Frame]:
    """List the last X, and then each pick."""
    problem, X = trace.problem, trace.steps[-1].X
    caption = "Take the largest entry, strike out its row and its column, and repeat."
    frames = [Frame(f"X after iteration {len(trace.steps)}", caption, {"X": X}, ("round",))]
    for count, pick in enumerate(trace.picks, 1):
        caption = f"The largest free entry is {X[pick.pair]:.3f}."
        if len(pick.tied) > 1:
            caption += f" {len(pick.tied)} entries tie, and the first is taken."
        if count == len(trace.picks):
            caption += f" The matching has an error of {problem.measure_error(trace.pairs):g}."
        title = f"Pick {count}: {problem.a.labels[pick.pair[0]]} with {problem.b.labels[pick.pair[1]]}"
        pairs = trace.pairs[:count]
        frames.append(replace(frames[0], title=title, caption=caption, pairs=pairs, tied=pick.tied))
    return frames


def build_matching_frame(problem: Toy, title: str, pairs: np.ndarray, caption: str) -> Frame:
    """Build the frame of a whole matching, whose X has a 1 for each pair."""
    return Frame(title, caption, {"X": problem.build_assignment(pairs)}, pairs=pairs)
