"""The job queue that everyone's work goes through, so that a class is served fairly and in bounded memory.

It is a multilevel feedback queue. New files wait in one priority class and changes of a setting in another,
so a slider is never behind an upload. A job that outlasts its time slice while others wait is demoted to a
third class, which is served round robin.
"""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from pfp._jobs.runner import count_cores

_POLL_SECONDS = 0.4
_MAX_PAUSED_UPLOADS = 2  # work that is paused keeps its memory


@dataclass(eq=False)
class PriorityClass:
    slots: int
    time_slice: float  # seconds for which one job may keep others waiting
    jobs: list[Job] = field(default_factory=list)

    def list_waiting(self) -> list[Job]:
        return sorted((job for job in self.jobs if job.began is None), key=lambda job: job.queued_at)


class JobQueue:
    def __init__(self, slots: int, clock: Callable[[], float] = time.monotonic) -> None:
        self.uploads = PriorityClass(min(slots, 2), 20)
        self.changes = PriorityClass(slots, 2)
        self.long = PriorityClass(slots, 3)
        self.clock, self.changed = clock, threading.Condition()

    def schedule(self) -> None:
        """Demote the jobs that are overdue, and start those that have a slot. The caller holds the lock."""
        now = self.clock()
        for priority in (self.uploads, self.changes, self.long):
            for job in list(priority.jobs):
                overdue = job.began is not None and now - job.began > priority.time_slice
                room = priority is not self.uploads or len(self.long.jobs) < _MAX_PAUSED_UPLOADS
                if overdue and room and priority.list_waiting() and len(priority.jobs) > priority.slots:
                    priority.jobs.remove(job)
                    self.long.jobs.append(job)
                    job.priority, job.queued_at, job.began = self.long, now, None
            waiting = priority.list_waiting()
            for job in waiting[: priority.slots - (len(priority.jobs) - len(waiting))]:
                job.began = now
                self.changed.notify_all()


@dataclass(eq=False)
class Job:
    """One piece of work's place in the queue, from entering a `with` block to leaving it."""

    queue: JobQueue
    priority: PriorityClass
    queued_at: float  # the lowest is served first
    began: float | None = None  # None while it waits

    def __enter__(self) -> Job:
        with self.queue.changed:
            self.priority.jobs.append(self)
        return self

    def __exit__(self, *_: object) -> None:
        with self.queue.changed:
            self.priority.jobs.remove(self)
            self.queue.schedule()

    def get_position(self) -> int:
        """Return 0 if the work may go on, 1 if it is next, and so on."""
        with self.queue.changed:
            self.queue.schedule()
            return 0 if self.began is not None else self.priority.list_waiting().index(self) + 1

    def wait(self, report: Callable[[int], object]) -> None:
        """Block until the job may run; call it often. `report` gets the position, and may raise to leave."""
        while position := self.get_position():
            report(position)
            with self.queue.changed:
                self.queue.changed.wait_for(lambda: self.began is not None, _POLL_SECONDS)


QUEUE = JobQueue(max(1, count_cores() // 2))
