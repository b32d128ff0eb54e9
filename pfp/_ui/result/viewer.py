"""The first screen: the large figure, and under it the stages, the three shares and the run.

The browser draws it (assets/viewer/). It is sent every stage at once, so a change of view waits for nothing,
and tells us afterwards, for the address. Only a click on the figure, Play and Face alike need an answer.
"""

from __future__ import annotations

import time
import uuid
from typing import Any

import numpy as np
import streamlit as st

from pfp._core.context import Context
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
from pfp._ui.controls import OneOf, Scope, declare, declare_memory, parse_switch
from pfp._ui.result import click_tools, networks, overlay, run, stages, why
from pfp._ui.result.shown import Shown, derive, recall
from pfp._ui.running import run_with_progress
from pfp._ui.session import Session
from pfp._ui.settings_form import ALPHA, LAMBDA

_VIEWS = {
    "lines": "Lines",
    "overlay": "Overlay",
    "colours": "Colours",
    "agreement": "Agreement",
    "graphs": "Graphs",
    "play": "Play",
}
_KEY = "viewer"
# What is not on screen waits this long. The browser then paints the lines first, and a slider that is still
# moving is spared the work.
_PAINTING_SECONDS = 0.2
_MAX_PAIRS_SHOWN_WHOLE = 60  # a result with no more opens at 100%
_DRAWING = {
    "view": declare("view", Scope.VIEW, OneOf(_VIEWS), None),
    "share": declare("share", Scope.VIEW, OneOf([str(share) for share in SHARES]), None),
    "tool": click_tools.TOOL,
    "truth": declare("truth", Scope.VIEW, OneOf(("1", "0")), None),
    "turn": declare("turn", Scope.VIEW, OneOf(("1", "0")), None),
}
_SET_BY_BROWSER = (
    _DRAWING | overlay.CONTROLS | {one.name: one for one in (stages.STAGE, why.WHY, ALPHA, LAMBDA)}
)
_ACKNOWLEDGED = declare_memory("viewer's last event", Scope.VIEW, 0)


def _list_views(shown: Shown) -> dict[str, str]:
    match, inside = shown.match, get_traced_run(shown.match)
    has = {
        "overlay": overlay.has_overlay(match),
        "agreement": has_agreement(match),
        "graphs": inside is not None or match.kind == "graph",
        "play": bool(inside and inside.trace.frames and "solver" in match.stages),
    }
    return {view: title for view, title in _VIEWS.items() if has.get(view, True)}


def _list_choices(shown: Shown, session: Session) -> dict[str, list[str]]:
    """List what each of the viewer's controls may be for this result, its default first."""
    match, views = shown.match, list(_list_views(shown))
    posed = (
        match.found and match.transform is None and any(side.faces is not None for side in get_sides(match))
    )
    is_small = max(len(stage.pairs) for stage in list_stages(match).values()) <= _MAX_PAIRS_SHOWN_WHOLE
    usual = "colours" if posed else "lines"
    if session.read(stages.STAGE) == "keypoints" and "graphs" in views:
        usual = "graphs"
    return {
        "view": [usual, *views],
        "share": [str(share) for share in (100 if posed or is_small else 20, *SHARES)],
        "tool": click_tools.list_tools(shown) or [""],
        "truth": ["1", "0"],
        "turn": ["1", "0"] if match.kind == "cloud" and match.found else ["0"],
    }


def read_drawing(shown: Shown, session: Session) -> dict[str, str]:
    """Read how the figure is drawn. A view that this result lacks gives way to its default, and is kept."""
    chosen = {}
    for name, values in _list_choices(shown, session).items():
        value = session.read(_DRAWING[name].narrow(_DRAWING[name].parse, values[0]))
        chosen[name] = value if value in values else values[0]
    for name, default in overlay.get_defaults(shown.match).items():
        chosen[name] = session.read(overlay.CONTROLS[name]) or default
    return {"stage": "solver" if chosen["view"] == "play" else stages.read_stage(shown, session), **chosen}


def _read_chosen(shown: Shown) -> dict[str, str]:
    return read_drawing(shown, state.get_session())


