"""The caches of one browser tab. No other tab can reach them, and they go when the tab closes."""

from __future__ import annotations

import asyncio
import contextlib
import ctypes
import gc
import sys
import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field

import numpy as np
import streamlit as st
from streamlit import runtime
from streamlit.runtime.scriptrunner import get_script_run_ctx

from pfp._core.inputs import Input, Memo

Inputs = tuple[Input, Input]

_MAX_DECODED_BYTES = 250e6  # for all tabs together; two 12-megapixel photographs take 72 MB
_MIN_DECODED, _MAX_DECODED = 2, 32  # pairs
_PLACE_SECONDS = 2.0  # a rerun, or the step from reading to matching, keeps a tab's place in the queue
_RETURN_SECONDS = 100  # a phone that was locked for less than this finds its files again
_decoded: OrderedDict[tuple[Tab, Hashable], Inputs] = OrderedDict()
_lock = threading.Lock()


@dataclass(eq=False)
class Tab:
    session: str
    _memos: dict[str, Memo] = field(default_factory=dict)
    _queued_at: float = 0.0
    _last_in_queue: float = -np.inf

    def get_memo(self, name: str, capacity: int) -> Memo:
        return self._memos.setdefault(name, Memo(capacity))

    def join_queue(self) -> float:
        """Join the queue, or keep the place that the tab has, and return when it joined."""
        now = time.monotonic()
        if now - self._last_in_queue > _PLACE_SECONDS:
            self._queued_at = now
        self._last_in_queue = now
        return self._queued_at

    def hold_place(self) -> None:
        self._last_in_queue = time.monotonic()

    def decode(self, key: Hashable, read: Callable[[], Inputs]) -> Inputs:
        """Return a decoded pair from an LRU cache that all tabs share, or else read it again."""
        with _lock:
            inputs = _decoded.get((self, key))
        inputs = inputs or read()
        with _lock:
            _decoded[self, key] = inputs
            _decoded.move_to_end((self, key))
            while len(_decoded) > _MAX_DECODED or (
                len(_decoded) > _MIN_DECODED
                and sum(map(_count_bytes, _decoded.values())) > _MAX_DECODED_BYTES
            ):
                _decoded.popitem(last=False)
        return inputs

    def close(self) -> None:
        self._memos.clear()
        with _lock:
            for key in [key for key in _decoded if key[0] is self]:
                del _decoded[key]
        with contextlib.suppress(RuntimeError):  # no loop, when the server itself is ending
            loop = asyncio.get_running_loop()
            loop.call_later(1, release_memory)  # by when its script has stopped
            loop.call_later(_RETURN_SECONDS, _end_session, self.session)


def _count_bytes(inputs: Inputs) -> int:
    parts = (getattr(part, "data", None) for one in inputs for part in vars(one).values())
    return sum(part.nbytes for part in parts if isinstance(part, memoryview | np.ndarray))


def _end_session(session: str) -> None:
    """Free a closed tab's files, which Streamlit would keep until some other tab closed."""
    if not (server := runtime.get_instance()).is_active_session(session):
        server.close_session(session)
        release_memory()


def release_memory() -> None:
    """Hand freed memory back to the system. glibc keeps it otherwise, in a pool for each thread."""
    gc.collect()  # a few objects in a cycle can hold hundreds of megabytes
    if sys.platform == "linux" and (malloc_trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        malloc_trim(0)


@st.cache_resource(scope="session", show_spinner=False, on_release=Tab.close)
def get_tab() -> Tab:
    context = get_script_run_ctx()
    return Tab(context.session_id if context else "")


def get_memo(name: str, capacity: int) -> Memo:
    """Return this tab's cache of that name. Its keys must say all that its values depend on."""
    return get_tab().get_memo(name, capacity)
