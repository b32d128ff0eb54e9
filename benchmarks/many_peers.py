"""Other programs that match many inputs at once: COLMAP, Open3D and pygmtools."""

from __future__ import annotations

import itertools
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np


def _run_mapper(database: Path, images: Path, seed: int) -> Any:
    """Run COLMAP's mapper, and return the reconstruction with the most cameras."""
    import pycolmap

    options = pycolmap.IncrementalPipelineOptions(num_threads=1, random_seed=seed)
    models = pycolmap.incremental_mapping(database, images, database.parent, options).values()
    return max(models, key=lambda model: model.num_reg_images(), default=pycolmap.Reconstruction())


def reconstruct_from_export(images: Path, exported: Path, seed: int = 0) -> Any:
    """Reconstruct from our files, by the steps of COLMAP's two importers, which pycolmap does not have."""
    import pycolmap

    pycolmap.logging.minloglevel = int(pycolmap.logging.ERROR)
    with tempfile.TemporaryDirectory() as folder:
        path, pairs = Path(folder) / "database.db", Path(folder) / "pairs.txt"
        pycolmap.Database.open(path).close()
        pycolmap.import_images(path, images)
        blocks = [
            block.splitlines() for block in (exported / "matches.txt").read_text().strip().split("\n\n")
        ]
        with pycolmap.Database.open(path) as database:
            ids = {image.name: image.image_id for image in database.read_all_images()}
            for name, number in ids.items():
                rows = np.loadtxt(exported / "features" / f"{name}.txt", np.float32, skiprows=1, ndmin=2)
                database.write_keypoints(number, rows[:, :4])
            for names, *lines in blocks:
                first, second = (ids[name] for name in names.split())
                database.write_matches(first, second, np.loadtxt(lines, np.uint32, ndmin=2))
        pairs.write_text("".join(f"{block[0]}\n" for block in blocks))
        pycolmap.verify_matches(path, pairs, {"ransac": {"random_seed": seed}})  # type: ignore[arg-type]
        return _run_mapper(path, images, seed)


def reconstruct_with_colmap(images: Path) -> tuple[Any, float]:
    """Reconstruct with COLMAP's defaults. Also returns the seconds that finding and matching took."""
    import pycolmap

    pycolmap.logging.minloglevel = int(pycolmap.logging.ERROR)
    with tempfile.TemporaryDirectory() as folder:
        began, path = time.perf_counter(), Path(folder) / "database.db"
        pycolmap.extract_features(path, images)
        pycolmap.match_exhaustive(path)
        seconds = time.perf_counter() - began
        return _run_mapper(path, images, 0), seconds


def register_with_open3d(
    clouds: Sequence[np.ndarray], voxel: float, min_overlap: float = 0.3
) -> list[np.ndarray]:
    """Run Open3D's multiway registration. The scans have no order, so its "odometry" is the best tree."""
    import networkx
    import open3d as o3d

    from benchmarks.clouds import open3d_pose

    steps: Any = o3d.pipelines.registration
    scans = [o3d.geometry.PointCloud(o3d.utility.Vector3dVector(points)) for points in clouds]
    web, reach = networkx.Graph(), 0.4 * voxel
    for i, j in itertools.combinations(range(len(clouds)), 2):
        pose = open3d_pose(clouds[i], clouds[j], voxel, reach)
        web.add_edge(
            i, j, pose=pose, weight=steps.evaluate_registration(scans[i], scans[j], reach, pose).fitness
        )
    tree, poses, graph = networkx.maximum_spanning_tree(web), {0: np.eye(4)}, steps.PoseGraph()
    for i, j in networkx.bfs_edges(tree, 0):
        poses[j] = poses[i] @ np.linalg.matrix_power(web[i][j]["pose"], -1 if i < j else 1)
    for k in range(len(clouds)):
        graph.nodes.append(steps.PoseGraphNode(poses[k]))
    for i, j, edge in web.edges(data=True):
        if edge["weight"] >= min_overlap or tree.has_edge(i, j):
            sureness = steps.get_information_matrix_from_point_clouds(scans[i], scans[j], reach, edge["pose"])
            graph.edges.append(steps.PoseGraphEdge(i, j, edge["pose"], sureness, not tree.has_edge(i, j)))
    steps.global_optimization(
        graph,
        steps.GlobalOptimizationLevenbergMarquardt(),
        steps.GlobalOptimizationConvergenceCriteria(),
        steps.GlobalOptimizationOption(reach, edge_prune_threshold=0.25, reference_node=0),
    )
    return [np.array(node.pose) for node in graph.nodes]


def match_with_pygmtools(graphs: Sequence[np.ndarray], method: str) -> dict[tuple[int, int], np.ndarray]:
    """Match each pair's nodes. CAO takes graphs of one size, and an n² × n² matrix for each pair."""
    import pygmtools

    count, A, sizes = len(graphs), pygmtools.utils.build_batch(list(graphs)), np.array(list(map(len, graphs)))
    np.random.seed(0)  # noqa: NPY002 (GAMGM draws from the global generator)
    if method == "gamgm":
        degrees = np.log1p(A.sum(axis=2) / A.sum(axis=(1, 2))[:, None] * sizes[:, None])
        W = np.exp(-(((degrees[:, None, :, None] - degrees[None, :, None, :]) / 0.2) ** 2))
        X = pygmtools.gamgm(A, W, ns=sizes, n_univ=A.shape[1], max_iter=20)
    else:
        K = np.array([[np.kron(B, first) for B in A] for first in A], np.float32)
        X = getattr(pygmtools, method)(K)
    return {pair: np.argwhere(X[pair] > 0.5) for pair in itertools.combinations(range(count), 2)}
