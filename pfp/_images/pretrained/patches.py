"""A photograph as the network sees it: a grid of patches, each with a descriptor."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import map_coordinates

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
    tokens: np.ndarray  # (rows, columns, 384)
    to_working: np.ndarray  # from (column, row)

    def keypoints(self, centred: bool = False) -> Keypoints:
        """Taking away the image's mean token takes away much of its light, season or sensor."""
        rows, columns, depth = self.tokens.shape
        tokens = self.tokens.reshape(-1, depth)
        points = mapped(self.to_working, np.indices((rows, columns)).reshape(2, -1)[::-1].T.astype(float))
        frames = np.broadcast_to(self.to_working[:2, :2], (len(points), 2, 2))
        return Keypoints(points, frames, _unit(tokens - centred * tokens.mean(axis=0)), spread=None)

    def at(self, points: np.ndarray, centred: bool = False) -> np.ndarray:
        """Descriptors between the patches' middles."""
        cells = mapped(np.linalg.inv(self.to_working), points)[:, ::-1].T
        planes = self.keypoints(centred).descriptors.T.reshape(-1, *self.tokens.shape[:2])
        return _unit(np.array([map_coordinates(plane, cells, order=1, mode="nearest") for plane in planes]).T)


def network(photos: PhotoPair) -> Weights:
    def report(share: float) -> None:
        photos.say(f"Downloading {weights.WHAT}: {share:.0%}", 0.3 * share)

    return weights.load(report if photos.monitor.watched else None)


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
    return Patches(forward(loaded, pixels, tick)[1:].reshape(rows, columns, -1), to_working)


def _unit(rows: np.ndarray) -> np.ndarray:
    return (rows / (np.linalg.norm(rows, axis=-1, keepdims=True) + 1e-9)).astype(np.float32)
