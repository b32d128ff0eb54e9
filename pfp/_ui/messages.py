"""Messages to the person, which may hold their file names or labels."""

from __future__ import annotations

import re
from collections.abc import Callable


class PageHalted(Exception):
    """Ends a page early, once it has said why. Unlike `st.stop`, it lets the shell finish."""


def say(box: Callable[[str], object], text: str) -> None:
    """Show text literally in st.info, st.warning or st.error.

    Backslashes do not stop Streamlit from making links, emoji and arrows. A code span does, and app.css
    gives it the look of ordinary text.
    """
    fence = "`" * (1 + max(map(len, re.findall("`+", text)), default=0))
    box(f"{fence} {' '.join(text.splitlines())} {fence}")
