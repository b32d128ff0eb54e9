"""A result as a Plotly figure, and as the HTML that a notebook shows."""

from __future__ import annotations

import base64
import html

import plotly.graph_objects as go

from pfp._api.many_summary import describe_collection, describe_groups
from pfp._api.summary import describe_verdict
from pfp._matching.many import Many
from pfp._matching.result import Match, get_final_stage
from pfp._plots.correspondences import draw_lines, plot_correspondences, select_rows
from pfp._plots.kinds import build_scene
from pfp._plots.many import plot_view_graph
from pfp._plots.many_previews import draw_previews
from pfp._plots.scene import Framing
from pfp._plots.static import render_svg

_WIDTH, _HEIGHT = 900, 480


def plot_result(result: Match | Many) -> go.Figure:
    """Plot all the correspondences of a pair, or the view graph of a collection."""
    if isinstance(result, Many):
        return plot_view_graph(result, draw_previews(result), _WIDTH / _HEIGHT)
    return plot_correspondences(result, 100, framing=Framing(width=_WIDTH, tallest=_HEIGHT))


def render_html(result: Match | Many) -> str:
    """Render the verdict, the notices and a still figure. It needs no script and no network."""
    if isinstance(result, Many):
        verdict, details = describe_collection(result), list(describe_groups(result))
        svg = _render_view_graph(result)
    else:
        verdict, details = describe_verdict(result), []
        svg = _render_correspondences(result)
    # MathJax would typeset the text between two dollar signs in users' names.
    lines = "".join(f"<div>{html.escape(line)}</div>" for line in [*details, *result.notices])
    source = f"data:image/svg+xml;base64,{base64.b64encode(svg.encode()).decode()}"
    size = f"width:100%;max-width:{_WIDTH}px;max-height:{_HEIGHT}px"
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{html.escape(verdict)}</b></p>{lines}'
        f'<img src="{source}" alt="The matches" style="{size}"></div>'
    )


def _render_correspondences(match: Match) -> str:
    pairs = get_final_stage(match)
    scene = build_scene(match, pairs, Framing(width=_WIDTH, tallest=_HEIGHT, flat=True))
    return render_svg(scene, draw_lines(match, scene, pairs, select_rows(scene, pairs, 100)))


def _render_view_graph(many: Many) -> str:
    """Render the links and the thumbnails of the interactive figure."""
    figure = plot_result(many)
    links = [trace for trace in figure.data if trace.meta == "links"]
    (left, right), (low, high) = figure.layout.xaxis.range, figure.layout.yaxis.range
    parts = [f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="{left} {-high} {right - left} {high - low}">']
    for trace in links:
        x, y, line = trace["x"], trace["y"], trace["line"]
        path = "".join(f"M{x[k]} {-y[k]}L{x[k + 1]} {-y[k + 1]}" for k in range(0, len(x) - 1, 3))
        stroke = f'stroke="{line["color"]}" stroke-width="{line["width"]}" vector-effect="non-scaling-stroke"'
        parts.append(f'<path d="{path}" {stroke}/>')
    for image in figure.layout.images:
        box = f'x="{image.x - 0.5}" y="{-image.y - 0.5}" width="1" height="1"'
        parts.append(f'<image {box} href="{image.source}"/>')
    return "".join([*parts, "</svg>"])
