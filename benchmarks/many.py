"""Many inputs at once, beside pair by pair and beside COLMAP, Open3D and pygmtools."""

from __future__ import annotations

import csv
import itertools
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import cv2
import networkx
import numpy as np

import pfp
from benchmarks import many_peers as peers
from benchmarks.common import in_fresh_process, main, print_table, timed
from benchmarks.scoreboard.images_data import church_pairs, oxford_pair
from pfp._examples.collections import generate_scans
from pfp._examples.images import load_photograph
from pfp._formats import load
from pfp._geometry.transforms import apply_homography

Pairs = Callable[[int, int], Iterable[Sequence[int]]]  # two input numbers → their matched nodes


def time_cpu(work: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    """Run the work, and return its result and the seconds of processor time that it took."""
    began = time.process_time()
    return work(*arguments), time.process_time() - began


def list_pairs(count: int) -> list[tuple[int, int]]:
    return list(itertools.combinations(range(count), 2))


def measure_accuracies(truth: Sequence[Any], pairs: Pairs) -> list[float]:
    """Measure, for each two inputs, the share of common nodes paired rightly. `truth` names every node."""
    return [
        sum(truth[i][a] == truth[j][b] for a, b in pairs(i, j)) / len({*truth[i]} & {*truth[j]})
        for i, j in list_pairs(len(truth))
    ]


def load_worms(data: Path, seed: int, directed: bool = True) -> tuple[list[Any], list[list[str]]]:
    folder = data / "series" / "worms"
    cells = {row["node"]: row["cell"] for row in csv.DictReader((folder / "truth.csv").open())}
    order = np.random.default_rng(seed).permutation(8) + 1
    graphs: list[Any] = [load(folder / f"{number}.csv", directed=directed) for number in order]
    return graphs, [[cells[label] for label in graph.labels] for graph in graphs]


def _row(name: str, truth: Sequence[Sequence[Any]], work: Callable[[], Pairs]) -> list[str]:
    pairs, seconds = time_cpu(work)
    shares = measure_accuracies(truth, pairs)
    return [name, f"{np.mean(shares):.1%}", f"{min(shares):.1%}", f"{seconds:.1f}"]


def _match_together(inputs: Sequence[Any], **options: Any) -> Pairs:
    many = pfp.match_many(inputs, **options)
    return lambda i, j: many.match(i, j).pairs.tolist()


def _look_up_pairs(found: dict[tuple[int, int], np.ndarray]) -> Pairs:
    return lambda i, j: found[i, j].tolist()


def _match_pairwise(graphs: Sequence[Any]) -> Pairs:
    """A refused pair counts with its first alternative."""
    found = {(i, j): pfp.match_graphs(graphs[i], graphs[j]) for i, j in list_pairs(len(graphs))}
    best = {pair: one if one.found else (*one.alternatives, one)[0] for pair, one in found.items()}
    return _look_up_pairs({pair: one.pairs for pair, one in best.items()})


def _match_with_pygmtools(graphs: Sequence[Any], method: str) -> Pairs:
    matrices = [np.log1p(A + A.T) for A in (graph.adjacency.toarray() for graph in graphs)]
    return _look_up_pairs(peers.match_with_pygmtools([A / A.max() for A in matrices], method))


def worms(data: Path) -> None:
    def rows() -> Iterable[list[str]]:
        for seed, directed in enumerate((True, False, True)):
            graphs, truth = load_worms(data, seed, directed)
            name = f"{'Directed' if directed else 'Undirected'}, order and seed {seed}"
            yield _row(name, truth, lambda: _match_together(graphs, seed=seed))  # noqa: B023 (called at once)

    print_table(["Eight worms", "Right", "Worst pair", "Core-seconds"], rows())


def worms_peers(data: Path) -> None:
    graphs, truth = load_worms(data, 0)
    rows = [_row("Pair by pair", truth, lambda: _match_pairwise(graphs))]
    rows.append(_row("pygmtools GAMGM", truth, lambda: _match_with_pygmtools(graphs, "gamgm")))
    print_table(["Eight worms", "Right", "Worst pair", "Core-seconds"], rows)


def small_graphs(data: Path) -> None:
    """The worms' 30 busiest cells, which is a size that pygmtools' other methods can hold."""
    whole, cells = load_worms(data, 0)
    busiest = [
        cells[0][node] for node in np.argsort(-(whole[0].adjacency + whole[0].adjacency.T).sum(axis=0))
    ]
    kept = [cell for cell in busiest if all(cell in own for own in cells)][:30]
    rows = [[node for node, cell in enumerate(own) if cell in kept] for own in cells]
    graphs = [load(graph.adjacency[own][:, own]) for graph, own in zip(whole, rows, strict=True)]
    truth = [[names[node] for node in own] for names, own in zip(cells, rows, strict=True)]
    table = [_row("Ours", truth, lambda: _match_together(graphs))]
    for method in ("cao", "mgm_floyd", "gamgm"):
        table.append(_row(f"pygmtools {method}", truth, lambda: _match_with_pygmtools(graphs, method)))  # noqa: B023
    print_table(["30 cells of eight worms", "Right", "Worst pair", "Core-seconds"], table)


def measure_pose_errors(
    clouds: Sequence[np.ndarray], truth: Sequence[np.ndarray], found: Sequence[Any]
) -> np.ndarray:
    """Measure each scan's RMS distance from its true position, with the first scan held."""
    onto = truth[0] @ np.linalg.inv(found[0])
    gaps = (
        apply_homography(onto @ M, p) - apply_homography(T, p)
        for p, T, M in zip(clouds, truth, found, strict=True)
    )
    return np.array([np.sqrt((gap**2).sum(axis=1).mean()) for gap in gaps])


def _bunny_row(data: Path, name: str, poses: Callable[[list[np.ndarray]], Sequence[Any]]) -> list[object]:
    files = sorted((data / "series" / "bunny").glob("*.npy"))
    clouds = [np.load(path).astype(float) for path in files]
    found, seconds = time_cpu(poses, clouds)
    errors = 1000 * measure_pose_errors(
        clouds, [np.loadtxt(path.with_suffix(".txt")) for path in files], found
    )
    return [name, np.sum(errors < 1), f"{np.median(errors):.2f}", f"{errors.max():.2f}", f"{seconds:.1f}"]


_BUNNY = ["Ten scans", "Within 1 mm", "Median, mm", "Worst, mm", "Core-seconds"]


def bunny(data: Path) -> None:
    def poses(clouds: list[np.ndarray]) -> Sequence[Any]:
        many = pfp.match_many(clouds)
        print(f"Groups {many.groups}, from {many.metrics['pairs_tried']} pairs\n")
        return [np.eye(4) if matrix is None else matrix for matrix in many.transforms]

    print_table(_BUNNY, [_bunny_row(data, "Ours", poses)])


def bunny_peers(data: Path) -> None:
    print_table(
        _BUNNY, [_bunny_row(data, "Open3D", lambda clouds: peers.register_with_open3d(clouds, voxel=0.004))]
    )


def _church_row(data: Path, name: str, matches: Sequence[pfp.Match]) -> list[object]:
    verdicts = [
        pair.right(match.points_a, match.points_b)
        for pair, match in zip(church_pairs(data), matches, strict=True)
    ]
    shares, right = [one.mean() for one in verdicts if len(one)], sum(one.sum() for one in verdicts)
    counts = len(shares), sum(share >= 0.8 for share in shares), sum(share < 0.5 for share in shares)
    return [name, *counts, f"{min(shares):.0%}", f"{right:,} of {sum(map(len, verdicts)):,}"]


_CHURCH = ["45 pairs", "Found", "80% right", "Under half right", "Worst", "Right matches"]


def sacre_coeur(data: Path) -> None:
    def row(name: str, model: Any, seconds: float) -> list[object]:
        lengths, error = model.compute_mean_track_length(), model.compute_mean_reprojection_error()
        figures = f"{model.num_points3D():,}", f"{lengths:.1f}", f"{error:.2f}", f"{seconds:.1f}"
        return [name, model.num_reg_images(), *figures]

    folder = data / "series" / "sacre-coeur"
    pfp.match_images(load_photograph("coffee"), load_photograph("coffee"))  # loads the compiled solver
    many, seconds = timed(pfp.match_many, folder)
    print_table(_CHURCH, [_church_row(data, "Together", [many.match(*pair) for pair in list_pairs(10)])])
    with tempfile.TemporaryDirectory() as out:
        pfp.save(many, out)
        rows = [row("Ours", peers.reconstruct_from_export(folder, Path(out) / "colmap"), seconds)]
    rows.append(row("COLMAP", *peers.reconstruct_with_colmap(folder)))
    print_table(["Matches by", "Cameras", "Points", "Track length", "Error, px", "Seconds to match"], rows)


def oxford(data: Path) -> None:
    files = [*sorted((data / "oxford").glob("*/img*.png")), min((data / "series" / "sacre-coeur").iterdir())]
    files = [files[k] for k in np.random.default_rng(0).permutation(len(files))]
    many, seconds = time_cpu(pfp.match_many, files)

    def row(group: list[int]) -> list[object]:
        scenes, shares = sorted({files[k].parent.name for k in group}), []
        for pair in (oxford_pair(data, scenes[0], k) for k in range(2, 7) if len(group) > 1):
            match = many.match(files.index(pair.a), files.index(pair.b))
            shares.append(f"{pair.right(match.points_a, match.points_b).sum():,} of {len(match.pairs):,}")
        return [", ".join(scenes), len(group), many.transforms[group[0]] is not None, "; ".join(shares)]

    print_table(["Group", "Inputs", "Mosaic", "Right, from 1-2 to 1-6"], map(row, many.groups))
    print(f"{many.metrics['pairs_tried']} of 300 pairs tried, in {seconds:.1f} core-seconds")


def ducks(data: Path) -> None:
    """The first twelve, scored on the pairs that are two and five apart in the order of their names."""
    files, rng = sorted((data / "objects" / "duck").glob("*.jpg"))[:12], np.random.default_rng(0)
    images, orders = list(map(load, files)), [rng.permutation(10) for _ in files]
    marks = [np.loadtxt(path.with_suffix(".csv"), delimiter=",", skiprows=1) for path in files]
    given = [own[order] for own, order in zip(marks, orders, strict=True)]
    ring = [(k, (k + step) % len(files)) for k in range(len(files)) for step in (2, 5)]

    def score_pairs(match: pfp.Match, i: int, j: int) -> float:
        return np.sum(orders[i][match.pairs[:, 0]] == orders[j][match.pairs[:, 1]]) / 10

    def score_transfer(match: pfp.Match, i: int, j: int) -> float:
        errors = np.linalg.norm(match.transfer(marks[i]) - marks[j], axis=1)
        return float(np.mean(errors < 0.1 * np.ptp(marks[j], axis=0).max()))

    def row(name: str, score: Callable[[pfp.Match, int, int], float], landmarks: Any) -> list[str]:
        many = pfp.match_many(images, "similar", landmarks=landmarks)
        alone = (
            pfp.match_images(images[i], images[j], "similar", landmarks=landmarks and (given[i], given[j]))
            for i, j in ring
        )
        both = alone, (many.match(*pair) for pair in ring)
        return [name, *(f"{np.mean(list(map(score, one, *zip(*ring, strict=True)))):.1%}" for one in both)]

    cases = ("Landmarks given", score_pairs, given), ("Landmarks carried", score_transfer, None)
    print_table([f"{len(files)} ducks", "Pair by pair", "Together"], itertools.starmap(row, cases))


def _measure_size(kind: str, count: int, data: Path) -> list[object]:
    rng = np.random.default_rng(0)
    if kind == "Photographs":  # a survey of one wall, in rows that overlap by half
        wall = cv2.resize(pfp.read_image(data / "oxford" / "boat" / "img1.png"), None, fx=2.6, fy=2.6)
        corners = [(190 * (k % 10), 150 * (k // 10)) for k in rng.permutation(count).tolist()]
        inputs: list[Any] = [wall[y : y + 300, x : x + 400] for x, y in corners]
        truth = [np.array([[1.0, 0, x], [0, 1, y], [0, 0, 1]]) for x, y in corners]
        points = [np.array([[0.0, 0], [400, 0], [400, 300], [0, 300]])] * count
    elif kind == "Scans":
        points, truth = map(list, zip(*generate_scans(count), strict=True))
        inputs = points
    else:
        graph = networkx.to_numpy_array(networkx.powerlaw_cluster_graph(100, 4, 0.3, seed=0))
        truth, kept = (
            [rng.permutation(100) for _ in range(count)],
            np.triu(rng.random((count, 100, 100)) < 0.9),
        )
        inputs = [
            (graph * (own | own.T))[np.ix_(order, order)] for own, order in zip(kept, truth, strict=True)
        ]
    many, seconds = timed(pfp.match_many, inputs)
    if kind == "Graphs":
        quality = f"{np.mean(measure_accuracies(truth, lambda i, j: many.match(i, j).pairs)):.1%} right"
    elif len(many.groups) == 1:
        quality = f"worst error {measure_pose_errors(points, truth, many.transforms).max():.2g}"
    else:
        quality = "not all placed"
    return [kind, count, len(many.groups), many.metrics["pairs_tried"], quality, f"{seconds:.1f}"]


def _make_size_section(kind: str) -> Callable[[Path], None]:
    def section(data: Path) -> None:
        runs = (in_fresh_process(_measure_size, kind, count, data) for count in (10, 100))
        header = ["Kind", "Inputs", "Groups", "Pairs tried", "Result", "Seconds", "Peak GB"]
        print_table(header, ([*row, f"{peak:.2f}"] for row, peak in runs))

    return section


if __name__ == "__main__":
    parts = (
        worms,
        worms_peers,
        small_graphs,
        bunny,
        bunny_peers,
        sacre_coeur,
        oxford,
        ducks,
    )
    sizes = {
        f"hundred_{kind.lower()}": _make_size_section(kind) for kind in ("Photographs", "Scans", "Graphs")
    }
    main(__doc__, {part.__name__: part for part in parts} | sizes)
