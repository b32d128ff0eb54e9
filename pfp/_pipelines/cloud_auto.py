"""The default pipeline for point clouds."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pfp._geometry.rigid import fit_similarity
from pfp._pipelines import cloud_paper
from pfp._pipelines.cloud_results import Subject
from pfp._pipelines.monitor import Monitor
from pfp._result import Match
from pfp._settings import Settings


def match(a: Subject, b: Subject, nodes: int, settings: Settings, monitor: Monitor) -> Match:
    result = cloud_paper.match(a, b, nodes, settings, monitor)
    pose = fit_similarity(result.points_a, result.points_b, None if settings.reflection else False)
    residual = float(np.sqrt(((pose(result.points_a) - result.points_b) ** 2).sum(axis=1).mean()))
    overlap = len(result.pairs) / min(len(a.cloud.points), len(b.cloud.points))
    return replace(
        result,
        model="rigid",
        transform=pose.matrix,
        aligned=pose(a.cloud.points),
        metrics={"residual": residual, "overlap": overlap},
    )
