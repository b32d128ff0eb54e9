"""What a sweep saves by building each pair's features and graphs once, in CPU time."""

from __future__ import annotations

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import pfp
from benchmarks.common import main, print_table

_GRID: dict[str, Any] = {"alpha": [0.1, 0.3, 0.5, 0.8, 1.0], "lam": [0.1, 0.3, 1, 3, 10, 30]}


def _time(work: Callable[[], object]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def reuse(data: Path) -> None:
    graf = [data / "oxford/graf" / name for name in ("img1.png", "img3.png", "H1to3p.xml")]
    scans = [data / "scans/kitchen" / name for name in ("a.ply", "b.ply", "pose.txt")]
    cases = {"graf 1-3": (graf, "auto"), "graf 1-3, paper": (graf, "paper"), "kitchen": (scans, "auto")}
    rows = []
    for name, ((a, b, truth), preset) in cases.items():
        sweep = partial(pfp.sweep, [(a, b)], [truth], preset=preset)
        sweep()  # so that loading and compiling are not timed
        one, thirty = _time(sweep), _time(partial(sweep, **_GRID))
        rows.append([name, f"{one:.2f}", f"{thirty:.2f}", f"{thirty / one:.1f}×"])
    print_table(["CPU seconds", "1 setting", "30 settings", "Ratio"], rows)


if __name__ == "__main__":
    main(__doc__, {"reuse": reuse})
