"""Matching point clouds, beside pycpd, POT and Open3D. Run: python -m benchmarks.clouds DATA

One cloud of each pair is shuffled, turned at random, moved and rescaled. A point is right only if it is
paired with its own partner. The peers are told the true scale, which FastPFP has to find.
"""

from __future__ import annotations

import statistics
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat
from scipy.optimize import linear_sum_assignment
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist
from scipy.spatial.transform import Rotation
from scipy.stats import special_ortho_group

import pfp
from benchmarks.common import in_fresh_process, main, print_table, timed
from pfp._examples.shapes import sample_duck
from pfp._geometry.estimation import fit_similarity_robustly
from pfp._geometry.transforms import Similarity

HOUSE_FRAMES = 111
SCAN_VOXEL = 0.003  # metres
PEER_SAMPLE = 500  # points of a scan for the peers that need n × n matrices
Twins = tuple[np.ndarray, np.ndarray]  # row i of one goes with row i of the other


def _cpd_file(data: Path, name: str) -> Twins:
    arrays = loadmat(data / "clouds" / "cpd" / f"cpd_data{name}.mat")
    return arrays["X"], arrays["Y"]


def faces(data: Path) -> list[Twins]:
    """A face of 392 points against each of 50 deformed copies."""
    face, copies = _cpd_file(data, "3D_face50")
    return [(face, copy) for copy in copies.ravel()]


def bunny(data: Path, sample: int = 0) -> Twins:
    """1,022 of the bunny's points and their deformed places: every eighth for sample 0, or else at random."""
    points, deformed = _cpd_file(data, "3D_bunny")
    rows = np.arange(0, len(points), 8)
    if sample:
        rows = np.random.default_rng(sample).choice(len(points), len(rows), replace=False)
    return points[rows], deformed[rows]


def fish(data: Path) -> Twins:
    return _cpd_file(data, "2D_fish")


def house(data: Path, frame: int) -> np.ndarray:
    """The 30 landmarks in a frame counted from 0. A row is the same landmark in every frame."""
    return np.loadtxt(data / "house" / f"house{frame + 1}")


def houses(data: Path, gap: int = 100) -> list[Twins]:
    return [(house(data, frame), house(data, frame + gap)) for frame in range(HOUSE_FRAMES - gap)]


def scan(data: Path, name: str) -> np.ndarray:
    """A range scan of the bunny, in metres, in its true place beside bun000."""
    folder = data / "clouds" / "bunny"
    lines = map(str.split, (folder / "bun.conf").read_text().splitlines())
    pose = np.array(next(words[2:] for words in lines if f"{name}.ply" in words), float)
    return pfp.read_cloud(folder / f"{name}.ply") @ Rotation.from_quat(pose[3:]).as_matrix() + pose[:3]


def vertices(data: Path) -> np.ndarray:
    return pfp.read_cloud(data / "clouds" / "bunny" / "bun_zipper.ply")


def radius(points: np.ndarray) -> float:
    return float(np.sqrt(points.var(axis=0).sum()))


@dataclass(frozen=True)
class Disguised:
    a: np.ndarray
    b: np.ndarray
    origin: np.ndarray  # the row that each row of b had before the shuffle
    pose: Similarity  # what was done to b

    def share_right(self, pairs: np.ndarray) -> float:
        """Of the smaller cloud, so an unmatched point counts as wrong."""
        return float(np.sum(self.origin[pairs[:, 1]] == pairs[:, 0]) / min(len(self.a), len(self.b)))

    def pose_error(self, matrix: np.ndarray | None) -> float:
        """The RMS distance of a's points from their true places, in a's units."""
        if matrix is None:
            return np.inf
        offsets = Similarity(matrix[:-1, :-1], matrix[:-1, -1])(self.a) - self.pose(self.a)
        return float(np.sqrt((offsets**2).sum(axis=1).mean())) / self.pose.scale


def disguised(a: np.ndarray, b: np.ndarray, seed: int, scale: float | None = None) -> Disguised:
    """Shuffles, turns, moves and rescales `b`, by a random factor unless one is given."""
    rng, d = np.random.default_rng([seed, len(b)]), b.shape[1]
    turn, origin = special_ortho_group.rvs(d, random_state=rng), rng.permutation(len(b))
    scale = scale or 10 ** rng.uniform(-1, 1)
    pose = Similarity(scale * turn, 3 * scale * radius(b) * rng.standard_normal((d,)))
    return Disguised(a, pose(b[origin]), origin, pose)


def ducks(count: int, shared: bool, seed: int = 0) -> Disguised:
    """Points on a generated duck, against the same points or against another sample of its surface."""
    rng = np.random.default_rng(seed)
    a = sample_duck(count, rng)[0]
    return disguised(a, a if shared else sample_duck(count, rng)[0], seed)


def _centred(case: Disguised, aligned: bool = False) -> Twins:
    """Both clouds at the origin and at one scale, which gives `a` an RMS radius of 1."""
    b = case.pose.inverse()(case.b) if aligned else case.b / case.pose.scale
    return (case.a - case.a.mean(axis=0)) / radius(case.a), (b - b.mean(axis=0)) / radius(case.a)


