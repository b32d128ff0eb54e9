"""Joins the `Session` to Streamlit and to the address bar. No other module touches `st.session_state`."""

from __future__ import annotations

from typing import Any

import streamlit as st
from streamlit.runtime.scriptrunner import get_script_run_ctx

from pfp._ui.controls import Control, Scope, declare_memory
from pfp._ui.session import Session

DESTINATION = declare_memory("destination", Scope.VIEW)  # set it to a page's name to go there
_RECENT_ADDRESSES = declare_memory("recent addresses", Scope.VIEW, ())
_MAX_RECENT_ADDRESSES = 50  # far more than can be on their way to the browser at once


def get_session() -> Session:
    """Return this tab's session, which starts from the address that the tab was opened at."""
    if "session" not in st.session_state:
        session = Session()
        session.follow_address(st.query_params.to_dict())
        st.session_state["session"] = session
    return st.session_state["session"]


def read(control: Control) -> Any:
    """Return a control's value, without drawing anything."""
    return get_session().read(control)


def choose(control: Control, value: object) -> None:
    """Set a control, and the address with it. None returns it to its default."""
    get_session().set(control, value)
    if control.in_address:
        write_address()


def take(control: Control) -> Any:
    """Return a control's value, and return the control to its default."""
    value = read(control)
    choose(control, None)
    return value


def is_history_navigation() -> bool:
    """Whether Back or Forward began this run."""
    context = get_script_run_ctx()
    return context is not None and context.is_history_navigation


def follow_history() -> None:
    """Take up an address reached with Back or Forward, or one that this session has not lately written.

    At any other time the session is right and the address follows it: a link to another page arrives with no
    query, and a quick second click with the one from before the first.
    """
    session, address = get_session(), st.query_params.to_dict()
    is_new = bool(address) and address not in session.read(_RECENT_ADDRESSES)
    if address != session.address and (is_new or is_history_navigation()):
        session.follow_address(address)
    write_address()


def write_address() -> None:
    session = get_session()
    address, recent = session.address, session.read(_RECENT_ADDRESSES)
    if address not in recent[-1:]:
        session.set(_RECENT_ADDRESSES, (*recent, address)[-_MAX_RECENT_ADDRESSES:])
    if st.query_params.to_dict() != address:
        st.query_params.from_dict(address)


def get_widget_value(key: str, default: Any = None) -> Any:
    """Return what the browser last sent for the widget with this key."""
    return st.session_state.get(key, default)


def check_interrupted() -> None:
    """Raise if a newer run has begun or the tab has closed, as Streamlit does whenever its state is read."""
    st.session_state.get("session")
