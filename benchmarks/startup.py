"""Whole processes and first runs, as ratios measured in one run. Run: python -m benchmarks.startup DATA

To set another checkout's times beside these, name it in PFP_OTHER_CHECKOUT.
"""

from __future__ import annotations

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.common import main, print_table

_ROOT = Path(__file__).resolve().parent.parent
_OPENCV = """
import sys, cv2, numpy as np
sift = cv2.SIFT_create(2000)
(p, a), (q, b) = (sift.detectAndCompute(cv2.imread(name, 0), None) for name in sys.argv[1:])
good = [m for m, n in cv2.BFMatcher().knnMatch(a, b, k=2) if m.distance < 0.8 * n.distance]
starts, ends = np.array([p[m.queryIdx].pt for m in good]), np.array([q[m.trainIdx].pt for m in good])
print(cv2.findHomography(starts, ends, cv2.USAC_MAGSAC, 3.0)[1].sum())
"""
_FIRST_RUNS = ("viewpoint", "social", "lidar")
_SLOW_EXAMPLES = ("creature", "unrelated")


def time_process(*arguments: object, checkout: Path = _ROOT, **environment: str) -> float:
    """Time one Python process from its start to its end."""
    variables = os.environ | {"PYTHONPATH": str(checkout)} | environment
    began = time.perf_counter()
    run = subprocess.run(
        [sys.executable, *map(str, arguments)], cwd=checkout, env=variables, capture_output=True, text=True
    )
    if run.returncode > 1 or "Traceback" in run.stderr:  # 1 is a refusal
        raise RuntimeError(run.stderr)
    return time.perf_counter() - began


def _list_checkouts() -> dict[str, Path]:
    other = os.environ.get("PFP_OTHER_CHECKOUT")
    return {"This": _ROOT, "Other": Path(other)} if other else {"This": _ROOT}


def _time_in_turn(runs: list[tuple[list[object], Path]], repeats: int) -> list[float]:
    """Take each command's median time. They run in turn, so that a slow moment touches all alike."""
    rounds = [[time_process(*words, checkout=where) for words, where in runs] for _ in range(repeats + 1)]
    return [statistics.median(times[1:]) for times in zip(*rounds, strict=True)]


def commands(data: Path) -> None:
    """The command beside the least that Python could take."""
    graf = [data / "oxford" / "graf" / f"img{k}.png" for k in (1, 2)]
    contests: list[tuple[str, list[object], str, list[object]]] = [
        ("match, graf 1-2", ["match", *graf], "SIFT and MAGSAC", ["-c", _OPENCV, *graf]),
        ("--version", ["--version"], "import numpy", ["-c", "import numpy"]),
        ("--help", ["--help"], "import numpy", ["-c", "import numpy"]),
    ]
    rows, checkouts = [], _list_checkouts()
    for name, words, peer, script in contests:
        runs = [(script, _ROOT), *((["-m", "pfp", *words], where) for where in checkouts.values())]
        theirs, *ours = _time_in_turn(runs, repeats=5)
        rows.append([name, f"{peer}: {theirs:.2f} s", *(f"{one:.2f} s, {one / theirs:.1f}×" for one in ours)])
    print_table(["pfp", "Beside", *checkouts], rows)


def _match_example(folder: str, key: str) -> list[object]:
    return ["-m", "pfp", "match", *sorted(Path(folder).glob(f"{key}_[ab].*"))]


def first_runs(data: Path) -> None:
    """A kind's first command, which compiles its kernels, and its second."""
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        time_process("-m", "pfp", "examples", folder)
        for key in _FIRST_RUNS:
            words = _match_example(folder, key)
            times = [time_process(*words, NUMBA_CACHE_DIR=f"{folder}/cache-{key}") for _ in range(2)]
            rows.append([key, *(f"{seconds:.1f} s" for seconds in times)])
    print_table(["Example", "First", "Second"], rows)


def slow_examples(data: Path) -> None:
    """The examples that go through most of a cascade."""
    rows, checkouts = [], _list_checkouts()
    with tempfile.TemporaryDirectory() as folder:
        time_process("-m", "pfp", "examples", folder)
        for key in _SLOW_EXAMPLES:
            times = _time_in_turn([(_match_example(folder, key), where) for where in checkouts.values()], 3)
            rows.append([key, *(f"{seconds:.1f} s" for seconds in times)])
    print_table(["Example", *checkouts], rows)


if __name__ == "__main__":
    main(__doc__, {section.__name__: section for section in (commands, first_runs, slow_examples)})
