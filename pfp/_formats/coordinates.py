"""The columns that a person names as a cloud's coordinates, and how lists of column names are typed."""

from __future__ import annotations

import csv
import io
from collections.abc import Collection, Iterable, Sequence
from numbers import Integral
from typing import Any

import numpy as np

from pfp._core.errors import InputError
from pfp._formats.errors import escape_unprintable, quote_text
from pfp._formats.parsed import Columns, ParsedCloud
from pfp._formats.tables.lines import normalise_name

Coordinates = tuple[str, ...] | None  # the names or numbers of the columns; None leaves it to the reader

_MAX_LISTED_NAMES = 30


def split_names(text: str) -> list[str]:
    """Splits a typed list of column names at its commas. As in CSV, a name in quotes may hold some."""
    try:
        return [name.strip() for name in next(csv.reader([text], skipinitialspace=True))] or [""]
    except csv.Error:
        return [name.strip() for name in text.split(",")]


def join_names(names: Iterable[str]) -> str:
    """Writes column names as `split_names` reads them."""
    csv.writer(text := io.StringIO()).writerow(names)
    return text.getvalue().removesuffix("\r\n")


def rejoin_names(parts: Sequence[str], known: Collection[str]) -> list[str]:
    """Puts back together the `known` names, such as `dbh, cm`, that were typed without quotes and split."""
    titles = {_fold_name(title): title for title in known}
    if all(_fold_name(part) in titles for part in parts):
        return list(parts)
    longest = 1 + max((title.count(",") for title in titles), default=0)
    names, start = [], 0
    while start < len(parts):
        stops = range(min(start + longest, len(parts)), start + 1, -1)
        stop = next((s for s in stops if _fold_name(",".join(parts[start:s])) in titles), start + 1)
        names.append(titles[_fold_name(",".join(parts[start:stop]))] if stop > start + 1 else parts[start])
        start = stop
    return names


def _fold_name(name: str) -> str:
    return ",".join(part.strip() for part in normalise_name(name).casefold().split(","))


def parse_coordinates(value: Any) -> Coordinates:
    """Parses one input's coordinates: a text such as "x,y", or a list of names or column numbers."""
    if value is None:
        return None
    names = split_names(value) if isinstance(value, str) else list(value) if np.iterable(value) else []
    if len(names) < 2 or not all(isinstance(name, str | Integral) and name != "" for name in names):
        raise InputError(f"coordinates must be two or three columns, as in x,y, not {quote_text(value)}")
    return tuple(map(str, names))


def parse_pair_coordinates(value: Any) -> tuple[Coordinates, Coordinates]:
    """Parses the coordinates of two inputs, given once for both or as a pair with one entry for each."""
    if isinstance(value, list | tuple) and len(value) == 2:
        are_lists = all(each is None or np.iterable(each) for each in value)
        if are_lists and not all(isinstance(each, str) for each in value):
            return parse_coordinates(value[0]), parse_coordinates(value[1])
    return parse_coordinates(value), parse_coordinates(value)


def find_chosen_columns(chosen: Sequence[str], names: Sequence[str]) -> list[int]:
    """Returns the indices in `names` of the chosen coordinates: by name in any case, or by number from 1."""
    columns = [_find_column(name, names) for name in rejoin_names(chosen, names)]
    if len(columns) > 3 or len(set(columns)) < max(2, len(columns)):
        raise InputError(
            f"the coordinates must be two or three different columns, not {quote_text(join_names(chosen))}"
        )
    return columns


def _find_column(name: str, names: Sequence[str]) -> int:
    """Find a column's index by its exact name, else by its folded name, else by its number from 1."""
    folded = list(map(_fold_name, names))
    if name in names:
        return names.index(name)
    if _fold_name(name) in folded:
        return folded.index(_fold_name(name))
    if name.isdecimal() and len(name) < 10 and 1 <= int(name) <= len(names):
        return int(name) - 1
    held = ", ".join(map(quote_text, names[:_MAX_LISTED_NAMES]))
    more = ", ..." if len(names) > _MAX_LISTED_NAMES else ""
    raise InputError(
        escape_unprintable(f"it has no column {quote_text(name)} for the coordinates; it has {held}{more}")
    )


def select_coordinates(cloud: ParsedCloud, chosen: Sequence[str]) -> ParsedCloud:
    """Takes the coordinates from the chosen fields of a format that has its own x, y and z."""
    own = list("xyz"[: cloud.points.shape[1]])
    names = [*own, *cloud.columns.names]
    columns = find_chosen_columns(chosen, names)
    if columns == list(range(len(own))):
        return cloud
    values = [*cloud.points.T, *cloud.columns.read()]
    for column in columns:
        if values[column].dtype.kind not in "biuf":
            raise InputError(f"{quote_text(names[column])} cannot be a coordinate, as it holds text")
    others = {name: values[column] for column, name in enumerate(names) if column not in columns}
    points = np.column_stack([values[column] for column in columns])
    if len(columns) < 3:  # faces and bonds are not those of a projection
        cloud = ParsedCloud(points)
    return cloud._replace(
        points=points, columns=Columns.from_arrays(others), axes=tuple(names[c] for c in columns)
    )
