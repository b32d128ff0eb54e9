"""Recognises column names, such as those of coordinates and weights, in their many spellings."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

from pfp._core.errors import InputError
from pfp._formats.errors import truncate_text


def _make_word_set(text: str) -> frozenset[str]:
    return frozenset(text.split())


_BRACKETED = re.compile(r"\(.*?\)|\[.*?\]|\{.*?\}")
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\d_A-Z]+|\d+")
_UNITS = _make_word_set(
    "in m mm cm km um µm μm nm px pixel pixels ft inch deg meter meters metre metres microns"
)
_POSITION = _make_word_set(
    "pos position coord coords coordinate coordinates point points pt axis location value"
)
_JOINED = re.compile(rf"(?:p|pos|coord)([xyz])|([xyz])(?:{'|'.join(_POSITION | _UNITS)})")
_NOT_POSITION = _make_word_set(
    "n normal normals norm nor v vel velocity d delta err error sd std sigma scale size rot"
)
_AXIS_SYNONYMS = (
    _make_word_set("easting east longitude lon long lng"),
    _make_word_set("northing north latitude lat"),
    _make_word_set("elevation elev altitude alt height depth"),
)
_ENDS = (
    ("source", "target"),
    ("source", "destination"),
    ("source", "dest"),
    ("source", "sink"),
    ("src", "dst"),
    ("src", "dest"),
    ("src", "tgt"),
    ("src", "trg"),
    ("from", "to"),
    ("origin", "destination"),
    ("sender", "receiver"),
    ("sender", "recipient"),
    ("parent", "child"),
    ("pre", "post"),
    ("tail", "head"),
    ("end nodes 1", "end nodes 2"),  # MATLAB's table of edges
    ("quelle", "ziel"),
    ("von", "nach"),
    ("source", "cible"),
    ("origen", "destino"),
)
_NODE = _make_word_set(
    "node vertex id name label protein gene interactor user person character author actor neuron"
)
_WEIGHT = _make_word_set(
    "weight weights w value strength count cost score distance length capacity gewicht poids peso"
)
_NOT_WEIGHT = _make_word_set("time timestamp date year id key index type layer class group")
_INDEX = _make_word_set(
    "id ids index idx no nr num number name label point pt row unnamed landmark vertex node"
)
_EXTRA = _make_word_set(
    "r g b red green blue alpha rgb rgba intensity nx ny nz normal time timestamp class frame"
)


def split_words(name: str) -> list[str]:
    """Splits a name into lower-case words, without brackets: `Pos_X (mm)` and `posX` both give pos, x."""
    return [word.lower() for word in _WORD.findall(_BRACKETED.sub(" ", name[:100]))]


def find_axis_columns(header: Sequence[str]) -> list[int]:
    """Returns the columns named as x, y and perhaps z; none if x or y is missing."""
    groups: dict[tuple[str, ...], dict[str, int]] = {}
    named = [split_words(name) for name in header]
    for column, words in enumerate(named):
        if len(words) == 1 and (joined := _JOINED.fullmatch(words[0])):
            words = [joined[1] or joined[2]]
        elif len(words) == 2 and words[0] == "points" and words[1] in ("0", "1", "2"):  # ParaView
            words = ["xyz"[int(words[1])]]
        axes = [word for word in words if word in ("x", "y", "z")]
        rest = tuple(word for word in words if word not in {*axes, *_UNITS, *_POSITION})
        if len(axes) == 1 and not _NOT_POSITION.intersection(rest):
            groups.setdefault(rest, {}).setdefault(axes[0], column)
    synonyms = {
        axis: found
        for axis, known in zip("xyz", _AXIS_SYNONYMS, strict=True)
        if (found := _find_first_named(named, known)) is not None
    }
    for group in [*(groups[rest] for rest in sorted(groups, key=len)), synonyms]:
        if "x" in group and "y" in group:
            z = group.get("z", groups.get((), {}).get("z", synonyms.get("z")))
            return [group["x"], group["y"]] + ([] if z is None else [z])
    return []


def _find_first_named(named: Iterable[list[str]], known: frozenset[str]) -> int | None:
    """Returns the first column whose name, apart from a unit, is one of the `known` words."""
    bare = ([word for word in words if word not in _UNITS] for words in named)
    return next((column for column, words in enumerate(bare) if len(words) == 1 and words[0] in known), None)


def find_endpoint_columns(header: Sequence[str]) -> list[int]:
    """Returns the columns named as an edge's source and target; none if either is missing."""
    bare = [" ".join(word for word in split_words(name) if word not in _NODE) for name in header]
    for source, target in _ENDS:
        if source in bare and target in bare:
            return [bare.index(source), bare.index(target)]
    return []


def is_numbered_pair(first: str, second: str) -> bool:
    """Tells whether two names pair up as node1 and node2, or u and v, do.

    Such are column names, unless the nodes themselves are called so.
    """
    a, b = split_words(first), split_words(second)
    if (a, b) in ((["u"], ["v"]), (["i"], ["j"])):
        return True
    suffixes = (a[-1:], b[-1:]) in ((["1"], ["2"]), (["a"], ["b"]))
    return suffixes and a[:-1] == b[:-1] and bool(_NODE.intersection(a))


def is_node_word(name: str) -> bool:
    return name.lower() in _NODE


def find_weight_column(header: Sequence[str], candidates: Iterable[int]) -> int | None:
    """Returns the candidate column named as a weight, preferring "weight" itself to its synonyms."""
    named = {column: set(split_words(header[column])) for column in candidates}
    for known in ({"weight"}, _WEIGHT):
        for column, words in named.items():
            if words & known:
                return column
    return None


def could_be_weight(name: str) -> bool:
    """Tells whether a numeric column may be a weight, as an index, a time or a class may not."""
    return not is_index(name) and not _NOT_WEIGHT.intersection(split_words(name))


def is_unnamed(name: str) -> bool:
    """Tells whether a name is that of pandas' index: empty, or `Unnamed: 0` once read and saved again."""
    return not name or name.startswith("Unnamed: ")


def is_index(name: str) -> bool:
    """Tells whether a name is that of an index or an identifier."""
    words = split_words(name)
    return not words or words[0] == "unnamed" or words[-1] == "id" or set(words) <= _INDEX


def is_height(name: str) -> bool:
    return _find_first_named([split_words(name)], _AXIS_SYNONYMS[2]) is not None


def is_size(name: str) -> bool:
    """Tells whether a name for z may also be that of an object's size, as a height may."""
    return _find_first_named([split_words(name)], _make_word_set("height depth")) is not None


def is_extra(name: str) -> bool:
    """Tells whether a name is that of a colour, a normal or the like."""
    return bool(_EXTRA.intersection(split_words(name)))


def is_axis_in_context(name: str, header: Sequence[str]) -> bool:
    """Tells whether the other names make this one an axis: `b` in a, b, c, or `row` beside `col`."""
    name, names = name.lower(), {other.lower() for other in header}
    if name in ("r", "g", "b"):
        return not names >= {"r", "g", "b"}
    return name == "row" and not names.isdisjoint({"col", "column"})


def require_axis_fields(fields: Sequence[str]) -> list[int]:
    """Returns the indices of a format's fields x, y and any z. Raises InputError without x and y."""
    names = [name.lower() for name in fields]
    if "x" not in names or "y" not in names:
        raise InputError(f"the points have no x and y, only: {truncate_text(', '.join(fields), 80)}")
    return [names.index(axis) for axis in "xyz" if axis in names]
