"""DIMACS graphs: a line `p` with the sizes, then edges `e` or arcs `a`."""

from __future__ import annotations

import re

from pfp._core.errors import InputError
from pfp._core.limits import require_graph
from pfp._formats.errors import quote_text, require_exactly
from pfp._formats.graphs.building import (
    EdgeList,
    build_from_edges,
    convert_one_based,
    parse_attribute,
    parse_weights,
)
from pfp._formats.numbers import parse_rows
from pfp._formats.parsed import ParsedGraph, ReadState
from pfp._formats.text import split_nonblank_lines

SIGNATURE = re.compile(
    r"\s*(?:c\b[^\n]*\n\s*)*+p[ \t]+(?:edges?|col|clq|sp|max|mat|asn|tw|td|ds)\s+(\d+)\s+(\d+)"
)


def read_dimacs(text: str, state: ReadState) -> ParsedGraph:
    """Reads a DIMACS graph. Its `n` lines give the node attribute "value"."""
    problem = SIGNATURE.match(text)
    assert problem
    size, claimed = int(problem[1]), int(problem[2])
    require_graph(size, claimed)
    ends, weights, is_arc, facts = [], [], [], {}
    for line in split_nonblank_lines(text[problem.end() :]):
        match line.split():
            case ["n", node, *fact]:  # a weight, a colour, or its part in a flow
                facts[node] = parse_attribute(" ".join(fact))
                continue
            case ["c", *_]:
                continue
            case ["e" | "a" as tag, source, target, *rest] if len(rest) < 2:
                pass
            case [source, target] if source.isdecimal():  # as in the PACE challenges
                tag, rest = "e", []
            case _:
                raise InputError(f"the line {quote_text(line)} is not an edge or an arc of a DIMACS graph")
        is_arc.append(tag == "a")
        ends.append(f"{source} {target}")
        weights.append(rest[0] if rest else None)
    if any(is_arc) or claimed not in (2 * len(ends), len(ends) / 2):  # writers differ on counting both ways
        require_exactly(claimed, len(ends), "edges")
    sources, targets = convert_one_based(parse_rows(ends, range(2), "edge"), size)
    labels = [str(number) for number in range(1, size + 1)]
    edges = EdgeList(labels, sources, targets, parse_weights(weights), is_arc if any(is_arc) else None)
    attributes = {"value": list(map(facts.get, labels))} if facts else {}
    return build_from_edges(edges, state)._replace(attributes=attributes)
