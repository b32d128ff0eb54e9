"""GML, the Graph Modelling Language.

NetworkX 3.6 silently reads the weight 1e-05 as 1, and refuses 2e3, a key that starts with an underscore and a
string with an empty line. Mending those first takes a tokeniser, which is most of this reader.
"""

from __future__ import annotations

import html
import re
from operator import itemgetter
from typing import Any

from pfp._core.errors import InputError
from pfp._core.limits import require_memory, require_nesting
from pfp._formats.graphs.building import (
    WEIGHT_NAMES,
    EdgeList,
    build_from_edges,
    collect_attributes,
    find_weights,
    index_nodes,
    parse_attribute,
)
from pfp._formats.parsed import ParsedGraph, ReadState

_TOKEN = re.compile(r'"[^"]*"|#[^\n]*|[\[\]"]|[^\s\[\]"]+')
_ENTITY = re.compile(r"&#?\w+;")
_START = re.compile(r'\s*(?:(?:#[^\n]*|(?!graph\b)\w+[ \t]+(?:"[^"]*"|[^\n\[]+))\s+){0,40}+graph\s*\[', re.I)
_KEYWORDS = {"graph", "node", "edge", "id", "label", "name", "source", "target", "directed", *WEIGHT_NAMES}

Record = dict[str, list[Any]]  # a key may be repeated


def is_gml(text: str) -> bool:
    return bool(_START.match(text[:20_000]))


def read_gml(text: str, state: ReadState) -> ParsedGraph:
    """Reads the first graph of a GML file, with its node attributes."""
    require_memory(30 * len(text) + 300 * text.count("["), "reading the GML file")
    graphs = _parse_records(text)["graph"]
    state.warn_first_only("graph", len(graphs))
    nodes, links = graphs[0].get("node", []), graphs[0].get("edge", [])
    ids = _require_values(nodes, "id", "a node")
    labels = [_get_value(node, "label", "name", "id") for node in nodes]
    sources = index_nodes(ids, _require_values(links, "source", "an edge"))
    targets = index_nodes(ids, _require_values(links, "target", "an edge"))
    weights = find_weights(
        collect_attributes([_extract_attributes(link, "source", "target", "directed") for link in links]),
        state,
    )
    default = _get_value(graphs[0], "directed") or ""
    # In a mixed graph, Gephi gives each edge its own direction.
    directed = [(_get_value(link, "directed") or default).lower() in ("1", "true") for link in links]
    parsed = build_from_edges(EdgeList(labels, sources, targets, weights, directed), state)
    return parsed._replace(attributes=collect_attributes(list(map(_extract_attributes, nodes))))


def _extract_attributes(record: Record, *structure: str) -> dict[str, Any]:
    """Returns a record's values, except its id and the keys in `structure`.

    They are numbers where written without quotes, and a list where a key is repeated.
    """
    found = {}
    for key, tokens in record.items():
        if key == "id" or key in structure:
            continue
        plain = [t for t in tokens if isinstance(t, str) and t != '"_networkx_list_start"']
        values = [_unquote(token) if token[0] == '"' else parse_attribute(token) for token in plain]
        if values:
            found[key] = values if len(tokens) > 1 else values[0]
    return found


def _parse_records(text: str) -> Record:
    """Parses the text into nested records, whose values are raw tokens."""
    open_records: list[Record] = [{}]
    key = None
    for token in map(itemgetter(0), _TOKEN.finditer(text)):
        if token[0] == "#":
            continue
        if token == '"' or (key is None and token[0] in '["') or (key and token == "]"):
            raise InputError("the GML file is damaged or truncated: a quote or a value is missing")
        if token == "]":
            open_records.pop()
        elif key is None:
            key = token.lower() if token.lower() in _KEYWORDS else token
        else:
            value: Any = {} if token == "[" else token
            open_records[-1].setdefault(key, []).append(value)
            if token == "[":
                require_nesting(len(open_records))
                open_records.append(value)
            key = None
    if len(open_records) != 1:
        raise InputError("the GML file is truncated: its brackets do not close")
    return open_records[0]


def _get_value(record: Record, *keys: str) -> str | None:
    """Returns the text of the first of `keys` that the record has."""
    for key in keys:
        if key in record and isinstance(token := record[key][0], str):
            return _unquote(token)
    return None


def _unquote(token: str) -> str:
    text = token.strip('"')
    # Only whole entities: html.unescape alone would also change "R&regional".
    return _ENTITY.sub(lambda entity: html.unescape(entity[0]), text) if "&" in text else text


def _require_values(records: list[Record], key: str, owner: str) -> list[str]:
    """Returns every record's value for `key`, which none may lack."""
    values = [value for record in records if (value := _get_value(record, key)) is not None]
    if len(values) < len(records):
        raise InputError(f"the GML file is damaged: {owner} has no {key}")
    return values
