"""Ctrl-C in the command: the process ends at once with status 130, unless it is `held`.

A KeyboardInterrupt would not do. Inside an import or the compiler it is swallowed or becomes another error,
it waits for compiled code to return, and Streamlit replaces its handler. So a thread hears the signal.
"""

from __future__ import annotations

import atexit
import os
import signal
import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

INTERRUPTED = 130

_PATIENCE = 10  # seconds, for held work that is stuck, as on a pipe that nobody reads
_holding = threading.RLock()
_pressed = False


def take_over() -> None:
    """Start the thread that ends the process at Ctrl-C."""
    if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:  # a background job: the key is meant for another
        return
    signal.signal(signal.SIGINT, _note)
    # Python drops its handlers as it shuts down, and a late press would then replace the exit status.
    atexit.register(signal.signal, signal.SIGINT, signal.SIG_IGN)
    heard, told = socket.socketpair()
    told.setblocking(False)
    signal.set_wakeup_fd(told.fileno(), warn_on_full_buffer=False)
    threading.Thread(target=_listen, args=(heard, told), daemon=True).start()
    check()


def _note(*_: object) -> None:
    global _pressed
    _pressed = True


def _listen(heard: socket.socket, kept_open: socket.socket) -> None:
    while signal.SIGINT not in heard.recv(64):
        pass
    _note()
    _holding.acquire(timeout=_PATIENCE)
    with suppress(OSError):
        if os.isatty(2):
            os.write(2, b"\n")  # the prompt goes below the progress bar
    os._exit(INTERRUPTED)


def check() -> None:
    """Raise if Ctrl-C was pressed. Long held work calls this wherever it can stop and tidy up."""
    if _pressed:
        raise KeyboardInterrupt


@contextmanager
def hold() -> Iterator[None]:
    """Make Ctrl-C wait for this block, which would otherwise leave files or processes behind."""
    with _holding:
        yield


@contextmanager
def hide_from_children() -> Iterator[None]:
    """Block Ctrl-C in processes started in this block, which would get it while still importing."""
    if sys.platform == "win32":
        yield
        return
    blocked = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, blocked)
