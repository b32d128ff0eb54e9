"""The option `attributes` for clouds: columns of their own files, or arrays in row order."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from pfp._core.errors import InputError
from pfp._core.inputs import Cloud, Input
from pfp._formats import normalise_name
from pfp._formats.coordinates import join_names, rejoin_names, split_names
from pfp._formats.errors import escape_unprintable, prefix_errors, quote_text, suggest_coordinates
from pfp._matching.attributes.columns import Attributes, NodeTable, convert_array, format_names, pair_tables
from pfp._matching.attributes.values import parse_column
from pfp._matching.option import Typed

_COLOUR = ("rgb", "rgba", "colour", "color")  # each stands for red, green and blue
_NORMAL = re.compile(r"n[xyz]|normals?[ _]?[xyz]")


def list_shared_columns(a: Cloud, b: Cloud) -> list[str]:
    """Lists the columns that both clouds have, except normals, which turn with their cloud."""
    return [name for name in a.columns if _resolve_name(name, b) and not _NORMAL.fullmatch(name.lower())]


def drop_attribute_axis(one: Input, attributes: Any) -> Input:
    """Returns a cloud as 2-D if its z is a column such as "height" that is named as an attribute.

    `attributes` is the option's value, as given or as typed. Any other input is returned as it is.
    """
    if not isinstance(one, Cloud) or one.planar is None:
        return one
    names = rejoin_names(_list_names(attributes), one.columns)
    return one.select_dimensions(2) if any(one.axes[2] in _resolve_name(n, one) for n in names) else one


def _list_names(value: Any) -> list[str]:
    """Lists the column names in a value of the option `attributes`, whichever cloud they are for."""
    if isinstance(value, Typed):
        return [name for part in value.parts if isinstance(part, str) for name in split_names(part)]
    if _are_names(value):
        return [value] if isinstance(value, str) else list(dict.fromkeys(value))
    is_pair = isinstance(value, list | tuple) and len(value) == 2
    return [name for side in value if _are_names(side) for name in _list_names(side)] if is_pair else []


def read_cloud_attributes(value: Any, a: Cloud, b: Cloud) -> Attributes:
    """Reads the option `attributes`. Each column of the result has a value for each of a cloud's `points`."""
    if isinstance(value, list | tuple) and not value:
        return Attributes(())
    if _are_names(value):
        value = value, value
    if not isinstance(value, list | tuple) or len(value) != 2 or any(side is None for side in value):
        raise InputError(
            "attributes must be the names of columns in both files, or a pair of arrays, one for each cloud"
        )
    first, second = (_read_side(side, cloud) for side, cloud in zip(value, (a, b), strict=True))
    by_name = all(hasattr(side, "columns") for side in value)
    return pair_tables(first, second, by_position=not by_name)


def _are_names(value: Any) -> bool:
    is_list = isinstance(value, list | tuple) and all(isinstance(name, str) for name in value)
    return is_list or isinstance(value, str)


def _read_side(side: Any, cloud: Cloud) -> NodeTable:
    """Reads one cloud's attributes, given as column names or as an array with a row for each point."""
    count = len(cloud.points) + cloud.skipped
    if isinstance(side, str):
        return _select_columns([side], cloud)
    if _are_names(side) and (len(side) != count or _resolve_name(side[0], cloud)):
        # Otherwise the texts are a category for each point.
        side = rejoin_names(side, cloud.columns)
        if len(side) > len(cloud.columns) and len(set(side)) < len(side):
            raise InputError(
                escape_unprintable(
                    f"{len(side):,} attributes were given for the {count:,} points of {cloud.name}"
                )
            )
        return _select_columns(side, cloud)
    with prefix_errors(name := f"the attributes of {cloud.name}"):
        table = convert_array(side, count, "point", name)
    columns = [column[cloud.rows] for column in table.columns]
    return replace(table, columns=columns, titles=list(map(str, getattr(side, "columns", ()))))


def _select_columns(names: Sequence[str], cloud: Cloud) -> NodeTable:
    """Returns the cloud's own columns with these names. Raises InputError for a name that it lacks."""
    titles: list[str] = []
    for name in names:
        if not (found := _resolve_name(name, cloud)):
            if name in cloud.axes[2:]:
                advice = suggest_coordinates(join_names(cloud.axes[:2]))
                problem = f"{cloud.name}: {quote_text(name)} is z; to use it as an attribute, {advice}"
                raise InputError(escape_unprintable(problem))
            held = format_names(cloud.columns, 30) or "none besides the coordinates"
            raise InputError(
                escape_unprintable(f"{cloud.name} has no column {quote_text(name)}; it has {held}")
            )
        titles += found
    return NodeTable(cloud.name, [parse_column(cloud.columns[title]) for title in titles], titles)


def _resolve_name(name: str, cloud: Cloud) -> list[str]:
    """Returns the columns that a name means: its own, in any case, or the parts of a vector or a colour."""
    if name in cloud.columns:
        return [name]
    titles = {normalise_name(title).casefold(): title for title in cloud.columns}
    key = normalise_name(name.strip()).casefold()
    if key in titles:
        return [titles[key]]
    if key in _COLOUR and {"red", "green", "blue"} <= titles.keys():
        return [titles["red"], titles["green"], titles["blue"]]
    return [title for folded, title in titles.items() if folded.startswith(f"{key}[")]
