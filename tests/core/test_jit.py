"""Numba's cache is a convenience, and no fault of it stops a kernel."""

import errno
import runpy

import pytest
from numba.core import caching, config

from pfp._core.jit import on_compiling

SOURCE = "from pfp._core.jit import kernel\n\n@kernel\ndef double(x):\n    return 2 * x\n"


@pytest.fixture
def load_kernel(tmp_path, monkeypatch):
    monkeypatch.setattr(config, "CACHE_DIR", "")
    (tmp_path / "own.py").write_text(SOURCE)
    return lambda: runpy.run_path(str(tmp_path / "own.py"), run_name="pfp")["double"]


def test_a_full_disk_does_not_stop_a_kernel(load_kernel, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(caching.IndexDataCacheFile, "_open_for_write", refuse)
    assert load_kernel()(3) == 6


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_a_cache_that_was_cut_short_is_written_again(load_kernel, tmp_path, pattern):
    load_kernel()(1)
    next(tmp_path.rglob(pattern)).write_bytes(b"")
    assert load_kernel()(3) == 6
    (kernel := load_kernel())(3)
    assert sum(kernel.dispatcher.stats.cache_hits.values()) == 1


def test_compiling_is_announced_and_loading_from_the_cache_is_not(load_kernel):
    heard = []
    with on_compiling(lambda: heard.append("compiling")):
        heard += [load_kernel()(4), load_kernel()(5)]
    assert heard == ["compiling", 8, 10]
