"""What each step is worth for photographs: the scoreboard without it. Run: python -m benchmarks.images_steps

The scoreboard's own arguments follow the name of a step, as in `tilted images/steep --since all.json`.
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import Any
from unittest import mock

import numpy as np

from benchmarks.scoreboard.__main__ import main
from pfp._images import pipeline
from pfp._images.checking import check, overlay, scene
from pfp._images.criteria import CRITERIA
from pfp._images.features import close_looks, detection, learned, sift, structure, tilted_views
from pfp._images.photo_graphs import Way


def _without(way: Way) -> Any:
    ways = {name: tuple(other for other in ways if other is not way) for name, ways in pipeline.WAYS.items()}
    return mock.patch.dict(pipeline.WAYS, ways)


def _without_rule(name: str) -> Any:
    return mock.patch.dict(vars(CRITERIA), rules=tuple(rule for rule in CRITERIA.rules if rule.name != name))


def _none(place: int) -> Callable[..., np.ndarray]:
    return lambda *arguments: np.zeros(len(arguments[place]), bool)


STEPS = {
    "second-poll": _without(sift.flipped),
    "more": _without(sift.with_more),
    "structure": _without(structure.instead),
    "tilted": _without(tilted_views.from_every_side),
    "close-looks": _without(close_looks.at_the_likeliest),
    "glances": mock.patch.object(close_looks, "_GLANCES", 0),
    "learned-keypoints": _without(learned.at_keypoints),
    "learned-plane": _without(learned.on_a_plane),
    "faint": mock.patch.object(detection, "_PLAIN", (0.02, 2, 0.0)),
    "believed": mock.patch.object(check, "believed", lambda matches, _: np.ones(len(matches), bool)),
    "overlay": mock.patch.object(overlay, "fixed_in_frame", _none(1)),
    "copies": mock.patch.object(check, "of_other_copies", _none(3)),
    "weak-groups": mock.patch.object(scene, "_DEEPER", 1e9),
    "one-piece": mock.patch.object(scene, "pieces", lambda a, b: np.zeros(len(a), int)),
    "borne-out": _without_rule("borne_out"),
    "rivals": mock.patch.object(pipeline, "conflict", lambda one, other: False),
}

if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.argv[1] not in STEPS:
        sys.exit(f"name a step: {', '.join(STEPS)}")
    with STEPS[sys.argv.pop(1)]:
        main()
