"""LEDA. NetworkX 3.6 keeps only the last of parallel edges, and merges nodes that share a name."""

from __future__ import annotations

import re

from pfp._core.errors import InputError
from pfp._formats.errors import require_complete, require_exactly
from pfp._formats.graphs.building import EdgeList, build_from_edges, convert_one_based
from pfp._formats.numbers import parse_rows
from pfp._formats.parsed import ParsedGraph, ReadState
from pfp._formats.tables.dialect import parse_any_number
from pfp._formats.text import split_nonblank_lines

SIGNATURE = re.compile(r"\s*(?:#[^\n]*\n\s*)*+LEDA\.GRAPH\b")


def read_leda(text: str, state: ReadState) -> ParsedGraph:
    """Reads a LEDA graph. Node values are labels if all differ, and edge values weights if none is 0."""
    lines = [line.strip() for line in split_nonblank_lines(text) if not line.lstrip().startswith("#")]
    if lines[3] not in ("-1", "-2"):  # older files do not say, and are directed
        lines.insert(3, "-1")
    size = int(lines[4])
    require_complete(size, len(lines) - 6, "nodes")
    nodes, count, links = lines[5 : 5 + size], lines[5 + size], lines[6 + size :]
    require_exactly(int(count), len(links), "edges")
    if not all(line.endswith("}|") for line in nodes + links):
        raise InputError("the LEDA file is damaged or truncated: a node or an edge does not end in |{...}|")

    # Writers fill the slot with 0 where an edge has nothing to say.
    values = [parse_any_number(_extract_value(link)) or 0 for link in links]
    is_weight = [abs(value) > 0 for value in values]
    if any(is_weight) and not all(is_weight):
        state.note("read without weights, as some edges have the value 0 or none")
    names = list(map(_extract_value, nodes))
    is_named = len(set(names) - {""}) == size
    labels = names if is_named else [str(number) for number in range(1, size + 1)]
    ends = convert_one_based(parse_rows(links, range(2), "edge"), size)
    parsed = build_from_edges(
        EdgeList(labels, *ends, values if all(is_weight) else None, lines[3] == "-1"), state
    )
    if is_named or not any(names):
        return parsed
    return parsed._replace(attributes={"label": [name or None for name in names]})


def _extract_value(line: str) -> str:
    return line.partition("|{")[2].removesuffix("}|").strip()
