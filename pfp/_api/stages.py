"""Scoring the stages of a result: against a known answer, or else against what the check kept."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from pfp._examples.example import Judge
from pfp._examples.images import MAX_PIXEL_ERROR
from pfp._matching.result import Match, Stage, get_sides, is_checked

TITLES = {"appearance": "Appearance alone", "solver": "The solver", "checked": "Checked"}
_WORTH_A_MENTION = 1.05


@dataclass(frozen=True)
class Count:
    """The pairs of one stage, less the seeds."""

    pairs: int
    good: int | None  # right, or agreeing with the checked result; None if there is nothing to go by


def measure_spacing(points: np.ndarray) -> float:
    """Return the median nearest-neighbour distance among the distinct points."""
    distinct = np.unique(points, axis=0)
    return float(np.median(KDTree(distinct).query(distinct, 2)[0][:, 1])) if len(distinct) > 1 else 0.0


def is_among(pairs: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Mark those of the (k, 2) `pairs` that are rows of `others`."""
    width = np.array([1 + max(pairs.max(initial=0), others.max(initial=0)), 1])
    return np.isin(pairs @ width, others @ width)


def make_reference_judge(match: Match) -> Judge | None:
    """Make a judge that takes this verified match as the ground truth; None if it is not one."""
    if not (is_checked(match) and match.found):
        return None
    solver = match.stages.get("solver")
    kept = np.ones(1, bool) if solver is None else is_among(solver.pairs, match.pairs)
    reach = 0.0
    if solver is not None and match.points_a.shape[1] and len(solver.pairs):
        # Where the check moves the pairs rather than picks among them, a node's nearest place must do.
        errors = np.linalg.norm(match.transfer(solver.points_a) - solver.points_b, axis=1)
        near = measure_spacing(solver.points_b)
        picks = kept.sum() >= 0.5 * np.count_nonzero(errors <= near)
        reach = max(3 * match.metrics.get("residual", 0.0), 0.0 if picks else near)

    def judge(stage: Match | Stage) -> np.ndarray:
        agrees = is_among(stage.pairs, match.pairs)
        if reach and not agrees.all():
            errors = np.linalg.norm(match.transfer(stage.points_a[~agrees]) - stage.points_b[~agrees], axis=1)
            agrees[~agrees] = errors <= reach
        return agrees.astype(float)

    return judge


def mark_seeds(match: Match, stage: Match | Stage) -> np.ndarray:
    """Mark the pairs that the user supplied as seeds. They are never counted as found."""
    seeds, labels = match.settings.get("seeds"), get_sides(match)[0].labels
    if seeds and labels is not None:
        known = {str(first) for first, _ in seeds}
        return np.array([str(labels[node]) in known for node in stage.pairs[:, 0].tolist()], bool)
    if seeds and match.kind == "cloud":
        return np.isin(stage.pairs[:, 0], [first for first, _ in seeds])
    if seeds and match.settings.get("landmarks") and stage.points_a.size:
        return KDTree(np.array(seeds)[:, :2]).query(stage.points_a)[0] <= MAX_PIXEL_ERROR
    return np.zeros(len(stage.pairs), bool)  # among keypoints a pin only guides the search, and is no pair


def judge_pairs(match: Match, stage: Match | Stage, judge: Judge | None) -> np.ndarray | None:
    """Give each pair 1 if it is right, 0 if it is wrong, and NaN if it is unknown or a seed."""
    if judge is None:
        return None
    return np.where(mark_seeds(match, stage), np.nan, judge(stage)) if len(stage.pairs) else np.empty(0)


def count_stages(match: Match, judge: Judge | None) -> dict[str, Count]:
    """Count each stage's pairs, and those of them that the judge takes as right."""
    counts = {}
    for name, stage in match.stages.items():
        verdicts = judge_pairs(match, stage, judge)
        found = len(stage.pairs) - int(mark_seeds(match, stage).sum())
        counts[name] = Count(found, None if verdicts is None else int(np.nansum(verdicts)))
    return counts


def describe_graph_gain(counts: dict[str, Count], known: bool) -> str:
    """Compare the solver with appearance alone in one sentence; empty if they cannot be compared."""
    alone, solved = (counts[name].good if name in counts else None for name in ("appearance", "solver"))
    if alone is None or solved is None or not (alone or solved):
        return ""
    pairs = "right pairs" if known else "pairs that agree with the checked result"
    if solved > _WORTH_A_MENTION * alone:
        times = f"{solved / alone:.1f} times as many" if alone else f"{solved:,}"
        return f"With the graphs, the solver finds {times} {pairs} {'as' if alone else 'where'} " + (
            "appearance alone." if alone else "appearance alone finds none."
        )
    if alone > _WORTH_A_MENTION * solved:
        return f"Here the graphs do harm: appearance alone finds more {pairs}."
    return f"Here the graphs add next to nothing: appearance alone finds about as many {pairs}."
