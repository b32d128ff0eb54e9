"""Work that starts on the second core before it is known to be needed."""

import threading

import pytest

from pfp._core.context import Context


def name_thread(item, context):
    return item, threading.current_thread() is threading.main_thread()


@pytest.mark.parametrize(
    ("options", "is_here"),
    [({"threads": 2}, False), ({"threads": 1}, True), ({"threads": 2, "callback": print}, True)],
    ids=["two cores", "one core", "a callback, which must hear every run"],
)
def test_work_is_prefetched_only_where_it_may_be(options, is_here):
    context = Context(**options)
    with context.prefetch(name_thread, "pair"):
        assert context.collect(name_thread, "pair") == ("pair", is_here)
        assert context.collect(name_thread, "another") == ("another", True)


def test_work_that_is_not_collected_is_cancelled():
    began, ended = threading.Event(), threading.Event()

    def spin(item, context):
        began.set()
        try:
            while True:
                context.check_cancelled()
        finally:
            ended.set()

    with Context(threads=2).prefetch(spin, "pair"):
        assert began.wait(60)
        assert not ended.is_set()
    assert ended.is_set()
