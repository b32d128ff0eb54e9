"""What surrounds every page: navigation, style, the address bar, and messages in place of tracebacks."""

from __future__ import annotations

import logging
from collections.abc import Callable

import streamlit as st

from pfp._core.app_folder import APP_FOLDER
from pfp._core.errors import InputError
from pfp._ui import browser, compare_page, explore_page, learn_page, match_page, picker, prefetch, state
from pfp._ui.advice import reword_advice
from pfp._ui.messages import PageHalted, say
from pfp._ui.uploads import keep_replies_across_reruns

_ASSETS = APP_FOLDER / "assets"
_PAGES: dict[str, Callable[[], None]] = {
    "match": match_page.render,
    "learn": learn_page.render,
    "explore": explore_page.render,
    "compare": compare_page.render,
}


def run(opened_at: str | None = None) -> None:
    """Draw the app. `opened_at` names the page, if a script in pages/ was run in place of app.py."""
    keep_replies_across_reruns()
    st.set_page_config(page_icon=str(_ASSETS / "icon.svg"), layout="wide")
    pages = {name: st.Page(render, title=name.capitalize(), url_path=name) for name, render in _PAGES.items()}
    # Streamlit serves the default page at / alone, so /match is a hidden page that leads there.
    pages["match"] = st.Page(match_page.render, title="Match", url_path="home", default=True)
    alias = st.Page(match_page.render, title="Match", url_path="match", visibility="hidden")
    current = st.navigation([*pages.values(), alias], position="top")
    st.set_page_config(page_title=f"{current.title} · FastPFP")
    st.logo(str(_ASSETS / "logo.svg"), size="large", icon_image=str(_ASSETS / "icon.svg"))
    st.html(_ASSETS / "app.css")
    st.html(_ASSETS / "viewer" / "viewer.css")
    browser.fetch_plotly()
    waiting = st.container(key="ready")  # always there, or the next run would move, and empty, the drop zones
    if prefetch.is_busy():
        with waiting, st.spinner("Getting ready. The first start after installing takes a few seconds."):
            prefetch.wait()
    state.follow_history()
    session = state.get_session()
    if destination := state.take(state.DESTINATION):
        st.switch_page(pages[destination], query_params=session.address)
    if "match" in (opened_at, current.url_path):
        st.switch_page(pages["match"], query_params=session.address)
    notes, script = st.container(key="notes"), st.container(key="unseen_page")
    try:
        _PAGES[opened_at]() if opened_at else current.run()
    except PageHalted:
        pass
    except InputError as error:
        say(st.error, reword_advice(str(error), state.read(picker.LAST_KIND)))
    except Exception:
        logging.getLogger("pfp").exception("A page failed")
        st.error("Something went wrong. Your files and settings are kept, and the terminal has the details.")
    state.write_address()
    with script:
        browser.run_page_script(session)
    for note in session.notes:
        say(notes.warning, note)
    prefetch.start_warm_up()
