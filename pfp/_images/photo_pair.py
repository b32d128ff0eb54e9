"""What every step is given: the two photographs, what the person set, and a way to report."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from functools import partial
from typing import TypeVar

import numpy as np

from pfp._core.context import Context
from pfp._core.inputs import Image
from pfp._core.threads import allowed_threads
from pfp._images.photo import Photo
from pfp._images.pins import Pins, click_error
from pfp._images.two_threads import Tick, TwoThreads
from pfp._matching.settings import Settings

T = TypeVar("T")


class PhotoPair:
    def __init__(self, a: Image, b: Image, settings: Settings, context: Context) -> None:
        box_a, box_b = settings["regions"] or (None, None)
        self.a, self.b = Photo.of(a, box_a), Photo.of(b, box_b)
        self.settings, self.context = settings, context
        given = np.reshape(settings["seeds"] or (), (-1, 4))
        errors = (click_error(photo.image.pixels.shape) / photo.pixel_size for photo in (self.a, self.b))
        self.pins = Pins(self.a.working(given[:, :2]), self.b.working(given[:, 2:]), *errors)
        self.threads = TwoThreads(self.tick, allowed_threads())
        self._message, self.done = "", 0.0

    def say(self, message: str, done: float = 0.0) -> None:
        self._message, self.done = message, max(done, self.done)
        self.tick()

    def tick(self) -> None:
        self.context.report(self._message, self.done)

    def kept(self, key: Hashable, compute: Callable[[], T]) -> T:
        """Something derived from both photographs, which α, λ and the method do not change."""
        if self.settings.quick:  # one pair of many, which is not matched twice
            return compute()
        return self.a.pair_memo.get((key, self.b.memo, self.pins.key, self.settings.nodes), compute)

    def of_both(self, key: Hashable, derive: Callable[[Photo, Tick], T]) -> tuple[T, T]:
        """Something derived from each photograph alone: from both at once, if there are two cores."""

        def kept(photo: Photo, tick: Tick) -> T:
            return photo.memo.get(key, lambda: derive(photo, tick))

        if self.a.memo is self.b.memo or self.b.memo.peek(key) is not None:
            return kept(self.a, self.tick), kept(self.b, self.tick)
        return self.threads.both(partial(kept, self.a), partial(kept, self.b))
