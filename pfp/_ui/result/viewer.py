"""The first screen: the stages, the large figure with its three shares, and the run beside them.

The browser draws it (assets/viewer/). It is sent every stage at once, so a change of view waits for nothing,
and tells us afterwards, for the address. Only a click on the figure, Play and Face alike need an answer.
"""

from __future__ import annotations

import uuid
from collections.abc import Callable
from typing import Any

import numpy as np
import streamlit as st

from pfp._matching.result import get_sides, get_traced_run
from pfp._plots import inspection as opened
from pfp._plots.correspondences import SHARES, select_rows
from pfp._plots.kinds import build_scene
from pfp._plots.packing import pack_json
from pfp._plots.playback import choose_frame_duration, draw_frames
from pfp._plots.scene import Framing, Scene
from pfp._plots.viewer_payload import (
    build_graph_payload,
    build_payload,
    has_agreement,
    list_stages,
    serialize_scene,
)
from pfp._studies.inspection import map_partners
from pfp._ui import browser, sidebar, state
from pfp._ui.controls import OneOf, Scope, declare, declare_memory
from pfp._ui.result import click_tools, run, stages, why
from pfp._ui.result.shown import Shown, derive
from pfp._ui.session import Session
from pfp._ui.settings_form import ALPHA, LAMBDA

_VIEWS = {
    "lines": "Lines",
    "colours": "Colours",
    "agreement": "Agreement",
    "graphs": "Graphs",
    "play": "Play",
}
_KEY = "viewer"
_DRAWING = {
    "view": declare("view", Scope.VIEW, OneOf(_VIEWS), None),
    "share": declare("share", Scope.VIEW, OneOf([str(share) for share in SHARES]), None),
    "tool": click_tools.TOOL,
    "truth": declare("truth", Scope.VIEW, OneOf(("1", "0")), None),
    "turn": declare("turn", Scope.VIEW, OneOf(("1", "0")), None),
}
_SET_BY_BROWSER = _DRAWING | {one.name: one for one in (stages.STAGE, why.WHY, ALPHA, LAMBDA)}
_ACKNOWLEDGED = declare_memory("viewer's last event", Scope.VIEW, 0)


def _views(shown: Shown) -> dict[str, str]:
    match, inside = shown.match, get_traced_run(shown.match)
    has = {
        "agreement": has_agreement(match),
        "graphs": inside is not None or match.kind == "graph",
        "play": bool(inside and inside.trace.frames and "solver" in match.stages),
    }
    return {view: title for view, title in _VIEWS.items() if has.get(view, True)}


def _controls(shown: Shown, session: Session) -> dict[str, list[str]]:
    """What each of the viewer's controls may be for this result, its default first."""
    match, views = shown.match, list(_views(shown))
    posed = (
        match.found and match.transform is None and any(side.faces is not None for side in get_sides(match))
    )
    usual = "colours" if posed else "lines"
    if session.read(stages.STAGE) == "keypoints" and "graphs" in views:
        usual = "graphs"
    return {
        "view": [usual, *views],
        "share": [str(share) for share in (100 if posed else 20, *SHARES)],
        "tool": click_tools.list_tools(shown) or [""],
        "truth": ["1", "0"],
        "turn": ["1", "0"] if match.kind == "cloud" and match.found else ["0"],
    }


def read_drawing(shown: Shown, session: Session) -> dict[str, str]:
    """Read how the figure is drawn. A view that this result lacks gives way to its default, and is kept."""
    chosen = {}
    for name, values in _controls(shown, session).items():
        value = session.read(_DRAWING[name].narrow(_DRAWING[name].parse, values[0]))
        chosen[name] = value if value in values else values[0]
    return {"stage": "solver" if chosen["view"] == "play" else stages.chosen(shown, session), **chosen}


def _chosen(shown: Shown) -> dict[str, str]:
    return read_drawing(shown, state.get_session())


def _framing(shown: Shown, **more: bool) -> Framing:
    return Framing(tallest=372, turn=_chosen(shown)["turn"] == "1", **more)


def _scene(shown: Shown) -> Scene:
    stage, framing = list_stages(shown.match)[stages.chosen(shown, state.get_session())], _framing(shown)
    return derive(shown.match, ("scene", framing), lambda: build_scene(shown.match, stage, framing))


def _token(shown: Shown) -> str:
    """Stands for one drawing of one result, so that the browser never mixes the parts of two."""
    return derive(shown.match, ("token", _framing(shown)), lambda: uuid.uuid4().hex)


