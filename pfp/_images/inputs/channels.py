"""Choosing the channel or page of a stack to match on."""

from __future__ import annotations

from numbers import Integral
from typing import Any

import numpy as np

from pfp._core.errors import InputError
from pfp._core.inputs import Image
from pfp._formats.errors import format_count, prefix_errors

Channel = int | tuple[int, int]  # for both images, or for a and for b


def parse_channel(text: str) -> Channel:
    """Parse "2", or "2,0"."""
    numbers = tuple(map(int, text.replace(";", ",").split(",")))
    if len(numbers) > 2:
        raise ValueError(text)
    return numbers[0] if len(numbers) == 1 else (numbers[0], numbers[1])


def count_channels(image: Image) -> int:
    """Count a stack's channels or pages, or a plain picture's colours."""
    if image.stack:
        return image.stack.count
    return 3 if image.pixels.ndim == 3 else 1


def read_channel(value: Any, a: Image, b: Image) -> Channel:
    """Validate the `channel` option: a whole number from 0, or one for each image."""
    numbers = list(value) if isinstance(value, list | tuple) and len(value) == 2 else [value]
    if not all(isinstance(k, Integral) and not isinstance(k, bool) and int(k) >= 0 for k in numbers):
        raise InputError(f"channel must be a whole number from 0, or one for each image, not {value!r}")
    channel = int(numbers[0]) if len(numbers) == 1 else (int(numbers[0]), int(numbers[1]))
    for image, number in zip((a, b), _assign_channels(channel, a, b), strict=True):
        if number is not None and number >= (count := count_channels(image)):
            raise InputError(
                f"{image.name} has {format_count(count, 'channel')}, numbered from 0, so no channel {number}"
            )
    return channel


def select_channels(a: Image, b: Image, channel: Channel | None) -> tuple[Image, Image]:
    """Return both images as they are matched under this value of `channel`."""
    first, second = _assign_channels(channel, a, b)
    return _extract_channel(a, first), _extract_channel(b, second)


def _assign_channels(channel: Channel | None, a: Image, b: Image) -> tuple[int | None, int | None]:
    """Say which channel of each image is meant. One number leaves a plain picture beside a stack as it is."""
    if channel is None:
        return None, None
    if not isinstance(channel, int):
        return channel[0], channel[1]
    ranks = [(image.stack is not None, count_channels(image) > 1) for image in (a, b)]
    first, second = (channel if rank == max(ranks) else None for rank in ranks)
    return first, second


def _extract_channel(image: Image, number: int | None) -> Image:
    """Extract one channel or page as a grey image. With no number, return the image as it is."""
    if number is None or count_channels(image) == 1:
        return image

    def extract() -> Image:
        if image.stack is None:
            pixels, mask = np.ascontiguousarray(image.pixels[..., number]), image.mask
        else:
            with prefix_errors(image.name):
                pixels, mask = image.stack.read(number)[:2]
        return Image(name=image.name, pixels=pixels, mask=mask)

    return image.memo.get(("channel", number), extract)
