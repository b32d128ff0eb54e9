"""Matching two photographs, by either preset."""

from __future__ import annotations

from dataclasses import replace

from pfp._inputs import Image
from pfp._pipelines import image_auto, image_paper
from pfp._pipelines.monitor import Monitor
from pfp._result import Match
from pfp._settings import Settings

_PRESETS = {"auto": image_auto, "paper": image_paper}


def with_defaults(settings: Settings) -> Settings:
    nodes = settings.nodes or _PRESETS[settings.preset].NODES
    return replace(settings, method=settings.method or "fastpfp", nodes=nodes)


def match(a: Image, b: Image, settings: Settings, monitor: Monitor) -> Match:
    return _PRESETS[settings.preset].match(a, b, settings, monitor)
