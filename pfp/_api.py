"""The three public ways to match things: read both inputs, then run their pipeline."""

from __future__ import annotations

from typing import Any

from pfp._inputs import Input
from pfp._io import Source, load_cloud, load_graph, load_image
from pfp._pipelines.monitor import Monitor, Progress
from pfp._pipelines.run import match_pair
from pfp._result import Match
from pfp._settings import Settings
from pfp._solvers import Callback


def _match(
    a: Input, b: Input, callback: Callback | None, progress: Progress | None, **settings: Any
) -> Match:
    return match_pair(a, b, Settings(**settings), Monitor(progress, callback))


def match_images(
    a: Source,
    b: Source,
    preset: str = "auto",
    *,
    keypoints: int | None = None,
    callback: Callback | None = None,
    progress: Progress | None = None,
    **more: Any,
) -> Match:
    return _match(load_image(a), load_image(b), callback, progress, preset=preset, nodes=keypoints, **more)


def match_clouds(
    a: Source,
    b: Source,
    preset: str = "auto",
    *,
    points: int | None = None,
    callback: Callback | None = None,
    progress: Progress | None = None,
    **more: Any,
) -> Match:
    return _match(load_cloud(a), load_cloud(b), callback, progress, preset=preset, nodes=points, **more)


def match_graphs(
    a: Source,
    b: Source,
    preset: str = "auto",
    *,
    callback: Callback | None = None,
    progress: Progress | None = None,
    **more: Any,
) -> Match:
    return _match(load_graph(a), load_graph(b), callback, progress, preset=preset, **more)
