"""The default pipeline for photographs: match local graphs, check against a model, and match again."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pfp._features.descriptors import Shortlist, shortlist
from pfp._geometry.image_check import FEWEST_MATCHES, coherent, ends, fit_model
from pfp._geometry.image_rematch import Checked, rematch
from pfp._geometry.two_view import Homography
from pfp._graphs.keypoints_local import gated_support, node_pairs
from pfp._inputs import Image
from pfp._pipelines.image_photo import Photo, photos, tilted
from pfp._pipelines.image_results import matched, unmatched
from pfp._pipelines.monitor import Monitor
from pfp._result import Match
from pfp._settings import Settings
from pfp._solvers import Candidates, Solution, solve_candidates

NODES = 2000
_PLENTY = 40  # checked matches that make a second try needless


@dataclass(frozen=True, eq=False)
class _Attempt:
    a: Photo
    b: Photo
    solution: Solution  # its pairs index the keypoints
    confirmed: int = 0  # how many of those the model bears out
    checked: Checked | None = None


def match(image_a: Image, image_b: Image, settings: Settings, monitor: Monitor) -> Match:
    count = settings.nodes or NODES
    a, b = photos(image_a, image_b, count, monitor)
    if reason := a.shortage(FEWEST_MATCHES) or b.shortage(FEWEST_MATCHES):
        return unmatched((a.side(0), b.side(0)), reason)
    best = _attempt(a, b, settings, monitor, 0.3, 0.5)
    if best.confirmed < _PLENTY:
        message = "Few matches so far: trying affine simulation of other viewpoints"
        monitor.stage(message, 0.5)
        a = tilted(a, count, lambda done: monitor.stage(message, 0.5 + 0.15 * done))
        b = tilted(b, count, lambda done: monitor.stage(message, 0.65 + 0.15 * done))
        second = _attempt(a, b, settings, monitor, 0.8, 1.0)
        if second.checked is not None and second.confirmed > best.confirmed:
            return _result(second, ("The first try found little, so other viewpoints were simulated.",))
    return _result(best, ())


def _attempt(a: Photo, b: Photo, settings: Settings, monitor: Monitor, start: float, end: float) -> _Attempt:
    shares = np.linspace(start, end, 5).tolist()
    monitor.stage("Comparing descriptors", shares[0])
    listed, candidates = a.image.memo.get(("candidates", a.graph, b.graph), lambda: _candidates(a, b))

    monitor.stage("Matching the graphs", shares[1])
    solution = solve_candidates(candidates, settings, monitor.solving(shares[2]))
    rows = np.searchsorted(candidates.pairs @ [b.positions, 1], solution.pairs @ [b.positions, 1])
    solution = replace(solution, pairs=listed.pairs[rows])

    monitor.stage("Checking the matches", shares[2])
    trusted = solution.pairs[coherent(a.keypoints, b.keypoints, solution.pairs, listed.preference[rows])]
    points = ends(a.keypoints, b.keypoints, trusted)
    model = fit_model(*points, settings.model)
    confirmed = 0 if model is None else int((model.misfit(*points) < 1).sum())
    if model is None or confirmed < FEWEST_MATCHES:
        return _Attempt(a, b, solution)

    monitor.stage(f"Matching again under the {model.name} model", shares[3])
    return _Attempt(a, b, solution, confirmed, rematch(a.keypoints, b.keypoints, model, solution.pairs))


def _candidates(a: Photo, b: Photo) -> tuple[Shortlist, Candidates]:
    listed = shortlist(a.keypoints, b.keypoints)
    pairs, support = (
        node_pairs(a.keypoints, b.keypoints, listed.pairs),
        gated_support(a.graph, b.graph, listed),
    )
    return listed, Candidates(a.graph.edges, b.graph.edges, pairs, support, listed.preference)


def _result(attempt: _Attempt, notices: tuple[str, ...]) -> Match:
    a, b, checked = attempt.a, attempt.b, attempt.checked
    sides = a.side(), b.side()
    if checked is None:
        return unmatched(sides, "The photographs seem unrelated.", attempt.solution)
    model, transform = checked.model, None
    if isinstance(model, Homography):
        transform = b.to_full_size @ model.matrix @ np.linalg.inv(a.to_full_size)
        transform /= transform[2, 2]
    errors = model.errors(*ends(a.keypoints, b.keypoints, checked.pairs)) * b.to_full_size[0, 0]
    return matched(
        sides,
        checked.pairs,
        checked.quality,
        attempt.solution,
        model=model.name,
        transform=transform,
        metrics={"residual": float(np.sqrt(np.mean(errors**2)))},
        notices=notices,
    )
