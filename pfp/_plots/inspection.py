"""Traces that show a run's internals: its graphs, and why a node has its partner."""

from __future__ import annotations

import numpy as np
import plotly.graph_objects as go

from pfp._matching.result import Stage, TracedRun
from pfp._plots.scene import Scene, Traces
from pfp._plots.style import (
    BLUE,
    CANDIDATE,
    GREY,
    KEPT,
    LOST,
    MARK,
    apply_layout,
    draw_dots,
    draw_edges,
    draw_rings,
    draw_segments,
    draw_tags,
    sample_indices,
)
from pfp._studies.inspection import (
    Explanation,
    JudgedEdges,
    find_nearest_nodes,
    is_complete,
    list_node_edges,
    list_short_edges,
)

_MAX_SPOKES = 90
_NODE_RADIUS, _LINE_RADIUS = 0.012, 0.006  # how near a click must be, as a share of the drawing's width


def _draw_edges(
    edges: JudgedEdges, at: np.ndarray, partner: np.ndarray, width: float, legend: bool
) -> Traces:
    """Draw a graph's edges in three traces: with an unmatched end, lost, and conserved."""
    matched = (partner[edges.ends] >= 0).all(axis=1)
    kinds = (
        ("an end has no partner", GREY, ~matched, 0.6),
        ("edge lost", LOST, matched & ~edges.conserved, 0.8),
        ("edge conserved", KEPT, edges.conserved, 1),
    )
    return [
        draw_edges(at, edges.ends[chosen], colour, width, opacity=opacity, meta="edges")
        | {"name": name, "legendgroup": name, "showlegend": legend}
        for name, colour, chosen, opacity in kinds
        if chosen.any()
    ]


def draw_graphs(
    scene: Scene, inside: TracedRun, partners: tuple[np.ndarray, np.ndarray], node: int | None
) -> tuple[Traces, str]:
    """Draw the solver's two graphs, or the edges of one node. Returns the traces and a caption."""
    places = scene.place_nodes(0, inside.a), scene.place_nodes(1, inside.b)
    traces = [draw_dots(at, GREY, 3, hoverinfo="none") for at in places]
    if node is None and not is_complete(inside):
        (first, whole), (second, _) = (list_short_edges(inside, side, partners[side]) for side in (0, 1))
        carried = partners[0][first.ends[first.conserved]]  # so that each is seen on both sides
        second = JudgedEdges(
            np.vstack([second.ends, carried]), np.append(second.conserved, np.ones(len(carried), bool))
        )
        for side, edges in enumerate((first, second)):
            traces += _draw_edges(edges, places[side], partners[side], 1.1, not side)
        return traces, (
            f"Each node is joined to its neighbours{'' if whole else ' (the nearest are drawn)'}. An edge is "
            "conserved if the partners of its ends are neighbours too. Click a node for all its edges."
        )
    node = int(inside.trace.pairs[0, 0]) if node is None else node
    edges = list_node_edges(inside, 0, node, partners[0])
    rows = sample_indices(len(edges.ends), _MAX_SPOKES)
    star = JudgedEdges(edges.ends[rows], edges.conserved[rows])
    traces += [*_draw_edges(star, places[0], partners[0], 1.6, True), draw_rings(places[0][[node]], MARK, 16)]
    if (partner := int(partners[0][node])) >= 0:
        landed = (partners[0][star.ends] >= 0).all(axis=1)
        carried = JudgedEdges(partners[0][star.ends[landed]], star.conserved[landed])
        traces += [
            *_draw_edges(carried, places[1], partners[1], 1.6, False),
            draw_rings(places[1][[partner]], MARK, 16),
        ]
    rule = (
        "every node is joined to every other by its distance"
        if is_complete(inside)
        else "it joins its neighbours"
    )
    kept = "keep their length" if is_complete(inside) else "are conserved"
    share = f"{edges.conserved.sum():,} of these {len(edges.ends):,}"
    return traces, f"One node's edges: {rule}. {share} {kept}. Click another."


