"""LGL, where `# name` starts a node's list of neighbours. Taken for a comment, it would lose every source."""

from __future__ import annotations

import re

from pfp._core.errors import InputError
from pfp._formats.graphs.building import EdgeList, from_edges, weights_from
from pfp._formats.numbers import to_number
from pfp._formats.reading import Network, Reading
from pfp._formats.refusals import quoted
from pfp._formats.text import filled_lines

SIGNATURE = re.compile(r"\s*#[ \t]*[^\s#]+[ \t]*\n")


def is_lgl(text: str) -> bool:
    """Without the extension: every comment is one name, and those names are like the ones listed below."""
    if not SIGNATURE.match(text):
        return False
    sources, targets, loops = [], [], 0
    for line in filled_lines(text[:100_000])[: None if len(text) <= 100_000 else -1]:
        words = line.replace("#", "# ", 1).split() if line.lstrip()[0] == "#" else line.split()
        if len(words) > 2 or (len(words) == 2 and words[0] != "#" and to_number(words[1]) is None):
            return False
        if words[0] == "#":
            sources.append(words[-1])
        else:
            targets.append(words[0])
            loops += words[0] == sources[-1]
    if len(sources) < 2 or 2 * loops >= len(targets):  # an edge list under headings
        return False
    recurring = len(set(sources[1:]) & set(targets))
    return 2 * recurring >= len(sources) - 1 or all(re.fullmatch(r"[^\W\d][^,;|]*", t) for t in targets)


def read_lgl(text: str, reading: Reading) -> Network:
    position: dict[str, int] = {}
    sources, targets, weights, source = [], [], [], 0
    for line in filled_lines(text):
        is_source, words = line.lstrip()[0] == "#", line.lstrip().removeprefix("#").split()
        if not 1 <= len(words) <= 2 - is_source:
            raise InputError(f"the line {quoted(line)} is not a node or a neighbour in an LGL file")
        node = position.setdefault(words[0], len(position))
        if is_source:
            source = node
        else:
            sources.append(source)
            targets.append(node)
            weights.append(words[1] if len(words) > 1 else None)
    return from_edges(EdgeList(list(position), sources, targets, weights_from(weights)), reading)
