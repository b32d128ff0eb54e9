"""Pairs of networks with a known answer: real ones, wrongly paired ones, and families drawn from a seed."""

from __future__ import annotations

import csv
import itertools
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.io import loadmat
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import Delaunay

import pfp

Truth = dict[Hashable, Hashable]


@dataclass(frozen=True, eq=False)
class KnownNetworks:
    a: Any
    b: Any
    truths: tuple[Truth, ...] = ()  # equally right answers, without the given pairs; none if unrelated
    options: dict[str, Any] = field(default_factory=dict)
    least: float = 0.5  # the share of the true pairs that makes an answer right
    fits: bool = False  # whether any answer that keeps every edge is right

    def match(self, **options: Any) -> pfp.Match:
        return pfp.match_graphs(self.a, self.b, **self.options, **options)

    def share(self, labels: list[tuple[Hashable, Hashable]]) -> float:
        """Of the true pairs, or of the edges where any fit is right."""
        found = dict(labels)
        if self.fits:
            return float(np.mean([self.b.has_edge(found.get(u), found.get(v)) for u, v in self.a.edges]))
        shares = (np.mean([found.get(a) == b for a, b in truth.items()]) for truth in self.truths)
        return float(max(shares, default=0.0))


Named = Iterator[tuple[str, Callable[[], KnownNetworks]]]


def _rows(path: Path) -> list[list[str]]:
    return list(csv.reader(path.read_text().splitlines()))[1:]


def _table(path: Path) -> Truth:
    return {row[0]: row[1] for row in _rows(path)}


def _renamed(graph: nx.Graph, seed: int) -> tuple[nx.Graph, Truth]:
    """A copy with new names, in a new order."""
    nodes = list(graph)
    order = np.random.default_rng([seed, 1]).permutation(len(nodes))
    names: Truth = {nodes[k]: f"n{place}" for place, k in enumerate(order)}
    copy = type(graph)()
    copy.add_nodes_from(names.values())
    copy.add_edges_from((names[u], names[v], data) for u, v, data in graph.edges(data=True))
    return copy, names


def _thinned(graph: nx.Graph, lost: float, seed: int, side: int = 0) -> nx.Graph:
    edges, copy = list(graph.edges), graph.copy()
    gone = np.random.default_rng([seed, 2, side]).permutation(len(edges))[: round(lost * len(edges))]
    copy.remove_edges_from(edges[k] for k in gone)
    return copy


def _copy(a: nx.Graph, b: nx.Graph, seed: int, least: float = 0.5) -> KnownNetworks:
    """The two have the same names for the same nodes, until b is renamed."""
    renamed, names = _renamed(b, seed)
    return KnownNetworks(a, renamed, ({node: names[node] for node in b if b.degree(node)},), least=least)


def _lossy(graph: nx.Graph, lost: float, seed: int, least: float = 0.5) -> KnownNetworks:
    return _copy(graph, _thinned(graph, lost, seed), seed, least)


def _samples(graph: nx.Graph, lost: float, seed: int, least: float = 0.5) -> KnownNetworks:
    return _copy(_thinned(graph, lost, seed, 0), _thinned(graph, lost, seed, 1), seed, least)


def yeast(data: Path, noise: int, seed: int) -> KnownNetworks:
    clean, noisy = (nx.read_edgelist(data / "networks" / "yeast" / f"yeast{k}_Y2H1.txt") for k in (0, noise))
    return _copy(clean, noisy, seed)


def connectome(data: Path, seed: int) -> KnownNetworks:
    chemical = loadmat(data / "networks" / "celegans" / "elegans_connectomes.mat")["Achem"]
    graph = nx.from_scipy_sparse_array(sparse.csr_array(chemical, dtype=float), create_using=nx.DiGraph)
    return _copy(graph, graph, seed, 0.99)


def facebook(data: Path, seed: int) -> KnownNetworks:
    return _lossy(nx.read_edgelist(data / "networks" / "soc-facebook.txt"), 0.05, seed, 0.9)


