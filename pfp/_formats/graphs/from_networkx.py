"""NetworkX graphs, under the same rules as files."""

from __future__ import annotations

from typing import Any

from pfp._core.limits import require_graph
from pfp._formats.graphs.building import EdgeList, by_name, from_edges, weights_from
from pfp._formats.reading import Network, Reading


def read_networkx(graph: Any, reading: Reading) -> Network:
    require_graph(len(graph), graph.number_of_edges())
    position = {node: index for index, node in enumerate(graph)}
    listed = list(graph.edges(data="weight"))
    sources, targets = [position[edge[0]] for edge in listed], [position[edge[1]] for edge in listed]
    weights = weights_from([edge[2] for edge in listed])
    network = from_edges(EdgeList(list(position), sources, targets, weights, graph.is_directed()), reading)
    return network._replace(attributes=by_name(list(graph.nodes.values())))
