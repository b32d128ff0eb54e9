"""The app's own scripts in the browser. They are plain files in assets/, with no build step."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import streamlit as st

from pfp._core.app_folder import APP_FOLDER
from pfp._ui.session import Session

_FETCH = "export default ({data}) => { import(new URL(data.path, document.baseURI)); }"


@cache
def load_component(name: str) -> Callable[..., Any]:
    """Register the scripts of a folder in assets/ as one component."""
    folder = APP_FOLDER / "assets" / name
    script = "\n".join(path.read_text("utf-8") for path in sorted(folder.glob("*.js")))
    return st.components.v2.component(name, js=script, isolate_styles=False)


@cache
def _make_plotly_fetcher() -> Callable[[], object]:
    static = Path(st.__file__).parent / "static"
    if not (script := next(static.glob("static/js/PlotlyChart.*.js"), None)):
        return lambda: st.plotly_chart({"data": [{}]})  # slower, but it needs no file's name
    fetch = st.components.v2.component("fetch", js=_FETCH, isolate_styles=False)
    return lambda: fetch(data={"path": script.relative_to(static).as_posix()})


def fetch_plotly() -> None:
    """Have the browser load Streamlit's copy of Plotly while the server works. The viewer draws with it."""
    with st.container(key="unseen_plotly"):
        _make_plotly_fetcher()()


def run_page_script(session: Session) -> None:
    """Run assets/page/, which tidies the history, disables stale downloads and notices a reload."""
    data = {"has_files": bool(session.files or session.collection)}
    load_component("page")(key="page", data=data, on_lost_files_change=session.note_reload)
