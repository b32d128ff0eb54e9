"""Running work for a page: cached, queued, with progress, and cancelled when a control moves.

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
from pfp._ui import state, tab
from pfp._ui.controls import Scope, declare_memory
from pfp._ui.input_pair import InputPair
from pfp._ui.job_queue import QUEUE, Job

T = TypeVar("T")

_REDRAW_SECONDS = 1.5
_SILENT_SECONDS = 0.5  # work that is done by then gets no bar
_PROGRESS_SECONDS = 1.0  # a bar redrawn more often keeps the browser from ever loading the rest of the page
_trials = Memo(4000)  # a few numbers each
_STOPPED = declare_memory("stopped tasks", Scope.SELECTION)


class _Cancelled(Exception):
    pass


def _run_queued(work: Callable[[Context], T], report: Progress, uploader: tab.Tab | None = None) -> T:
    """Run work through the job queue. `uploader` is the tab, if the work is the first on its new files."""
    job = (
        Job(QUEUE, QUEUE.uploads, uploader.join_queue())
        if uploader
        else Job(QUEUE, QUEUE.changes, time.monotonic())
    )

    def report_position(position: int) -> None:
        if uploader:
            uploader.hold_place()
        report(f"Waiting for your turn: you are number {position} in the queue.", 0.0)

    def progress(message: str, done: float) -> None:
        report(message, done)
        job.wait(report_position)

    with job:
        job.wait(report_position)
        try:
            return work(Context(progress))
        finally:
            if uploader:
                tab.release_memory()
                uploader.hold_place()


def _make_progress_bar(slot: Any, silent: float) -> Progress:
    """Make a progress callback that draws in `slot`, though not for the first `silent` seconds."""
    due, drawn = time.monotonic() + silent, None

    def report(message: str, done: float) -> None:
        nonlocal due, drawn
        state.check_interrupted()
        if (time.monotonic() >= due or message == COMPILING) and drawn != (message, done):
            slot.progress(min(done, 1.0), message)
            due, drawn = time.monotonic() + _PROGRESS_SECONDS, (message, done)

    return report


def run_with_progress(work: Callable[[Context], T], slot: Any = None, is_upload: bool = False) -> T:
    """Run work in this thread, through the queue, with a progress bar in `slot` if it lasts."""
    slot = st.empty() if slot is None else slot
    report = _make_progress_bar(slot, 0 if is_upload else _SILENT_SECONDS)
    try:
        return _run_queued(work, report, tab.get_tab() if is_upload else None)
    finally:
        slot.empty()


def run_silently(work: Callable[[Context], T]) -> T:
    """Run work through the queue, in a thread that has no page to draw on, such as a download's."""
    return _run_queued(work, lambda message, done: None)


def match_with_progress(input_pair: InputPair, settings: Settings, slot: Any = None) -> Match:
    """Recall this match, or else make it under a progress bar."""
    return input_pair.get_cached(settings) or run_with_progress(
        lambda context: input_pair.match(settings, context), slot, input_pair.is_new
    )


def run_stoppable(key: Hashable, work: Callable[[Context], T]) -> T | None:
    """Run long work on this tab's files, under a progress bar and a Stop button. None while stopped."""
    (result,) = run_all({key: work}, lambda results: None, tab.get_memo("stoppable", 2), is_upload=True)
    if isinstance(result, InputError):
        raise InputError(str(result))
    return result


def run_all(
    tasks: Mapping[Hashable, Callable[[Context], T]],
    draw: Callable[[list[T | InputError | None]], object],
    cache: Memo = _trials,
    is_upload: bool = False,
) -> list[T | InputError | None]:
    """Run the tasks not yet cached, under a progress bar and a Stop button, drawing as results arrive.

    The list has, for each task, its result, the reason it was refused, or None if it was stopped.
    """

    def list_results() -> list[T | InputError | None]:
        return [cache.peek(key) for key in tasks]

    missing = [key for key, result in zip(tasks, list_results(), strict=True) if result is None]
    controls, several = st.empty(), len(tasks) > 1
    if not missing:
        return list_results()
    row = controls.container(horizontal=True, vertical_alignment="center")
    done = len(tasks) - len(missing)
    if state.read(_STOPPED) == tuple(tasks):
        row.button("Continue", on_click=state.choose, args=(_STOPPED, None), type="primary")
        row.text(f"Stopped after {done} of {len(tasks)} runs." if several else "Stopped.")
        return list_results()
    row.button("Stop", on_click=state.choose, args=(_STOPPED, tuple(tasks)))
    bar = _make_progress_bar(row.empty(), 0)
    stage = "Starting"
    share = 0.0
    cancelled = threading.Event()
    owner = tab.get_tab() if is_upload else None

    def report(message: str, fraction: float) -> None:
        nonlocal stage, share
        stage, share = message, min(fraction, 1.0)
        if cancelled.is_set():
            raise _Cancelled

    def work(key: Hashable) -> T | InputError:
        try:
            return _run_queued(tasks[key], report, owner)
        except InputError as error:
            return InputError(str(error))  # without its traceback, which holds the matrices

    def update_bar() -> None:
        counted = f"Run {min(done + 1, len(tasks))} of {len(tasks)}. " if several else ""
        bar(counted + stage, done / len(tasks) if several else share)

    drawn = 0.0
    try:
        with closing(run_jobs(Workers(work), missing, update_bar)) as outcomes:
            for key, outcome in outcomes:
                if isinstance(outcome, BaseException) and not isinstance(outcome, InputError):
                    raise outcome
                cache.put(key, outcome)
                done += 1
                if time.monotonic() - drawn > _REDRAW_SECONDS:
                    draw(list_results())
                    drawn = time.monotonic()
    finally:
        cancelled.set()
    controls.empty()
    return list_results()
