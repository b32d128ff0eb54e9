"""The one reference that scores every run of a pair: its ground truth, or else one checked result.

A run must never be scored by its own check, as a lax check would then pass for a good run.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from pfp._api.stages import is_among, mark_seeds, measure_spacing
from pfp._core.errors import InputError
from pfp._core.inputs import Cloud, Input
from pfp._examples.example import Judge
from pfp._examples.images import MAX_PIXEL_ERROR
from pfp._geometry.transforms import apply_homography
from pfp._geometry.two_view import estimate_homography
from pfp._matching.result import Match, Stage, get_sides
from pfp._matching.settings import Settings
from pfp._studies.truth import Truth, read_truth

Inputs = tuple[Input, Input]
PointMap = Callable[[np.ndarray], np.ndarray]  # (k, d) positions in a → in b; NaN where unknown

_SAMPLE_POINTS = 2000  # as many as the solver takes of a cloud by default
_MIN_SPACINGS, _MAX_SPACINGS = 0.25, 3.0  # the bounds of a cloud's tolerance
_DECILES_OF_NOISE = 8  # so many times its lowest decile cover Gaussian noise, in 2-D and in 3-D
_MIN_PLANE_PAIRS = 6  # any four fit a homography
_MIN_PLANE_SHARE = 0.9
_CHECKED = "the checked result of the default settings (no truth was given)"


@dataclass(frozen=True, eq=False)
class Reference:
    """What the runs of one pair are scored against."""

    description: str  # follows the words "Scored against"
    judge: Judge | None
    is_truth: bool
    # How many true pairs a run could have found, less the seeds: the denominator of recall.
    count_findable: Callable[[Match], int | None] = lambda match: None


def build_reference(
    inputs: Inputs,
    truth: Any,
    settings: Settings,
    run: Callable[[Settings], Match],
    tolerance: float | None = None,
) -> Reference:
    """Build a pair's reference from its `truth`, or if that is None from one `run` at the default settings.

    `tolerance` is how far from its true position a match may end, in b's units.
    """
    if truth is None:
        return _trust_result(inputs, run(reset_solver(settings)), tolerance)
    known = read_truth(truth, *inputs)
    if known.form == "matrix":
        return _trust_matrix(inputs, known.values, f"the true matrix ({known.name})", tolerance)
    if known.form == "pixels":
        return _trust_pixels(inputs, known, settings, tolerance or MAX_PIXEL_ERROR)
    if inputs[0].kind == "image" and settings.get_option("landmarks") is None:
        raise InputError(
            f"{known.name}: pairs of indices need landmarks to index; give rows of xa, ya, xb, yb or a matrix"
        )
    return _trust_indices(known.values, f"{len(known.values):,} true pairs ({known.name})", is_truth=True)


def reset_solver(settings: Settings) -> Settings:
    """Return the settings of the reference run: the same annotations, under the default preset and solver."""
    return Settings(options=settings.options, nodes=settings.nodes if settings.preset == "auto" else None)


def _trust_indices(pairs: np.ndarray, description: str, is_truth: bool) -> Reference:
    """Take exactly these (k, 2) pairs as right."""
    nowhere = np.empty((len(pairs), 0))

    def count_findable(match: Match) -> int:
        points = [nowhere, nowhere]
        if match.kind == "image":  # a pin is known by its position
            points = [
                np.take(side.points, rows, axis=0, mode="clip") if len(side.points) else nowhere
                for side, rows in zip(get_sides(match), pairs.T, strict=True)
            ]
        is_given = mark_seeds(match, Stage(pairs, np.ones(len(pairs)), *points))
        return min(len(np.unique(ends)) for ends in pairs[~is_given].T)

    return Reference(
        description, lambda stage: is_among(stage.pairs, pairs).astype(float), is_truth, count_findable
    )


def _trust_matrix(inputs: Inputs, matrix: np.ndarray, name: str, tolerance: float | None) -> Reference:
    def move(points: np.ndarray) -> np.ndarray:
        return apply_homography(matrix, points)

    return _trust_map(inputs, move, name, tolerance or _choose_tolerance(inputs, move), is_truth=True)


def _trust_map(inputs: Inputs, move: PointMap, name: str, tolerance: float, is_truth: bool) -> Reference:
    """Take a pair as right if it ends within `tolerance` of where `move` puts its start."""

    def judge(stage: Match | Stage) -> np.ndarray:
        return (np.linalg.norm(move(stage.points_a) - stage.points_b, axis=1) <= tolerance).astype(float)

    def count_correspondences(first: np.ndarray, second: np.ndarray) -> int:
        """Count the points that have a counterpart, on the side that has fewer of them."""
        if not (len(first) and len(second)):
            return 0
        first = move(first)
        first = first[np.isfinite(first).all(axis=1)]
        return min(
            int(np.isfinite(KDTree(others).query(own, distance_upper_bound=tolerance)[0]).sum())
            for own, others in ((first, second), (second, first))
        )

    a, b = inputs
    if isinstance(a, Cloud) and isinstance(b, Cloud):
        count = count_correspondences(a.points, b.points)
        return Reference(
            f"{name}, within {tolerance:.3g}", judge, is_truth, lambda match: count - _count_seeds(match)
        )

    def count_findable(match: Match) -> int:
        positions = (np.unique(side.points, axis=0) for side in get_sides(match))
        return count_correspondences(*positions) - _count_seeds(match)

    return Reference(f"{name}, within {tolerance:.3g} px", judge, is_truth, count_findable)


def _count_seeds(match: Match) -> int:
    """Count the given pairs of a cloud's rows or of landmarks. Among keypoints, a pin is no pair."""
    if match.kind == "image" and not match.settings.get("landmarks"):
        return 0
    return len(match.settings.get("seeds") or ())


