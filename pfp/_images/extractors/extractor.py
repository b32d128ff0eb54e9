"""The interface of a keypoint detector and descriptor."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import cv2
import numpy as np

from pfp._images.inputs.photo import Photo
from pfp._images.keypoints import Keypoints

_MIN_SIDE = 8  # pixels; detectors find nothing in less, and some raise


@dataclass(frozen=True)
class Flip:
    """A change that descriptors are not invariant to: a mirror image, a negative, or both."""

    mirrored: bool
    inverted: bool


class Extractor(ABC):
    """Detects and describes keypoints. A subclass needs only `name` and `extract`.

    The strategies call it on the working copy, on tiles, on flipped copies, and on synthetic and rectified
    views, from two threads at once, so it must keep no state.
    """

    name: str  # its file's name, and the value of `features=`

    @abstractmethod
    def extract(self, grey: np.ndarray, count: int, mask: np.ndarray | None, upright: bool) -> Keypoints:
        """Find about `count` keypoints, best first, or none.

        Args:
            grey: a (height, width) uint8 image, at least 8 pixels each way.
            count: the quota. Any more are dropped.
            mask: uint8 of the same shape, 1 where keypoints may lie and 0 elsewhere; None for everywhere.
            upright: a hint that both images are already turned alike, so that orientations may be left at 0.

        Returns:
            Keypoints in the pixels of `grey`. `build_frames` makes their frames from sizes and angles.
            Descriptors are unit vectors: `normalise_rows` makes those from floats, and `embed_binary` from
            packed bits. Thresholds expect the inner product of true matches to be about 0.9, and that of
            unrelated patches to stay under `Keypoints.unrelated_similarity`. If nothing is found, return
            `Keypoints.from_points(np.empty((0, 2)))`.
        """

    def detect(
        self, grey: np.ndarray, count: int, mask: np.ndarray | None = None, upright: bool = False
    ) -> Keypoints:
        """Call `extract`, on any size of image, and hold it to the quota."""
        if min(grey.shape) < _MIN_SIDE:
            return Keypoints.from_points(np.empty((0, 2)))
        keypoints = self.extract(grey, count, mask, upright)
        return keypoints if len(keypoints) <= count else keypoints.select(np.arange(count))

    def flip(self, photo: Photo, keypoints: Keypoints, flip: Flip) -> Keypoints:
        """Describe the flipped image, with positions and frames mapped back into the image as it is.

        This detects again. Override it if the descriptors of the image's own `keypoints` can be permuted.
        """
        grey = 255 - photo.grey if flip.inverted else photo.grey
        if not flip.mirrored:
            return self.detect(grey, len(keypoints), photo.mask)
        mask = None if photo.mask is None else cv2.flip(photo.mask, 1)
        mirror = np.array([[-1.0, 0, grey.shape[1] - 1], [0, 1, 0], [0, 0, 1]])
        return self.detect(cv2.flip(grey, 1), len(keypoints), mask).transform(mirror)
