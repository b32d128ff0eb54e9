"""The app's own scripts in the browser. They are plain files in assets/, with no build step."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import streamlit as st

from pfp._core.app_folder import APP_FOLDER

_FETCH = "export default ({data}) => { import(new URL(data.path, document.baseURI)); }"


@cache
def component(name: str) -> Callable[..., Any]:
    """The scripts of a folder in assets/, as one module."""
    folder = APP_FOLDER / "assets" / name
    script = "\n".join(path.read_text("utf-8") for path in sorted(folder.glob("*.js")))
    return st.components.v2.component(name, js=script, isolate_styles=False)


@cache
def _plotly_fetcher() -> Callable[[], object]:
    static = Path(st.__file__).parent / "static"
    if not (script := next(static.glob("static/js/PlotlyChart.*.js"), None)):
        return lambda: st.plotly_chart({"data": [{}]})  # slower, but it needs no file's name
    fetch = st.components.v2.component("fetch", js=_FETCH, isolate_styles=False)
    return lambda: fetch(data={"path": script.relative_to(static).as_posix()})


def fetch_plotly() -> None:
    """Has the browser load Streamlit's copy of Plotly while the server works. The viewer draws with it."""
    with st.container(key="unseen_plotly"):
        _plotly_fetcher()()