def _read_framing(shown: Shown, **more: bool) -> Framing:
    return Framing(width=900, tallest=400, turn=_read_chosen(shown)["turn"] == "1", **more)


def _get_scene(shown: Shown) -> Scene:
    stage = list_stages(shown.match)[stages.read_stage(shown, state.get_session())]
    framing = _read_framing(shown)
    return derive(shown.match, ("scene", framing), lambda: build_scene(shown.match, stage, framing))


def _get_token(shown: Shown) -> str:
    """Return what stands for one drawing of one result, so that the browser never mixes the parts of two."""
    return derive(shown.match, ("token", _read_framing(shown)), lambda: uuid.uuid4().hex)


def _send(shown: Shown, part: str, text: str | None) -> None:
    """Send the browser one part of the viewer's data.

    Its place is kept even with nothing to send: a part that moved would be delivered again, stale.
    """
    with st.container(key=f"unseen_{part}"):
        if text:
            token = None if part == "pictures" else _get_token(shown)
            browser.load_component(_KEY)(key=part, data={"part": part, "token": token, "text": text})


def _follow_old_address(shown: Shown, session: Session) -> None:
    """Open the overlay for an address that names its controls, or its former section, but no view."""
    if not overlay.has_overlay(shown.match) or session.is_set(_DRAWING["view"]):
        return
    view = overlay.translate_old_address(session)
    if session.is_from_link(networks.IS_OPEN):
        if session.read(networks.IS_OPEN.narrow(parse_switch, False)):
            view = view or "overlay"
        session.set(networks.IS_OPEN, None)
    if view:
        is_about_lines = session.is_set(_DRAWING["share"]) or session.is_set(stages.STAGE)
        session.set(_DRAWING["view"], _list_choices(shown, session)["view"][0] if is_about_lines else view)


def show(shown: Shown) -> Any:
    """Draw the viewer with all that its lines need, and return its container."""

    def judge_stage(name: str) -> np.ndarray | None:
        says_something = shown.known or name != "checked"
        return shown.verdicts(list_stages(shown.match)[name]) if says_something else None

    def pack_stages() -> tuple[str, str]:
        pictures: dict[str, str] = {}
        text = pack_json(build_payload(shown.match, _read_framing(shown), judge_stage, shown.words), pictures)
        return text, pack_json(pictures) if pictures else ""

    _follow_old_address(shown, state.get_session())
    text, pictures = derive(shown.match, ("sheets", _read_framing(shown)), pack_stages)
    with (container := st.container(key="first_screen", gap=None)):
        _send(shown, "pictures", pictures)  # apart, since Streamlit does not send again what has not changed
        _send(shown, "sheets", text)
        _draw_viewer(shown)
    return container


def send_other_views(shown: Shown) -> None:
    """Send the graphs and the rough overlay; then, if the overlay is open, refine it and send it again."""
    match, framing = shown.match, _read_framing(shown)

    def pack_views() -> str:
        return pack_json(
            {"graphs": build_graph_payload(match, framing), "overlay": overlay.build_rough(match)}
        )

    def refine(context: Context) -> None:
        derive(match, "refined", lambda: pack_json(overlay.build_refined(shown, context)))

    if recall(match, ("views", framing)) is None and _read_chosen(shown)["view"] not in ("graphs", "overlay"):
        time.sleep(_PAINTING_SECONDS)
        state.check_interrupted()
    _send(shown, "views", derive(match, ("views", framing), pack_views))
    with st.container(key="unseen_refining"):  # the overlay itself says that it is being refined
        if _needs_refining(shown):
            run_with_progress(refine)
    _send(shown, "refined", recall(match, "refined"))


def _needs_refining(shown: Shown) -> bool:
    is_open = _read_chosen(shown)["view"] == "overlay"
    return is_open and shown.input_pair is not None and recall(shown.match, "refined") is None


