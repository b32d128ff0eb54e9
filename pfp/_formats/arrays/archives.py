"""Chooses one array or sheet from the several that a file may hold."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from pfp._core.errors import InputError
from pfp._formats.arrays.mat import is_mat, read_mat_arrays
from pfp._formats.arrays.npy import ZIP_MAGIC, LazyArray, read_npz_arrays
from pfp._formats.arrays.octave import is_octave, read_octave_arrays
from pfp._formats.errors import quote_text, translate_errors, truncate_text
from pfp._formats.parsed import ReadState
from pfp._formats.tables.workbook import is_workbook, read_sheets
from pfp._formats.text import decode_text

_MAX_NAMES_SHOWN = 12


def is_archive(data: bytes) -> bool:
    """Tells whether the file may hold several arrays or sheets: NPZ, XLSX, MAT or Octave's text."""
    return data.startswith(ZIP_MAGIC) or is_mat(data) or is_octave(data)


def select_array(data: bytes, state: ReadState) -> Any:
    """Loads the array that `state.array` names, or else the only usable one. A sheet comes as CSV text."""
    usable = find_usable_arrays(data, state)
    noun = "sheet" if is_workbook(data) else "array"
    if not usable:
        raise InputError("it holds no numeric array that could be points, a matrix or an image")
    name = state.array
    if name is None and len(usable) > 1:
        how = "array= when reading, arrays= when matching, or --array"
        raise InputError(f"it holds several {noun}s: {format_arrays(usable)}; choose one with {how}")
    if name is not None and name not in usable:
        raise InputError(
            f"it has no usable {noun} named {quote_text(name)}; choose from: {format_arrays(usable)}"
        )
    with translate_errors(noun):
        return usable[next(iter(usable)) if name is None else name].load()


def find_usable_arrays(data: bytes, state: ReadState) -> dict[str, LazyArray]:
    """Returns by name the sheets, or the numeric arrays with two or three dimensions, not yet loaded."""
    if is_workbook(data):
        with translate_errors("workbook"):
            return read_sheets(data, state)
    if data.startswith(ZIP_MAGIC):
        with translate_errors("NPZ or XLSX file"):
            stored = read_npz_arrays(data)
    else:
        with translate_errors("MAT file"):
            stored = (
                read_mat_arrays(data, state)
                if is_mat(data)
                else read_octave_arrays(decode_text(data, state) or "")
            )
    usable = {
        name: array
        for name, array in stored.items()
        if array.is_numeric and _count_dimensions(array) in (2, 3)
    }
    usable |= _group_xyz_vectors(stored)
    axes = {"x", "y", "z"} if any("+" in name for name in usable) else set()
    others = {
        name: array
        for name, array in stored.items()
        if _count_dimensions(array) and name not in usable and name.rpartition(".")[2].lower() not in axes
    }
    if others and len(usable) == 1 and state.array is None:  # such as the weights beside the edges
        state.note(f"read {format_arrays(usable)}, and not {format_arrays(others)}")
    return usable


def _count_dimensions(array: LazyArray) -> int:
    """Counts the axes longer than 1. An empty array has none."""
    return sum(length > 1 for length in array.shape) if all(array.shape) else 0


def _group_xyz_vectors(stored: dict[str, LazyArray]) -> dict[str, LazyArray]:
    """Offers vectors saved as x, y and z, side by side or in one struct, together as an (n, d) cloud."""
    owners: dict[str, dict[str, str]] = {}
    for name, array in stored.items():
        if array.is_numeric and _count_dimensions(array) == 1:
            owner, _, field = name.rpartition(".")
            owners.setdefault(owner, {})[field.lower()] = name
    clouds = {}
    for fields in owners.values():
        names = [fields[axis] for axis in "xyz" if axis in fields]
        lengths = {max(stored[name].shape) for name in names}
        if {"x", "y"} <= fields.keys() and len(lengths) == 1:
            title = "+".join([names[0], *(name[-1] for name in names[1:])])
            clouds[title] = LazyArray((*lengths, len(names)), True, partial(_stack_vectors, stored, names))
    return clouds


def _stack_vectors(stored: dict[str, LazyArray], names: list[str]) -> np.ndarray:
    return np.column_stack([stored[name].load().ravel() for name in names])


def format_arrays(arrays: dict[str, LazyArray]) -> str:
    """Lists the arrays' names and shapes for a message."""
    names = [f"{truncate_text(name)} ({' x '.join(map(str, array.shape))})" for name, array in arrays.items()]
    more = f" and {len(names) - _MAX_NAMES_SHOWN} more" if len(names) > _MAX_NAMES_SHOWN else ""
    return ", ".join(names[:_MAX_NAMES_SHOWN]) + more
