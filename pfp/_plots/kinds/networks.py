"""Drawing networks. A node of b goes where its partner is in a, so a good match makes the drawings alike."""

from __future__ import annotations

from collections import deque
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import plotly.graph_objects as go
from scipy import sparse

from pfp._core.inputs import Memo
from pfp._matching.result import Match, Side, Stage, get_final_stage, get_sides
from pfp._plots.kinds.network_layout import build_adjacency, lay_out_network
from pfp._plots.scene import Framing, Scene, Traces
from pfp._plots.style import (
    EDGE,
    GREY,
    KEPT,
    LOST,
    MARK,
    build_hidden_axes,
    draw_dots,
    draw_edges,
    draw_rings,
    escape_text,
    sample_indices,
)

_MAX_WHOLE_NODES, _SUBGRAPH_NODES, _BRANCHES = 320, 120, 6
_MAX_EDGES, _MAX_LABELS, _MAX_NEIGHBOURS = 1500, 40, 18
_MAX_TINY_NODES = 15
_SHIFT = np.array([[-1.15, 0], [1.15, 0]])
_adjacencies = Memo(4)
_laid_out: WeakKeyDictionary[Match, list[np.ndarray]] = WeakKeyDictionary()


def _get_adjacency(side: Side) -> sparse.csr_array:
    edges = side.edges
    assert edges is not None
    # The entry holds the edges too, so that no other array can take their id.
    _, adjacency = _adjacencies.get(id(edges), lambda: (edges, build_adjacency(edges, side.count)))
    return adjacency


def _get_neighbours(side: Side, node: int) -> np.ndarray:
    graph = _get_adjacency(side)
    return graph.indices[graph.indptr[node] : graph.indptr[node + 1]]


def _map_partners(match: Match, stage: Stage) -> list[np.ndarray]:
    partners = [np.full(side.count, -1) for side in get_sides(match)]
    partners[0][stage.pairs[:, 0]], partners[1][stage.pairs[:, 1]] = stage.pairs[:, 1], stage.pairs[:, 0]
    return partners


def _select_subgraph(side: Side, partner: np.ndarray) -> np.ndarray:
    """Select a connected piece of a large network, breadth first from a matched node of middling degree.

    It avoids hubs.
    """
    if side.count <= _MAX_WHOLE_NODES:
        return np.arange(side.count)
    degrees = np.diff(_get_adjacency(side).indptr)
    starts = iter(np.lexsort((np.abs(degrees - max(np.median(degrees), _BRANCHES)), partner < 0)).tolist())
    seen: dict[int, None] = {}
    waiting: deque[int] = deque()
    while len(seen) < _SUBGRAPH_NODES:
        if (node := waiting.popleft() if waiting else next(starts)) not in seen:
            seen[node], around = None, _get_neighbours(side, node)
            waiting.extend(around[np.lexsort((degrees[around], partner[around] < 0))][:_BRANCHES].tolist())
    return np.array(sorted(seen))


def _list_induced_edges(side: Side, nodes: np.ndarray) -> np.ndarray:
    return np.column_stack(sparse.triu(_get_adjacency(side)[nodes][:, nodes]).nonzero()).astype(np.int64)


def _place_nodes(match: Match) -> list[np.ndarray]:
    """Place the nodes of each side, as (n, 2) positions; NaN for those not drawn."""
    a, b = get_sides(match)
    of_a, _ = _map_partners(
        match, get_final_stage(match) if match.found else match.stages.get("solver", get_final_stage(match))
    )
    places = [np.full((side.count, 2), np.nan) for side in (a, b)]
    nodes = _select_subgraph(a, of_a)
    matched = nodes[of_a[nodes] >= 0]
    # Laid out by the edges of both, or those that only b has would cross the whole drawing.
    carried = np.searchsorted(nodes, matched)[_list_induced_edges(b, of_a[matched])]
    edges = np.unique(np.sort(np.vstack([_list_induced_edges(a, nodes), carried])), axis=0)
    places[0][nodes] = lay_out_network(edges, len(nodes))
    places[1][of_a[matched]] = places[0][matched]
    if not len(matched):
        nodes = _select_subgraph(b, np.zeros(b.count))
        places[1][nodes] = lay_out_network(_list_induced_edges(b, nodes), len(nodes))
    elif max(a.count, b.count) <= _MAX_WHOLE_NODES:
        placed = np.isfinite(places[1][:, :1])
        among_neighbours = (
            _get_adjacency(b) @ np.nan_to_num(places[1]) / np.maximum(_get_adjacency(b) @ placed, 1)
        )
        apart = np.random.default_rng(0).uniform(-0.08, 0.08, places[1].shape)
        places[1] = np.where(placed, places[1], among_neighbours + apart)
    return places


