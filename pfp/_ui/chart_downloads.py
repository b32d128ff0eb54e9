"""A chart that can be taken away as SVG, PNG and CSV."""

from __future__ import annotations

from typing import Any

import plotly.graph_objects as go

from pfp._plots.chart_table import encode_chart
from pfp._ui import browser
from pfp._ui.views import draw_chart


def show_chart(figure: go.Figure, name: str, draft: int | None = None, **keywords: Any) -> None:
    """Draw a chart, and under it the buttons that save it under `name`.

    While results still arrive, a page numbers each `draft`, since a key may be used only once in a run.
    """
    if draft is not None:
        draw_chart(figure, f"draft_{name}_{draft}", still=True)
        return
    draw_chart(figure, name, toolbar=False, **keywords)
    if figure.data:
        data = {"key": name, "name": name, "csv": encode_chart(figure).decode("utf-8-sig")}
        browser.load_component("charts")(key=f"save_{name}", data=data)
