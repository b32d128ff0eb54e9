"""A file of points read whole: every row, and what is needed to write the rest of the file again."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from pfp._core.inputs import Cloud
from pfp._formats.clouds.obj import read_normals
from pfp._formats.georeference import Georeference
from pfp._formats.parsed import ParsedCloud, ReadState
from pfp._formats.tables.table import Table

# What the readers pass over, by format: a sign that the file has it, and its name.
_UNREAD = {
    "OBJ": (
        r"(?m)^[ \t]*(?:vt|usemtl|[lg])[ \t]",
        "texture coordinates, materials, lines and groups",
    ),
    "VTK": (
        r"(?i)\n(?:POINT|CELL)_DATA\s|\n(?:CELLS|LINES)\s",
        "point data, cell data, lines and solid cells",
    ),
    "PCD": (r"\nCOUNT[ 1]*(?:[2-9]|1\d)|\nHEIGHT\s+(?:[2-9]|1\d)", "grid and fields with several values"),
    "PDB": (r"(?m)^(?:CONECT|HELIX|SHEET|CRYST1|ANISOU)", "records other than the atoms"),
}


class TextSource(NamedTuple):
    """A table, with the text that it was parsed from."""

    table: Table
    axes: tuple[str, ...]  # as `ParsedCloud.axes`
    data: bytes | None  # the file; None for a workbook's sheet


@dataclass(frozen=True, eq=False)
class PointFile:
    """Points in the file's own order, NaN rows included, with their columns and faces."""

    points: np.ndarray  # (n, 2) or (n, 3) float64
    columns: Mapping[str, np.ndarray] = field(default_factory=dict)
    faces: np.ndarray | None = None  # triangles, as (f, 3) rows of `points`
    # The file itself, where it is in a format that is also written. A copy of it loses nothing.
    ply: bytes | None = None
    las: bytes | None = None
    text: TextSource | None = None

    @classmethod
    def from_parsed(cls, parsed: ParsedCloud) -> PointFile:
        """Take what a reader gave. Columns that share a name are told apart by a number."""
        columns: dict[str, np.ndarray] = {}
        for name, values in zip(parsed.columns.names, parsed.columns.read(), strict=True):
            if name not in parsed.axes:
                columns[make_unique(name, columns)] = np.asarray(parsed.ids.get(name, values))
        return cls(np.array(parsed.points, np.float64), columns, parsed.faces)

    @classmethod
    def from_cloud(cls, cloud: Cloud) -> PointFile:
        """Take the cloud that was matched, for want of its file."""

        def restore_rows(values: np.ndarray) -> np.ndarray:
            if not cloud.skipped:
                return values
            blank = {"f": np.nan, "O": ""}.get(values.dtype.kind, 0)
            whole = np.full((len(values) + cloud.skipped, *values.shape[1:]), blank, values.dtype)
            whole[cloud.rows] = values
            return whole

        columns = {name: restore_rows(values) for name, values in cloud.columns.items()}
        faces = None if cloud.faces is None else cloud.rows[cloud.faces]
        return cls(restore_rows(cloud.points), columns, faces)


@dataclass(frozen=True, eq=False)
class MovedPoints:
    """A file of points, and what is to differ in the one that is written."""

    source: PointFile
    points: np.ndarray
    changed: Mapping[str, np.ndarray] = field(default_factory=dict)  # columns that are replaced or added
    scale: float = 1.0  # of the new units to the old
    georeference: Georeference | None = None  # of the frame that the points are now in

    @property
    def columns(self) -> dict[str, np.ndarray]:
        return {**self.source.columns, **self.changed}


def make_unique(name: str, taken: Mapping[str, object] | set[str]) -> str:
    """Return the name, with a number added if it is taken."""
    names = (name if number == 1 else f"{name}_{number}" for number in range(1, len(taken) + 2))
    return next(each for each in names if each not in taken)


def add_obj_normals(points: PointFile, text: str, state: ReadState) -> PointFile:
    """Add an OBJ file's normals as columns, if they belong to its vertices and not to its faces' corners."""
    if (normals := read_normals(text, len(points.points))) is not None:
        return replace(
            points, columns={**points.columns, **dict(zip(("nx", "ny", "nz"), normals.T, strict=True))}
        )
    if re.search(r"(?m)^[ \t]*vn[ \t]", text):
        state.warn("its normals differ from face to face at a vertex, and are not kept")
    return points


def warn_unread(format_name: str, payload: bytes | str, state: ReadState) -> None:
    """Warn if a file holds more than its reader takes, as that cannot be written again."""
    if format_name in _UNREAD:
        pattern, what = _UNREAD[format_name]
        if re.search(pattern, payload if isinstance(payload, str) else payload.decode("latin-1")):
            state.warn(f"the {format_name} file's {what} are not kept")