def _choose_tolerance(inputs: Inputs, move: PointMap) -> float:
    """Choose 3 px for images, and for clouds a distance that allows for their sampling and their noise."""
    a, b = inputs
    if not (isinstance(a, Cloud) and isinstance(b, Cloud)):
        return MAX_PIXEL_ERROR
    rng = np.random.default_rng(0)
    first, second = (cloud.points[rng.permutation(len(cloud.points))[:_SAMPLE_POINTS]] for cloud in (a, b))
    spacing, moved = measure_spacing(second), move(first)
    moved = moved[np.isfinite(moved).all(axis=1)]
    if max(len(a.points), len(b.points)) > _SAMPLE_POINTS or not len(moved):
        return _MAX_SPACINGS * spacing  # the solver's two samples share no points
    # A low quantile, as most points may lie outside the overlap.
    noise = np.quantile(KDTree(second).query(moved)[0], 0.1)
    return float(np.clip(_DECILES_OF_NOISE * noise, _MIN_SPACINGS * spacing, _MAX_SPACINGS * spacing))


def _trust_pixels(inputs: Inputs, truth: Truth, settings: Settings, tolerance: float) -> Reference:
    """Judge by the homography through true pairs of pixels, if one fits. Otherwise judge only near them."""
    starts, ends = truth.values[:, :2], truth.values[:, 2:]
    name = f"{len(starts):,} true pairs ({truth.name})"
    if settings.get_option("landmarks") is None and len(starts) >= _MIN_PLANE_PAIRS:
        matrix = estimate_homography(starts, ends)
        if matrix is not None:
            errors = np.linalg.norm(apply_homography(matrix, starts) - ends, axis=1)
            if np.mean(errors <= tolerance) >= _MIN_PLANE_SHARE:
                return _trust_matrix(inputs, matrix, f"the homography through {name}", tolerance)
    tree = KDTree(starts)

    def move(points: np.ndarray) -> np.ndarray:
        distances, nearest = tree.query(points)
        return np.where(distances[:, None] <= tolerance, points + (ends - starts)[nearest], np.nan)

    near = _trust_map(inputs, move, name, tolerance, is_truth=True)

    def judge(stage: Match | Stage) -> np.ndarray:
        errors = np.linalg.norm(move(stage.points_a) - stage.points_b, axis=1)
        return np.where(np.isnan(errors), np.nan, errors <= tolerance)

    description = f"{near.description}; a match that starts at none of them is not judged"
    return Reference(description, judge, True, near.count_findable)


def _trust_result(inputs: Inputs, match: Match, tolerance: float | None) -> Reference:
    """Take a checked result as the truth: its pairs if the nodes are given, and otherwise its geometry.

    Another run may use other keypoints or another sample, so that its indices mean something else.
    """
    if not match.found:
        return Reference("nothing: there is no truth, and the default settings find no match", None, False)
    if match.kind == "graph" or (match.settings.get("landmarks") and not match.settings.get("descriptors")):
        return _trust_indices(match.pairs, _CHECKED, is_truth=False)
    tolerance = tolerance or max(
        _choose_tolerance(inputs, match.transfer), 3 * match.metrics.get("residual", 0)
    )
    return _trust_map(inputs, match.transfer, _CHECKED, tolerance, is_truth=False)
