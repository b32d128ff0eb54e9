"""The attributes of two inputs, with their columns paired up and their categories numbered alike."""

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
from pfp._formats import name_key
from pfp._formats.refusals import counted, printable, quoted
from pfp._matching.attributes.values import as_texts, typed

_MOST_RECORDED = 50
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods", ".gz")


@dataclass(frozen=True, eq=False)
class NodeTable:
    """Each column is in node order: float64 with NaN for a gap, or texts with "" for one."""

    name: str
    columns: list[np.ndarray]
    titles: list[str]  # empty if the columns have no names
    notices: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Column:
    """One attribute of both inputs, as float64 with NaN for a gap. Categories are numbered in both alike."""

    name: str
    a: np.ndarray
    b: np.ndarray
    ordered: bool  # whether near values are more alike than far ones


@dataclass(frozen=True, eq=False)
class Attributes:
    columns: tuple[Column, ...]
    notices: tuple[str, ...] = ()

    @cached_property
    def fingerprint(self) -> bytes:
        digest = hashlib.blake2b()
        for column in self.columns:
            digest.update(column.a.tobytes() + column.b.tobytes() + bytes([column.ordered]))
        return digest.digest()

    def of_rows(self, first: np.ndarray | slice, second: np.ndarray | slice) -> Attributes:
        """For these nodes or points of each input."""
        return replace(self, columns=tuple(replace(c, a=c.a[first], b=c.b[second]) for c in self.columns))


def parse_names(text: str) -> list[str]:
    names = [name.strip() for name in text.split(",")]
    if not all(names) or text.lower().endswith(_TABLE_SUFFIXES):  # meant as a file, which does not exist
        raise ValueError(text)
    return names


def record_attributes(attributes: Attributes) -> list[str]:
    names = [column.name for column in attributes.columns]
    more = len(names) - _MOST_RECORDED
    return names[:_MOST_RECORDED] + [f"and {more:,} more"] * (more > 0)


def table_of_array(source: Any, count: int, noun: str, name: str) -> NodeTable:
    """`source` has a row for each of `count` nodes or points."""
    if sparse.issparse(source):
        require_memory(16 * math.prod(source.shape), "this many columns")
        source = source.toarray()
    array = np.asanyarray(source) if hasattr(source, "__array__") else np.array(source, object)
    if np.ma.is_masked(array):
        array = np.array(array.tolist(), object)  # None where it is masked
    if array.ndim not in (1, 2):
        raise InputError(f"give a table or an array with a row for each {noun}")
    if len(array) != count:
        raise InputError(f"the array has {counted(len(array), 'row')} for {counted(count, noun)}")
    if not array.size:
        raise InputError("the array has no columns")
    return NodeTable(name, [typed(column) for column in np.asarray(array).reshape(len(array), -1).T], [])


def paired(first: NodeTable, second: NodeTable, by_position: bool) -> Attributes:
    both, notices = printable(f"{first.name} and {second.name}"), [*first.notices, *second.notices]
    if by_position:
        if len(first.columns) != len(second.columns):
            raise InputError(
                f"{both} have {counted(len(first.columns), 'column')} and {len(second.columns):,}; "
                "give the same attributes for each, or tables whose columns have names"
            )
        places = [(k, k) for k in range(len(first.columns))]
    else:
        left, right = _by_name(first), _by_name(second)
        places = [(left[key], right[key]) for key in left if key in right]
        if not places:
            raise InputError(
                f"{both} have no column in common: one has {listed(first.titles)}, "
                f"and the other {listed(second.titles)}"
            )
        for table, own, other in ((first, left, right), (second, right, left)):
            if alone := [table.titles[k] for key, k in own.items() if key not in other]:
                notices.append(f"{table.name}: not using {listed(alone)}, which the other table lacks")
    titles = first.titles or second.titles or [f"column {k + 1}" for k in range(len(first.columns))]
    columns = [_column(titles[i], first.columns[i], second.columns[j]) for i, j in places]
    if apart := [column.name for column in columns if not _is_comparable(column)]:
        notices.append(f"Not using {listed(apart)}: the two inputs have no value of it in common.")
    return Attributes(tuple(filter(_is_comparable, columns)), tuple(dict.fromkeys(notices)))


def _folded(*sides: list[str]) -> list[str]:
    """All the texts, without case unless that is all that tells two on one side apart, as in Co and CO."""
    spellings = (Counter(map(str.casefold, set(side))) for side in sides)
    cased = {text for counts in spellings for text, count in counts.items() if count > 1}
    return [text if text.casefold() in cased else text.casefold() for side in sides for text in side]


def _by_name(table: NodeTable) -> dict[str, int]:
    keys = _folded([name_key(title.strip()) for title in table.titles])
    places = {key: k for k, key in enumerate(keys) if key}
    if repeated := [table.titles[k] for k, key in enumerate(keys) if key and places[key] != k]:
        raise InputError(printable(f"{table.name}: two columns are named {quoted(repeated[0])}"))
    return places


def listed(names: Iterable[str], most: int = 5) -> str:
    names = list(names)
    return printable(", ".join(map(quoted, names[:most]))) + f" and {len(names) - most:,} more" * (
        len(names) > most
    )


def _column(name: str, a: np.ndarray, b: np.ndarray) -> Column:
    if a.dtype != object and b.dtype != object:
        return Column(name, a, b, ordered=True)
    texts = _folded(*(as_texts(side).tolist() for side in (a, b)))
    numbers = {text: float(k) for k, text in enumerate(sorted(set(texts)))} | {"": np.nan}
    codes = np.array([numbers[text] for text in texts])
    return Column(name, codes[: len(a)], codes[len(a) :], ordered=False)


def _is_comparable(column: Column) -> bool:
    if column.ordered:
        return not (np.isnan(column.a).all() or np.isnan(column.b).all())
    return bool(np.isin(column.a, column.b).any())
