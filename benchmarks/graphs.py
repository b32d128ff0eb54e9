"""Aligning networks, beside SciPy's FAQ, graspologic and POT. Run: python -m benchmarks.graphs DATA

The second graph is always shuffled. graspologic needs NumPy 1, so GRASPOLOGIC_PYTHON may name another Python.
"""

from __future__ import annotations

import itertools
import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from scipy.optimize import linear_sum_assignment, quadratic_assignment

import pfp
from benchmarks import graphs_peers
from benchmarks.common import in_fresh_process, main, print_table, timed
from benchmarks.scoreboard import networks_pairs
from benchmarks.scoreboard.networks_pairs import KnownNetworks
from pfp._core.inputs import Graph
from pfp._examples.random_graphs import generate_power_law
from pfp._networks.verify.conservation import measure_edge_conservation
from pfp._solver.matrices import as_dense
from pfp._solver.products import Matrix

SHUFFLES, PEER_SHUFFLES = 5, 2
PEER_SECONDS = 300
Matcher = Callable[[Graph, Graph], np.ndarray]


def _read(pair: KnownNetworks) -> KnownNetworks:
    """So that reading is not timed."""
    return replace(pair, a=pfp.read_graph(pair.a), b=pfp.read_graph(pair.b))


def _share(pair: KnownNetworks, rows: np.ndarray) -> float:
    return pair.share([(pair.a.labels[i], pair.b.labels[j]) for i, j in rows.tolist()])


def scipy_faq(A: Matrix, B: Matrix) -> np.ndarray:
    partners = quadratic_assignment(as_dense(A), as_dense(B), options={"maximize": True}).col_ind
    return np.column_stack([np.arange(len(partners)), partners])


def _gromov_wasserstein(a: Graph, b: Graph) -> np.ndarray:
    import ot

    plan = ot.gromov.gromov_wasserstein(a.adjacency.toarray(), b.adjacency.toarray(), max_iter=100)
    return np.column_stack(linear_sum_assignment(plan, maximize=True))


_OURS: dict[str, Matcher] = {
    "`auto`": lambda a, b: pfp.match_graphs(a, b).pairs,
    "`paper`": lambda a, b: pfp.match_graphs(a, b, "paper").pairs,
}
_PEERS: dict[str, Matcher] = {
    "SciPy FAQ": lambda a, b: scipy_faq(a.adjacency, b.adjacency),
    "POT Gromov-Wasserstein": _gromov_wasserstein,
}
_HEADER = ["Input", "Matcher", "Nodes right", "Edges conserved", "Seconds"]


def _score(matcher: Matcher, shuffled: Callable[[int], KnownNetworks], shuffles: int) -> list[str]:
    runs = []
    for pair in (_read(shuffled(seed)) for seed in range(shuffles)):
        rows, seconds = timed(matcher, pair.a, pair.b)
        runs.append(
            [_share(pair, rows), measure_edge_conservation(pair.a.adjacency, pair.b.adjacency, rows), seconds]
        )
    right, conserved, seconds = np.mean(runs, axis=0)
    return [f"{right:.1%}", f"{conserved:.2%}", f"{seconds:.1f}"]


def _copies(matchers: dict[str, Matcher], shuffles: int, data: Path) -> None:
    inputs = {f"Yeast, {noise}% noise": partial(networks_pairs.yeast, data, noise) for noise in (5, 25)}
    inputs["C. elegans"] = partial(networks_pairs.connectome, data)
    contests = itertools.product(inputs, matchers)
    print_table(_HEADER, ([name, by, *_score(matchers[by], inputs[name], shuffles)] for name, by in contests))


def _facebook(data: Path, title: str) -> list[str]:
    return _score(_OURS[title], partial(networks_pairs.facebook, data), shuffles=1)


def facebook(data: Path) -> None:
    """One shuffle. The peers solve an exact 4,039 × 4,039 assignment at every step, and are left out."""
    runs = ((title, *in_fresh_process(_facebook, data, title)) for title in ("`auto`", "`paper`"))
    print_table(
        [*_HEADER, "Peak GB"], (["Facebook", title, *cells, f"{peak:.2f}"] for title, cells, peak in runs)
    )


# The folder, and whether attributes and known pairs are given.
_REAL = [("douban", True, True), ("douban", True, False), ("phone-email", False, True)]
_REAL += [("acm-dblp", True, True), ("acm-dblp", True, False), ("acm-dblp", False, True)]
_FIGURES = ["Right", "Estimated", "No structure term", "Top 10%", "Top 20%", "Seconds", "Peak GB"]


def _title(name: str, attributes: bool, seeds: bool) -> str:
    return f"`{name}`, {' and '.join(['attributes'] * attributes + ['known pairs'] * seeds)}"


