"""What the benchmarks share: the data folder, timing, peak memory and Markdown tables."""

from __future__ import annotations

import argparse
import multiprocessing
import os
import statistics
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")


def main(description: str | None, sections: Mapping[str, Callable[[Path], None]]) -> None:
    """Runs the sections named on the command line, or all of them, on the data folder."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument(
        "data", nargs="?", type=Path, default=os.environ.get("PFP_DATA"), help="the data folder"
    )
    parser.add_argument("--only", nargs="+", choices=list(sections), default=list(sections))
    arguments = parser.parse_args()
    if arguments.data is None or not arguments.data.is_dir():
        parser.error("give the folder of research data, or set PFP_DATA")
    for name in arguments.only:
        print(f"\n## {name}\n", flush=True)
        sections[name](arguments.data)


def timed(work: Callable[..., T], *arguments: Any, repeats: int = 1, **keywords: Any) -> tuple[T, float]:
    """The result of the work, and the median of its seconds."""
    seconds = []
    for _ in range(repeats):
        began = time.perf_counter()
        result = work(*arguments, **keywords)
        seconds.append(time.perf_counter() - began)
    return result, statistics.median(seconds)


def _with_peak(work: Callable[..., T], arguments: tuple[Any, ...]) -> tuple[T, float]:
    result = work(*arguments)
    # Linux only. Unlike getrusage's, this figure is not inherited from the parent.
    status = dict(line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines())
    return result, int(status["VmHWM"].split()[0]) * 1024 / 1e9


def in_fresh_process(work: Callable[..., T], *arguments: Any) -> tuple[T, float]:
    """The result of a module-level function, and the peak resident GB of the process that ran it."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_peak, work, arguments).result()


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Prints each row as it arrives."""
    print("| " + " | ".join(header) + " |\n|" + "---|" * len(header))
    for row in rows:
        print("| " + " | ".join(str(cell) for cell in row) + " |", flush=True)
    print()
