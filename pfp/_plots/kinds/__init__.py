"""Drawing differs by kind, so each has a module with a `build_scene` and a `plot_close_up`, chosen here."""

from __future__ import annotations

import plotly.graph_objects as go

from pfp._matching.result import Match, Stage
from pfp._plots.kinds import clouds, images, networks
from pfp._plots.scene import Framing, Scene

_KINDS = {"image": images, "cloud": clouds, "graph": networks}


def build_scene(match: Match, stage: Stage, framing: Framing) -> Scene:
    """Lay out a match's two inputs side by side. `stage` colours a network's edges."""
    return _KINDS[match.kind].build_scene(match, stage, framing)


def plot_close_up(match: Match, stage: Stage, pair: Stage, framing: Framing) -> go.Figure:
    """Plot the surroundings of the two ends of one `pair`, enlarged, side by side."""
    return _KINDS[match.kind].plot_close_up(match, stage, pair, framing)
