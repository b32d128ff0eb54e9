"""Drawing differs by kind, so each has a file, with a `scene` and a `close_up`. They are chosen here."""

from __future__ import annotations

import plotly.graph_objects as go

from pfp._matching.result import Match, Stage
from pfp._plots.kinds import clouds, images, networks
from pfp._plots.scene import Framing, Scene

_KINDS = {"image": images, "cloud": clouds, "graph": networks}


def scene_of(match: Match, stage: Stage, framing: Framing) -> Scene:
    return _KINDS[match.kind].scene(match, stage, framing)


def close_up(match: Match, stage: Stage, pair: Stage, framing: Framing) -> go.Figure:
    """The surroundings of the two ends of one `pair`, enlarged, side by side."""
    return _KINDS[match.kind].close_up(match, stage, pair, framing)