def real(data: Path, name: str, attributes: bool, seeds: bool) -> KnownNetworks:
    folder = data / "networks" / name
    given = _table(folder / "seeds.csv") if seeds else {}
    truth = {a: b for a, b in _table(folder / "truth.csv").items() if a not in given}
    options: dict[str, Any] = {"seeds": given} if seeds else {}
    if attributes:
        options["attributes"] = folder / "a_nodes.csv", folder / "b_nodes.csv"
    least = 0.3 if name == "phone-email" else 0.5  # no published method gets half of that pair
    return KnownNetworks(folder / "a_edges.csv", folder / "b_edges.csv", (truth,), options, least)


def _worm(data: Path, animal: int) -> Any:
    return pfp.read_graph(data / "series" / "worms" / f"{animal}.csv", directed=True)


def _two_worms(data: Path, one: int, other: int) -> KnownNetworks:
    a, b, rows = _worm(data, one), _worm(data, other), _rows(data / "series" / "worms" / "truth.csv")
    first, second = ({cell: node for _, node, cell in rows if node in graph.labels} for graph in (a, b))
    return KnownNetworks(a, b, ({first[cell]: second[cell] for cell in first if cell in second},))


def _road(data: Path, lost: int) -> KnownNetworks:
    folder = data / "roads" / f"euroroad-{lost}"
    return KnownNetworks(folder / "a.csv", folder / "b.csv", (_table(folder / "truth.csv"),))


def _roads(data: Path) -> nx.Graph:
    return nx.Graph(_rows(data / "roads" / "euroroad-10" / "a.csv"))


def _fresh_road(data: Path, seed: int) -> KnownNetworks:
    roads = _roads(data)
    kept = _thinned(roads, 0.15, seed)
    kept.remove_nodes_from(list(nx.isolates(kept)))  # as in a list of edges
    return _copy(roads, kept, seed)


def _triangulation(n: int, seed: int) -> tuple[nx.Graph, np.ndarray]:
    points = np.random.default_rng([seed, 3]).random((n, 2))
    sides = (itertools.combinations(corners, 2) for corners in Delaunay(points).simplices.tolist())
    return nx.Graph(itertools.chain.from_iterable(sides)), points


def _streets(n: int, seed: int) -> nx.Graph:
    """The shortest edges that join random places, and a fifth of the others that cross none."""
    mesh, points = _triangulation(n, seed)
    ends = np.array(mesh.edges).T
    lengths = sparse.csr_array((np.linalg.norm(points[ends[0]] - points[ends[1]], axis=1), ends), (n, n))
    streets = _thinned(mesh, 0.8, seed)
    lengths = lengths.tocsr()  # SciPy 1.15 needs 32-bit indices here
    lengths.indices, lengths.indptr = lengths.indices.astype(np.int32), lengths.indptr.astype(np.int32)
    streets.add_edges_from(np.column_stack(minimum_spanning_tree(lengths).nonzero()).tolist())
    return streets


def _grid(rows: int, columns: int, lost: float, seed: int) -> KnownNetworks:
    grid = nx.grid_2d_graph(rows, columns)
    renamed, names = _renamed(_thinned(grid, lost, seed), seed)
    flips = itertools.product((0, rows - 1), (0, columns - 1))
    truths: list[Truth] = [{(x, y): names[abs(u - x), abs(v - y)] for x, y in grid} for u, v in flips]
    return KnownNetworks(grid, renamed, tuple(truths))


