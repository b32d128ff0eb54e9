"""What every strategy is given: the two preprocessed images, and what the user set."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import numpy as np

from pfp._core.context import Context
from pfp._core.inputs import Image
from pfp._images.inputs.annotations import Coordinates, Landmarks
from pfp._images.inputs.channels import Channel
from pfp._images.inputs.descriptors import Descriptors
from pfp._images.inputs.photo import Photo
from pfp._images.inputs.pins import Pins, estimate_click_error
from pfp._matching.settings import Settings

T = TypeVar("T")


@dataclass(frozen=True, kw_only=True)
class ImageOptions:
    """The options that `description.py` declares, once validated. Coordinates are in full-size pixels."""

    features: str = "auto"
    model: str = "auto"
    seeds: tuple[Coordinates, ...] | None = None
    regions: tuple[Coordinates | None, Coordinates | None] | None = None
    landmarks: tuple[Landmarks, Landmarks] | None = None
    descriptors: tuple[Descriptors, Descriptors] | None = None
    channel: Channel | None = None
    dense: bool = False


@dataclass(frozen=True, eq=False)
class PhotoPair:
    """Both images, the settings and options, and the pins in working pixels."""

    a: Photo
    b: Photo
    settings: Settings
    options: ImageOptions
    pins: Pins

    @classmethod
    def from_images(cls, a: Image, b: Image, settings: Settings) -> PhotoPair:
        """Preprocess both images, and convert the pins to working pixels."""
        options = ImageOptions(**dict(settings.options))
        box_a, box_b = options.regions or (None, None)
        first, second = Photo.from_image(a, box_a), Photo.from_image(b, box_b)
        seeds = np.reshape(options.seeds or (), (-1, 4))
        errors = (estimate_click_error(one.image.pixels.shape) / one.pixel_size for one in (first, second))
        pins = Pins(first.to_working(seeds[:, :2]), second.to_working(seeds[:, 2:]), *errors)
        return cls(first, second, settings, options, pins)

    def derive_from_each(
        self, key: Hashable, derive: Callable[[Photo, Context], T], context: Context
    ) -> tuple[T, T]:
        """Compute, or recall, something of each image alone: of both at once, if there are two cores."""

        def recall(photo: Photo, context: Context) -> T:
            return photo.memo.get(key, lambda: derive(photo, context))

        if self.a.memo is self.b.memo or self.b.memo.peek(key) is not None:
            return recall(self.a, context), recall(self.b, context)
        return context.run_both(partial(recall, self.a), partial(recall, self.b))
