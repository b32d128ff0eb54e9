"""The option `attributes` for clouds: columns of their own files, or arrays in row order."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from pfp._core.errors import InputError
from pfp._core.inputs import Cloud
from pfp._formats import name_key
from pfp._formats.refusals import naming, printable, quoted
from pfp._matching.attributes.columns import Attributes, NodeTable, listed, paired, table_of_array
from pfp._matching.attributes.values import typed

_COLOUR = ("rgb", "rgba", "colour", "color")  # each stands for red, green and blue
_NORMAL = re.compile(r"n[xyz]|normals?[ _]?[xyz]")


def shared_columns(a: Cloud, b: Cloud) -> list[str]:
    """Those worth offering: normals turn with their cloud, so partners' need not agree."""
    return [name for name in a.columns if _found(name, b) and not _NORMAL.fullmatch(name.lower())]


def read_cloud_attributes(value: Any, a: Cloud, b: Cloud) -> Attributes:
    """Each column has a value for each of the cloud's `points`."""
    if isinstance(value, list | tuple) and not value:
        return Attributes(())
    if _are_names(value):
        value = value, value
    if not isinstance(value, list | tuple) or len(value) != 2 or any(side is None for side in value):
        raise InputError(
            "attributes must be the names of columns in both files, or a pair of arrays, one for each cloud"
        )
    first, second = (_table(side, cloud) for side, cloud in zip(value, (a, b), strict=True))
    by_name = all(hasattr(side, "columns") for side in value)
    return paired(first, second, by_position=not by_name)


def _are_names(value: Any) -> bool:
    is_list = isinstance(value, list | tuple) and all(isinstance(name, str) for name in value)
    return is_list or isinstance(value, str)


def _table(side: Any, cloud: Cloud) -> NodeTable:
    count = len(cloud.points) + cloud.skipped
    if isinstance(side, str):
        return _inside([side], cloud)
    if _are_names(side) and (len(side) != count or _found(side[0], cloud)):  # or a category for each point
        if len(side) > len(cloud.columns) and len(set(side)) < len(side):
            raise InputError(
                printable(f"{len(side):,} attributes were given for the {count:,} points of {cloud.name}")
            )
        return _inside(side, cloud)
    with naming(name := f"the attributes of {cloud.name}"):
        table = table_of_array(side, count, "point", name)
    columns = [column[cloud.rows] for column in table.columns]
    return replace(table, columns=columns, titles=list(map(str, getattr(side, "columns", ()))))


def _inside(names: Sequence[str], cloud: Cloud) -> NodeTable:
    titles: list[str] = []
    for name in names:
        if not (found := _found(name, cloud)):
            held = listed(cloud.columns, 30) or "none besides the coordinates"
            raise InputError(printable(f"{cloud.name} has no column {quoted(name)}; it has {held}"))
        titles += found
    return NodeTable(cloud.name, [typed(cloud.columns[title]) for title in titles], titles)


def _found(name: str, cloud: Cloud) -> list[str]:
    """The columns that a name means: its own, in any case, or the parts of a vector or a colour."""
    if name in cloud.columns:
        return [name]
    titles = {name_key(title).casefold(): title for title in cloud.columns}
    key = name_key(name.strip()).casefold()
    if key in titles:
        return [titles[key]]
    if key in _COLOUR and {"red", "green", "blue"} <= titles.keys():
        return [titles["red"], titles["green"], titles["blue"]]
    return [title for folded, title in titles.items() if folded.startswith(f"{key}[")]
