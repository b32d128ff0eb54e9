"""Aligning scans, beside Open3D and KISS-Matcher. Run: python -m benchmarks.clouds_scans DATA

One cloud of each pair is shuffled, turned at random and moved. Ours is given no settings; the peers are given
a voxel size for each pair, and both clouds in one unit.
"""

from __future__ import annotations

import io
import statistics
import warnings
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

import pfp
from benchmarks import clouds_scenes as scenes
from benchmarks.clouds import Disguised, disguised, open3d_pose, scan
from benchmarks.common import main, print_table, timed
from pfp._clouds.preprocess.mesh import sample_faces
from pfp._core.inputs import Cloud
from pfp._formats import load

# The largest RMS error that is right, and the peers' voxel, in the files' units.
PAIRS = {
    "rooms": (0.1, 0.15),
    "indoor": (0.1, 0.05),
    "kitchen": (0.1, 0.05),
    "kinect": (0.03, 0.05),
    "milk": (0.005, 0.01),
    "street": (0.2, 0.5),
    "street-far": (0.2, 0.5),
    "bracket": (0.5, 2.0),
    "bun045": (0.0005, 0.003),
    "bun090": (0.0005, 0.003),
}
UNITS = 1, 1000, 1, 0.01, 1, 1 / 0.3048, 1, 0.001, 1, 25.4  # b's for one of a's, pose by pose


@dataclass(frozen=True, eq=False)
class Scans:
    """Two clouds in one frame."""

    a: np.ndarray
    b: np.ndarray
    faces: np.ndarray | None = None  # if a is a mesh


@cache
def given(data: Path, name: str) -> Scans:
    if name.startswith("bun"):
        return Scans(scan(data, name), scan(data, "bun000"))
    folder = data / "scans" / name
    with warnings.catch_warnings(action="ignore"):  # depth frames have NaN points
        a, b = (load(next(folder.glob(f"{side}.*")), kind="cloud") for side in "ab")
    assert isinstance(a, Cloud) and isinstance(b, Cloud)
    pose = np.loadtxt(folder / "pose.txt") if (folder / "pose.txt").exists() else np.eye(4)
    return Scans(a.points @ pose[:3, :3].T + pose[:3, 3], b.points, a.faces)


def as_obj(points: np.ndarray, faces: np.ndarray) -> io.BytesIO:
    lines = [f"v {x!r} {y!r} {z!r}" for x, y, z in points.tolist()]
    stream = io.BytesIO("\n".join(lines + [f"f {i} {j} {k}" for i, j, k in faces + 1]).encode())
    stream.name = "part.obj"
    return stream


def our_pose(scans: Scans, case: Disguised, swapped: bool = False, **options: Any) -> np.ndarray | None:
    """From a to b, whichever is given first. A deformation is no pose, so it counts as one that is wrong."""
    a = case.a if scans.faces is None else as_obj(case.a, scans.faces)
    match = pfp.match_clouds(*((case.b, a) if swapped else (a, case.b)), **options)
    if match.transform is None:
        return np.eye(4) if match.found else None
    return np.linalg.inv(match.transform) if swapped else match.transform


def _peer_case(scans: Scans, seed: int) -> Disguised:
    case = disguised(scans.a, scans.b, seed, 1)
    if scans.faces is None:
        return case
    mesh = Cloud(name="", points=scans.a, rows=np.arange(len(scans.a)), faces=scans.faces)
    return replace(case, a=sample_faces(mesh, 40_000, 0))


def _kiss_pose(case: Disguised, voxel: float) -> np.ndarray | None:
    """In units that make the voxel its default of 0.3: it refuses small voxels and clamps large ones."""
    import kiss_matcher

    unit = voxel / 0.3
    matcher = kiss_matcher.KISSMatcher(kiss_matcher.KISSMatcherConfig(0.3))
    answer = matcher.estimate(*((points / unit).astype(np.float32) for points in (case.a, case.b)))
    matrix = np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = answer.rotation, unit * answer.translation
    return matrix if answer.valid else None


def _tally(errors: Iterable[float], bound: float) -> str:
    counts = Counter(
        "refused" if error == np.inf else "right" if error <= bound else "wrong" for error in errors
    )
    return " / ".join(str(counts[outcome]) for outcome in ("right", "refused", "wrong"))


def _crossed(data: Path, first: str, second: str) -> Scans:
    return Scans(given(data, first).a, given(data, second).b)


def peers(data: Path) -> None:
    def cell(runs: list[tuple[float, float]], bound: float) -> str:
        errors, seconds = zip(*runs, strict=True)
        return f"{_tally(errors, bound)}, {statistics.median(errors):.2g}, {statistics.median(seconds):.2f} s"

    def row(name: str, bound: float, voxel: float) -> list[str]:
        scans = given(data, name)
        runs: list[list[tuple[float, float]]] = [[], [], []]
        for seed in range(3):
            ours, theirs = disguised(scans.a, scans.b, seed, 1), _peer_case(scans, seed)
            answers = (
                timed(our_pose, scans, ours),
                timed(open3d_pose, theirs.a, theirs.b, voxel, 0.4 * voxel),
                timed(_kiss_pose, theirs, voxel),
            )
            for own, (matrix, seconds) in zip(runs, answers, strict=True):
                own.append((ours.pose_error(matrix), seconds))
        ours_seconds, open3d_seconds = (statistics.median(seconds for _, seconds in own) for own in runs[:2])
        return [name, *(cell(own, bound) for own in runs), f"{ours_seconds / open3d_seconds:.1f}"]

    warm = _peer_case(given(data, "street"), 0)  # loads the libraries
    our_pose(given(data, "street"), warm), open3d_pose(warm.a, warm.b, 1.0, 0.4), _kiss_pose(warm, 1.0)
    header = [
        "Right / refused / wrong, median error, median time",
        "Ours",
        "Open3D",
        "KISS-Matcher",
        "Time over Open3D's",
    ]
    print_table(header, (row(name, *sizes) for name, sizes in (PAIRS | {"two-streets": (-1, 0.5)}).items()))


def refusals(data: Path) -> None:
    """The time of a refusal beside that of a match between like clouds."""
    likes = {
        "street, two-streets": (given(data, "street"), given(data, "two-streets")),
        "Simulated rooms": (Scans(*scenes.rooms(100)), Scans(*scenes.rooms(100, related=False))),
        "Simulated frames": (
            Scans(*scenes.depth_frames(100)),
            Scans(*scenes.depth_frames(100, related=False)),
        ),
        "kitchen, against rooms": (given(data, "kitchen"), _crossed(data, "kitchen", "rooms")),
    }

    def row(title: str, both: tuple[Scans, Scans]) -> list[str]:
        match, refusal = (timed(our_pose, s, disguised(s.a, s.b, 0, 1), repeats=2)[1] for s in both)
        return [title, f"{match:.2f}", f"{refusal:.2f}", f"{refusal / match:.1f}"]

    pfp.match_clouds(*scenes.streets(0))  # loads the kernels
    print_table(["Seconds", "Match", "Refusal", "Ratio"], (row(*entry) for entry in likes.items()))


if __name__ == "__main__":
    main(
        __doc__,
        {section.__name__: section for section in (peers, refusals)},
    )