Family = Callable[[int, int], nx.Graph]
KNIT: dict[str, Family] = {
    "random": lambda n, seed: nx.gnm_random_graph(n, 4 * n, seed),
    "dense": lambda n, seed: nx.gnp_random_graph(n, 0.4, seed),
    "hubs": lambda n, seed: nx.barabasi_albert_graph(n, 3, seed),
    "clustered": lambda n, seed: nx.powerlaw_cluster_graph(n, 3, 0.7, seed),
    "geometric": lambda n, seed: nx.random_geometric_graph(n, (3 / n) ** 0.5, seed=seed),
    "small-world": lambda n, seed: nx.watts_strogatz_graph(n, 6, 0.1, seed),
    "communities": lambda n, seed: nx.planted_partition_graph(5, n // 5, min(45 / n, 0.6), 1.5 / n, seed),
    "directed": lambda n, seed: nx.gnm_random_graph(n, 6 * n, seed, directed=True),
}
THIN: dict[str, Family] = {
    "tree": lambda n, seed: nx.random_labeled_tree(n, seed=seed),
    "mesh": lambda n, seed: _triangulation(n, seed)[0],
    "streets": _streets,
}
_SIZES = (40, 100, 300)


def copies(data: Path, seed: int) -> Named:
    for noise in (5, 25):
        yield f"yeast-{noise}", partial(yeast, data, noise, seed)
    yield "celegans", partial(connectome, data, seed)


def social(data: Path, seed: int) -> Named:
    yield "phone-email-seeds", partial(real, data, "phone-email", False, True)
    yield "douban-attributes-seeds", partial(real, data, "douban", True, True)
    yield "douban-attributes", partial(real, data, "douban", True, False)


def large(data: Path, seed: int) -> Named:
    yield "acm-dblp-attributes-seeds", partial(real, data, "acm-dblp", True, True)
    yield "acm-dblp-attributes", partial(real, data, "acm-dblp", True, False)
    yield "acm-dblp-seeds", partial(real, data, "acm-dblp", False, True)
    yield "facebook", partial(facebook, data, seed)


def worms(data: Path, seed: int) -> Named:
    for one, other in itertools.combinations(range(1, 9), 2):
        yield f"{one}-{other}", partial(_two_worms, data, one, other)


def roads(data: Path, seed: int) -> Named:
    for lost in (10, 15):
        yield f"euroroad-{lost}", partial(_road, data, lost)
    for draw in range(3):
        yield f"fresh-15-{draw}", partial(_fresh_road, data, 3 * seed + draw)


def _drawn(
    pair: Callable[..., KnownNetworks], family: Family, n: int, lost: float, seed: int
) -> KnownNetworks:
    return pair(family(n, 1000 * seed + n), lost, seed)


def knit(data: Path, seed: int) -> Named:
    """One graph twice, each time without some of its edges."""
    for (name, family), n in itertools.product(KNIT.items(), _SIZES):
        yield f"{name}-{n}", partial(_drawn, _samples, family, n, 0.05, seed)
    for name, family in KNIT.items():
        yield f"{name}-noisier", partial(_drawn, _samples, family, 150, 0.12, seed)


def thin(data: Path, seed: int) -> Named:
    """A long, thin graph, and a copy that has lost edges."""
    for (name, family), (n, lost) in itertools.product(THIN.items(), [(100, 5), (300, 5), (400, 10)]):
        yield f"{name}-{n}", partial(_drawn, _lossy, family, n, lost / 100, seed)
    for rows, columns, lost in [(8, 12, 5), (15, 20, 5), (6, 50, 10)]:
        yield f"grid-{rows}x{columns}", partial(_grid, rows, columns, lost / 100, seed)


def _strangers(family: Family, n: int, m: int, seed: int, **options: Any) -> KnownNetworks:
    return KnownNetworks(family(n, 1000 * seed + n + 1), family(m, 1000 * seed + n + 2), options=options)


def unrelated(data: Path, seed: int) -> Named:
    for (name, family), n in itertools.product((KNIT | THIN).items(), _SIZES):
        yield f"{name}-{n}", partial(_strangers, family, n, n, seed)
    for name in ("random", "clustered", "geometric", "mesh", "streets"):
        yield f"{name}-unequal", partial(_strangers, (KNIT | THIN)[name], 80, 200, seed)
    rng = np.random.default_rng(seed)
    meaningless: dict[str, dict[str, Any]] = {
        "seeds": {"seeds": [(k, 149 - k) for k in range(0, 150, 4)]},
        "numbers": {"attributes": tuple(rng.standard_normal((2, 150, 8)))},
        "categories": {"attributes": tuple(rng.choice(list("abcdefgh"), (2, 150, 2)))},
    }
    for name, options in meaningless.items():
        yield f"random-{name}", partial(_strangers, KNIT["clustered"], 150, 150, seed, **options)
    yield "worm-and-novel", lambda: KnownNetworks(_worm(data, 1), nx.les_miserables_graph())
    yield "worm-and-connectome", lambda: KnownNetworks(_worm(data, 8), connectome(data, seed).a)
    yield "roads-and-streets", lambda: KnownNetworks(_roads(data), _streets(1000, seed))


def fitting(data: Path, seed: int) -> Named:
    """A small graph that fits a larger one perfectly, in many ways."""
    grid, mesh = nx.grid_2d_graph(8, 8), THIN["mesh"](120, seed)
    pairs = {
        "edges-in-grid": (nx.Graph((2 * k, 2 * k + 1) for k in range(15)), grid),
        "path-in-grid": (nx.path_graph(30), grid),
        "grid-in-grid": (nx.grid_2d_graph(5, 6), nx.grid_2d_graph(10, 10)),
        "ring-in-mesh": (nx.cycle_graph(28), mesh),
        "star-in-hubs": (nx.star_graph(26), KNIT["hubs"](300, seed)),
        "tree-in-dense": (THIN["tree"](30, seed), KNIT["dense"](80, seed)),
        "square-in-grid": (nx.cycle_graph(4), grid),
    }
    for name, (small, larger) in pairs.items():
        yield name, partial(KnownNetworks, small, larger, least=1.0, fits=True)


def _informed(kind: str, lost: float, seed: int) -> KnownNetworks:
    n, rng = 300, np.random.default_rng([seed, 4])
    pair = _samples(KNIT["clustered" if kind == "few-seeds" else "hubs"](n, seed), lost, seed)
    (truth,), order = pair.truths, _renamed(nx.empty_graph(n), seed)[1]
    if kind.endswith("seeds"):
        given = dict(list(truth.items())[:: 40 if kind == "few-seeds" else 4])
        rest = {a: b for a, b in truth.items() if a not in given}
        return KnownNetworks(pair.a, pair.b, (rest,), {"seeds": given})
    values, words = rng.standard_normal((n, 6)), rng.random((n, 400)) < 0.03
    first, second = {
        "noisy-numbers": (values, values + 0.8 * rng.standard_normal((n, 6))),
        "useless-columns": (values, np.where(np.arange(6) < 2, values, rng.permutation(values)) + values / 9),
        "misleading": (np.arange(n), rng.permutation(n)),
        "names": (np.array([f"person {k}" for k in range(n)]),) * 2,
        "words": (words, words & (rng.random(words.shape) < 0.7)),
    }[kind]
    return KnownNetworks(pair.a, pair.b, pair.truths, {"attributes": (first, second[np.array(list(order))])})


def informed(data: Path, seed: int) -> Named:
    """Generated pairs with known pairs or attributes."""
    losses = {"few-seeds": 0.2, "many-seeds": 0.3, "noisy-numbers": 0.3, "useless-columns": 0.35}
    for kind, lost in (
        losses | {"faint-seeds": 0.55, "misleading": 0.05, "names": 0.9, "words": 0.9}
    ).items():
        yield kind, partial(_informed, kind, lost, seed)


def symmetric(data: Path, seed: int) -> Named:
    """Exact copies, in which a relaxation sees every node alike."""
    graphs = {
        "ring": nx.cycle_graph(60),
        "lattice": nx.grid_2d_graph(12, 12),
        "regular": nx.random_regular_graph(3, 100, seed),
        "cube": nx.hypercube_graph(6),
        "binary-tree": nx.balanced_tree(2, 6),
        "large-regular": nx.random_regular_graph(4, 300, seed),
        "torus": nx.grid_2d_graph(10, 40, periodic=True),
    }
    for name, graph in graphs.items():
        yield name, partial(KnownNetworks, graph, _renamed(graph, seed)[0], least=1.0, fits=True)
