"""Dense registration beside DIS flow and elastix, and what it costs on a large picture."""

from __future__ import annotations

import os
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import cv2
import numpy as np

import pfp
from benchmarks.common import in_fresh_process, main, print_table, timed
from benchmarks.scoreboard.align_pairs import (
    DensePair,
    draw_bend,
    make_pair,
    make_pairs,
    measure_accuracy,
    read_pairs,
    render,
    vary_pairs,
)
from pfp._core.context import Context
from pfp._formats import load_image
from pfp._images.dense import register_densely

# Each peer takes two grey pictures, and returns the displacement of a's pixels and its CPU seconds.
Peer = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, float]]
_LARGE = (4000, 3000)


def _run_dis(a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, float]:
    """Run DIS flow at its medium preset, down to full resolution. It needs pictures of one size."""
    height, width = np.maximum(a.shape, b.shape).tolist()
    a, b = (np.pad(one, ((0, height - len(one)), (0, width - one.shape[1])), "edge") for one in (a, b))
    search = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM)
    search.setFinestScale(0)
    began = time.process_time()
    return search.calc(a, b, None), time.process_time() - began  # type: ignore[call-overload]


def _run_elastix(a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, float]:
    """Run elastix's default rigid, affine and B-spline stages in turn, in the Python that has it."""
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, name) for name in ("in.npz", "out.npz")]
        np.savez(files[0], a=a, b=b)
        script = Path(__file__).with_name("align_elastix.py")
        subprocess.run([os.environ["ELASTIX_PYTHON"], "-I", script, *files], check=True)
        with np.load(files[1]) as result:
            return result["flow"], float(result["seconds"])


def _measure(found: np.ndarray, true: np.ndarray) -> list[float]:
    return [100 * measure_accuracy(found, true, tolerance) for tolerance in (1, 3)]


def _measure_ours(pair: DensePair) -> list[float]:
    a, b = load_image(pair.a), load_image(pair.b)
    plain = pfp.match_images(pair.a, pair.b)
    began = time.process_time()
    dense = register_densely(plain, a, b, Context())
    seconds = time.process_time() - began
    return [
        *_measure(plain.transfer(pair.points_a), pair.points_b),
        *_measure(dense.transfer(pair.points_a), pair.points_b),
        *_measure(dense.transfer(pair.points_b, inverse=True), pair.points_a),
        seconds / _count_megapixels(a.pixels, b.pixels),
    ]


def _measure_peer(peer: Peer, pair: DensePair) -> list[float]:
    pictures = (load_image(source).pixels for source in (pair.a, pair.b))
    a, b = (one if one.ndim == 2 else cv2.cvtColor(one, cv2.COLOR_RGB2GRAY) for one in pictures)
    flow, seconds = peer(a, b)
    points = pair.points_a.astype(np.float32)[None]
    moved = points + cv2.remap(flow, points, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    return [*_measure(moved[0], pair.points_b), seconds / _count_megapixels(a, b)]


def _count_megapixels(a: np.ndarray, b: np.ndarray) -> float:
    return (a.shape[0] * a.shape[1] + b.shape[0] * b.shape[1]) / 2e6


def _tabulate(
    header: list[str], measure: Callable[[DensePair], list[float]], pairs: Iterable[DensePair]
) -> None:
    """Print each pair's percentages within 1 px / 3 px, and the CPU seconds a megapixel."""

    def format_row(name: str, row: list[float]) -> list[str]:
        shares = (f"{row[k]:.1f} / {row[k + 1]:.1f}" for k in range(0, len(row) - 1, 2))
        return [name, *shares, f"{row[-1]:.1f}"]

    def list_rows() -> Iterator[list[str]]:
        rows = []
        for pair in pairs:
            rows.append(measure(pair))
            yield format_row(pair.name, rows[-1])
        yield format_row("Mean", np.mean(rows, axis=0).tolist())

    print_table(["Pair", *header, "CPU s a megapixel"], list_rows())


def _tabulate_ours(pairs: Iterable[DensePair]) -> None:
    _tabulate(["Plain", "Dense", "Dense, b to a"], _measure_ours, pairs)


def compare_dis(data: Path) -> None:
    _tabulate(["DIS flow"], lambda pair: _measure_peer(_run_dis, pair), read_pairs(data))


def compare_elastix(data: Path) -> None:
    if "ELASTIX_PYTHON" not in os.environ:
        print("Set ELASTIX_PYTHON to a Python that has itk-elastix.")
        return
    _tabulate(["elastix"], lambda pair: _measure_peer(_run_elastix, pair), read_pairs(data))


def _register_large(folder: Path) -> list[str]:
    a, b, points_a, points_b = (np.load(folder / f"{k}.npy") for k in range(4))
    plain = pfp.match_images(a, b)
    began = time.process_time()
    dense, seconds = timed(register_densely, plain, load_image(a), load_image(b), Context())
    cpu_seconds = time.process_time() - began
    million = np.random.default_rng(0).uniform(0, _LARGE, (1_000_000, 2))
    for name, match in (("plain", plain), ("dense", dense)):
        pfp.save(match, folder / f"{name}.json")
    return [
        "{:.1f} / {:.1f}".format(*_measure(dense.transfer(points_a), points_b)),
        f"{seconds:.1f}",
        f"{cpu_seconds:.1f}",
        f"{timed(dense.transfer, million)[1]:.2f}",
        f"{((folder / 'dense.json').stat().st_size - (folder / 'plain.json').stat().st_size) / 1e6:.2f}",
    ]


def time_large(data: Path) -> None:
    """Register a bent picture of 12 megapixels, in a process that does nothing else."""
    rng = np.random.default_rng(0)
    a = cv2.resize(
        pfp.read_image(data / "oxford" / "wall" / "img1.png"), _LARGE, interpolation=cv2.INTER_CUBIC
    )
    a, motion = a if a.ndim == 3 else cv2.cvtColor(a, cv2.COLOR_GRAY2RGB), draw_bend(rng, 20, _LARGE)
    pair = make_pair("large", a, render(a, motion, _LARGE), motion, rng)
    with tempfile.TemporaryDirectory() as folder:
        for k, array in enumerate((pair.a, pair.b, pair.points_a, pair.points_b)):
            np.save(Path(folder, f"{k}.npy"), array)
        row, peak = in_fresh_process(_register_large, Path(folder))
    header = [
        "Within 1 px / 3 px",
        "Seconds",
        "CPU seconds",
        "A million points, s",
        "Saved maps, MB",
        "Peak GB",
    ]
    print_table(header, [[*row, f"{peak:.2f}"]])


if __name__ == "__main__":
    main(
        __doc__,
        {
            "pictures": lambda data: _tabulate_ours(read_pairs(data)),
            "varied": lambda data: _tabulate_ours(vary_pairs(data)),
            "made": lambda data: _tabulate_ours(make_pairs(1)),
            "dis": compare_dis,
            "elastix": compare_elastix,
            "large": time_large,
        },
    )
