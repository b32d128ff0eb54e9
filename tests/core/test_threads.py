import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import cv2  # noqa: F401 (some releases bring a BLAS of their own)
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from pfp._core.threads import count_allowed_threads, one_thread
from tests.command import ENVIRONMENT

CHANGEABLE = any(pool["user_api"] == "blas" for pool in threadpool_info())


@pytest.mark.skipif(not CHANGEABLE, reason="Apple's BLAS has no limit to set")
@pytest.mark.parametrize("last", [0, 1])
def test_overlapping_callers_leave_blas_the_threads_it_had(last):
    with threadpool_limits(2), ThreadPoolExecutor(1) as first, ThreadPoolExecutor(1) as second:
        callers = [(first, one_thread()), (second, one_thread())]
        for thread, limit in callers:
            thread.submit(limit.__enter__).result()
        for thread, limit in (callers[1 - last], callers[last]):
            assert thread.submit(count_allowed_threads).result() == 1
            thread.submit(limit.__exit__, None, None, None).result()
        assert [thread.submit(count_allowed_threads).result() for thread, _ in callers] == [2, 2]
        assert count_allowed_threads() == 2


def test_threads_may_be_the_first_to_use_the_library():
    code = """
import pfp
from concurrent.futures import ThreadPoolExecutor
with ThreadPoolExecutor(len(pfp.__all__)) as pool:
    assert list(pool.map(lambda name: getattr(pfp, name).__name__, pfp.__all__)) == pfp.__all__
"""
    subprocess.run([sys.executable, "-c", code], env=ENVIRONMENT, check=True)