def _figures(pair: KnownNetworks) -> list[str]:
    match, seconds = timed(pair.match)
    assert not match.notices, match.notices
    right = [pair.truths[0].get(a) == b for a, b in match.labels[len(pair.options.get("seeds", ())) :]]
    estimate = match.metrics.get("estimated_accuracy")
    return [
        f"{pair.share(match.labels):.1%}",
        "" if estimate is None else f"{estimate:.1%}",
        f"{_share(pair, match.stages['appearance'].pairs):.1%}",
        *(f"{np.mean(right[: len(right) // parts]):.1%}" for parts in (10, 5)),
        f"{seconds:.1f}",
    ]


def _ours(data: Path, given: tuple[str, bool, bool]) -> list[str]:
    return _figures(_read(networks_pairs.real(data, *given)))


def real(data: Path) -> None:
    runs = ((_title(*given), *in_fresh_process(_ours, data, given)) for given in _REAL)
    print_table(["Input", *_FIGURES], ([title, *cells, f"{peak:.2f}"] for title, cells, peak in runs))


def _features(pair: KnownNetworks) -> list[np.ndarray]:
    """Rows of length 1, with a column for each category."""
    if "attributes" not in pair.options:
        return [np.zeros((len(graph.labels), 1)) for graph in (pair.a, pair.b)]
    import pandas

    tables = [pandas.read_csv(path, index_col=0).sort_index() for path in pair.options["attributes"]]
    rows = pandas.get_dummies(pandas.concat(tables)).to_numpy(float)
    return np.split(rows / np.linalg.norm(rows, axis=1, keepdims=True).clip(1e-9), [len(tables[0])])


def _peer(title: str, pair: KnownNetworks, folder: Path) -> list[str]:
    """The labels are the numbers from 0, already shuffled, so they are the rows too."""
    (A, B), (first, second) = (graph.adjacency.toarray() != 0 for graph in (pair.a, pair.b)), _features(pair)
    seeds = np.array(list(pair.options.get("seeds", {}).items()), np.int64).reshape(-1, 2)
    given, answer = folder / "given.npz", folder / "answer.npz"
    np.savez(given, A=A, B=B, features_a=first, features_b=second, seeds=seeds)
    python = (
        os.environ.get("GRASPOLOGIC_PYTHON", sys.executable) if title == "graspologic" else sys.executable
    )
    run = subprocess.run(
        [python, graphs_peers.__file__, title, given, answer, str(PEER_SECONDS)], check=False
    )
    if run.returncode == -signal.SIGALRM:
        return ["", f"over {PEER_SECONDS}"]
    run.check_returncode()
    with np.load(answer) as result:
        return [f"{_share(pair, result['pairs']):.1%}", f"{result['seconds']:.1f}"]


def _peers(place: int, data: Path) -> None:
    pair = _read(networks_pairs.real(data, *_REAL[place]))
    titles = [title for title in graphs_peers.PEERS if "seeds" in pair.options or "seeded" not in title]
    with tempfile.TemporaryDirectory() as folder:
        rows = ([_title(*_REAL[place]), title, *_peer(title, pair, Path(folder))] for title in titles)
        print_table(["Input", "Matcher", "Right", "Seconds"], rows)


def _generated(nodes: int) -> list[str]:
    A, B, truth = generate_power_law(nodes, 6 * nodes)
    given, rest = (dict(rows.tolist()) for rows in np.split(truth, [nodes // 100]))
    return _figures(_read(KnownNetworks(A, B, (rest,), {"seeds": given})))


def _large(sizes: tuple[int, ...], data: Path) -> None:
    runs = ((nodes, *in_fresh_process(_generated, nodes)) for nodes in sizes)
    print_table(["Nodes", *_FIGURES], ([f"{nodes:,}", *cells, f"{peak:.2f}"] for nodes, cells, peak in runs))


SECTIONS: dict[str, Callable[[Path], None]] = {
    "real": real,
    "peers-douban": partial(_peers, 0),
    "peers-douban-unseeded": partial(_peers, 1),
    "peers-phone-email": partial(_peers, 2),
    "peers-acm-dblp": partial(_peers, 3),
    "large": partial(_large, (5_000, 50_000)),
    "huge": partial(_large, (500_000,)),
    "copies": partial(_copies, _OURS, SHUFFLES),
    "peers-copies": partial(_copies, _PEERS, PEER_SHUFFLES),
    "facebook": facebook,
}

if __name__ == "__main__":
    pfp.match_graphs(np.eye(3, k=1), np.eye(3, k=1))  # so that loading the kernels is not timed
    main(__doc__, SECTIONS)