def _assigned(costs: np.ndarray) -> np.ndarray:
    return np.column_stack(linear_sum_assignment(costs))


def _cpd_pairs(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    from pycpd import DeformableRegistration

    moved = DeformableRegistration(X=b, Y=a, alpha=2, beta=2, tolerance=1e-6).register()[0]
    return _assigned(cdist(moved, b, "sqeuclidean"))


def _pot_pairs(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    from ot.gromov import gromov_wasserstein

    return _assigned(-gromov_wasserstein(cdist(a, a), cdist(b, b), max_iter=100))


def open3d_pose(a: np.ndarray, b: np.ndarray, voxel: float, reach: float) -> np.ndarray:
    """The recipe of Open3D's tutorial: FPFH, RANSAC, and point-to-plane ICP between points within `reach`."""
    import open3d as o3d

    steps: Any = o3d.pipelines.registration
    near = o3d.geometry.KDTreeSearchParamHybrid
    o3d.utility.random.seed(0)
    o3d.utility.set_verbosity_level(o3d.utility.VerbosityLevel.Error)

    def with_normals(cloud: Any) -> Any:
        cloud.estimate_normals(near(2 * voxel, 30))
        cloud.orient_normals_towards_camera_location(cloud.get_center())  # FPFH needs a consistent side
        return cloud

    full = [o3d.geometry.PointCloud(o3d.utility.Vector3dVector(points)) for points in (a, b)]
    coarse = [with_normals(cloud.voxel_down_sample(voxel)) for cloud in full]
    rough = steps.registration_ransac_based_on_feature_matching(
        *coarse,
        *(steps.compute_fpfh_feature(cloud, near(5 * voxel, 100)) for cloud in coarse),
        mutual_filter=True,
        max_correspondence_distance=1.5 * voxel,
        checkers=[
            steps.CorrespondenceCheckerBasedOnEdgeLength(0.9),
            steps.CorrespondenceCheckerBasedOnDistance(1.5 * voxel),
        ],
        criteria=steps.RANSACConvergenceCriteria(100_000, 0.999),
    )
    estimation = steps.TransformationEstimationPointToPlane()
    fine = steps.registration_icp(full[0], with_normals(full[1]), reach, rough.transformation, estimation)
    return np.array(fine.transformation)


def _open3d_pairs(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    matrix = open3d_pose(a, b, voxel=0.15, reach=0.15)
    return _assigned(cdist(a @ matrix[:3, :3].T + matrix[:3, 3], b, "sqeuclidean"))


MATCHERS: dict[str, Callable[[Disguised], np.ndarray]] = {
    "Ours": lambda case: pfp.match_clouds(case.a, case.b).pairs,
    "Ours, paper preset": lambda case: pfp.match_clouds(case.a, case.b, "paper").pairs,
    "pycpd": lambda case: _cpd_pairs(*_centred(case)),
    "pycpd, pre-aligned": lambda case: _cpd_pairs(*_centred(case, aligned=True)),
    "POT": lambda case: _pot_pairs(*_centred(case)),
    "Open3D": lambda case: _open3d_pairs(*_centred(case)),
}


def _cell(name: str, cases: Sequence[Disguised]) -> str:
    if name == "Open3D" and cases[0].a.shape[1] == 2:
        return "3-D only"
    MATCHERS[name](ducks(100, shared=True))  # loads the libraries
    runs = [timed(MATCHERS[name], case) for case in cases]
    shares = [case.share_right(pairs) for case, (pairs, _) in zip(cases, runs, strict=True)]
    seconds = statistics.median(seconds for _, seconds in runs)
    return f"{statistics.mean(shares):.1%} ({min(shares):.1%}), {seconds:.2f} s"


def _compare(groups: dict[str, tuple[Sequence[Twins], int]]) -> None:
    """Each group has its pairs, and how many of the first of them the peers are given."""

    def rows() -> Iterator[list[object]]:
        for title, (twins, for_peers) in groups.items():
            cases = [disguised(a, b, seed) for seed, (a, b) in enumerate(twins)]
            cells = (_cell(name, cases if "Ours" in name else cases[:for_peers]) for name in MATCHERS)
            yield [title, f"{len(cases)} / {for_peers}", *cells]

    print_table(["Right: mean (worst), median time", "Pairs: ours / peers", *MATCHERS], rows())


def deformed(data: Path) -> None:
    _compare(
        {
            "Faces, 392 points": (faces(data), 10),
            "Bunny, 1,022 points": ([bunny(data, sample) for sample in range(8)], 2),
            "Fish, 91 points": ([fish(data)] * 10, 10),
            "House, 30 points, 100 frames apart": (houses(data) * 3, 33),
        }
    )


def copies(data: Path) -> None:
    _compare({"Bunny, 1,022 points": ([(bunny(data, sample)[0],) * 2 for sample in range(8)], 2)})


def _sampled_pose(case: Disguised, pairs_of: Callable[[np.ndarray, np.ndarray], np.ndarray]) -> np.ndarray:
    rng = np.random.default_rng(0)
    a, b = (rng.choice(points, PEER_SAMPLE, replace=False) for points in (case.a, case.b))
    rows, columns = pairs_of(a, b).T
    return fit_similarity_robustly(a[rows], b[columns]).matrix


def _rigid_cpd_pairs(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    from pycpd import RigidRegistration

    centre, size = b.mean(axis=0), radius(b)
    a, b = (a - centre) / size, (b - centre) / size
    moved = RigidRegistration(X=b, Y=a, w=0.3, tolerance=1e-6).register()[0]
    return np.column_stack([np.arange(len(a)), KDTree(b).query(moved)[1]])


def _pre_aligned_cpd_pose(case: Disguised) -> np.ndarray:
    turned_back = Disguised(case.a, case.pose.inverse()(case.b), case.origin, case.pose)
    return case.pose.matrix @ _sampled_pose(turned_back, _rigid_cpd_pairs)


def scans(data: Path) -> None:
    """Open3D's voxel is set by hand for each unit; no other setting changes."""
    registrations: dict[str, Callable[[Disguised, float], np.ndarray | None]] = {
        "Ours": lambda case, _: pfp.match_clouds(case.a, case.b).transform,
        "pycpd": lambda case, _: _sampled_pose(case, _rigid_cpd_pairs),
        "pycpd, pre-aligned": lambda case, _: _pre_aligned_cpd_pose(case),
        "POT": lambda case, _: _sampled_pose(case, _pot_pairs),
        "Open3D": lambda case, voxel: open3d_pose(case.a, case.b, voxel, 0.4 * voxel),
    }

    def row(name: str, unit: str, per_metre: int) -> Iterator[str]:
        yield f"{name} onto bun000, {unit}"
        a, b = scan(data, name) * per_metre, scan(data, "bun000") * per_metre
        cases = [disguised(a, b, per_metre + seed, scale=1) for seed in range(3)]
        for register in registrations.values():
            runs = [timed(register, case, SCAN_VOXEL * per_metre) for case in cases]
            errors = [case.pose_error(matrix) for case, (matrix, _) in zip(cases, runs, strict=True)]
            middle, worst = np.array([statistics.median(errors), max(errors)]) * 1000 / per_metre
            yield f"{middle:.2f} ({worst:.2f}), {statistics.median(seconds for _, seconds in runs):.2f} s"

    units = ("metres", 1), ("millimetres", 1000)
    print_table(
        ["RMS error in mm over 3 poses: median (worst), median time", *registrations],
        (list(row(name, *unit)) for name in ("bun045", "bun090") for unit in units),
    )


def _our_answer(case: Disguised) -> tuple[np.ndarray, np.ndarray | None]:
    match = pfp.match_clouds(case.a, case.b)
    return match.pairs, match.transform


def _open3d_answer(case: Disguised) -> tuple[np.ndarray, np.ndarray | None]:
    voxel, scale = 0.05 * radius(case.a), case.pose.scale
    matrix = np.diag([scale] * 3 + [1]) @ open3d_pose(case.a, case.b / scale, voxel, 0.4 * voxel)
    nearest = KDTree(case.b).query(case.a @ matrix[:3, :3].T + matrix[:3, 3])[1]
    return np.column_stack([np.arange(len(case.a)), nearest]), matrix


def _measure_large(answer: Callable[[Disguised], Any], case: Disguised) -> tuple[float, float, float]:
    answer(ducks(500, shared=True))  # loads the libraries
    (pairs, matrix), seconds = timed(answer, case)
    return case.share_right(pairs), case.pose_error(matrix) / radius(case.a), seconds


def large(data: Path) -> None:
    """Each run has a process of its own. pycpd and POT need n × n matrices, so they cannot take part."""

    def cases() -> Iterator[tuple[str, Disguised, bool]]:
        yield "Bunny, 35,947 vertices, a copy", disguised(vertices(data), vertices(data), 0), True
        for shared, title in ((True, "a copy"), (False, "another sample")):
            for count in (100_000, 1_000_000):
                yield f"Duck, {count:,} points, {title}", ducks(count, shared), shared

    def rows() -> Iterator[list[str]]:
        for title, case, shared in cases():
            for name, answer in (("Ours", _our_answer), ("Open3D", _open3d_answer)):
                (right, error, seconds), peak = in_fresh_process(_measure_large, answer, case)
                share = f"{right:.2%}" if shared else "no partners"
                yield [title, name, share, f"{error:.0e}", f"{seconds:.1f}", f"{peak:.2f}"]

    print_table(["Input", "Matcher", "Right", "Pose error over RMS radius", "Seconds", "Peak GB"], rows())


if __name__ == "__main__":
    main(__doc__, {section.__name__: section for section in (deformed, copies, scans, large)})
