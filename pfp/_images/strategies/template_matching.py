"""Graph matching of templates: a's nodes are templates, and b's are their correlation peaks.

This is the last step of the multimodal and learned strategies, once they have a homography.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from pfp._geometry.transforms import apply_homography
from pfp._images.extractors.templates import correlate_templates
from pfp._images.graphs.local import build_candidates, build_keypoint_graph
from pfp._images.graphs.photo_graphs import PhotoGraphs
from pfp._images.graphs.putative import weigh_matches
from pfp._images.inputs.pair import PhotoPair
from pfp._images.keypoints import Keypoints
from pfp._images.strategies.keypoint_matching import MIRROR_NOTICE
from pfp._images.strategies.strategy import Verifier
from pfp._images.verify.template_fit import TEMPLATE_TOLERANCE, TemplateFit
from pfp._images.verify.template_matches import verify_template_matches

_MAX_TEMPLATES, _MIN_TEMPLATES = 700, 100
_PEAKS = 4  # putative matches for each template
_NEIGHBOURS = 12
_TEMPERATURE = 0.04  # of correlation
_STRUCTURE_WEIGHT = 1.0


def build_template_graphs(photos: PhotoPair, fit: TemplateFit | None) -> tuple[PhotoGraphs, Verifier] | None:
    """Build the graphs under a fit's homography, with their verifier. Return None if nothing overlaps.

    A rejected fit gets graphs too, so that there is a run to show beside the refusal.
    """
    if fit is None:
        return None
    count = int(np.clip(photos.settings.max_nodes, _MIN_TEMPLATES, _MAX_TEMPLATES))
    maps = correlate_templates(photos.a, photos.b, fit.homography, fit.region, fit.side, count)
    if maps is None or not len(maps.peaks[0]):
        return None
    owner, shifts, heights = maps.peaks
    highest = np.arange(len(owner)) - np.searchsorted(owner, owner) < _PEAKS
    owner, shifts, heights = owner[highest], shifts[highest], heights[highest]
    templates = Keypoints.from_points(apply_homography(maps.to_a, maps.points))
    peaks = Keypoints.from_points(apply_homography(maps.to_b, maps.points[owner] + shifts))
    a, b = build_keypoint_graph(templates, _NEIGHBOURS), build_keypoint_graph(peaks, _PEAKS * _NEIGHBOURS)
    pairs = np.column_stack([owner, np.arange(len(owner))])
    putative = weigh_matches(templates, peaks, pairs, heights, _TEMPERATURE)
    # A peak is its template's alone, so only the softmax over the template's peaks counts.
    putative = replace(putative, confidence=putative.confidence**2)
    candidates = build_candidates(
        a, b, putative, _STRUCTURE_WEIGHT, partial(_compare_shifts, shifts @ [1, 1j])
    )
    graphs = PhotoGraphs(a, b, putative, candidates, (MIRROR_NOTICE,) if fit.mirrored else ())
    return graphs, lambda photos, run, _: verify_template_matches(fit, maps, shifts, heights, photos, run)


def _compare_shifts(
    shifts: np.ndarray, a: Keypoints, b: Keypoints, pairs: np.ndarray, one: np.ndarray, other: np.ndarray
) -> np.ndarray:
    """Measure, in [0, 1], how nearly two matches are shifted alike from the homography."""
    return np.exp(-((np.abs(shifts[pairs[one, 1]] - shifts[pairs[other, 1]]) / TEMPLATE_TOLERANCE) ** 2))
