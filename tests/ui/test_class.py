"""Many people on one server."""

import pytest

from pfp._ui.job_queue import QUEUE, Job, JobQueue
from tests.ui.visitor import Visitor

ENDLESS = "example=karate&method=fastga&max_iter=100000&tol=0&sharpness=0.1&growth=0"


class Clock:
    now = 0.0

    def __call__(self):
        return self.now


def enqueue(queue, priority, times):
    return [Job(queue, priority, queued_at).__enter__() for queued_at in times]


def get_positions(jobs):
    return [job.get_position() for job in jobs]


def test_work_is_served_in_the_order_of_arrival_and_leaving_frees_a_place():
    queue = JobQueue(1, Clock())
    first, third, second, fourth = jobs = enqueue(queue, queue.uploads, [1, 3, 2, 4])
    assert get_positions(jobs) == [0, 2, 1, 3]
    third.__exit__()
    assert get_positions([first, second, fourth]) == [0, 1, 2]
    first.__exit__()
    assert get_positions([second, fourth]) == [0, 1]


def test_a_slider_is_not_behind_twenty_uploads():
    queue = JobQueue(1, Clock())
    uploads = enqueue(queue, queue.uploads, range(20))
    assert get_positions(uploads) == list(range(20))
    assert get_positions(enqueue(queue, queue.changes, [20])) == [0]


def test_long_runs_make_way_and_then_take_turns():
    queue = JobQueue(1, clock := Clock())
    first, second, quick = jobs = enqueue(queue, queue.changes, [0, 0.1, 0.2])
    assert get_positions(jobs) == [0, 1, 2]
    clock.now += 2.5
    assert get_positions(jobs) == [0, 0, 1]
    clock.now += 2.5
    assert get_positions(jobs) == [0, 1, 0]
    clock.now += 1
    assert get_positions([first, second, quick]) == [1, 0, 0]


def test_few_uploads_are_ever_under_way_however_slow_they_are():
    queue = JobQueue(1, clock := Clock())
    uploads, begun = enqueue(queue, queue.uploads, range(30)), set()
    for _ in range(20):
        begun |= {job for job in uploads if not job.get_position()}
        clock.now += 30
    assert len(begun) == 3


def ring(name, nodes):
    edges = [(k, (k + step) % nodes) for k in range(nodes) for step in (1, 2 + k % 3)]
    return f"{name}.csv", ("source,target\n" + "".join(f"{name}{i},{name}{j}\n" for i, j in edges)).encode()


def with_files(address, query, name, nodes):
    visitor = Visitor(address, "example=karate").start().finish()
    visitor.query = query
    return visitor.drop(ring(f"{name}_a", nodes), ring(f"{name}_b", nodes)).start()


@pytest.mark.browser
def test_people_see_their_place_and_only_their_own_files(address):
    slow = [with_files(address, ENDLESS, "slow", 300) for _ in range(QUEUE.uploads.slots)]
    for visitor in slow:
        visitor.hears("iteration")
    waiting = []
    for place, name in enumerate(("ann", "ben", "cy"), 1):
        waiting.append(with_files(address, "", name, 12))
        waiting[-1].hears(f"you are number {place} in the queue")
    teacher = Visitor(address, "example=karate&method=fastpfp").start().finish()
    assert teacher.slide("alpha", 0.35).start().finish().viewer["figures"]
    assert not any("queue" in text for _, text in teacher.progress)
    ann, ben, cy = waiting
    ben.close()
    cy.hears("you are number 2 in the queue")
    for visitor in slow:
        visitor.close()
    assert "ann_a.csv ↔ ann_b.csv" in ann.finish().text and "cy_a.csv ↔ cy_b.csv" in cy.finish().text
    teacher.query = "example=files"
    for visitor in (cy, teacher.start().finish()):
        assert not any(b"ann_a" in element.SerializeToString() for element in visitor.elements)
    for visitor in (ann, cy, teacher):
        visitor.close()
