"""The board: assets/learn, which steps through a chapter's frames in the browser and reports clicks."""

from __future__ import annotations

import json
from typing import Any

import streamlit as st

from pfp._core.app_folder import APP_FOLDER
from pfp._ui import browser, state
from pfp._ui.controls import Scope, declare_memory

_KEY = "board"
_ACKNOWLEDGED = declare_memory("board's last event", Scope.VIEW, 0)


def take_events() -> list[dict[str, Any]]:
    """Return what was done on the board since the last run.

    The browser repeats an event until it is acknowledged, since a rerun can cut the one before it short.
    """
    sent = state.get_widget_value(_KEY, {}).get("events") or ()
    events = [event for event in sent if event["number"] > state.read(_ACKNOWLEDGED)]
    if events:
        state.choose(_ACKNOWLEDGED, events[-1]["number"])
    return events


def draw_board(content: dict[str, Any]) -> None:
    """Draw the board. A chapter with no frames gets only its bar, with the title, Back and Next."""
    st.html(APP_FOLDER / "assets" / "learn" / "board.css")
    text = json.dumps(content | {"acknowledged": state.read(_ACKNOWLEDGED)}, separators=(",", ":"))
    browser.load_component("learn")(key=_KEY, data={"text": text}, on_events_change=lambda: None)
