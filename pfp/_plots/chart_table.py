"""The numbers behind a chart, as CSV."""

from __future__ import annotations

import html
from collections.abc import Iterator
from typing import Any

import plotly.graph_objects as go

from pfp._formats.output import encode_csv


def encode_chart(figure: go.Figure) -> bytes:
    """Encode every drawn point as a row, under the titles of the axes.

    A trace's `meta` names its series, if its `name` does not, and its `customdata` is its spread.
    """
    layout, first = figure.layout, figure.data[0]
    if first.type == "heatmap":
        header = [layout.yaxis.title.text, layout.xaxis.title.text, first.name, "standard deviation"]
        rows = list(zip(first.y, first.x, first.z, first.customdata, strict=True))
    elif first.type == "bar":
        levels = [(shape.name, shape.x0) for shape in layout.shapes]
        return encode_csv(["series", layout.xaxis.title.text], [*zip(first.y, first.x, strict=True), *levels])
    else:
        value = layout.yaxis.title.text or "value"
        header = ["panel", "series", layout.xaxis.title.text, value, "standard deviation"]
        rows = list(_list_points(figure))
    width = len(header) - 1 if all(row[-1] is None for row in rows) else len(header)
    cells = ([cell if cell != "∞" else "inf" for cell in row[:width]] for row in rows)
    return encode_csv(header[:width], cells)


def _list_points(figure: go.Figure) -> Iterator[tuple[Any, ...]]:
    for trace in figure.data:
        if trace.fill:  # a band, which the spreads describe
            continue
        panel = figure.layout.annotations[int((trace.xaxis or "x")[1:] or 1) - 1].text
        spreads = trace.customdata or [None] * len(trace.x)
        for point in zip(trace.x, trace.y, spreads, strict=True):
            if point[1] is not None:
                yield panel, html.unescape(trace.meta or trace.name), *point
