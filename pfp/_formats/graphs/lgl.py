"""LGL, where `# name` starts a node's list of neighbours. Taken for a comment, it would lose every source."""

from __future__ import annotations

import re

from pfp._core.errors import InputError
from pfp._formats.errors import quote_text
from pfp._formats.graphs.building import EdgeList, build_from_edges, parse_weights
from pfp._formats.numbers import parse_number
from pfp._formats.parsed import ParsedGraph, ReadState
from pfp._formats.text import split_nonblank_lines

SIGNATURE = re.compile(r"\s*#[ \t]*[^\s#]+[ \t]*\n")


def is_lgl(text: str) -> bool:
    """Tells LGL without its extension: every comment is one name, and those names are like the ones below."""
    if not SIGNATURE.match(text):
        return False
    sources, targets, loops = [], [], 0
    for line in split_nonblank_lines(text[:100_000])[: None if len(text) <= 100_000 else -1]:
        words = line.replace("#", "# ", 1).split() if line.lstrip()[0] == "#" else line.split()
        if len(words) > 2 or (len(words) == 2 and words[0] != "#" and parse_number(words[1]) is None):
            return False
        if words[0] == "#":
            sources.append(words[-1])
        else:
            targets.append(words[0])
            if words[0] == sources[-1]:
                loops += 1
    if len(sources) < 2 or 2 * loops >= len(targets):  # an edge list under headings
        return False
    recurring = len(set(sources[1:]) & set(targets))
    return 2 * recurring >= len(sources) - 1 or all(re.fullmatch(r"[^\W\d][^,;|]*", t) for t in targets)


def read_lgl(text: str, state: ReadState) -> ParsedGraph:
    """Reads an LGL file, in which a neighbour may be followed by a weight."""
    position: dict[str, int] = {}
    sources, targets, weights, source = [], [], [], 0
    for line in split_nonblank_lines(text):
        is_source, words = line.lstrip()[0] == "#", line.lstrip().removeprefix("#").split()
        if not 1 <= len(words) <= (1 if is_source else 2):
            raise InputError(f"the line {quote_text(line)} is not a node or a neighbour in an LGL file")
        node = position.setdefault(words[0], len(position))
        if is_source:
            source = node
        else:
            sources.append(source)
            targets.append(node)
            weights.append(words[1] if len(words) > 1 else None)
    return build_from_edges(EdgeList(list(position), sources, targets, parse_weights(weights)), state)
