"""What a click on the large figure does: ask why, pin two places, draw a box, or follow a point."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import streamlit as st

from pfp._api.run import KINDS
from pfp._core.inputs import Kind
from pfp._matching.result import get_traced_run
from pfp._plots import marks
from pfp._plots.scene import Scene, Traces
from pfp._ui import state
from pfp._ui.controls import OneOf, Scope, declare, declare_memory
from pfp._ui.result.overlay import get_best_match
from pfp._ui.result.shown import Shown
from pfp._ui.result.why import WHY

TOOLS = {
    "why": ("Why?", "Click a line to see why it was chosen."),
    "pin": ("Pin", "Click a place on one side, then the same place on the other."),
    "box": ("Box", "Drag a box in either image, to match only what is inside it."),
    "where": ("Where?", "Click any point on the left to see where it lands on the right."),
}

TOOL = declare("tool", Scope.VIEW, OneOf(TOOLS), None, resets=("half pin",))
HALF_PIN = declare_memory("half pin", Scope.ANNOTATION)  # the side and place of a pin's first click
_PINS = declare("seeds", Scope.ANNOTATION)
_BOXES = declare("regions_a", Scope.ANNOTATION, side=0), declare("regions_b", Scope.ANNOTATION, side=1)
_PROBE = declare("probe", Scope.SELECTION)


def list_tools(shown: Shown) -> list[str]:
    """List the tools that this result and its preset allow."""
    match, preset = shown.match, shown.match.settings["preset"]
    options = {one.name for one in KINDS[match.kind].options if shown.input_pair and preset in one.presets}
    has_places = match.points_a.shape[1] > 0
    offered = {
        "why": get_traced_run(match) is not None,
        "pin": has_places and "seeds" in options,
        "box": "regions" in options,
        "where": has_places and match.found,
    }
    return [tool for tool in TOOLS if offered[tool]]


def _parse_numbers(count: int, text: str) -> np.ndarray:
    values = np.array(text.split(","), float)
    if len(values) != count or not np.isfinite(values).all():
        raise ValueError(text)
    return values


def _format_pin_end(shown: Shown, side: int, point: np.ndarray) -> str:
    """Spell a pin's end as it is typed: pixels, or the row of the nearest point."""
    if clouds := shown.list_clouds():
        cloud = clouds[side]
        return str(cloud.rows[np.linalg.norm(cloud.points - point, axis=1).argmin()])
    return ",".join(f"{value:.0f}" for value in point)


def _read_pins() -> list[str]:
    return [pin for pin in state.read(_PINS).split(";") if pin.strip()]


def apply_tool(
    shown: Shown, scene: Scene, tool: str, places: np.ndarray, node_at: Callable[[np.ndarray], int]
) -> None:
    """Act on a click, or on the two corners of a drag. `places` are in the figure's coordinates."""
    side, point = scene.locate(places[0], None)
    if tool == "why":
        state.choose(WHY, node_at(places[0]))
    elif tool == "where" and side == 0:
        state.choose(_PROBE, ",".join(f"{value:.12g}" for value in point))
    elif tool == "box":
        corners = np.sort([point, scene.locate(places[-1], side)[1]], axis=0)
        if np.ptp(corners, axis=0).min() >= 2:
            state.choose(_BOXES[side], ",".join(f"{value:.0f}" for value in corners.ravel()))
    elif tool == "pin":
        ends = dict(filter(None, [state.read(HALF_PIN), (side, point)]))
        state.choose(HALF_PIN, None if len(ends) == 2 else (side, point))
        if len(ends) == 2:
            pin = ",".join(_format_pin_end(shown, k, ends[k]) for k in (0, 1))
            state.choose(_PINS, ";".join([*_read_pins(), pin]))


def _locate_pins(shown: Shown) -> list[np.ndarray]:
    seeds = np.array(shown.match.settings.get("seeds") or [])
    d = shown.match.points_a.shape[1]
    if shown.match.kind == "image" and len(seeds):
        return [seeds[:, :2], seeds[:, 2:]]
    if len(seeds) and (clouds := shown.list_clouds()):
        return [
            one.points[np.searchsorted(one.rows, rows)] for one, rows in zip(clouds, seeds.T, strict=True)
        ]
    return [np.empty((0, d))] * 2


def make_marks_and_hint(shown: Shown, scene: Scene, tool: str) -> tuple[Traces, str]:
    """Make the pins, boxes and followed point that lie over the figure, and the line of help under it."""
    match, hint = shown.match, ""
    if not (d := match.points_a.shape[1]):
        return [], hint
    traces = marks.draw_pins(scene, *_locate_pins(shown)) + marks.draw_boxes(
        scene, match.settings.get("regions") or ()
    )
    if tool == "pin" and (half := state.read(HALF_PIN)):
        traces += marks.draw_half_pin(scene, *half)
        hint = f"Now click the same place on the {'left' if half[0] else 'right'}. Esc cancels."
    if tool == "where" and (probe := state.read(_PROBE.narrow(partial(_parse_numbers, d), None))) is not None:
        landing = get_best_match(shown).transfer(probe)[0]
        traces += marks.draw_transfer(scene, probe, landing)
        start, end = (
            ", ".join(format(x, ".1f" if match.kind == "image" else ".10g") for x in at)
            for at in (probe, landing)
        )
        hint = (
            f"({start}) lands on ({end})."
            if np.isfinite(landing).all()
            else f"No match near ({start}) says where it lands."
        )
        if line := marks.draw_epipolar_line(scene, match, probe):
            traces, hint = traces + line, f"{hint} Whatever its depth, it lies on the dashed line."
    return traces, hint


def list_annotations(kind: Kind, preset: str) -> None:
    """Draw a button for each pin and box, which removes it. One that the run does not use says so."""
    options = {one.name: one for one in KINDS[kind].options}
    pins = _read_pins()
    boxes = [box for box in _BOXES if state.read(box)] if "regions" in options else []
    if not (pins or boxes):
        return
    unused = ""
    if preset not in options["seeds"].presets:
        unused = f" (not used under {preset})"
    elif _PINS.name in state.get_session().attachments:
        unused = " (not used: a file gives them)"
    style: dict[str, Any] = {"icon": ":material/close:", "icon_position": "right", "on_click": state.choose}
    with st.container(horizontal=True, key="annotations", gap="xsmall"):
        for k, pin in enumerate(pins):
            # Only numbers, since a button's label is Markdown.
            numbers = [part.strip() for part in pin.split(",") if re.fullmatch(r"[-+\d.e ]+", part)]
            ends = " ↔ ".join(
                ", ".join(half) for half in (numbers[: len(numbers) // 2], numbers[len(numbers) // 2 :])
            )
            rest = ";".join(pins[:k] + pins[k + 1 :]) or None
            st.button(f"Pin {k + 1}: {ends}{unused}", key=f"unpin_{k}", args=(_PINS, rest), **style)
        for box in boxes:
            which = "second" if box.side else "first"
            st.button(f"Box in the {which} image", key=f"unbox_{box.name}", args=(box, None), **style)
