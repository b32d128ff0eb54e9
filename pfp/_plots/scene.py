"""Two inputs side by side: what every kind provides, so that lines and marks are drawn alike on all."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import plotly.graph_objects as go

from pfp._matching.result import Nodes, Stage
from pfp._plots.style import build_layout

Traces = list[dict[str, Any]]


@dataclass(frozen=True, kw_only=True)
class Framing:
    """How a scene is to be drawn."""

    width: int = 780  # about how many pixels the figure will get
    tallest: int = 400
    small: bool = False  # a thumbnail: flat, with fewer points and no hover or legend
    flat: bool = False  # 2-D even for 3-D clouds
    quiet: bool = False  # the inputs are dimmed, for what is drawn over them
    shaded: bool = False  # photographs show their photometric consistency with the model
    turn: bool = True  # whether cloud b is rotated to face the way a does


@dataclass(frozen=True, eq=False, kw_only=True)
class Scene:
    """The two inputs as traces and a layout, with the maps between their coordinates and the figure's."""

    framing: Framing
    traces: Traces
    layout: dict[str, Any]
    aspect: float
    # (side, ids, points) → positions in the figure; NaN for a node that is not drawn
    place: Callable[[int, np.ndarray, np.ndarray], np.ndarray]
    # (a position in the figure, its side if that is known) → its side, and the place in that input
    locate: Callable[[np.ndarray, int | None], tuple[int, np.ndarray]]
    dot: float = 7  # pixels across a node
    max_lines: int = 3000
    note: str = ""  # what is left out
    # For meshes: the ends of some pairs → each surface, and the pair nearest to each of its vertices.
    # Where none is near, that is the number of pairs.
    surfaces: Callable[[np.ndarray, np.ndarray], list[tuple[dict[str, Any], np.ndarray]]] | None = None

    @property
    def height(self) -> int:
        return min(int(self.framing.width / self.aspect), self.framing.tallest)

    def place_pairs(self, stage: Stage) -> tuple[np.ndarray, np.ndarray]:
        """Place both ends of a stage's pairs in the figure."""
        starts = self.place(0, stage.pairs[:, 0], stage.points_a)
        return starts, self.place(1, stage.pairs[:, 1], stage.points_b)

    def place_nodes(self, side: int, nodes: Nodes) -> np.ndarray:
        """Place the solver's nodes of one side in the figure."""
        return self.place(side, nodes.ids, nodes.points)

    def place_points(self, side: int, points: Any) -> np.ndarray:
        """Place positions that are not nodes in the figure."""
        return self.place(side, np.empty(0, int), np.atleast_2d(np.asarray(points, float)))

    def build_figure(self, over: Traces) -> go.Figure:
        """Build the figure, with these traces over the inputs. A mesh among them replaces the inputs."""
        legend = 0 if self.framing.small else 26
        margin = {"l": 0, "r": 0, "t": 0, "b": legend, "autoexpand": False}
        own = {"margin": margin, "hovermode": "closest", "showlegend": bool(legend)}
        under = [] if any(trace["type"] == "mesh3d" for trace in over) else self.traces
        return go.Figure(under + over, build_layout(self.height + legend, legend=12) | own | self.layout)
