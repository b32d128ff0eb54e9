"""Dense DINOv2 descriptors: an image as a grid of patch tokens."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pfp._core.context import Context
from pfp._geometry.transforms import apply_homography
from pfp._images.inputs.pair import PhotoPair
from pfp._images.inputs.photo import Photo
from pfp._images.inputs.resizing import resize_matrix, resize_to
from pfp._images.keypoints import Keypoints, normalise_rows
from pfp._images.pretrained import weights
from pfp._images.pretrained.dinov2 import PATCH, Weights, forward

_MAX_GAIN = 16.0


@dataclass(frozen=True, eq=False)
class Patches:
    """The network's tokens for one image."""

    tokens: np.ndarray  # (rows, columns, layers, 384)
    to_working: np.ndarray  # from (column, row)

    @cached_property
    def semantic(self) -> Keypoints:
        """The patches described by the last layer, which says what kind of thing each shows."""
        return self._to_keypoints(normalise_rows(self.tokens[:, :, -1]))

    @cached_property
    def spatial(self) -> Keypoints:
        """The patches described by three layers, for two views of one scene.

        Earlier layers say more exactly where in a thing a patch lies. Standardising each channel over the
        picture takes away much of its light, season or sensor.
        """
        deviation = self.tokens.std(axis=(0, 1)) + 1e-6
        return self._to_keypoints(normalise_rows((self.tokens - self.tokens.mean(axis=(0, 1))) / deviation))

    def interpolate(self, points: np.ndarray, grid: Keypoints) -> np.ndarray:
        """Interpolate the descriptors of `semantic` or `spatial` bilinearly, at (n, 2) working pixels."""
        shape = np.array(self.tokens.shape[1::-1])
        cells = apply_homography(np.linalg.inv(self.to_working), points).clip(0, shape - 1)
        corners = np.minimum(cells.astype(int), shape - 2)[:, None] + [[0, 0], [1, 0], [0, 1], [1, 1]]
        bilinear = (1 - np.abs(corners - cells[:, None])).prod(axis=2).astype(np.float32)
        return normalise_rows(np.einsum("ij,ijk->ik", bilinear, grid.descriptors[corners @ [1, shape[0]]]))

    def _to_keypoints(self, descriptors: np.ndarray) -> Keypoints:
        cells = np.indices(self.tokens.shape[:2]).reshape(2, -1)[::-1].T.astype(float)
        frames = np.broadcast_to(self.to_working[:2, :2], (len(cells), 2, 2))
        rows = normalise_rows(descriptors.reshape(len(cells), -1))
        return Keypoints(apply_homography(self.to_working, cells), frames, rows, merge_radius=None)


def extract_patches(
    network: Weights, photo: Photo, count: int, context: Context, quarter_turns: int = 0
) -> Patches:
    """Run the network on the image, resized to about `count` patches and turned anticlockwise if asked."""
    height, width = photo.grey.shape
    rows = int(np.clip(round(math.sqrt(count * height / width)), 2, count // 2))
    columns = int(np.clip(round(math.sqrt(count * width / height)), 2, count // 2))
    pixels = resize_to(photo.original, (PATCH * columns, PATCH * rows)).astype(np.float32)
    darkest, brightest = np.percentile(pixels, [0.5, 99.5]).astype(np.float32)
    pixels = np.clip((pixels - darkest) * min(255 / max(brightest - darkest, 1), _MAX_GAIN), 0, 255)
    pixels = pixels if pixels.ndim == 3 else np.dstack([pixels] * 3)
    to_working = resize_matrix((rows, columns), photo.grey.shape)
    for _ in range(quarter_turns):
        to_working = to_working @ [[0, -1, columns - 1], [1, 0, 0], [0, 0, 1]]
        pixels, rows, columns = np.rot90(pixels), columns, rows
    tokens = forward(network, pixels, context.check_cancelled)[1:]
    return Patches(tokens.reshape(rows, columns, *tokens.shape[1:]), to_working)


def load_network(context: Context) -> Weights:
    """Load the weights, reporting the download if there is one."""

    def report(share: float) -> None:
        context.report(f"Downloading {weights.WHAT}: {share:.0%}", 0.3 * share)

    return weights.load(report if context.watched else None)


def extract_both_patches(photos: PhotoPair, count: int, context: Context) -> tuple[Patches, Patches]:
    """Run the network on both images, or recall that."""
    network = load_network(context)
    context.report("Running the network on both photographs", 0.3)
    return photos.derive_from_each(
        ("patches", count), lambda photo, context: extract_patches(network, photo, count, context), context
    )
