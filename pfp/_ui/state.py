"""Controls whose values survive a change of page and live in the address bar.

Only what the user changed is kept, as text under the name it has in the address. An untouched control so
follows its default, which may depend on the method or the kind of input. Those names are public.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

import streamlit as st

from pfp._api.run import KINDS

T = TypeVar("T")

_folded = ContextVar("folded", default=False)


def _chosen() -> dict[str, str]:
    if "chosen" not in st.session_state:
        st.session_state["chosen"] = st.query_params.to_dict()
    return st.session_state["chosen"]


def follow_address(page: str) -> None:
    """Takes up an address reached with Back or Forward. A link to another page arrives with none."""
    address, last_page = st.query_params.to_dict(), st.session_state.get("page")
    if address != st.session_state.get("written", address) and (address or page == last_page):
        st.session_state["chosen"] = address
    st.session_state["page"] = page
    write_address()


def write_address() -> None:
    if st.query_params.to_dict() != _chosen():
        st.query_params.from_dict(_chosen())
    st.session_state["written"] = dict(_chosen())


def _text(value: object) -> str:
    if isinstance(value, list):
        return ",".join(map(_text, value))
    return f"{value:g}" if isinstance(value, float) else str(int(value) if isinstance(value, bool) else value)


def choose(name: str, value: object) -> None:
    """Sets a control from code. None returns it to its default."""
    if value is None:
        _chosen().pop(name, None)
    else:
        _chosen()[name] = _text(value)


def value(name: str) -> str | None:
    """What has been chosen under this name, as text."""
    return _chosen().get(name)


def index(name: str, count: int) -> int | None:
    """The same, if it is the number of one of `count` things."""
    digits = value(name) or ""
    return int(digits) if digits.isdecimal() and len(digits) < 12 and int(digits) < count else None


def tied_to_the_inputs() -> list[str]:
    """The names that mean nothing once the inputs change: places, labels and the like."""
    options = [
        one for kind in KINDS.values() for one in kind.options if not one.choices and one.default is not False
    ]
    return [
        "alternative",
        "pair",
        "why",
        "probe",
        "search",
        "stage",
        *(one.name + side for one in options for side in ("", "_a", "_b")),
    ]


def go_to(page: str) -> None:
    st.session_state["destination"] = page


def take_destination() -> str | None:
    return st.session_state.pop("destination", None)


def _key_for(name: str, value: object) -> str:
    """A new key, and so a new widget, whenever the value was not set through the present one.

    If the old widget were told the value instead, the browser might miss that and send its stale value back
    as though the user had chosen it.
    """
    serials = st.session_state.setdefault("serials", Counter())
    key = f"control_{name}-{serials[name]}"
    if key not in st.session_state or _text(st.session_state[key]) != _text(value):
        serials[name] += 1
    return f"control_{name}-{serials[name]}"


def _control(
    widget: Callable[..., Any],
    name: str,
    default: T,
    parse: Callable[[str], T],
    showing: Callable[[T], dict[str, Any]],
    *arguments: Any,
    resets: Sequence[str] = (),
    **keywords: Any,
) -> T:
    try:
        value = parse(_chosen()[name])
    except (KeyError, ValueError):  # untouched, or an address that does not fit this input
        value = default
    if _folded.get():
        return value
    key = _key_for(name, value)

    def changed() -> None:
        choose(name, None if st.session_state[key] == default else st.session_state[key])
        for other in resets:
            choose(other, None)
        write_address()  # a control inside a fragment does not rerun the shell

    widget(*arguments, key=key, on_change=changed, **showing(value), **keywords)
    return value


def _as_value(value: object) -> dict[str, Any]:
    return {"value": value}


def option(
    widget: Callable[..., Any], name: str, label: str, options: Sequence[T], default: T, **keywords: Any
) -> T:
    """A select box, radio group or select slider."""
    by_text = {_text(value): value for value in options}

    def showing(value: T) -> dict[str, Any]:
        by_kind = {"select_slider": {"value": value}, "segmented_control": {"default": value}}
        return by_kind.get(widget.__name__, {"index": list(options).index(value)})

    return _control(widget, name, default, by_text.__getitem__, showing, label, list(options), **keywords)


def segment(name: str, label: str, options: Sequence[T], default: T, **keywords: Any) -> T:
    return option(
        st.segmented_control,
        name,
        label,
        options,
        default,
        required=True,
        label_visibility="collapsed",
        **keywords,
    )


def several(name: str, label: str, options: Sequence[str], default: list[str], **keywords: Any) -> list[str]:
    def parse(text: str) -> list[str]:
        return [value for value in dict.fromkeys(text.split(",")) if value in options]

    return _control(
        st.multiselect,
        name,
        default,
        parse,
        lambda value: {"default": value},
        label,
        list(options),
        **keywords,
    )


def number(
    widget: Callable[..., Any], name: str, label: str, low: Any, high: Any, default: Any, **keywords: Any
) -> Any:
    """A slider or number box, of the type of `default`."""

    def parse(text: str) -> Any:
        if not low <= (value := type(default)(text)) <= high:
            raise ValueError(text)
        return value

    return _control(widget, name, default, parse, _as_value, label, low, high, **keywords)


def text(name: str, label: str, **keywords: Any) -> str:
    return _control(st.text_input, name, "", str, _as_value, label, **keywords).strip()


def switch(name: str, label: str, default: bool = False, **keywords: Any) -> bool:
    return _control(
        st.toggle, name, default, {"0": False, "1": True}.__getitem__, _as_value, label, **keywords
    )


@contextmanager
def fold(label: str) -> Iterator[None]:
    """An expander for controls. While it is closed they give their values without being made."""
    with (expander := st.expander(label, key=f"fold_{label}", on_change="rerun")):
        before = _folded.set(not expander.open)
        try:
            yield
        finally:
            _folded.reset(before)


def section(name: str, label: str, default: bool = False) -> Any:
    """An expander. Fill it only if it is `open`, so that what is not seen costs nothing."""
    made = []

    def expander(**keywords: Any) -> None:
        made.append(st.expander(label, **keywords))

    _control(expander, name, default, {"0": False, "1": True}.__getitem__, lambda value: {"expanded": value})
    return made[0]
