"""DIMACS graphs: a line `p` with the sizes, then edges `e` or arcs `a`."""

from __future__ import annotations

import re

from pfp._core.errors import InputError
from pfp._core.limits import require_graph
from pfp._formats.graphs.building import EdgeList, from_edges, numbered_from_one, typed, weights_from
from pfp._formats.numbers import parse_rows
from pfp._formats.reading import Network, Reading
from pfp._formats.refusals import quoted, require_exactly
from pfp._formats.text import filled_lines

SIGNATURE = re.compile(
    r"\s*(?:c\b[^\n]*\n\s*)*+p[ \t]+(?:edges?|col|clq|sp|max|mat|asn|tw|td|ds)\s+(\d+)\s+(\d+)"
)


def read_dimacs(text: str, reading: Reading) -> Network:
    problem = SIGNATURE.match(text)
    assert problem
    size, claimed = int(problem[1]), int(problem[2])
    require_graph(size, claimed)
    ends, weights, is_arc, facts = [], [], [], {}
    for line in filled_lines(text[problem.end() :]):
        match line.split():
            case ["n", node, *fact]:  # a weight, a colour, or its part in a flow
                facts[node] = typed(" ".join(fact))
                continue
            case ["c", *_]:
                continue
            case ["e" | "a" as tag, source, target, *rest] if len(rest) < 2:
                pass
            case [source, target] if source.isdecimal():  # as in the PACE challenges
                tag, rest = "e", []
            case _:
                raise InputError(f"the line {quoted(line)} is not an edge or an arc of a DIMACS graph")
        is_arc.append(tag == "a")
        ends.append(f"{source} {target}")
        weights.append(rest[0] if rest else None)
    if any(is_arc) or claimed not in (2 * len(ends), len(ends) / 2):  # writers differ on counting both ways
        require_exactly(claimed, len(ends), "edges")
    sources, targets = numbered_from_one(parse_rows(ends, range(2), "edge"), size)
    labels = [str(number) for number in range(1, size + 1)]
    edges = EdgeList(labels, sources, targets, weights_from(weights), is_arc if any(is_arc) else None)
    attributes = {"value": list(map(facts.get, labels))} if facts else {}
    return from_edges(edges, reading)._replace(attributes=attributes)
