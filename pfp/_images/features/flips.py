"""Mirror images and negatives. Their SIFT descriptors are the original's, with the bins in another order."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pfp._images.features.descriptors import most_similar
from pfp._images.features.keypoints import Keypoints
from pfp._images.two_threads import TwoThreads

MIRRORED = "One picture is a mirror image of the other."
_INVERTED = "One picture is a negative of the other: light and dark are swapped."
_RATIO = 0.75  # Lowe's test: a vote needs a partner this much nearer than the next
_ALIKE = 0.9
_FEWEST_VOTES = 4


@dataclass(frozen=True)
class Flip:
    mirrored: bool
    inverted: bool

    @property
    def notices(self) -> tuple[str, ...]:
        return (MIRRORED,) * self.mirrored + (_INVERTED,) * self.inverted

    @property
    def order(self) -> np.ndarray:
        bins = np.arange(128).reshape(4, 4, 8)  # row, column, direction
        if self.mirrored:
            bins = bins[::-1, :, -np.arange(8)]
        # A negative turns the frame and the gradients alike by half a turn, so only the cells move.
        return (bins[::-1, ::-1] if self.inverted else bins).ravel()

    def applied(self, keypoints: Keypoints) -> Keypoints:
        axes = np.array([1, -1 if self.mirrored else 1]) * (-1 if self.inverted else 1)
        return replace(
            keypoints, frames=keypoints.frames * axes, descriptors=keypoints.descriptors[:, self.order]
        )


FLIPS = Flip(True, False), Flip(False, True), Flip(True, True)


def likeliest(a: Keypoints, b: Keypoints, voters: int, threads: TwoThreads) -> Flip | None:
    """The flip under which most keypoints have a clear partner, unless clearly more have one as they are."""
    few, many = (side.descriptors for side in sorted((a, b), key=len))
    few = few[:: 1 + (len(few) - 1) // voters]  # each flip undoes itself, so either side may take it
    ways = np.vstack([few, *(few[:, flip.order] for flip in FLIPS)])
    best, second = most_similar(ways, many, 2, threads)[0].values.T
    clear = (1 - best < _RATIO**2 * (1 - second)) & (best > _ALIKE)
    plain, *votes = clear.reshape(1 + len(FLIPS), -1).sum(axis=1)
    return FLIPS[np.argmax(votes)] if max(votes) >= max(0.9 * plain, _FEWEST_VOTES) else None
