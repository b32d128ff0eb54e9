"""What a click on the large figure does: ask why, pin two places, draw a box, or follow a point."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import streamlit as st

from pfp._api.run import KINDS
from pfp._core.inputs import Cloud
from pfp._matching.result import inside_of
from pfp._plots import marks
from pfp._plots.scene import Scene, Traces
from pfp._ui import state
from pfp._ui.result.shown import Shown

TOOLS = {
    "why": ("Why?", "Click a node or a line to ask why it was chosen."),
    "pin": ("Pin", "Click a place on one side, then the same place on the other."),
    "box": ("Box", "Drag a box in either image, to match only what is inside it."),
    "where": ("Where?", "Click any point on the left to see where it lands on the right."),
}
_BOXES = "regions_a", "regions_b"


def tools_for(shown: Shown) -> list[str]:
    match, preset = shown.match, shown.match.settings["preset"]
    options = {one.name for one in KINDS[match.kind].options if shown.selection and preset in one.presets}
    has_places = match.points_a.shape[1] > 0
    offered = {
        "why": inside_of(match) is not None,
        "pin": has_places and "seeds" in options,
        "box": "regions" in options,
        "where": has_places and match.found,
    }
    return [tool for tool in TOOLS if offered[tool]]


def _numbers(text: str | None, count: int) -> np.ndarray | None:
    try:
        values = np.array((text or "").split(","), float)
    except ValueError:
        return None
    return values if len(values) == count and np.isfinite(values).all() else None


def _spelled(shown: Shown, side: int, point: np.ndarray) -> str:
    """A pin's end as it is typed: pixels, or the row of the nearest point."""
    assert shown.selection is not None
    if shown.match.kind == "cloud" and isinstance(cloud := shown.selection.inputs()[side], Cloud):
        return str(cloud.rows[np.linalg.norm(cloud.points - point, axis=1).argmin()])
    return ",".join(f"{value:.0f}" for value in point)


def _pins() -> list[str]:
    return [pin for pin in (state.value("seeds") or "").split(";") if pin.strip()]


def steer(name: str, value: str | None) -> None:
    """Changes what is matched, so the whole page must run again."""
    state.choose(name, value or None)
    state.choose("why", None)
    state.write_address()
    st.session_state["steered"] = True


def _half_pin() -> tuple[int, np.ndarray] | None:
    return st.session_state.get("half_pin") if state.value("tool") == "pin" else None


def act(
    shown: Shown, scene: Scene, tool: str, places: np.ndarray, node_at: Callable[[np.ndarray], int]
) -> None:
    side, point = scene.locate(places[0], None)
    if tool == "why":
        state.choose("why", node_at(places[0]))
    elif tool == "where" and side == 0:
        state.choose("probe", ",".join(f"{value:.9g}" for value in point))
    elif tool == "box":
        corners = np.sort([point, scene.locate(places[-1], side)[1]], axis=0)
        if np.ptp(corners, axis=0).min() >= 2:
            steer(_BOXES[side], ",".join(f"{value:.0f}" for value in corners.ravel()))
    elif tool == "pin":
        ends = dict(filter(None, [_half_pin(), (side, point)]))
        st.session_state["half_pin"] = None if len(ends) == 2 else (side, point)
        if len(ends) == 2:
            steer("seeds", ";".join([*_pins(), ",".join(_spelled(shown, k, ends[k]) for k in (0, 1))]))


def rerun_if_steered() -> None:
    if st.session_state.pop("steered", False):
        st.rerun()


def _pinned_places(shown: Shown) -> list[np.ndarray]:
    seeds, d = np.array(shown.match.settings.get("seeds") or []), shown.match.points_a.shape[1]
    if shown.match.kind == "image" and len(seeds):
        return [seeds[:, :2], seeds[:, 2:]]
    if shown.selection and len(seeds):
        clouds = [one for one in shown.selection.inputs() if isinstance(one, Cloud)]
        return [
            one.points[np.searchsorted(one.rows, rows)] for one, rows in zip(clouds, seeds.T, strict=True)
        ]
    return [np.empty((0, d))] * 2


def marks_and_hint(shown: Shown, scene: Scene, tool: str) -> tuple[Traces, str]:
    match, hint = shown.match, ""
    if not (d := match.points_a.shape[1]):
        return [], hint
    traces = marks.pins(scene, *_pinned_places(shown)) + marks.boxes(
        scene, match.settings.get("regions") or ()
    )
    if half := _half_pin():
        traces += marks.waiting(scene, *half)
        hint = f"Now click the same place on the {'left' if half[0] else 'right'}."
    if tool == "where" and (probe := _numbers(state.value("probe"), d)) is not None:
        landing = match.transfer(probe)[0]
        traces += marks.followed(scene, probe, landing)
        start, end = (
            ", ".join(format(x, ".1f" if match.kind == "image" else ".6g") for x in at)
            for at in (probe, landing)
        )
        hint = (
            f"({start}) lands on ({end})."
            if np.isfinite(landing).all()
            else f"No match near ({start}) says where it lands."
        )
        if line := marks.epipolar_line(scene, match, probe):
            traces, hint = traces + line, f"{hint} Whatever its depth, it lies on the dashed line."
    return traces, hint


def listing() -> None:
    """The pins and boxes, each a button that removes it."""
    pins, boxes = _pins(), [name for name in _BOXES if state.value(name)]
    if not (pins or boxes):
        return
    style: dict[str, Any] = {"icon": ":material/close:", "icon_position": "right", "on_click": steer}
    with st.container(horizontal=True, key="steering", gap="xsmall"):
        for k, pin in enumerate(pins):
            numbers = [part.strip() for part in pin.split(",") if _numbers(part, 1) is not None]
            ends = " ↔ ".join(
                ", ".join(half) for half in (numbers[: len(numbers) // 2], numbers[len(numbers) // 2 :])
            )
            rest = ";".join(pins[:k] + pins[k + 1 :])
            st.button(f"Pin {k + 1}: {ends}", key=f"unpin_{k}", args=("seeds", rest), **style)
        for name in boxes:
            which = "first" if name == _BOXES[0] else "second"
            st.button(f"Box in the {which} image", key=f"unbox_{name}", args=(name, None), **style)
