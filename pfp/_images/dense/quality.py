"""How good an alignment is over the whole overlap, and not only at the matches."""

from __future__ import annotations

import numpy as np

from pfp._images.dense.direction import Direction

_MIN_INLIER_NCC = 0.5
_MIN_INLIER_RATIO = 0.7


def measure_alignment(direction: Direction, start: np.ndarray, field: np.ndarray) -> dict[str, float]:
    """Measure the metrics of a field that was refined from `start`. A plain overlap has no correlation."""
    correlator, source = direction.correlator, direction.source
    box_share = (source.box[2] - source.box[0]) * (source.box[3] - source.box[1]) / np.prod(source.full_size)
    metrics = {"overlap": float(correlator.find_overlap(field).mean() * box_share)}
    before, after = correlator.sample_ncc(start), correlator.sample_ncc(field)
    if len(before) and len(after):
        metrics["ncc"], metrics["ncc_before"] = float(after.mean()), float(before.mean())
        metrics["pixel_inlier_ratio"] = float(np.mean(after > _MIN_INLIER_NCC))
    return metrics


def describe_poor_alignment(metrics: dict[str, float]) -> tuple[str, ...]:
    """Word a notice if the pixels do not confirm the alignment."""
    ratio = metrics.get("pixel_inlier_ratio", 0.0)
    if ratio >= _MIN_INLIER_RATIO:
        return ()
    return (
        f"The pixels confirm the alignment in only {ratio:.0%} of the overlap's detail. Elsewhere it is off, "
        "or the pictures differ (another sensor, stain or focus, or a change), so check the overlay.",
    )