def _apply_event(shown: Shown, event: dict[str, Any]) -> None:
    """Apply one event from the browser to the session: a switch, a cancelled pin, a click or a drag."""
    session = state.get_session()
    if event.get("inputs") != session.inputs_id:  # made on a figure whose inputs have since been replaced
        return
    defaults = {name: values[0] for name, values in _list_choices(shown, session).items()}
    defaults |= overlay.get_defaults(shown.match)
    if overlay.is_customised(session):
        del defaults["view"]  # an address with the overlay's controls and no view would open the overlay
    for name, value in event.get("choose", {}).items():
        if name in _SET_BY_BROWSER:
            session.set(_SET_BY_BROWSER[name], None if value == defaults.get(name) else value)
    if event.get("cancel"):
        session.set(click_tools.HALF_PIN, None)
    if "places" in event:
        places, tool = np.array(event["places"], float), _read_chosen(shown)["tool"]
        click_tools.apply_tool(shown, _get_scene(shown), tool, places, lambda at: _find_node(shown, at))


def _apply_events(shown: Shown) -> None:
    """Apply what the person did in the browser, and run the whole page again if that outdates the page."""
    session = state.get_session()
    before = session.result_key, _read_framing(shown), _needs_refining(shown)
    # The browser repeats what we have not acknowledged, since a rerun can cut the one before it short.
    for event in state.get_widget_value(_KEY, {}).get("events") or ():
        if event["number"] > session.read(_ACKNOWLEDGED):
            _apply_event(shown, event)
            session.set(_ACKNOWLEDGED, event["number"])
    state.write_address()
    if (session.result_key, _read_framing(shown), _needs_refining(shown)) != before:
        st.rerun()


def _find_node(shown: Shown, click: np.ndarray) -> int:
    chosen = _read_chosen(shown)
    scene = _get_scene(shown)
    inside = get_traced_run(shown.match)
    assert inside is not None
    stage = list_stages(shown.match)[chosen["stage"]]
    rows = select_rows(scene, stage, int(chosen["share"]) if chosen["view"] == "lines" else 0)
    return opened.pick_node(scene, inside, stage, rows, map_partners(inside, stage)[0], click)


@st.fragment
def _draw_viewer(shown: Shown) -> None:
    """Apply the browser's events, and send the viewer all that changes between runs."""
    _apply_events(shown)
    match, chosen, scene = shown.match, _read_chosen(shown), _get_scene(shown)
    marks, hint = click_tools.make_marks_and_hint(shown, scene, chosen["tool"])
    content = {
        "inputs": state.get_session().inputs_id,
        "acknowledged": state.read(_ACKNOWLEDGED),
        "chosen": chosen,
        "names": [side.name for side in get_sides(match)],
        "is_example": shown.is_example,
        "refining": shown.input_pair is not None,
        "cards": stages.build_cards(shown),
        "lesson": stages.describe_lesson(shown),
        "views": _list_views(shown),
        "tools": {tool: click_tools.TOOLS[tool] for tool in click_tools.list_tools(shown)},
        "truth": "Right and wrong" if shown.known else "Judged by the check",
        "turns": len(_list_choices(shown, state.get_session())["turn"]) > 1,
        "sliders": sidebar.describe_sliders(match.settings) if shown.input_pair else [],
        "marks": marks,
        "hint": hint,
        "why": why.build_content(match, scene, chosen["stage"], chosen["view"])
        if chosen["tool"] == "why"
        else None,
        "play": _build_playback(shown, chosen["truth"] == "1") if chosen["view"] == "play" else None,
        "curves": run.draw_curves(shown),
        "figures": run.list_figures(shown),
    }
    data = {"part": "viewer", "token": _get_token(shown), "text": pack_json(content)}
    browser.load_component(_KEY)(key=_KEY, data=data, on_events_change=lambda: None)


def _build_playback(shown: Shown, judged: bool) -> dict[str, Any]:
    match, inside = shown.match, get_traced_run(shown.match)
    assert inside is not None
    scene = build_scene(match, match.stages["solver"], _read_framing(shown, flat=True, quiet=True))
    judge = shown.verdicts if judged else lambda stage: None
    frames = list(draw_frames(scene, inside, judge, shown.words, match.stages["solver"]))
    return {"backdrop": serialize_scene(scene), "frames": frames, "pace": choose_frame_duration(len(frames))}
