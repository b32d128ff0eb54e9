"""Which pairs of networks can be matched, and on what kind of X."""

from __future__ import annotations

import math

from pfp._core.errors import InputError
from pfp._core.inputs import Graph
from pfp._core.limits import MAX_DENSE_NODES, available_memory, require_dense, require_memory
from pfp._matching.settings import Settings
from pfp._networks.description import GraphOptions
from pfp._networks.networks import Networks
from pfp._solver import check_sizes, resolve_method
from pfp._solver.matrices import is_symmetric

MAX_NODES, MAX_EDGES = 1_000_000, 10_000_000
_MIN_LARGE_PAIRS = 4e7  # pairs of nodes, from which a dense X takes a minute
_DENSE_MATRICES = 10
_BYTES_PER_NODE, _BYTES_PER_EDGE = 1200, 400  # of seed-and-extend


def is_large(networks: Networks) -> bool:
    """Say whether a dense X would be slow, or impossible."""
    return math.prod(networks.shape) > _MIN_LARGE_PAIRS or not fits_dense(networks)


def fits_dense(networks: Networks) -> bool:
    """Say whether the dense strategy is within the limits on nodes and memory."""
    n, m = networks.shape
    return max(n, m) <= MAX_DENSE_NODES and 4 * _DENSE_MATRICES * n * m <= available_memory()


def check_limits(a: Graph, b: Graph, settings: Settings, options: GraphOptions) -> None:
    """Raise InputError if the inputs are too large. It goes by the counts alone, so that it is quick."""
    n, m = len(a.labels), len(b.labels)
    check_sizes(settings, n, m)
    nodes = max(n, m)
    # A method that compares eigenvectors needs dense matrices on any list of candidates.
    if settings.preset == "paper" or not options.is_informed or resolve_method(settings).equal_sizes:
        if nodes > MAX_DENSE_NODES:
            raise InputError(
                f"{nodes:,} nodes is over the limit of {MAX_DENSE_NODES:,} for comparing every pair of them; "
                "with some known pairs (seeds) or node attributes to start from, the auto preset and its own "
                f"method take {MAX_NODES:,}"
            )
        require_dense(n, m, "comparing every pair of nodes", _DENSE_MATRICES)
    elif nodes > MAX_DENSE_NODES:
        edges = max(G.nnz // 2 if is_symmetric(G) else G.nnz for G in (a.adjacency, b.adjacency))
        for count, limit, noun in ((nodes, MAX_NODES, "nodes"), (edges, MAX_EDGES, "edges")):
            if count > limit:
                raise InputError(
                    f"{count:,} {noun} is over the limit of {limit:,}; match a part of each network"
                )
        require_memory(_BYTES_PER_NODE * nodes + _BYTES_PER_EDGE * edges, f"matching {nodes:,} nodes")
