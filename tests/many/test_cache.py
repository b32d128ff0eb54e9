"""A collection resumes from the pairs that it has already matched."""

import numpy as np
import pytest

from pfp._core.context import Context
from pfp._many import executor
from pfp._many.cache import MemoryCache
from pfp._many.pipeline import match_all
from pfp._matching.settings import Settings
from tests.many.planted import posed_copies

CLOUDS = posed_copies(4, size=60)[0]


def run(clouds, cache, progress=None, **settings):
    return match_all(clouds, Settings.from_values(**settings), {}, Context(progress), cache=cache)


@pytest.fixture
def matched(monkeypatch):
    """The names of the pairs that are really matched."""
    names, match_pair = [], executor.match_pair

    def record(a, b, *rest):
        names.append((a.name, b.name))
        return match_pair(a, b, *rest)

    monkeypatch.setattr(executor, "match_pair", record)
    return names


def test_a_stopped_collection_continues_to_the_result_of_a_fresh_run():
    def stop(message, done):
        if message.endswith(": 3 tried"):
            raise TimeoutError

    cache = MemoryCache()
    with pytest.raises(TimeoutError):
        run(CLOUDS, cache, stop)
    resumed, fresh = run(CLOUDS, cache), run(CLOUDS, None)
    assert cache.hits == 3
    assert np.array_equal(resumed.tracks, fresh.tracks)
    assert np.array_equal(resumed.transforms, fresh.transforms)


def test_one_more_input_matches_only_its_own_pairs(matched):
    run(CLOUDS[1:], cache := MemoryCache())
    matched.clear()
    assert run(CLOUDS, cache).groups == [[0, 1, 2, 3]]  # the new one comes first, so all are renumbered
    assert {a for a, _ in matched} == {"input 0"}


def test_other_settings_reuse_nothing():
    run(CLOUDS[:3], cache := MemoryCache())
    run(CLOUDS[:3], cache, seed=1)
    assert cache.hits == 0


def test_the_pairs_of_an_input_that_has_left_are_dropped():
    run(CLOUDS[:3], cache := MemoryCache())
    run(CLOUDS[:2], cache)
    assert cache.hits == 1
    run(CLOUDS[:3], cache)
    assert cache.hits == 2