def _draw_networks(
    match: Match, stage: Stage, places: list[np.ndarray], framing: Framing, dot: float, named: bool
) -> Traces:
    """Draw both networks' placed nodes, and their edges coloured as conserved or lost."""
    sides, traces, explained = get_sides(match), [], set()
    for side, other, partner, at in zip(sides, sides[::-1], _map_partners(match, stage), places, strict=True):
        nodes = np.flatnonzero(np.isfinite(at[:, 0]))
        edges = nodes[_list_induced_edges(side, nodes)]
        edges = edges[sample_indices(len(edges), _MAX_EDGES // (3 if framing.small else 1))]
        kept = (partner[edges] >= 0).all(axis=1)
        if kept.any():
            kept[kept] = _get_adjacency(other)[*partner[edges[kept]].T] != 0
        is_tiny = side.count <= _MAX_TINY_NODES  # its drawing is read from the back of a room
        width = (3 if is_tiny else 1.4 if len(edges) < 400 else 0.7) * (0.6 if framing.small else 1)
        plain = GREY if side.count <= _MAX_LABELS else EDGE
        opacity = 0.9 if is_tiny else 0.8 if framing.quiet else 0.55
        for name, colour, chosen in (
            ("edge conserved", KEPT if framing.quiet else plain, kept),
            ("edge lost", LOST, ~kept),
        ):
            if chosen.any():
                legend: dict[str, Any] = {
                    "name": name,
                    "legendgroup": name,
                    "showlegend": name not in explained,
                }
                traces.append(draw_edges(at, edges[chosen], colour, width, opacity=opacity, **legend))
                explained.add(name)
        names: dict[str, Any] = {}
        if not framing.small and side.labels:
            text = [escape_text(side.labels[node]) for node in nodes]
            names = {
                "text": text,
                "hoverinfo": "text",
                "textposition": "top center",
                "textfont": {"size": 18 if is_tiny else 12},
            }
            names["mode"] = "markers+text" if named else "markers"
        traces.append(draw_dots(at[nodes], GREY, dot, **names))
    return traces


def _assemble_scene(
    match: Match, stage: Stage, framing: Framing, places: list[np.ndarray], note: str = ""
) -> Scene:
    """Set two layouts side by side as a Scene, with dots and labels sized to their number."""
    places = [at + shift for at, shift in zip(places, _SHIFT, strict=True)]
    count = max(int(np.isfinite(at[:, 0]).sum()) for at in places)
    dot = (4 if framing.small else 9) / (1 + count // 100) ** 0.5
    is_tiny = min(side.count for side in get_sides(match)) <= _MAX_TINY_NODES
    if is_tiny:
        dot *= 1.7
    return Scene(
        framing=framing,
        traces=_draw_networks(
            match, stage, places, framing, dot, count <= _MAX_LABELS and framing.width > 400
        ),
        layout=build_hidden_axes((-2.35, 2.35), (-1.1, 1.25) if is_tiny else (-1.08, 1.15)),
        aspect=2.1,
        place=lambda side, ids, points: places[side][ids],
        locate=lambda position, side: (int(position[0] > 0), np.empty(0)),
        dot=dot + 2,
        note=note,
    )


def build_scene(match: Match, stage: Stage, framing: Framing) -> Scene:
    """Lay out two networks side by side, with the edges that `stage` conserves and those that it loses."""
    large = max(side.count for side in get_sides(match)) > _MAX_WHOLE_NODES
    return _assemble_scene(
        match,
        stage,
        framing,
        _laid_out.get(match) or _laid_out.setdefault(match, _place_nodes(match)),
        "one connected part of each network" if large else "",
    )


def plot_close_up(match: Match, stage: Stage, pair: Stage, framing: Framing) -> go.Figure:
    """Plot each end of a pair among its neighbours. Neighbours that are partners lie at the same angle."""
    sides, (of_a, _) = get_sides(match), _map_partners(match, stage)
    first, second = (_get_neighbours(side, end) for side, end in zip(sides, pair.pairs[0], strict=True))
    shared = first[np.isin(of_a[first], second)]
    only = np.setdiff1d(first, shared), np.setdiff1d(second, of_a[shared])
    thinning = min(1, _MAX_NEIGHBOURS / max(len(shared) + max(map(len, only)), 1))
    shared, *rest = (nodes[: int(np.ceil(thinning * len(nodes)))] for nodes in (shared, *only))
    angles = np.linspace(0.17, 0.17 + 2 * np.pi, len(shared) + max(map(len, rest)), endpoint=False)
    ring = np.column_stack([np.sin(angles), np.cos(angles)]) * [0.9 if framing.small else 0.62, 0.95]
    places = [np.full((side.count, 2), np.nan) for side in sides]
    for at, end, common, own in zip(places, pair.pairs[0], (shared, of_a[shared]), rest, strict=True):
        at[np.append(common, own)], at[end] = ring[: len(common) + len(own)], 0
    around = _assemble_scene(match, stage, framing, places)
    for trace in around.traces:
        if "text" in trace:  # names go outside the ring
            across = trace["x"] - _SHIFT[int(trace["x"][0] > 0), 0]
            trace["textposition"] = np.select(
                [across < -0.01, across > 0.01], ["middle left", "middle right"], "top center"
            )
    return around.build_figure([draw_rings(_SHIFT, MARK, 12)])
