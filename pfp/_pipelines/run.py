"""Sends a pair of inputs down the pipeline for its kind, and records how the result was made."""

from __future__ import annotations

import importlib
import time
from dataclasses import asdict, replace

from pfp._inputs import Input
from pfp._io import check_pair
from pfp._pipelines.monitor import Monitor
from pfp._result import Match
from pfp._settings import MODELS, Settings
from pfp._solvers import parameters_of
from pfp._solvers.tuning import check_choice


def match_pair(a: Input, b: Input, settings: Settings, monitor: Monitor | None = None) -> Match:
    began = time.perf_counter()
    check_pair(a, b)
    check_choice(f"model for {a.kind}s", settings.model, MODELS[a.kind])
    monitor = monitor or Monitor()
    pipeline = importlib.import_module(f"pfp._pipelines.{a.kind}s")  # late, so only images load OpenCV
    settings = pipeline.with_defaults(settings)
    match: Match = pipeline.match(a, b, settings, monitor)
    monitor.stage("Done", 1.0)
    return replace(
        match,
        settings=asdict(settings) | parameters_of(settings) | {"method": settings.method or "fastpfp"},
        notices=a.notices + b.notices + match.notices,
        metrics=match.metrics | {"seconds": time.perf_counter() - began},
    )
