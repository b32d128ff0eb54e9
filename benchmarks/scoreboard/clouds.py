"""Point clouds. One of each pair is shuffled, turned at random and moved, and no settings are given.

A scan is right within its bound of the true pose. Paired points are right when 80% of the pairs are true and
half of the true pairs are found, and wrong when under 30% are true.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from functools import cache, partial, reduce
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

import pfp
from benchmarks import clouds as objects
from benchmarks import clouds_changes as changes
from benchmarks import clouds_scenes as scenes
from benchmarks.clouds import disguised
from benchmarks.clouds_scans import PAIRS, UNITS, Scans, as_obj, given
from benchmarks.clouds_surveys import LATTICES, Surveys, planted, scattered, stretched, surveyed
from benchmarks.scoreboard.case import Case, Score, Sets
from pfp._examples.scenes import cast_rays, generate_street, make_lidar_rays
from pfp._examples.shapes import sample_cat, sample_duck

CROPPED = "rooms", "indoor", "kitchen", "kinect", "street", "street-far", "bun045"
CROSSINGS = [
    ("rooms", "kitchen"), ("kinect", "kitchen"), ("indoor", "kinect"), ("indoor", "rooms"),
    ("milk", "kinect"), ("milk", "kitchen"), ("kitchen", "milk"), ("street", "street-far"),
]  # fmt: skip
ROUGH = 3  # times the bound: a pose within this is neither right nor wrong


def _posed(name: str, build: Callable[[], Scans], bound: float | None, seed: int, unit: float = 0) -> Case:
    """Odd seeds give the clouds in the other order. With no bound, no pose is right."""
    swapped = bool(seed % 2)

    @cache
    def inputs() -> tuple[Scans, objects.Disguised]:
        scans = build()
        return scans, disguised(scans.a, scans.b, seed, unit or UNITS[seed % len(UNITS)])

    def match() -> pfp.Match:
        scans, case = inputs()
        a = case.a if scans.faces is None else as_obj(case.a, scans.faces)
        return pfp.match_clouds(*((case.b, a) if swapped else (a, case.b)), seed=seed)

    def judge(found: pfp.Match) -> Score:
        assert bound is not None
        if found.transform is None:
            return Score("wrong")
        error = inputs()[1].pose_error(np.linalg.inv(found.transform) if swapped else found.transform) / bound
        return Score("right" if error <= 1 else "rough" if error <= ROUGH else "wrong", min(error, ROUGH))

    return Case(name, match, None if bound is None else judge)


def by_pairs(pairs: np.ndarray, truth: np.ndarray) -> Score:
    """The figure is the share of the true pairs that is found."""
    true = len(set(map(tuple, pairs.tolist())) & set(map(tuple, truth.tolist())))
    right = true >= 0.8 * len(pairs) and true >= 0.5 * len(truth)
    return Score("right" if right else "wrong" if true < 0.3 * len(pairs) else "rough", true / len(truth))


def _paired(name: str, surveys: Surveys, seed: int) -> Case:
    case = disguised(surveys.a, surveys.b, seed)

    def judge(found: pfp.Match) -> Score:
        return by_pairs(np.column_stack([found.pairs[:, 0], case.origin[found.pairs[:, 1]]]), surveys.truth)

    return Case(name, lambda: pfp.match_clouds(case.a, case.b), judge if len(surveys.truth) else None)


def _twins(a: np.ndarray, b: np.ndarray) -> Surveys:
    return Surveys(a, b, np.tile(np.arange(min(len(a), len(b)))[:, None], 2))


def _simulated(scene: Callable[..., scenes.Scans], seed: int, **options: Any) -> Scans:
    return Scans(*scene(seed, **options))


def scans(data: Path, seed: int) -> Iterator[Case]:
    for number, (name, (bound, _)) in enumerate(PAIRS.items()):
        yield _posed(name, partial(given, data, name), bound, seed + number)
    for scene, draw in itertools.product(
        (scenes.streets, scenes.rooms, scenes.depth_frames, scenes.floor_plans), (100, 101)
    ):
        yield _posed(f"{scene.__name__}-{draw}", partial(_simulated, scene, seed + draw), 0.03, draw)

    def littered(scene: Callable[..., scenes.Scans]) -> Scans:
        rng = np.random.default_rng(seed)
        a, b = (
            np.vstack([p, rng.uniform(p.min(axis=0), p.max(axis=0), (len(p) // 5, 3))])
            for p in scene(seed + 2)
        )
        return Scans(a, b)

    for scene in scenes.rooms, scenes.depth_frames:
        yield _posed(f"{scene.__name__}-strays", partial(littered, scene), 0.03, seed)
    for name, unit in ("bun045", 1.7), ("kitchen", 0.6):
        yield _posed(f"{name}-rescaled", partial(given, data, name), PAIRS[name][0], seed, unit)


def crops(overlap: float, data: Path, seed: int) -> Iterator[Case]:
    def build(name: str, draw: int) -> Scans:
        return Scans(*scenes.cropped(given(data, name).a, given(data, name).b, overlap, draw))

    for name, draw in itertools.product(CROPPED, range(seed, seed + 3)):
        yield _posed(f"{name}-{draw}", partial(build, name, draw), PAIRS[name][0], draw)


def moved(data: Path, seed: int) -> Iterator[Case]:
    """A part has moved. The pose of the rest is right, and only with a notice; if none has, only without."""

    def case(name: str, build: Callable[[], Scans], number: int, has_moved: bool = True) -> Case:
        posed = _posed(name, build, 0.03, 2 * seed + number, unit=1)

        def judge(found: pfp.Match) -> Score:
            assert posed.judge is not None
            score = posed.judge(found)
            is_told = any("has moved" in notice for notice in found.notices) == has_moved
            return score if is_told or score.outcome != "right" else Score("rough", score.figure)

        return Case(name, posed.match, judge)

    def hillside(number: int, *motions: changes.Motion) -> Scans:
        return reduce(changes.move_part, motions, changes.survey_hillside(100 * seed + number))

    yield case("cloud_slide", partial(changes.read_slide, data), 0)
    for number, (name, motions) in enumerate(changes.SLIDES.items()):
        yield case(name, partial(hillside, number, *motions), number, bool(motions))
    wall = changes.Motion("side", 0.08, (0.04, 0.03, 0.03))
    yield case("room", lambda: changes.move_part(Scans(*scenes.rooms(seed + 3)), wall), 0)


def sparse_lidar(data: Path, seed: int) -> Iterator[Case]:
    """Sweeps of 16 beams, and then of 8, 5 m apart."""

    def build(draw: int) -> Scans:
        rng = np.random.default_rng([seed, draw])
        scene, rays = (
            generate_street(rng),
            make_lidar_rays(16 if draw < 8 else 8, (450, 900)[draw % 2], -15, 15),
        )
        return Scans(
            cast_rays(scene, (0, 0, 1.8), rays, 0.02, rng), cast_rays(scene, (5, 0.5, 1.8), rays, 0.02, rng)
        )

    for draw in range(16):
        yield _posed(f"street-{draw}", partial(build, draw), 0.2, draw)


def bunny_series(data: Path, seed: int) -> Iterator[Case]:
    """Many of the 45 pairs show opposite sides, and can only be refused."""

    def build(*paths: Path) -> Scans:
        poses = [np.loadtxt(path.with_suffix(".txt")) for path in paths]
        return Scans(*(np.load(p) @ m[:3, :3].T + m[:3, 3] for p, m in zip(paths, poses, strict=True)))

    for a, b in itertools.combinations(sorted((data / "series" / "bunny").glob("*.npy")), 2):
        yield _posed(f"{a.stem}-{b.stem}", partial(build, a, b), 0.001, 2 * seed)


def unrelated(data: Path, seed: int) -> Iterator[Case]:
    def crossed(first: str, second: str) -> Scans:
        return Scans(given(data, first).a, given(data, second).b)

    def corners(draw: int) -> Scans:
        rooms = scenes.bare_rooms(draw, related=False)
        return Scans(*(p[np.linalg.norm(p - p[np.argmax(p @ [1, 1, -1])], axis=1) < 3.3] for p in rooms))

    for draw in range(seed, seed + 3):
        yield _posed(f"corners-{draw}", partial(corners, draw), None, 0)
    yield _posed("two-streets", partial(given, data, "two-streets"), None, seed)
    for number, names in enumerate(CROSSINGS):
        yield _posed("-".join(names), partial(crossed, *names), None, seed + number)
    for scene, draw in itertools.product(
        (scenes.streets, scenes.rooms, scenes.depth_frames, scenes.floor_plans), (100, 101)
    ):
        build = partial(_simulated, scene, seed + draw, related=False)
        yield _posed(f"{scene.__name__}-{draw}", build, None, draw)
    shapes = {
        "face": objects.faces(data)[0][0],
        "bunny": objects.bunny(data)[0][::3],
        "duck": sample_duck(392, np.random.default_rng(seed))[0],
        "fish": objects.fish(data)[0],
        "cat": sample_cat(np.arange(91) / 91),
    }
    for first, second in ("face", "bunny"), ("bunny", "duck"), ("duck", "face"), ("fish", "cat"):
        yield _paired(f"{first}-{second}", Surveys(shapes[first], shapes[second], np.empty((0, 2))), seed)


def ambiguous(data: Path, seed: int) -> Iterator[Case]:
    """Nothing singles out the true pose, so it should be among the alternatives of a refusal."""

    def two_ducks() -> Scans:
        rng = np.random.default_rng(seed)
        a, *copies = (sample_duck(count, rng)[0] for count in (3000, 4000, 4000))
        return Scans(a, np.vstack([copies[0], copies[1] + [0, 4, 0]]))

    for draw in range(100, 102):
        yield _posed(f"bare-room-{draw}", partial(_simulated, scenes.bare_rooms, seed + draw), 0.05, draw)
        for name, pillars in ("corridor", False), ("pillars", True):
            yield _posed(
                f"{name}-{draw}",
                partial(_simulated, scenes.corridors, seed + draw, pillars=pillars),
                0.05,
                draw,
            )
    yield _posed("two-ducks", two_ducks, 0.02, 0)
    rng = np.random.default_rng([seed, 1])
    motif = scattered(40, 2, rng)
    yield _paired("two-motifs", _twins(motif, rng.normal(np.vstack([motif, motif + 9]), 0.02)), seed)
    for group, d in ("C5", 2), ("T", 3):
        turns = Rotation.create_group(group).as_matrix()[:, :d, :d]
        rosette = np.vstack((scattered(25, d, rng) + 1) @ turns)
        yield _paired(f"rosette-{group}", surveyed(rosette, "whole", rng, 0.02), seed)
    for lattice, side in ("square", 14), ("cubic", 7):
        yield _paired(f"exact-{lattice}", surveyed(planted(lattice, side, 0, rng), "plot", rng, 0, 0), seed)


def symmetric(data: Path, seed: int) -> Iterator[Case]:
    """Copies, of which any pose that lays every point on a point is right."""

    def case(name: str, points: np.ndarray) -> Case:
        posed = disguised(points, points, seed)

        def judge(found: pfp.Match) -> Score:
            moved = found.aligned
            exact = moved is not None and np.allclose(moved[found.pairs[:, 0]], found.points_b)
            return Score("right" if exact and len(found.pairs) == len(points) else "wrong")

        return Case(name, lambda: pfp.match_clouds(posed.a, posed.b), judge)

    for lattice in "square", "cubic":
        yield case(lattice, planted(lattice, 6, 0, np.random.default_rng(seed)))
    yield case("icosahedral", Rotation.create_group("I").apply([0.2, 0.3, 1]))


def deformed(data: Path, seed: int) -> Iterator[Case]:
    for number in (0, 2, 10, 20, 29, 35, 46, 49):
        yield _paired(f"face-{number}", _twins(*objects.faces(data)[number]), seed + number)
    for sample in range(2):
        yield _paired(f"bunny-{sample}", _twins(*objects.bunny(data, sample)), seed + sample)
    yield _paired("fish", _twins(*objects.fish(data)), seed)
    for start in 0, 0.3, 0.6:
        outline = sample_cat(
            (start + (np.arange(110) + np.random.default_rng(seed).uniform(-0.3, 0.3, 110)) / 110) % 1
        )
        yield _paired(
            f"cat-cut-{start}", _twins(outline[:80], outline + 0.6 * np.sin(outline[:, ::-1] / 3)), seed
        )
    dense = sample_duck(25_000, np.random.default_rng(seed))[0]
    yield _paired("dense-duck", _twins(dense, dense + 0.015 * np.sin(1.5 * np.roll(dense, 1, axis=1))), seed)
    for number, frames in enumerate(objects.houses(data)):
        yield _paired(f"house-{number}", _twins(*frames), seed + number)


def resampled(data: Path, seed: int) -> Iterator[Case]:
    """Other samples of one surface, sparse or bent. The figure is the share that lands right."""

    def case(name: str, a: np.ndarray, b: np.ndarray, bend: float) -> Case:
        bent = b + bend * objects.radius(b) * np.sin(1.5 * np.roll(b, 1, axis=1) / objects.radius(b))
        posed, within = disguised(a, bent, seed), 2 * np.median(KDTree(b).query(b, [5])[0])

        def judge(found: pfp.Match) -> Score:
            near = np.linalg.norm(found.points_a - b[posed.origin[found.pairs[:, 1]]], axis=1) < within
            share = float(near.mean())
            return Score("right" if share >= 0.8 else "wrong" if share < 0.3 else "rough", share)

        return Case(name, lambda: pfp.match_clouds(posed.a, posed.b), judge)

    rng, bunny = np.random.default_rng([seed, 2]), objects.vertices(data)
    for first, second, bend in (
        (200, 3000, 0),
        (400, 500, 0),
        (700, 3000, 0),
        (500, 450, 0.1),
        (3000, 2800, 0.1),
    ):
        counts, name = (first, second), f"{first}-{second}{'-bent' * bool(bend)}"
        a, b = (sample_duck(count, rng)[0] for count in counts)
        yield case(f"duck-{name}", a, b, bend)
        a, b = (rng.choice(bunny, count, replace=False) for count in counts)
        yield case(f"bunny-{name}", a, b, bend)
    yield case("cat-150-170", sample_cat(np.arange(150) / 150), sample_cat(np.arange(170) / 170), 0)


def _from_files(folder: Path, **options: Any) -> Case:
    def judge(found: pfp.Match) -> Score:
        return by_pairs(found.pairs, np.loadtxt(folder / "truth.csv", int, delimiter=",", skiprows=1))

    match = partial(pfp.match_clouds, folder / "a.csv", folder / "b.csv", **options)
    return Case(folder.name, match, judge if (folder / "truth.csv").exists() else None)


def points(data: Path, seed: int) -> Iterator[Case]:
    return map(_from_files, sorted((data / "points").iterdir()))


def coloured_worms(data: Path, seed: int) -> Iterator[Case]:
    for folder in sorted((data / "points").glob("worms-*")):
        yield _from_files(folder, attributes=["red", "green", "blue"])


def grids(data: Path, seed: int) -> Iterator[Case]:
    rng = np.random.default_rng([seed, 3])
    extents = ("whole", 0.03, 0.0), ("half", 0.05, 0.1), ("plot", 0.1, 0.05)
    for lattice, (extent, jitter, missing) in itertools.product(LATTICES, extents):
        field, other = (planted(lattice, 7 if lattice == "cubic" else 16, jitter, rng) for _ in range(2))
        for name, second in (f"{lattice}-{extent}", None), (f"{lattice}-{extent}-unrelated", other):
            yield _paired(name, surveyed(field, extent, rng, jitter / 4, missing, second), seed)


def patterns(data: Path, seed: int) -> Iterator[Case]:
    rng = np.random.default_rng([seed, 4])
    for d in (2, 3):
        for extent, count, clustered, missing in (
            ("whole", 300, False, 0.3), ("half", 500, True, 0.15), ("plot", 1500, False, 0.1),
            ("plot", 600, True, 0.1), ("shallow", 600, False, 0.1), ("half", 4000, False, 0.2),
        ):  # fmt: skip
            surveys = surveyed(scattered(count, d, rng, clustered), extent, rng, missing=missing)
            yield _paired(f"{d}d-{extent}-{count}", surveys, seed)
        for extent, factor in ("whole", 3.0), ("half", 1.2), ("half", 2.0), ("plot", 1.6):
            surveys = stretched(surveyed(scattered(400, d, rng), extent, rng), factor, rng)
            yield _paired(f"{d}d-{extent}-stretched-{factor}", surveys, seed)
        for extent in ("half", "plot"):
            field, other = (scattered(400, d, rng, clustered=True) for _ in range(2))
            yield _paired(f"{d}d-{extent}-unrelated", surveyed(field, extent, rng, other=other), seed)
        few = rng.random((30, d))
        yield _paired(f"{d}d-12-of-30", _twins(few, few[:12]), seed)
    hill = scattered(2000, 2, rng)
    hill = np.column_stack([hill, np.sin(hill / 9).sum(axis=1)])
    yield _paired("on-a-hill", surveyed(hill, "half", rng), seed)


SETS: Sets = {
    "scans": scans,
    **{f"crops-{percent}": partial(crops, percent / 100) for percent in (50, 30, 20)},
    "moved": moved,
    "sparse-lidar": sparse_lidar,
    "bunny-series": bunny_series,
    "unrelated": unrelated,
    "ambiguous": ambiguous,
    "symmetric": symmetric,
    "deformed": deformed,
    "resampled": resampled,
    "points": points,
    "coloured-worms": coloured_worms,
    "grids": grids,
    "patterns": patterns,
}
