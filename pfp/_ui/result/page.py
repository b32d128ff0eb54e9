"""A whole result: its verdict and downloads, its first screen, and a network's table of pairs."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import streamlit as st

from pfp._ui.result import click_tools, downloads, networks, verdict, viewer
from pfp._ui.result.shown import Shown


def show(shown: Shown, answer: Any) -> None:
    """Draw a result. Its verdict and downloads go in the container `answer`."""
    whole = shown.match
    shown = replace(shown, match=verdict.select_answer(whole))
    shown.remember()
    status = answer.container(key="status", gap=None)
    verdict.show(shown, whole, status)
    first_screen = viewer.show(shown)  # before the buttons, so that the browser has it sooner
    with answer:
        downloads.show(shown)
    with st.container(key="below"):
        if shown.input_pair:
            click_tools.list_annotations(shown.match.kind, shown.match.settings["preset"])
        if shown.match.found and shown.match.kind == "graph":
            networks.show(shown)
    with first_screen:
        viewer.send_other_views(shown)
