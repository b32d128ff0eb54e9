"""Image registration from end to end: choose the channel, match the images, and refine on the pixels."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pfp._core.context import Context
from pfp._core.errors import InputError
from pfp._core.inputs import Image
from pfp._core.jit import preload_compiler
from pfp._images import pipeline
from pfp._images.inputs.annotations import Landmarks
from pfp._images.inputs.channels import count_channels, select_channels
from pfp._images.inputs.pair import ImageOptions
from pfp._matching.option import to_plain
from pfp._matching.result import Match
from pfp._matching.settings import Settings

_MAX_CHANNELS_TRIED = 16
_MAX_BARE_LANDMARKS = 3000  # every pair of them is compared


def match(a: Image, b: Image, settings: Settings, context: Context) -> Match:
    """Match two images under prepared settings. Stacks that would be refused are tried channel by channel."""
    preload_compiler()  # while OpenCV finds the keypoints
    options = ImageOptions(**dict(settings.options))
    if options.landmarks and not options.descriptors:
        _check_landmark_counts(a, b, options.landmarks)
    result = pipeline.match(*select_channels(a, b, options.channel), settings, context)
    may_try_others = options.channel is None and settings.preset == "auto" and not settings.quick
    if may_try_others and not (result.found or options.descriptors):
        result = _try_channels(a, b, settings, context) or result
    if options.dense and result.found:
        from pfp._images.dense import register_densely  # late: a plain match pays nothing for it

        given = {"channel": to_plain(options.channel), "regions": to_plain(options.regions)}
        result = register_densely(replace(result, settings=given | result.settings), a, b, context)
    return result


def _check_landmark_counts(a: Image, b: Image, landmarks: tuple[Landmarks, Landmarks]) -> None:
    for image, given in zip((a, b), landmarks, strict=True):
        if len(given.points) > _MAX_BARE_LANDMARKS:
            raise InputError(
                f"the landmarks for {image.name}: at most {_MAX_BARE_LANDMARKS:,} landmarks can be matched "
                f"without descriptors, not {len(given.points):,}"
            )


def _try_channels(a: Image, b: Image, settings: Settings, context: Context) -> Match | None:
    """Rank the stacks' channels by a quick match of each, and match on the best. None if that fails too."""
    count = min((count_channels(image) for image in (a, b) if image.stack), default=0)
    quick, weights = replace(settings.override(landmarks=None), quick=True), {}
    context.use_cache(None)  # it holds the graphs of the images as first read
    for channel in np.unique(np.linspace(0, count - 1, min(count, _MAX_CHANNELS_TRIED)).round().astype(int)):
        context.report(f"Trying channel {channel}")
        trial = pipeline.match(*select_channels(a, b, int(channel)), quick, context)
        inliers = next((row.value for row in trial.evidence if row.name == "weighted_inliers"), 0.0)
        weights[int(channel)] = trial.found, inliers
    if not weights:
        return None
    best = max(weights, key=weights.__getitem__)
    result = pipeline.match(*select_channels(a, b, best), settings, context)
    if not result.found:
        return None
    notice = f"Channel {best} (counted from 0) was matched, as the images gave no match as first read."

    def annotate(match: Match) -> Match:
        return replace(match, settings={"channel": best}, notices=(notice, *match.notices))

    return replace(annotate(result), alternatives=tuple(map(annotate, result.alternatives)))