def _send(shown: Shown, part: str, content: Callable[[], Any]) -> None:
    def pack() -> tuple[str, str]:
        pictures: dict[str, str] = {}
        return pack_json(content(), pictures), pack_json(pictures) if pictures else ""

    text, pictures = derive(shown.match, (part, _framing(shown)), pack)
    with st.container(key=f"unseen_{part}"):
        if pictures:  # apart, since Streamlit does not send again what has not changed
            browser.load_component(_KEY)(key="pictures", data={"part": "pictures", "text": pictures})
        browser.load_component(_KEY)(key=part, data={"part": part, "token": _token(shown), "text": text})


def show(shown: Shown) -> None:
    def verdicts(name: str) -> np.ndarray | None:
        says_something = shown.known or name != "checked"
        return shown.verdicts(list_stages(shown.match)[name]) if says_something else None

    with st.container(key="first_screen", gap=None):
        _send(shown, "sheets", lambda: build_payload(shown.match, _framing(shown), verdicts, shown.words))
        _viewer(shown)
        _send(shown, "graphs", lambda: build_graph_payload(shown.match, _framing(shown)))


def _apply_event(shown: Shown, event: dict[str, Any]) -> None:
    session = state.get_session()
    if event.get("inputs") != session.inputs_id:  # made on a figure whose inputs have since been replaced
        return
    defaults = {name: values[0] for name, values in _controls(shown, session).items()}
    for name, value in event.get("choose", {}).items():
        if name in _SET_BY_BROWSER:
            session.set(_SET_BY_BROWSER[name], None if value == defaults.get(name) else value)
    if event.get("cancel"):
        session.set(click_tools.HALF_PIN, None)
    if "places" in event:
        places, tool = np.array(event["places"], float), _chosen(shown)["tool"]
        click_tools.apply_tool(shown, _scene(shown), tool, places, lambda at: _node(shown, at))


def _apply_events(shown: Shown) -> None:
    """Apply what the person did in the browser, and run the whole page again if its result is outdated."""
    session = state.get_session()
    before = session.result_key, _framing(shown)
    # The browser repeats what we have not acknowledged, since a rerun can cut the one before it short.
    for event in state.get_widget_value(_KEY, {}).get("events") or ():
        if event["number"] > session.read(_ACKNOWLEDGED):
            _apply_event(shown, event)
            session.set(_ACKNOWLEDGED, event["number"])
    state.write_address()
    if (session.result_key, _framing(shown)) != before:
        st.rerun()


def _node(shown: Shown, click: np.ndarray) -> int:
    chosen, scene, inside = _chosen(shown), _scene(shown), get_traced_run(shown.match)
    assert inside is not None
    stage = list_stages(shown.match)[chosen["stage"]]
    rows = select_rows(scene, stage, int(chosen["share"]) if chosen["view"] == "lines" else 0)
    return opened.pick_node(scene, inside, stage, rows, map_partners(inside, stage)[0], click)


@st.fragment
def _viewer(shown: Shown) -> None:
    _apply_events(shown)
    match, chosen, scene = shown.match, _chosen(shown), _scene(shown)
    marks, hint = click_tools.make_marks_and_hint(shown, scene, chosen["tool"])
    content = {
        "inputs": state.get_session().inputs_id,
        "acknowledged": state.read(_ACKNOWLEDGED),
        "chosen": chosen,
        "cards": stages.cards(shown),
        "lesson": stages.lesson(shown),
        "views": _views(shown),
        "tools": {tool: click_tools.TOOLS[tool] for tool in click_tools.list_tools(shown)},
        "truth": "Right and wrong" if shown.known else "Judged by the check",
        "turns": len(_controls(shown, state.get_session())["turn"]) > 1,
        "sliders": sidebar.describe_sliders(match.settings) if shown.input_pair else [],
        "marks": marks,
        "hint": hint,
        "why": why.content(match, scene, chosen["stage"], chosen["view"])
        if chosen["tool"] == "why"
        else None,
        "play": _play(shown, chosen["truth"] == "1") if chosen["view"] == "play" else None,
        "curves": run.curves(shown),
        "figures": run.figures(shown),
    }
    data = {"part": "viewer", "token": _token(shown), "text": pack_json(content)}
    browser.load_component(_KEY)(key=_KEY, data=data, on_events_change=lambda: None)


def _play(shown: Shown, judged: bool) -> dict[str, Any]:
    match, inside = shown.match, get_traced_run(shown.match)
    assert inside is not None
    scene = build_scene(match, match.stages["solver"], _framing(shown, flat=True, quiet=True))
    judge = shown.verdicts if judged else lambda stage: None
    frames = list(draw_frames(scene, inside, judge, shown.words, match.stages["solver"]))
    return {"backdrop": serialize_scene(scene), "frames": frames, "pace": choose_frame_duration(len(frames))}
