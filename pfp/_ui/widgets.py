"""Widgets for declared controls. Each shows its control's value, sets it when it is moved, and returns it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import streamlit as st

from pfp._ui import state
from pfp._ui.controls import Control, OneOf, Range, Scope, declare_memory, to_text

Widget = Callable[..., Any]

_SERIALS = declare_memory("widgets' serial numbers", Scope.VIEW, {})


def _bind(control: Control, value: object) -> dict[str, Any]:
    """Return the key and callback of a widget that shows this value.

    The key is new, and so is the widget, whenever the value was not set through the present one. If the old
    widget were told the value instead, the browser might miss that and send its stale value back as though
    the user had chosen it.
    """
    serials = state.read(_SERIALS)
    serial = serials.get(control.name, 0)
    shown = state.get_widget_value(f"control_{control.name}-{serial}")
    if shown is None or to_text(shown) != to_text(value):
        serial += 1
        state.choose(_SERIALS, serials | {control.name: serial})
    key = f"control_{control.name}-{serial}"

    def take_change() -> None:
        chosen = state.get_widget_value(key)
        state.choose(control, None if chosen == control.default else chosen)

    return {"key": key, "on_change": take_change}


def draw(widget: Widget, control: Control, label: str, **keywords: Any) -> Any:
    """Draw a control as a Streamlit widget, such as `st.slider`, and return its value.

    A `Range` gives the widget its bounds, and a `OneOf` or `SomeOf` its options and their titles.
    """
    value, parser = state.read(control), control.parse
    given: dict[str, Any] = {"value": value}
    if isinstance(parser, Range):
        given |= {"min_value": parser.low, "max_value": parser.high}
    elif isinstance(parser, OneOf):
        options = list(parser.options)
        if widget.__name__ in ("selectbox", "radio"):
            given = {"index": options.index(value)}
        elif widget.__name__ in ("multiselect", "segmented_control"):
            given = {"default": value}
        given |= {"options": options, "format_func": parser.title}
    widget(label, **_bind(control, value), **given | keywords)
    return value


def draw_segments(control: Control, label: str) -> Any:
    """Draw a row of buttons, one of which is always pressed."""
    return draw(st.segmented_control, control, label, required=True, label_visibility="collapsed")


def draw_section(control: Control, label: str) -> Any:
    """Draw an expander for a switch. Fill it only if it is `open`, so that what is not seen costs nothing."""
    is_open = state.read(control)
    return st.expander(label, expanded=is_open, **_bind(control, is_open))
