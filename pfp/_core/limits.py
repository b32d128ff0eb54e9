"""The sizes FastPFP accepts, checked before anything of that size is allocated."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from pathlib import Path

import psutil

from pfp._core.errors import InputError

MAX_PIXELS = 250_000_000
MAX_POINTS = 20_000_000
MAX_NODES = 5_000_000
MAX_EDGES = 20_000_000
MAX_DENSE_NODES = 20_000
MAX_SHEET_ROWS, MAX_SHEET_COLUMNS = 1_048_576, 16_384  # Excel's own
MAX_WORKBOOK_ELEMENTS = 25_000_000  # of XML; a cell with a number is two
MAX_NESTING = 1000  # of GML's brackets and XML's elements; yEd's nested groups take two for each level
MIN_POINTS = 3
MIN_NODES = 2

_ALWAYS_AFFORDABLE = 16 * 2**20  # below this, asking the system costs more than it protects
_CGROUP_ROOT = Path("/sys/fs/cgroup")
_CGROUP_MEMBERSHIP = Path("/proc/self/cgroup")


def require_memory(n_bytes: float, what: str) -> None:
    """Refuses `what`, a phrase such as "matching 9,000 nodes", unless `n_bytes` more can be allocated."""
    if n_bytes > _ALWAYS_AFFORDABLE and n_bytes > (free := available_memory()):
        raise InputError(
            f"{what} needs about {_size(n_bytes)} of memory and {_size(free)} is free; "
            "use a smaller input, close other programs or move to a machine with more memory"
        )


def require_dense(n: int, m: int, what: str, matrices: float = 4) -> None:
    """Refuses `what` unless it is within the dense limit and `matrices` float32 n x m arrays fit."""
    if max(n, m) > MAX_DENSE_NODES:
        raise InputError(
            f"{what} is too large: {max(n, m):,} nodes, and the limit for a dense problem is "
            f"{MAX_DENSE_NODES:,}; use a sample or a part of the input"
        )
    require_memory(4 * matrices * int(n) * int(m), what)


def require_pixels(width: int, height: int, bytes_each: int = 0) -> None:
    if width * height > MAX_PIXELS:
        raise InputError(
            f"{width:,} x {height:,} pixels is over the limit of {MAX_PIXELS // 10**6} megapixels; "
            "scale the image down or crop it"
        )
    require_memory(width * height * bytes_each, f"an image of {width:,} x {height:,} pixels")


def require_points(count: int, bytes_each: int = 64) -> None:
    if count > MAX_POINTS:
        raise InputError(f"{count:,} points is over the limit of {MAX_POINTS:,}; thin the cloud or crop it")
    require_memory(count * bytes_each, f"a cloud of {count:,} points")


def require_graph(nodes: int, edges: int) -> None:
    for count, limit, noun in ((nodes, MAX_NODES, "nodes"), (edges, MAX_EDGES, "edges")):
        if count > limit:
            raise InputError(f"{count:,} {noun} is over the limit of {limit:,}; use a part of the graph")
    require_memory(100 * nodes + 120 * edges, f"a graph of {nodes:,} nodes and {edges:,} edges")


def require_nesting(depth: int) -> None:
    """Refuses a file whose records lie this deep within one another, if that is over the limit."""
    if depth > MAX_NESTING:
        raise InputError(f"its records are nested deeper than the limit of {MAX_NESTING:,} levels")


def available_memory() -> int:
    """Bytes this process can still allocate: the least that RAM, `ulimit -v` and its container allow."""
    return max(0, min(psutil.virtual_memory().available, *_address_space_left(), *_cgroup_left(), 2**62))


def _address_space_left() -> Iterator[int]:
    if sys.platform != "win32":
        import resource

        limit = resource.getrlimit(resource.RLIMIT_AS)[0]
        if limit != resource.RLIM_INFINITY:
            yield limit - psutil.Process().memory_info().vms


def _cgroup_left() -> Iterator[int]:
    for folder, limit_file, usage_file, cache_key in _cgroups():
        try:
            limit = int((folder / limit_file).read_text())
            usage = int((folder / usage_file).read_text())
            stat = dict(line.split() for line in (folder / "memory.stat").read_text().splitlines())
        except (OSError, ValueError):  # no such group, or its limit is "max"
            continue
        yield limit - usage + int(stat.get(cache_key, 0))  # the kernel gives cached files back


def _cgroups() -> Iterator[tuple[Path, str, str, str]]:
    """This process's control groups and their ancestors, with the file names their version uses."""
    try:
        memberships = _CGROUP_MEMBERSHIP.read_text().splitlines()
    except OSError:
        return
    for membership in memberships:
        _, controllers, path = membership.split(":", 2)
        own = Path(path.lstrip("/"))
        for group in (own, *own.parents):
            if not controllers:
                yield _CGROUP_ROOT / group, "memory.max", "memory.current", "inactive_file"
            elif "memory" in controllers.split(","):
                folder = _CGROUP_ROOT / "memory" / group
                yield folder, "memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"


def _size(n_bytes: float) -> str:
    return f"{n_bytes / 1e9:,.1f} GB" if n_bytes >= 1e9 else f"{n_bytes / 1e6:.0f} MB"
