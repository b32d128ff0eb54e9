"""What each step is worth for photographs: the scoreboard without it. Run: python -m benchmarks.images_steps

The scoreboard's own arguments follow the name of a step, as in `rectified images/steep --since all.json`.
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any
from unittest import mock

import numpy as np

from benchmarks.scoreboard.__main__ import main
from pfp._images import pipeline
from pfp._images.criteria import CRITERIA
from pfp._images.extractors import sift
from pfp._images.strategies import rectified
from pfp._images.verify import keypoint_matches, model_selection, template_fit
from pfp._matching.cascade import skip_strategies


def _drop_rule(name: str) -> Any:
    return mock.patch.dict(vars(CRITERIA), rules=tuple(rule for rule in CRITERIA.rules if rule.name != name))


def _mask_none(argument: int) -> Callable[..., np.ndarray]:
    """Make a stand-in that returns an empty mask as long as this argument."""
    return lambda *arguments: np.zeros(len(arguments[argument]), bool)


@contextmanager
def _ignore_watermarks() -> Iterator[None]:
    with (
        mock.patch.object(keypoint_matches, "find_watermark_matches", _mask_none(1)),
        mock.patch.object(template_fit, "find_watermark_matches", _mask_none(1)),
    ):
        yield


STEPS = {
    **{one.name: skip_strategies(one.name) for one in (*pipeline.CASCADE, *pipeline.LEARNED_CASCADE)},
    # The rest are parts of a strategy or of the verification.
    "coarse_checks": mock.patch.object(rectified, "_MAX_COARSE_CHECKS", 0),
    "faint_keypoints": mock.patch.object(sift, "_PLAIN", (0.02, 2, 0.0)),
    "trusted_clusters": mock.patch.object(
        keypoint_matches, "find_trusted", lambda matches, _: np.ones(len(matches), bool)
    ),
    "watermark": _ignore_watermarks(),
    "copies": mock.patch.object(keypoint_matches, "find_copy_matches", _mask_none(3)),
    "weak_clusters": mock.patch.object(model_selection, "_MIN_EPIPOLAR_GAIN", 1e9),
    "one_surface": mock.patch.object(model_selection, "label_surfaces", lambda a, b: np.zeros(len(a), int)),
    "combined_support": _drop_rule("combined_support"),
    "repetition_lead": _drop_rule("repetition_lead"),
    "conflicts": mock.patch.object(pipeline, "hypotheses_conflict", lambda one, other: False),
}

if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.argv[1] not in STEPS:
        sys.exit(f"name a step: {', '.join(STEPS)}")
    with STEPS[sys.argv.pop(1)]:
        main()
