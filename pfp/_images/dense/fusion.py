"""Choosing between candidate fields at each pixel, by cost-volume filtering (Hosni et al. 2013).

Scores are mutual information in nats, and pooling widths are in half-size pixels.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pfp._images.dense.fields import blur, replace_where
from pfp._images.dense.similarity import Candidate

Pooling = Sequence[tuple[float, float]]  # the σ and the weight of each blur

_LAYER_POOLING: Pooling = ((2, 0.45), (8, 0.45), (32, 0.1))
_MODEL_POOLING: Pooling = ((4, 0.5), (16, 0.5))
# Parallax shows all over a picture and a change in one place, so the flow is judged mostly from afar.
_FLOW_POOLING: Pooling = ((2, 0.25), (8, 0.25), (48, 0.5))
_OUTSIDE_SCORE = 0.3  # of a textured pixel that a candidate puts outside the other view
# Over the whole overlap, for a spline or one more layer. Between two sensors they gain up to this by chance.
_MIN_MODEL_GAIN = 0.03
_MIN_LOCAL_GAIN = 0.15  # for the model that lost as a whole
_MIN_FLOW_GAIN = 0.05
_FLOW_TOLERANCE = 0.3  # pixels of forward-backward error at which the flow's gain counts half


def fuse_layers(layers: Sequence[Candidate], texture: np.ndarray, cost: float = 0.0) -> Candidate:
    """Give each pixel to the layer that scores best around it. All but the first pay `cost` there.

    A layer that adds little to the picture as a whole is left out.
    """
    fused = layers[0]
    for layer in layers[1:]:
        before, after = _fill_outside([fused, layer], texture)
        merged = _merge(fused, layer, _pool(after - before, _LAYER_POOLING) > cost)
        if _measure_gain(fused, merged, texture) > _MIN_MODEL_GAIN:
            fused = merged
    return fused


def fuse_models(planes: Candidate, spline: Candidate, texture: np.ndarray) -> Candidate:
    """Take the model that scores better as a whole, and the other only where it is clearly better.

    Plain areas, where the pixels cannot tell, so follow the model that suits the scene.
    """
    bends = _measure_gain(planes, spline, texture) > _MIN_MODEL_GAIN
    main, other = (spline, planes) if bends else (planes, spline)
    before, after = _fill_outside([main, other], texture)
    return _merge(main, other, _pool(after - before, _MODEL_POOLING) > _MIN_LOCAL_GAIN)


def fuse_flow(model: Candidate, flow: Candidate, cycle_errors: np.ndarray, texture: np.ndarray) -> Candidate:
    """Take the flow where it scores better than the model, and the flow in the other direction agrees.

    A flow also gains by squeezing what changed, or is out of focus, but seldom consistently.
    """
    before, after = _fill_outside([model, flow], texture)
    trust = 1 / (1 + (blur(np.minimum(cycle_errors, 5), 1.5) / _FLOW_TOLERANCE) ** 2)
    gains = np.minimum(after - before, (after - before) * trust)
    return _merge(model, flow, _pool(gains, _FLOW_POOLING) > _MIN_FLOW_GAIN)


def average_scores(candidate: Candidate, texture: np.ndarray) -> float:
    """Measure a candidate's score for each textured pixel of the overlap."""
    return float(np.nansum(candidate.scores) / (texture.sum(where=~np.isnan(candidate.scores)) + 1))


def _measure_gain(before: Candidate, after: Candidate, texture: np.ndarray) -> float:
    """Measure how much better one candidate scores than another, for each textured pixel of the overlap."""
    first, second = _fill_outside([before, after], texture)
    inside = ~(np.isnan(before.scores) & np.isnan(after.scores))
    return float((second - first).sum() / (texture.sum(where=inside) + 1))


def _fill_outside(candidates: Sequence[Candidate], texture: np.ndarray) -> np.ndarray:
    """Stack the scores. Leaving the overlap ties with the best candidate, unless that one scores well."""
    scores = np.array([candidate.scores for candidate in candidates])
    return np.where(np.isnan(scores), np.fmin(np.fmax.reduce(scores), _OUTSIDE_SCORE * texture), scores)


def _pool(scores: np.ndarray, pooling: Pooling) -> np.ndarray:
    return np.sum([weight * blur(scores, sigma) for sigma, weight in pooling], axis=0)


def _merge(one: Candidate, other: Candidate, mask: np.ndarray) -> Candidate:
    """Take `other` where a half-size mask is true."""
    return Candidate(
        replace_where(one.field, other.field, mask),
        np.where(mask, other.scores, one.scores),
        np.where(mask, other.correlations, one.correlations),
    )
