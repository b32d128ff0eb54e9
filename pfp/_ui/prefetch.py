"""Prefetching: the first example is matched while the browser starts, and then the solver is compiled."""

from __future__ import annotations

import gc
import logging
import threading
from collections.abc import Callable

_SLOW_TO_START = "lidar", "social", "sky", "outline"  # between them they load each kind's modules and kernels
_QUIET_SECONDS = 2  # for the browser to draw the first page
_busy, _begun = threading.Lock(), threading.Lock()


def _match_example(key: str | None = None) -> None:
    from pfp._core.context import Context  # late: the server listens while these load
    from pfp._examples.catalogue import EXAMPLES
    from pfp._ui.input_pair import load_example
    from pfp._ui.session import Session
    from pfp._ui.settings_form import read_pair_form

    input_pair = load_example(key or next(iter(EXAMPLES)))
    settings = read_pair_form(Session(), input_pair.kind, input_pair).settings
    input_pair.match(settings.override(traced=True), Context())


def _run_logged(work: Callable[[], object]) -> None:
    try:
        work()
    except Exception:  # a page will do the same work, and report the fault
        logging.getLogger("pfp").exception("Getting ready failed")


def match_first_example() -> None:
    """Fill the caches that the first page reads. It draws nothing, so any thread may call it."""
    with _busy:
        _run_logged(_match_example)


def is_busy() -> bool:
    return _busy.locked()


def wait() -> None:
    with _busy:
        pass


def _warm_up_all() -> None:
    from pfp._solver.warm_up import warm_up

    for key in _SLOW_TO_START:
        _match_example(key)
    warm_up(lambda: None, "everything")
    gc.collect()
    gc.freeze()  # or each full collection would go through the libraries' objects, while everyone waits


def start_warm_up() -> None:
    """Compile the rest in the background, the first time that it is called. Call it once a page is drawn."""
    if _begun.acquire(blocking=False):
        timer = threading.Timer(_QUIET_SECONDS, _run_logged, [_warm_up_all])
        timer.daemon = True
        timer.start()
