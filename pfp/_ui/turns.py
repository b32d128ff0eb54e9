"""The queue that everyone's work goes through, so that a class is served in turn and in bounded memory.

New files wait in one lane and changes of a setting in another, so a slider is never behind an upload. Work
that holds up its lane for too long moves to a third, where long runs take turns.
"""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from pfp._jobs.runner import available_cores

_LOOK_SECONDS = 0.4
_MOST_PAUSED_ARRIVALS = 2  # work that is paused keeps its memory


@dataclass(eq=False)
class Lane:
    slots: int
    patience: float  # seconds for which one piece of work may keep others waiting
    turns: list[Turn] = field(default_factory=list)

    def waiting(self) -> list[Turn]:
        return sorted((turn for turn in self.turns if turn.began is None), key=lambda turn: turn.ticket)


class Queue:
    def __init__(self, slots: int, clock: Callable[[], float] = time.monotonic) -> None:
        self.arrivals, self.changes, self.long = Lane(min(slots, 2), 20), Lane(slots, 2), Lane(slots, 3)
        self.clock, self.changed = clock, threading.Condition()

    def advance(self) -> None:
        """Moves on what is overdue, and starts what has a slot. The caller holds the lock."""
        now = self.clock()
        for lane in (self.arrivals, self.changes, self.long):
            for turn in list(lane.turns):
                overdue = turn.began is not None and now - turn.began > lane.patience
                room = lane is not self.arrivals or len(self.long.turns) < _MOST_PAUSED_ARRIVALS
                if overdue and room and lane.waiting() and len(lane.turns) > lane.slots:
                    lane.turns.remove(turn)
                    self.long.turns.append(turn)
                    turn.lane, turn.ticket, turn.began = self.long, now, None
            waiting = lane.waiting()
            for turn in waiting[: lane.slots - (len(lane.turns) - len(waiting))]:
                turn.began = now
                self.changed.notify_all()


@dataclass(eq=False)
class Turn:
    """One piece of work's place, from entering a `with` block to leaving it."""

    queue: Queue
    lane: Lane
    ticket: float  # the lowest is served first
    began: float | None = None  # None while it waits

    def __enter__(self) -> Turn:
        with self.queue.changed:
            self.lane.turns.append(self)
        return self

    def __exit__(self, *_: object) -> None:
        with self.queue.changed:
            self.lane.turns.remove(self)
            self.queue.advance()

    def place(self) -> int:
        """0 if the work may go on, 1 if it is next, and so on."""
        with self.queue.changed:
            self.queue.advance()
            return 0 if self.began is not None else self.lane.waiting().index(self) + 1

    def wait(self, report: Callable[[int], object]) -> None:
        """Call it before the work and often during it. `report` gets the place, and may raise to leave."""
        while place := self.place():
            report(place)
            with self.queue.changed:
                self.queue.changed.wait_for(lambda: self.began is not None, _LOOK_SECONDS)


QUEUE = Queue(max(1, available_cores() // 2))
