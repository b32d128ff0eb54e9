"""Verifying and refining a rough homography: small templates, each searched for alone, must agree on it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from pfp._core.context import Context
from pfp._geometry.transforms import apply_homography
from pfp._geometry.two_view import estimate_homography
from pfp._images.criteria import CONCLUSIVE_TEMPLATES, CRITERIA, FLIP_PENALTY, MIN_TEMPLATE_INLIERS
from pfp._images.extractors.templates import SEARCH_RADIUS, correlate_templates
from pfp._images.inputs.pair import PhotoPair
from pfp._images.inputs.pins import estimate_scale
from pfp._images.models.homography import homographies_agree
from pfp._images.verify.watermark import find_watermark_matches
from pfp._matching.criteria import Measures

TEMPLATE_TOLERANCE = 2.0  # pixels of the canvas
_TEMPLATES = 256
_SIDES = 240, 420, 740  # of the canvas: the first decides, and the others sharpen the fit
_ROUNDS, _MAX_ROUNDS = 3, 8
_CHANCE_INLIERS = 12
_SHIFTED = 3  # shifted homographies tried as a null model
_SAME_HOMOGRAPHY = 0.04  # of the inliers' extent
_SCENE_SHARE = 0.35  # of the templates: more than a watermark covers


@dataclass(frozen=True, eq=False)
class TemplateFit:
    """A homography with the templates that support it. An initial estimate has none yet."""

    homography: np.ndarray  # from a to b
    region: np.ndarray | None = None  # the part of a that it is meant for
    votes: float = 0.0  # that it won, if it came from a vote
    side: float = _SIDES[0]
    inliers: float = 0.0  # templates that agree, each weighted by how distinct its peak is
    points: np.ndarray | None = None  # in a, of the templates that agree
    finest: bool = False
    checks: Measures = field(default_factory=dict)  # of a watermark and of the runner-up, where measured

    @property
    def mirrored(self) -> bool:
        middle = np.zeros(2) if self.points is None else self.points.mean(axis=0)
        return bool(np.linalg.det(self.homography) * (self.homography[2] @ [*middle, 1]) < 0)

    @property
    def accepted(self) -> bool:
        return CRITERIA.accepts(self.measures)

    @property
    def measures(self) -> Measures:
        return {"template_inliers": self.inliers, **self.checks}


def select_best_fit(
    photos: PhotoPair, initial: Iterable[TemplateFit], context: Context
) -> TemplateFit | None:
    """Refine each initial homography, choose the one with the most inliers, and sharpen it coarse to fine.

    One that is accepted and passes through the pins comes first.
    """
    waiting = list(initial)
    halves = (
        partial(_refine_all, photos, half)
        for half in (waiting[: len(waiting) // 2], waiting[len(waiting) // 2 :])
    )
    fits = [fit for half in context.run_both(*halves) for fit in half]
    if not fits:
        return None
    unmirrored = max((fit.inliers for fit in fits if not fit.mirrored), default=-1.0)
    eligible = [
        fit
        for fit in fits
        if not fit.mirrored or fit.inliers > FLIP_PENALTY * unmirrored or count_agreeing_pins(photos, fit)
    ]
    best = max(eligible, key=lambda fit: (fit.accepted, count_agreeing_pins(photos, fit), fit.inliers))
    if not best.accepted:
        return best
    best = replace(best, checks={**best.checks, **_measure_runner_up(photos, best, fits, context)})
    if not best.accepted:
        return best
    for side in _SIDES[1:]:
        context.check_cancelled()
        finer = best if best.finest else _refine_once(photos, replace(best, side=side), context)
        if not finer.accepted or finer.inliers < 0.6 * best.inliers:
            break
        best = replace(finer, inliers=best.inliers, checks=best.checks)
    return best


def count_agreeing_pins(photos: PhotoPair, fit: TemplateFit) -> int:
    """Count the pins that an accepted fit passes through."""
    if not fit.accepted or fit.points is None:
        return 0
    zoom = estimate_scale(fit.points, apply_homography(fit.homography, fit.points))
    return int(photos.pins.inlier_mask(apply_homography(fit.homography, photos.pins.a), zoom).sum())


def _measure_runner_up(
    photos: PhotoPair, best: TemplateFit, fits: list[TemplateFit], context: Context
) -> Measures:
    """Measure how near the other homographies come.

    A pin overrules all but those that pass through it too.
    """
    if agreeing := count_agreeing_pins(photos, best):
        return {
            "runner_up_templates": max(
                _measure_shared_support(other, best)
                for other in fits
                if count_agreeing_pins(photos, other) == agreeing
            )
        }
    assert best.points is not None
    same = [
        homographies_agree(best.homography, other.homography, best.points, _SAME_HOMOGRAPHY) for other in fits
    ]
    votes = max(other.votes for other, alike in zip(fits, same, strict=True) if alike)
    others = [
        other
        for other, alike in zip(fits, same, strict=True)
        if (best.mirrored or not other.mirrored) and not alike
    ]
    voted = {"runner_up_votes": max((other.votes for other in others), default=0) / votes} if votes else {}
    if not CRITERIA.accepts(voted) and best.inliers < CONCLUSIVE_TEMPLATES:
        return voted
    maps = correlate_templates(photos.a, photos.b, best.homography, best.region, best.side, _TEMPLATES)
    shifted = [
        _refine(photos, TemplateFit(homography, best.region), context)
        for homography in (maps.find_shifted_homographies(_SHIFTED) if maps else ())
    ]
    return voted | {
        "runner_up_templates": max(
            (_measure_shared_support(other, best) for other in others + shifted), default=0
        )
    }


def _measure_shared_support(other: TemplateFit, best: TemplateFit) -> float:
    """Measure another homography's inliers on the same part of a, as a share of the best's.

    A second plane of the scene has none there.
    """
    if best.points is None or other.points is None or not CRITERIA.accepts(other.checks):
        return 0.0
    gaps = np.linalg.norm(other.points[:, None] - best.points, axis=2).min(axis=1)
    shared = gaps < 0.1 * np.ptp(best.points, axis=0).max()
    inliers = other.inliers * shared.mean()
    if inliers < _CHANCE_INLIERS or homographies_agree(
        best.homography, other.homography, other.points[shared], _SAME_HOMOGRAPHY
    ):
        return 0.0
    return float(inliers / best.inliers)


def _refine_all(photos: PhotoPair, initial: list[TemplateFit], context: Context) -> list[TemplateFit]:
    return [_refine(photos, fit, context) for fit in initial]


def _refine(photos: PhotoPair, fit: TemplateFit, context: Context) -> TemplateFit:
    """Refine the homography a few times, and for longer while it still gains inliers."""
    for number in range(1, _MAX_ROUNDS + 1):
        context.check_cancelled()
        before, fit = fit.inliers, _refine_once(photos, fit, context)
        gaining = fit.inliers > max(1.1 * before, _CHANCE_INLIERS)
        if not fit.inliers or (not gaining and (number >= _ROUNDS or fit.accepted)):
            break
    return fit


def _refine_once(photos: PhotoPair, fit: TemplateFit, context: Context) -> TemplateFit:
    """Correlate the templates under the homography, and correct it by MAGSAC++ on their peaks."""
    failed = replace(fit, inliers=0.0)
    maps = correlate_templates(photos.a, photos.b, fit.homography, fit.region, fit.side, _TEMPLATES)
    if maps is None:
        return failed
    starts, ends, distinctness = maps.select_best_peaks()
    if len(starts) < 8:
        return failed
    correction = estimate_homography(starts, ends, "magsac", 2.5, 1000, 0.999)
    if (
        correction is None
        or np.abs(apply_homography(correction, maps.points) - maps.points).max() > 4 * SEARCH_RADIUS
    ):
        return failed
    agree = np.linalg.norm(apply_homography(correction, starts) - ends, axis=1) < TEMPLATE_TOLERANCE
    starts, ends = apply_homography(maps.to_a, starts[agree]), apply_homography(maps.to_b, ends[agree])
    distinctness = distinctness[agree]
    checks = {}
    partly = MIN_TEMPLATE_INLIERS <= distinctness.sum() < _SCENE_SHARE * len(maps.points)
    if partly and (fixed := find_watermark_matches(photos, starts, ends, context, maps.pixel_size)).any():
        checks["off_watermark"] = float(distinctness[~fixed].sum())
    return replace(
        fit,
        homography=maps.to_b @ correction @ np.linalg.inv(maps.to_a),
        inliers=float(distinctness.sum()),
        checks=checks,
        points=starts if len(starts) else None,
        finest=maps.finest,
    )
