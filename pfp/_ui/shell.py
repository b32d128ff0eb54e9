"""What surrounds every page: navigation, style, the address bar, and messages in place of tracebacks."""

from __future__ import annotations

import logging
from collections.abc import Callable

import streamlit as st

from pfp._core.app_folder import APP_FOLDER
from pfp._core.errors import InputError
from pfp._ui import ahead, browser, compare_page, explore_page, learn_page, match_page, state
from pfp._ui.messages import say
from pfp._ui.uploads import keep_replies_across_reruns

_ASSETS = APP_FOLDER / "assets"
_PAGES: dict[str, Callable[[], None]] = {
    "match": match_page.render,
    "learn": learn_page.render,
    "explore": explore_page.render,
    "compare": compare_page.render,
}


def run(opened_at: str | None = None) -> None:
    keep_replies_across_reruns()
    st.set_page_config(page_icon=str(_ASSETS / "icon.svg"), layout="wide")
    pages = {
        name: st.Page(render, title=name.capitalize(), url_path=name, default=name == "match")
        for name, render in _PAGES.items()
    }
    current = st.navigation(list(pages.values()), position="top")
    st.set_page_config(page_title=f"{current.title} · FastPFP")
    st.logo(str(_ASSETS / "logo.svg"), size="large", icon_image=str(_ASSETS / "icon.svg"))
    st.html(_ASSETS / "app.css")
    st.html(_ASSETS / "viewer" / "viewer.css")
    browser.fetch_plotly()
    if ahead.is_busy():
        with st.spinner("Getting ready. The first start after installing takes a few seconds."):
            ahead.wait()
    if destination := state.take_destination():
        st.switch_page(pages[destination])
    state.follow_address(opened_at or current.title.lower())
    try:
        _PAGES[opened_at]() if opened_at else current.run()
    except InputError as error:
        say(st.error, str(error))
    except Exception:
        logging.getLogger("pfp").exception("A page failed")
        st.error("Something went wrong. Your files and settings are kept, and the terminal has the details.")
    ahead.go_on()
