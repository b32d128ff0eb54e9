"""Pairs up the attribute columns of two inputs, and gives their categories the same codes."""

from __future__ import annotations

import hashlib
import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from pfp._core.errors import InputError
from pfp._core.limits import require_memory
from pfp._formats import normalise_name
from pfp._formats.coordinates import split_names
from pfp._formats.errors import escape_unprintable, format_count, quote_text
from pfp._matching.attributes.values import convert_to_text, parse_column

_MAX_RECORDED_NAMES = 50
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods", ".gz")


@dataclass(frozen=True, eq=False)
class NodeTable:
    """One input's attributes, in node order: float64 with NaN where missing, or text with "" there."""

    name: str
    columns: list[np.ndarray]
    titles: list[str]  # empty if the columns have no names
    notices: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Column:
    """One attribute of both inputs, as float64 with NaN where missing. Categories have one code in both."""

    name: str
    a: np.ndarray
    b: np.ndarray
    ordered: bool  # whether near values are more alike than far ones


@dataclass(frozen=True, eq=False)
class Attributes:
    """The attributes that two inputs share, and the notices from reading them."""

    columns: tuple[Column, ...]
    notices: tuple[str, ...] = ()

    @cached_property
    def fingerprint(self) -> bytes:
        """A hash of the values, for use as a cache key."""
        digest = hashlib.blake2b()
        for column in self.columns:
            digest.update(column.a.tobytes() + column.b.tobytes() + bytes([column.ordered]))
        return digest.digest()

    def select_rows(self, first: np.ndarray | slice, second: np.ndarray | slice) -> Attributes:
        """Returns the attributes of these nodes or points of each input."""
        return replace(self, columns=tuple(replace(c, a=c.a[first], b=c.b[second]) for c in self.columns))


def parse_names(text: str) -> list[str]:
    """Splits a comma-separated list of column names. Raises ValueError if it is not one."""
    names = split_names(text)
    if not all(names) or text.lower().endswith(_TABLE_SUFFIXES):  # meant as a file, which does not exist
        raise ValueError(text)
    return names


def record_attributes(attributes: Attributes) -> list[str]:
    """Returns the attributes' names to save with a result, cut short if there are many."""
    names = [column.name for column in attributes.columns]
    more = len(names) - _MAX_RECORDED_NAMES
    return [*names[:_MAX_RECORDED_NAMES], f"and {more:,} more"] if more > 0 else names


def convert_array(source: Any, count: int, noun: str, name: str) -> NodeTable:
    """Converts an array with a row for each of `count` nodes or points to a table without column names."""
    if sparse.issparse(source):
        require_memory(16 * math.prod(source.shape), "this many columns")
        source = source.toarray()
    array = np.asanyarray(source) if hasattr(source, "__array__") else np.array(source, object)
    if np.ma.is_masked(array):
        array = np.array(array.tolist(), object)  # None where it is masked
    if array.ndim not in (1, 2):
        raise InputError(f"give a table or an array with a row for each {noun}")
    if len(array) != count:
        raise InputError(f"the array has {format_count(len(array), 'row')} for {format_count(count, noun)}")
    if not array.size:
        raise InputError("the array has no columns")
    return NodeTable(
        name, [parse_column(column) for column in np.asarray(array).reshape(len(array), -1).T], []
    )


def pair_tables(first: NodeTable, second: NodeTable, by_position: bool) -> Attributes:
    """Pairs the columns of two tables by position or by name, and drops those that cannot be compared."""
    both = escape_unprintable(f"{first.name} and {second.name}")
    notices = [*first.notices, *second.notices]
    if by_position:
        if len(first.columns) != len(second.columns):
            raise InputError(
                f"{both} have {format_count(len(first.columns), 'column')} and {len(second.columns):,}; "
                "give the same attributes for each, or tables whose columns have names"
            )
        places = [(k, k) for k in range(len(first.columns))]
    else:
        left, right = _index_columns(first), _index_columns(second)
        places = [(left[key], right[key]) for key in left if key in right]
        if not places:
            raise InputError(
                f"{both} have no column in common: one has {format_names(first.titles)}, "
                f"and the other {format_names(second.titles)}"
            )
        for table, own, other in ((first, left, right), (second, right, left)):
            if alone := [table.titles[k] for key, k in own.items() if key not in other]:
                notices.append(f"{table.name}: not using {format_names(alone)}, which the other table lacks")
    titles = first.titles or second.titles or [f"column {k + 1}" for k in range(len(first.columns))]
    columns = [_pair_column(titles[i], first.columns[i], second.columns[j]) for i, j in places]
    if apart := [column.name for column in columns if not _is_comparable(column)]:
        notices.append(f"Not using {format_names(apart)}: the two inputs have no value of it in common.")
    return Attributes(tuple(filter(_is_comparable, columns)), tuple(dict.fromkeys(notices)))


def _fold_case(*sides: list[str]) -> list[str]:
    """Case-folds the texts of all sides, unless only case tells two on one side apart, as in Co and CO."""
    spellings = (Counter(map(str.casefold, set(side))) for side in sides)
    cased = {text for counts in spellings for text, count in counts.items() if count > 1}
    return [text if text.casefold() in cased else text.casefold() for side in sides for text in side]


def _index_columns(table: NodeTable) -> dict[str, int]:
    """Maps each normalised column name to its index. Raises InputError if a name is repeated."""
    keys = _fold_case([normalise_name(title.strip()) for title in table.titles])
    places = {key: k for k, key in enumerate(keys) if key}
    if repeated := [table.titles[k] for k, key in enumerate(keys) if key and places[key] != k]:
        raise InputError(escape_unprintable(f"{table.name}: two columns are named {quote_text(repeated[0])}"))
    return places


def format_names(names: Iterable[str], most: int = 5) -> str:
    """Lists the first `most` names in quotes for a message, and counts the rest."""
    names = list(names)
    shown = escape_unprintable(", ".join(map(quote_text, names[:most])))
    return f"{shown} and {len(names) - most:,} more" if len(names) > most else shown


def _pair_column(name: str, a: np.ndarray, b: np.ndarray) -> Column:
    """Joins the two sides of an attribute. If either is text, both are encoded as categories."""
    if a.dtype != object and b.dtype != object:
        return Column(name, a, b, ordered=True)
    texts = _fold_case(*(convert_to_text(side).tolist() for side in (a, b)))
    numbers = {text: float(k) for k, text in enumerate(sorted(set(texts)))} | {"": np.nan}
    codes = np.array([numbers[text] for text in texts])
    return Column(name, codes[: len(a)], codes[len(a) :], ordered=False)


def _is_comparable(column: Column) -> bool:
    """Tells whether both sides have numbers, or have a category in common."""
    if column.ordered:
        return not (np.isnan(column.a).all() or np.isnan(column.b).all())
    return bool(np.isin(column.a, column.b).any())
