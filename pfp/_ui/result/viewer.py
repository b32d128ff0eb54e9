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

from pfp._matching.result import inside_of, sides_of
from pfp._plots import inside as opened
from pfp._plots.correspondences import SHARES, shown_at
from pfp._plots.kinds import scene_of
from pfp._plots.packing import packed
from pfp._plots.playback import frame_milliseconds, moments
from pfp._plots.scene import Framing, Scene
from pfp._plots.sheets import backdrop, graph_sheets, is_shaded, sheets, stages_of
from pfp._studies.inspection import partners_in
from pfp._ui import browser, sidebar, state
from pfp._ui.result import run, stages, steering, why
from pfp._ui.result.shown import Shown, derived

_VIEWS = {
    "lines": "Lines",
    "colours": "Colours",
    "agreement": "Agreement",
    "graphs": "Graphs",
    "play": "Play",
}
_KEY = "viewer"


def _views(shown: Shown) -> dict[str, str]:
    match, inside = shown.match, inside_of(shown.match)
    has = {
        "agreement": is_shaded(match),
        "graphs": inside is not None or match.kind == "graph",
        "play": bool(inside and inside.trace.frames and "solver" in match.stages),
    }
    return {view: title for view, title in _VIEWS.items() if has.get(view, True)}


def _controls(shown: Shown) -> dict[str, list[str]]:
    """What each of the viewer's controls may be, its default first."""
    match, views = shown.match, list(_views(shown))
    posed = (
        match.found and match.transform is None and any(side.faces is not None for side in sides_of(match))
    )
    usual = "graphs" if state.value("stage") == "keypoints" and "graphs" in views else views[posed]
    return {
        "view": [usual, *views],
        "share": [str(share) for share in (100 if posed else 20, *SHARES)],
        "tool": steering.tools_for(shown) or [""],
        "truth": ["1", "0"],
        "turn": ["1", "0"] if match.kind == "cloud" and match.found else ["0"],
    }


def _chosen(shown: Shown) -> dict[str, str]:
    asked = {name: (state.value(name), values) for name, values in _controls(shown).items()}
    chosen = {name: value if value in values else values[0] for name, (value, values) in asked.items()}
    return {"stage": "solver" if chosen["view"] == "play" else stages.chosen(shown), **chosen}


def _framing(shown: Shown, **more: bool) -> Framing:
    return Framing(tallest=372, turn=_chosen(shown)["turn"] == "1", **more)


def _scene(shown: Shown) -> Scene:
    stage, framing = stages_of(shown.match)[stages.chosen(shown)], _framing(shown)
    return derived(shown.match, ("scene", framing), lambda: scene_of(shown.match, stage, framing))


def _token(shown: Shown) -> str:
    """Stands for one drawing of one result, so that the browser never mixes the parts of two."""
    return derived(shown.match, ("token", _framing(shown)), lambda: uuid.uuid4().hex)


def _send(shown: Shown, part: str, content: Callable[[], Any]) -> None:
    def pack() -> tuple[str, str]:
        pictures: dict[str, str] = {}
        return packed(content(), pictures), packed(pictures) if pictures else ""

    text, pictures = derived(shown.match, (part, _framing(shown)), pack)
    with st.container(key=f"unseen_{part}"):
        if pictures:  # apart, since Streamlit does not send again what has not changed
            browser.component(_KEY)(key="pictures", data={"part": "pictures", "text": pictures})
        browser.component(_KEY)(key=part, data={"part": part, "token": _token(shown), "text": text})


def show(shown: Shown) -> None:
    def verdicts(name: str) -> np.ndarray | None:
        says_something = shown.known or name != "checked"
        return shown.verdicts(stages_of(shown.match)[name]) if says_something else None

    with st.container(key="first_screen", gap=None):
        _send(shown, "sheets", lambda: sheets(shown.match, _framing(shown), verdicts, shown.words))
        _viewer(shown)
        _send(shown, "graphs", lambda: graph_sheets(shown.match, _framing(shown)))


def _take_up(shown: Shown, event: dict[str, Any]) -> None:
    controls = _controls(shown)
    for name, value in event.get("choose", {}).items():
        if name in ("alpha", "lambda", "turn"):
            steering.steer(name, value)
        elif name in (*controls, "stage", "why"):
            state.choose(name, None if value == controls.get(name, [None])[0] else value)
    if "places" in event:
        chosen, scene = _chosen(shown), _scene(shown)
        steering.act(
            shown, scene, chosen["tool"], np.array(event["places"], float), lambda at: _node(shown, at)
        )


def _node(shown: Shown, click: np.ndarray) -> int:
    chosen, scene, inside = _chosen(shown), _scene(shown), inside_of(shown.match)
    assert inside is not None
    stage = stages_of(shown.match)[chosen["stage"]]
    rows = shown_at(scene, stage, int(chosen["share"]) if chosen["view"] == "lines" else 0)
    return opened.node_clicked(scene, inside, stage, rows, partners_in(inside, stage)[0], click)


@st.fragment
def _viewer(shown: Shown) -> None:
    # The browser repeats what we have not acknowledged, since a rerun can cut the one before it short.
    for event in st.session_state.get(_KEY, {}).get("events") or ():
        if event["number"] > st.session_state.get("acknowledged", 0):
            _take_up(shown, event)
            st.session_state["acknowledged"] = event["number"]
    state.write_address()
    steering.rerun_if_steered()
    match, chosen, scene = shown.match, _chosen(shown), _scene(shown)
    marks, hint = steering.marks_and_hint(shown, scene, chosen["tool"])
    content = {
        "inputs": f"{[(side.name, side.size or side.count) for side in sides_of(match)]}",
        "acknowledged": st.session_state.get("acknowledged", 0),
        "chosen": chosen,
        "cards": stages.cards(shown),
        "lesson": stages.lesson(shown),
        "views": _views(shown),
        "tools": {tool: steering.TOOLS[tool] for tool in steering.tools_for(shown)},
        "truth": "Right and wrong" if shown.known else "Judged by the check",
        "turns": len(_controls(shown)["turn"]) > 1,
        "sliders": sidebar.slider_steps(match.settings) if shown.selection else [],
        "marks": marks,
        "hint": hint,
        "why": why.content(match, scene, chosen["stage"], chosen["view"])
        if chosen["tool"] == "why"
        else None,
        "play": _play(shown, chosen["truth"] == "1") if chosen["view"] == "play" else None,
        "curves": run.curves(shown),
        "figures": run.figures(shown),
    }
    data = {"part": "viewer", "token": _token(shown), "text": packed(content)}
    browser.component(_KEY)(key=_KEY, data=data, on_events_change=lambda: None)


def _play(shown: Shown, judged: bool) -> dict[str, Any]:
    match, inside = shown.match, inside_of(shown.match)
    assert inside is not None
    scene = scene_of(match, match.stages["solver"], _framing(shown, flat=True, quiet=True))
    frames = list(moments(scene, inside, shown.verdicts if judged else lambda stage: None, shown.words))
    return {"backdrop": backdrop(scene), "frames": frames, "pace": frame_milliseconds(len(frames))}
