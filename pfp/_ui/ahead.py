"""Work done before anyone asks for it: the first example while the browser starts, and then the compiling."""

from __future__ import annotations

import gc
import logging
import threading
from collections.abc import Callable

_SLOW_TO_START = ("lidar",)  # examples that use most of what is compiled on first use
_QUIET_SECONDS = 2  # for the browser to draw the first page
_busy, _begun = threading.Lock(), threading.Lock()


def _match(key: str | None = None) -> None:
    from pfp._api.run import KINDS  # late: the server listens while these load
    from pfp._core.context import Context
    from pfp._examples.catalogue import EXAMPLES
    from pfp._matching.settings import Settings
    from pfp._solver import parameters_of
    from pfp._ui.selection import example

    selection = example(key or next(iter(EXAMPLES)))
    usual = KINDS[selection.kind].with_defaults(Settings(traced=True))
    selection.match(usual.changed(**parameters_of(usual)), Context())


def _quietly(work: Callable[[], object]) -> None:
    try:
        work()
    except Exception:  # a page will do the same work, and report the fault
        logging.getLogger("pfp").exception("Getting ready failed")


def prepare() -> None:
    """For a thread of the server's. It draws nothing, and only fills the caches that the page reads."""
    with _busy:
        _quietly(_match)


def is_busy() -> bool:
    return _busy.locked()


def wait() -> None:
    with _busy:
        pass


def _the_rest() -> None:
    from pfp._solver.warm_up import warm_up

    for key in _SLOW_TO_START:
        _match(key)
    warm_up(lambda: None, "everything")
    gc.collect()
    gc.freeze()  # or each full collection would go through the libraries' objects, while everyone waits


def go_on() -> None:
    """Call it when a page has been drawn. The first call readies the rest, in the background."""
    if _begun.acquire(blocking=False):
        timer = threading.Timer(_QUIET_SECONDS, _quietly, [_the_rest])
        timer.daemon = True
        timer.start()
