"""The Match page for three or more files."""

from __future__ import annotations

import streamlit as st

from pfp._ui import source
from pfp._ui.source import Collection

EXAMPLES: dict[str, str] = {}  # each one's key in the address, and its title in the picker


def example(key: str) -> Collection:
    raise KeyError(key)


def show(collection: Collection) -> None:
    names = [file.name for file in collection.files]
    pair = st.multiselect("Choose two to match", range(len(names)), format_func=names.__getitem__)
    st.button("Open this pair", on_click=source.open_pair, args=pair, disabled=len(pair) != 2)
