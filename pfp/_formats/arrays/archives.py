"""Choosing one array or sheet from the several that a file may hold."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from pfp._core.errors import InputError
from pfp._formats.arrays.mat import is_mat, mat_arrays
from pfp._formats.arrays.npy import ZIP_MAGIC, Stored, npz_arrays
from pfp._formats.arrays.octave import is_octave, octave_arrays
from pfp._formats.reading import Reading
from pfp._formats.refusals import parsing, quoted, shortened
from pfp._formats.tables.workbook import is_workbook, sheets
from pfp._formats.text import decode

_MOST_NAMES_SHOWN = 12


def is_archive(data: bytes) -> bool:
    return data.startswith(ZIP_MAGIC) or is_mat(data) or is_octave(data)


def chosen_array(data: bytes, reading: Reading) -> Any:
    """An array, or a sheet's text."""
    usable, noun = usable_arrays(data, reading), "sheet" if is_workbook(data) else "array"
    if not usable:
        raise InputError("it holds no numeric array that could be points, a matrix or an image")
    name = reading.array
    if name is None and len(usable) > 1:
        how = "array= when reading, arrays= when matching, or --array"
        raise InputError(f"it holds several {noun}s: {listed(usable)}; choose one with {how}")
    if name is not None and name not in usable:
        raise InputError(f"it has no usable {noun} named {quoted(name)}; choose from: {listed(usable)}")
    with parsing(noun):
        return usable[next(iter(usable)) if name is None else name].load()


def usable_arrays(data: bytes, reading: Reading) -> dict[str, Stored]:
    if is_workbook(data):
        with parsing("workbook"):
            return sheets(data, reading)
    if data.startswith(ZIP_MAGIC):
        with parsing("NPZ or XLSX file"):
            stored = npz_arrays(data)
    else:
        with parsing("MAT file"):
            stored = mat_arrays(data, reading) if is_mat(data) else octave_arrays(decode(data, reading) or "")
    usable = {name: array for name, array in stored.items() if array.is_numeric and _rank(array) in (2, 3)}
    usable |= _from_vectors(stored)
    axes = {"x", "y", "z"} if any("+" in name for name in usable) else set()
    others = {
        name: array
        for name, array in stored.items()
        if _rank(array) and name not in usable and name.rpartition(".")[2].lower() not in axes
    }
    if others and len(usable) == 1 and reading.array is None:  # such as the weights beside the edges
        reading.note(f"read {listed(usable)}, and not {listed(others)}")
    return usable


def _rank(array: Stored) -> int:
    return sum(length > 1 for length in array.shape) if all(array.shape) else 0


def _from_vectors(stored: dict[str, Stored]) -> dict[str, Stored]:
    """Vectors saved as x, y and z, side by side or in one struct, are offered together as a cloud."""
    owners: dict[str, dict[str, str]] = {}
    for name, array in stored.items():
        if array.is_numeric and _rank(array) == 1:
            owner, _, field = name.rpartition(".")
            owners.setdefault(owner, {})[field.lower()] = name
    clouds = {}
    for fields in owners.values():
        names = [fields[axis] for axis in "xyz" if axis in fields]
        lengths = {max(stored[name].shape) for name in names}
        if {"x", "y"} <= fields.keys() and len(lengths) == 1:
            title = "+".join([names[0], *(name[-1] for name in names[1:])])
            clouds[title] = Stored((*lengths, len(names)), True, partial(_stacked, stored, names))
    return clouds


def _stacked(stored: dict[str, Stored], names: list[str]) -> np.ndarray:
    return np.column_stack([stored[name].load().ravel() for name in names])


def listed(arrays: dict[str, Stored]) -> str:
    names = [f"{shortened(name)} ({' x '.join(map(str, array.shape))})" for name, array in arrays.items()]
    more = f" and {len(names) - _MOST_NAMES_SHOWN} more" if len(names) > _MOST_NAMES_SHOWN else ""
    return ", ".join(names[:_MOST_NAMES_SHOWN]) + more
