"""A photograph as the network sees it: a grid of patches, each with a descriptor."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pfp._images.checking.two_view import mapped
from pfp._images.features.keypoints import Keypoints
from pfp._images.features.sizes import resized_to, resizing
from pfp._images.photo import Photo
from pfp._images.photo_pair import PhotoPair
from pfp._images.pretrained import weights
from pfp._images.pretrained.dinov2 import PATCH, Weights, forward
from pfp._images.two_threads import Tick

_MOST_GAIN = 16.0


@dataclass(frozen=True, eq=False)
class Patches:
    tokens: np.ndarray  # (rows, columns, layers, 384)
    to_working: np.ndarray  # from (column, row)

    @cached_property
    def parts(self) -> Keypoints:
        """By the last layer, which says what kind of thing a patch shows."""
        return self._keypoints(unit(self.tokens[:, :, -1]))

    @cached_property
    def places(self) -> Keypoints:
        """For two views of one scene. Earlier layers say more exactly where in a thing a patch lies.

        Standardising each channel over the picture takes away much of its light, season or sensor.
        """
        spread = self.tokens.std(axis=(0, 1)) + 1e-6
        return self._keypoints(unit((self.tokens - self.tokens.mean(axis=(0, 1))) / spread))

    def at(self, points: np.ndarray, grid: Keypoints) -> np.ndarray:
        """The descriptors of `parts` or of `places`, between the patches' middles."""
        shape = np.array(self.tokens.shape[1::-1])
        cells = mapped(np.linalg.inv(self.to_working), points).clip(0, shape - 1)
        corners = np.minimum(cells.astype(int), shape - 2)[:, None] + [[0, 0], [1, 0], [0, 1], [1, 1]]
        shares = (1 - np.abs(corners - cells[:, None])).prod(axis=2).astype(np.float32)
        return unit(np.einsum("ij,ijk->ik", shares, grid.descriptors[corners @ [1, shape[0]]]))

    def _keypoints(self, descriptors: np.ndarray) -> Keypoints:
        cells = np.indices(self.tokens.shape[:2]).reshape(2, -1)[::-1].T.astype(float)
        frames = np.broadcast_to(self.to_working[:2, :2], (len(cells), 2, 2))
        rows = unit(descriptors.reshape(len(cells), -1))
        return Keypoints(mapped(self.to_working, cells), frames, rows, spread=None)


def network(photos: PhotoPair) -> Weights:
    def report(share: float) -> None:
        photos.say(f"Downloading {weights.WHAT}: {share:.0%}", 0.3 * share)

    return weights.load(report if photos.context.watched else None)


def of_both(photos: PhotoPair, count: int) -> tuple[Patches, Patches]:
    loaded = network(photos)
    photos.say("Running the network on both photographs", 0.3)
    return photos.of_both(("patches", count), lambda photo, tick: patches(loaded, photo, count, tick))


def patches(loaded: Weights, photo: Photo, count: int, tick: Tick, quarter_turns: int = 0) -> Patches:
    height, width = photo.grey.shape
    rows = int(np.clip(round(math.sqrt(count * height / width)), 2, count // 2))
    columns = int(np.clip(round(math.sqrt(count * width / height)), 2, count // 2))
    pixels = resized_to(photo.original, (PATCH * columns, PATCH * rows)).astype(np.float32)
    darkest, brightest = np.percentile(pixels, [0.5, 99.5]).astype(np.float32)
    pixels = np.clip((pixels - darkest) * min(255 / max(brightest - darkest, 1), _MOST_GAIN), 0, 255)
    pixels = pixels if pixels.ndim == 3 else np.dstack([pixels] * 3)
    to_working = resizing((rows, columns), photo.grey.shape)
    for _ in range(quarter_turns):
        to_working = to_working @ [[0, -1, columns - 1], [1, 0, 0], [0, 0, 1]]
        pixels, rows, columns = np.rot90(pixels), columns, rows
    tokens = forward(loaded, pixels, tick)[1:]
    return Patches(tokens.reshape(rows, columns, *tokens.shape[1:]), to_working)


def unit(rows: np.ndarray) -> np.ndarray:
    return (rows / (np.linalg.norm(rows, axis=-1, keepdims=True) + 1e-9)).astype(np.float32)
