"""GraphML and Gephi's GEXF, through ElementTree.

NetworkX 3.6 silently drops nested nodes and default weights. It refuses mixed directions, and slips in parts
that matching never uses, such as a padded boolean.
"""

from __future__ import annotations

import io
import re
from collections.abc import Iterable
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from pfp._core.errors import InputError
from pfp._core.limits import require_memory, require_nesting
from pfp._formats.graphs.building import (
    AttributeColumns,
    EdgeList,
    build_from_edges,
    find_weights,
    index_nodes,
    parse_attribute,
)
from pfp._formats.parsed import ParsedGraph, ReadState

_DRAWN_LABELS = ("NodeLabel", "Label", "Label.Text")
_TIMES = frozenset({"start", "end", "timestamp", "timestamps", "intervals"})


def has_root(tag: str, text: str) -> bool:
    """Tells whether the text is XML with the element `tag` near its start."""
    head = text[:20_000].lstrip()
    return head.startswith("<") and bool(re.search(rf"<(\w+:)?{tag}[\s>]", head))


def read_graphml(text: str, state: ReadState) -> ParsedGraph:
    """Reads the first graph of a GraphML file, with its nested graphs and node attributes."""
    root, graph = _parse_xml(text, state)
    if graph.find(".//hyperedge") is not None:
        raise InputError("the graph has hyperedges, which cannot be matched; replace them with edges")

    def read_attributes(tag: str) -> AttributeColumns:
        keys = (key for key in root.findall("key") if key.get("for", "all") in (tag, "all"))
        given = [
            [(data.get("key"), data.text) for data in owner.findall("data") if not len(data)]
            for owner in graph.iter(tag)
        ]
        return _build_columns([key for key in keys if "yfiles.type" not in key.attrib], "attr.name", given)

    attributes = read_attributes("node")
    if not any(attributes.get("label", ())) and any(drawn := list(map(_find_yed_label, graph.iter("node")))):
        attributes["label"] = drawn
    defaults = {  # a nested graph has its own
        link: inner.get("edgedefault", graph.get("edgedefault", "")).strip().lower() == "directed"
        for inner in graph.iter("graph")
        for link in inner.findall("edge")
    }
    directed = [link.get("directed", str(defaults.get(link))).strip().lower() for link in graph.iter("edge")]
    names = (
        column for name in ("name", "label") for key, column in attributes.items() if key.lower() == name
    )
    is_directed = [each in ("true", "1") for each in directed]
    return _build_graph(graph, next(names, []), attributes, read_attributes("edge"), is_directed, state)


def read_gexf(text: str, state: ReadState) -> ParsedGraph:
    """Reads a GEXF graph with its node attributes, ignoring any times."""
    _, graph = _parse_xml(text, state)
    if any(_TIMES.intersection(element.keys()) for element in graph.iter()):
        state.note("its times were ignored: every node and edge was read, and the last of changing values")

    def read_attributes(tag: str, own: str, own_type: str) -> AttributeColumns:
        given = [
            [(each.get("for", each.get("id")), each.get("value")) for each in owner.findall("attvalues/*")]
            for owner in graph.iter(tag)
        ]
        columns = _build_columns(graph.findall(f"attributes[@class='{tag}']/attribute"), "title", given)
        declared = columns.get(own) or [None] * len(given)
        column = [
            parse_attribute(owner.attrib[own], own_type) if owner.get(own) else value
            for owner, value in zip(graph.iter(tag), declared, strict=True)
        ]
        return columns | {own: column} if any(value is not None for value in column) else columns

    attributes = read_attributes("node", "label", "string")
    default = graph.get("defaultedgetype", "")
    directed = [link.get("type", default).strip().lower() == "directed" for link in graph.iter("edge")]
    names = attributes.get("label", [])
    return _build_graph(
        graph, names, attributes, read_attributes("edge", "weight", "double"), directed, state
    )


def _parse_xml(text: str, state: ReadState) -> tuple[Element, Element]:
    """Returns the root and the first graph, without namespaces, on which writers and versions disagree."""
    if "<!ENTITY" in text:  # entities can name other files, or grow without bound
        raise InputError("the file declares XML entities, which are not read; export it without them")
    require_memory(max(15 * len(text), 250 * text.count("<")), "reading the file")
    depth = 0
    for event, root in ElementTree.iterparse(
        io.StringIO(text.lstrip()), ("start", "end")
    ):  # the root ends last
        if event == "start":
            require_nesting(depth := depth + 1)
        else:
            depth -= 1
            root.tag = root.tag.rpartition("}")[2]
    if not (graphs := root.findall("graph")):
        raise InputError("the file holds no graph")
    state.warn_first_only("graph", len(graphs))
    return root, graphs[0]


def _build_columns(
    keys: list[Element], title: str, given: list[list[tuple[str | None, str | None]]]
) -> AttributeColumns:
    """Returns a typed column for each attribute that `keys` declare, filled in with its default.

    `given` has each node's or edge's keys and texts. NetworkX gives a name a key for each type of value.
    """
    require_memory(8 * len(keys) * len(given), f"{len(keys):,} attributes")
    declared, columns = {}, AttributeColumns()
    for key in keys:
        name, kind = key.get(title, key.get("id", "")), key.get("attr.type", key.get("type", "string"))
        declared[key.get("id")] = name, kind
        if (default := key.findtext("default")) or name not in columns:
            columns[name] = [parse_attribute(default, kind) if default else None] * len(given)
    for index, pairs in enumerate(given):
        for code, text in pairs:
            if text and code in declared:
                name, kind = declared[code]
                columns[name][index] = parse_attribute(text, kind)
    return columns


def _build_graph(
    graph: Element,
    names: Iterable[Any],
    nodes: AttributeColumns,
    links: AttributeColumns,
    directed: list[bool],
    state: ReadState,
) -> ParsedGraph:
    """Builds the graph from its node and edge elements. A node that only an edge names is added."""
    ids = [node.attrib["id"] for node in graph.iter("node")]
    sources, targets = ([link.attrib[end] for link in graph.iter("edge")] for end in ("source", "target"))
    # igraph, Gephi and yEd number the nodes and keep the names aside; elsewhere the id is the name.
    distinct = list(dict.fromkeys(str(name) for name in names if name not in (None, "")))
    numbered = all(re.fullmatch(r"(n\d+::)*n?(0|[1-9]\d*)", node) for node in ids)
    labels = distinct if numbered and len(distinct) == len(ids) else ids
    declared = set(ids)
    undeclared = [end for end in dict.fromkeys(sources + targets) if end not in declared]
    ends = (index_nodes(ids + undeclared, side) for side in (sources, targets))
    edges = EdgeList(labels + undeclared, next(ends), next(ends), find_weights(links, state), directed)
    attributes = {name: values + [None] * len(undeclared) for name, values in nodes.items()}
    return build_from_edges(edges, state)._replace(attributes=attributes)


def _find_yed_label(node: Element) -> str | None:
    """Returns the name that yEd keeps in a node's drawing, or None."""
    labels = (e for data in node.findall("data") for e in data.iter() if e.tag in _DRAWN_LABELS)
    return next(filter(None, (label.get("Text", label.text or "").strip() for label in labels)), None)
