"""Many photographs: tracks are joined from the pairs, and then held to the geometry of the whole scene."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from functools import partial

import numpy as np

from pfp._core.inputs import Image
from pfp._images.features.sizes import picture
from pfp._images.pipeline import keypoints_of
from pfp._many.cycles import closure_by_nodes
from pfp._many.kinds.depth import on_their_lines
from pfp._many.kinds.flat import homographies
from pfp._many.kinds.steps import Group, Joint, KindSteps, mutual
from pfp._many.tracks import joined
from pfp._matching.result import Side
from pfp._matching.settings import Settings

_LEEWAY = 0.02  # of the spread of the matches, which makes it a few pixels
_DISTINCT = 0.8  # Lowe's ratio


def _side(image: Image) -> Side:
    height, width = image.pixels.shape[:2]
    drawn = image.memo.get("picture", lambda: picture(image.pixels))
    return Side(
        name=image.name, count=0, nodes=0, points=np.empty((0, 2)), size=(width, height), picture=drawn
    )


def _descriptors(image: Image, images: Sequence[Image], settings: Settings) -> np.ndarray:
    """The strongest few. Every two photographs are compared, so the more of them the fewer."""
    descriptors = keypoints_of(image, settings).descriptors
    return descriptors[: int(np.clip(40_000 / len(images), 300, 1500))]


def _likeness(a: np.ndarray, b: np.ndarray) -> float:
    ratios = mutual(a, b)[1]
    return float((_DISTINCT - ratios).clip(0).sum() + 1e-3 * len(ratios))


def _refined(group: Group) -> Joint:
    tracks, matrices = joined(group.links, len(group.inputs)), homographies(group)
    if matrices is not None:
        return Joint(tracks, matrices, "homography")
    models = Counter(answer.model for answer in group.links.values() if answer.model != "homography")
    model = max(models, key=models.__getitem__, default="epipolar")
    return Joint(on_their_lines(tracks, group.tick) if model == "epipolar" else tracks, None, model)


STEPS = KindSteps(
    side=_side,
    describe=_descriptors,
    likeness=_likeness,
    closure=partial(closure_by_nodes, leeway=_LEEWAY),
    refine=_refined,
    enough=lambda count: max(4, 80 // count),
)
