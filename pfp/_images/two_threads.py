"""Doing two independent things at once, such as describing both photographs."""

from __future__ import annotations

import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import TypeVar

T = TypeVar("T")
Tick = Callable[[], None]  # called now and then in long work; it raises if the work is cancelled


@dataclass(frozen=True)
class TwoThreads:
    tick: Tick = lambda: None  # only ever called from the caller's own thread
    allowed: int = 1

    def both(self, first: Callable[[Tick], T], second: Callable[[Tick], T]) -> tuple[T, T]:
        if self.allowed < 2:
            return first(self.tick), second(self.tick)
        abandoned = threading.Event()

        def tick_quietly() -> None:
            if abandoned.is_set():
                raise CancelledError

        with ThreadPoolExecutor(1) as pool:
            other = pool.submit(second, tick_quietly)
            try:
                own = first(self.tick)
                while wait([other], timeout=0.2).not_done:
                    self.tick()
                return own, other.result()
            finally:
                abandoned.set()