def pick_node(
    scene: Scene, inside: TracedRun, stage: Stage, shown: np.ndarray, partners: np.ndarray, click: np.ndarray
) -> int:
    """Find the node of a that a click means: by the end of a drawn line, by the line, or else the nearest."""
    places = scene.place_nodes(0, inside.a)
    of_partners = np.where(partners[:, None] >= 0, scene.place_nodes(1, inside.b)[partners], np.nan)
    width = float(np.nanmax(of_partners[:, 0], initial=np.nanmax(places[:, 0])) - np.nanmin(places[:, 0]))
    if len(shown):
        starts, ends = (at[shown] for at in scene.place_pairs(stage))
        along = ends - starts
        share = np.clip(((click - starts) * along).sum(axis=1) / (along**2).sum(axis=1), 0, 1)
        to_ends = np.minimum(*(np.linalg.norm(at - click, axis=1) for at in (starts, ends)))
        to_lines = np.linalg.norm(starts + share[:, None] * along - click, axis=1)
        for distances, near in ((to_ends, _NODE_RADIUS), (to_lines, _LINE_RADIUS)):
            if distances.min() <= near * width:
                row = shown[[distances.argmin()]]
                return int(find_nearest_nodes(inside.a, stage.pairs[row, 0], stage.points_a[row])[0][0])
    distances = np.fmin(*(np.linalg.norm(at - click, axis=1) for at in (places, of_partners)))
    return int(np.nanargmin(distances))


def draw_explanation(scene: Scene, inside: TracedRun, explanation: Explanation) -> Traces:
    """Draw one pair, its competing candidates by number, and the pairs that support it."""
    a, b = scene.place_nodes(0, inside.a), scene.place_nodes(1, inside.b)
    traces, own = [], a[[explanation.node]]
    if explanation.partner is not None:
        near = np.argsort(np.linalg.norm(a[explanation.supporters[:, 0]] - own, axis=1))[:30]
        for side, (at, end) in enumerate(((a, explanation.node), (b, explanation.partner))):
            others = at[explanation.supporters[near, side]]
            legend = {"name": "supports the pair", "legendgroup": "support", "showlegend": not side}
            traces += [
                draw_segments(at[[end] * len(others)], others, KEPT, 1.6, **legend),
                draw_dots(others, KEPT, 6),
            ]
        traces += [
            draw_segments(own, b[[explanation.partner]], MARK, 2.5, meta="chosen"),
            draw_rings(b[[explanation.partner]], MARK, 16),
        ]
    others = b[[node for node in explanation.candidates if node != explanation.partner]]
    tags = draw_tags(
        others, [str(k + 1) for k in range(len(others))], CANDIDATE, name="other candidate", showlegend=True
    )
    return [*traces, draw_rings(own, MARK, 16), tags]


def plot_candidates(explanation: Explanation, names: list[str], patches: list[str]) -> go.Figure:
    """Plot the appearance and structure terms of each candidate. `patches` are pictures of them, if any."""
    rows = list(range(len(names)))
    bars = [
        {"type": "bar", "orientation": "h", "x": values, "y": rows, "name": name, "marker": {"color": colour}}
        | {"hovertemplate": "%{x:.3~g}", "width": 0.6}
        for name, values, colour in (
            ("appearance", explanation.appearance, BLUE),
            ("structure", explanation.structure, KEPT),
        )
    ]
    frame = {"xref": "paper", "yref": "y", "x": 0, "sizex": 0.2, "sizey": 0.92, "yanchor": "middle"}
    layout = {
        "barmode": "relative",
        "images": [frame | {"source": source, "y": row} for row, source in enumerate(patches)],
        "xaxis": {
            "domain": [0.2 if patches else 0, 1],
            "tickfont": {"size": 11},
            "nticks": 4,
            "fixedrange": True,
        },
        "yaxis": {"tickvals": rows, "ticktext": names, "range": [len(rows) - 0.5, -0.5], "fixedrange": True}
        | {"anchor": "free", "position": 0, "automargin": True, "showgrid": False},
    }
    return apply_layout(go.Figure(bars, layout), 55 + 38 * len(rows), top=0, margin_b=48, legend_font_size=12)
