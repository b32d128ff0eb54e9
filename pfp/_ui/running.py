"""Running work for a page: cached, in turn, with progress, and cancelled when a control moves.

Streamlit interrupts a script only when it draws or reads its state, so every wait here does.
"""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Hashable, Mapping
from contextlib import closing
from typing import Any, TypeVar

import streamlit as st

from pfp._api.run import COMPILING
from pfp._core.context import Context, Progress
from pfp._core.errors import InputError
from pfp._core.inputs import Memo
from pfp._jobs.runner import Workers, run_jobs
from pfp._matching.result import Match
from pfp._matching.settings import Settings
from pfp._ui import tab
from pfp._ui.selection import Selection
from pfp._ui.turns import QUEUE, Turn

T = TypeVar("T")

_REDRAW_SECONDS = 1.5
_SILENT_SECONDS = 0.5  # work that is done by then gets no bar
_PROGRESS_SECONDS = 1.0  # a bar redrawn more often keeps the browser from ever loading the rest of the page
_trials = Memo(4000)  # a few numbers each


class _Cancelled(Exception):
    pass


def _in_turn(work: Callable[[Context], T], report: Progress, arriving: tab.Tab | None = None) -> T:
    """`arriving` is the tab, if the work is the first on its new files."""
    lane, ticket = (QUEUE.arrivals, arriving.ticket()) if arriving else (QUEUE.changes, time.monotonic())

    def waiting(place: int) -> None:
        if arriving:
            arriving.hold_place()
        report(f"Waiting for your turn: you are number {place} in the queue.", 0.0)

    def progress(message: str, done: float) -> None:
        report(message, done)
        turn.wait(waiting)

    with Turn(QUEUE, lane, ticket) as turn:
        turn.wait(waiting)
        try:
            return work(Context(progress))
        finally:
            if arriving:
                tab.trim()
                arriving.hold_place()


def _bar(slot: Any, silent: float) -> Progress:
    due, drawn = time.monotonic() + silent, None

    def report(message: str, done: float) -> None:
        nonlocal due, drawn
        st.session_state.get("page")  # where a newer run, or a closed tab, ends this one
        if (time.monotonic() >= due or message == COMPILING) and drawn != (message, done):
            slot.progress(min(done, 1.0), message)
            due, drawn = time.monotonic() + _PROGRESS_SECONDS, (message, done)

    return report


def with_progress(work: Callable[[Context], T], slot: Any = None, arriving: bool = False) -> T:
    slot = st.empty() if slot is None else slot
    report = _bar(slot, 0 if arriving else _SILENT_SECONDS)
    try:
        return _in_turn(work, report, tab.current() if arriving else None)
    finally:
        slot.empty()


def match_with_progress(selection: Selection, settings: Settings, slot: Any = None) -> Match:
    return selection.kept(settings) or with_progress(
        lambda context: selection.match(settings, context), slot, selection.is_new
    )


def stoppable(key: Hashable, work: Callable[[Context], T]) -> T | None:
    """Long work on this tab's files, under a progress bar and a Stop button. None while it is stopped."""
    (result,) = run_all({key: work}, lambda results: None, tab.memo("stoppable", 2), arriving=True)
    if isinstance(result, InputError):
        raise InputError(str(result))
    return result


def run_all(
    tasks: Mapping[Hashable, Callable[[Context], T]],
    draw: Callable[[list[T | InputError | None]], object],
    kept: Memo = _trials,
    arriving: bool = False,
) -> list[T | InputError | None]:
    """Runs the tasks not yet kept, under a progress bar and a Stop button, drawing as results arrive.

    The list has, for each task, its result, the reason it was refused, or None if it was stopped.
    """

    def results() -> list[T | InputError | None]:
        return [kept.peek(key) for key in tasks]

    missing = [key for key, result in zip(tasks, results(), strict=True) if result is None]
    controls, several = st.empty(), len(tasks) > 1
    if not missing:
        return results()
    row, done = controls.container(horizontal=True, vertical_alignment="center"), len(tasks) - len(missing)
    if st.session_state.get("stopped") == tuple(tasks):
        row.button("Continue", on_click=st.session_state.pop, args=("stopped", None), type="primary")
        row.text(f"Stopped after {done} of {len(tasks)} runs." if several else "Stopped.")
        return results()
    row.button("Stop", on_click=st.session_state.update, args=({"stopped": tuple(tasks)},))
    bar, stage, share, cancelled = _bar(row.empty(), 0), "Starting", 0.0, threading.Event()
    owner = tab.current() if arriving else None

    def report(message: str, fraction: float) -> None:
        nonlocal stage, share
        stage, share = message, min(fraction, 1.0)
        if cancelled.is_set():
            raise _Cancelled

    def work(key: Hashable) -> T | InputError:
        try:
            return _in_turn(tasks[key], report, owner)
        except InputError as error:
            return InputError(str(error))  # without its traceback, which holds the matrices

    def heartbeat() -> None:
        counted = f"Run {min(done + 1, len(tasks))} of {len(tasks)}. " * several
        bar(counted + stage, done / len(tasks) if several else share)

    drawn = 0.0
    try:
        with closing(run_jobs(Workers(work), missing, heartbeat)) as outcomes:
            for key, outcome in outcomes:
                if isinstance(outcome, BaseException) and not isinstance(outcome, InputError):
                    raise outcome
                kept.put(key, outcome)
                done += 1
                if time.monotonic() - drawn > _REDRAW_SECONDS:
                    draw(results())
                    drawn = time.monotonic()
    finally:
        cancelled.set()
    controls.empty()
    return results()
