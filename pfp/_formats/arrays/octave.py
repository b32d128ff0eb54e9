"""The text that Octave's `save` writes unless told otherwise, often under the name of a MAT file."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
from scipy import sparse

from pfp._core.limits import require_graph, require_memory
from pfp._formats.arrays.npy import LazyArray
from pfp._formats.errors import require_exactly

_START = re.compile(rb"[#%] name: \w+\s+[#%] type: ")
_VARIABLE = re.compile(r"^[#%] name: (.*)\n", re.MULTILINE)
_FIELD = re.compile(r"^[#%] (\w+): (.*)$", re.MULTILINE)
_REAL = re.compile(r"(?:(?:float|bool|u?int\d+|sparse|sparse bool) )?matrix")


def is_octave(data: bytes) -> bool:
    return bool(_START.search(data[:1000].replace(b"\0", b"")))  # UTF-16 too


def read_octave_arrays(text: str) -> dict[str, LazyArray]:
    """Returns the real matrices in Octave's text format, by name."""
    parts = _VARIABLE.split(text)[1:]
    variables = zip(parts[0::2], parts[1::2], strict=True)
    return dict(leaf for name, body in variables for leaf in _flatten_variable(name.strip(), body, variables))


def _flatten_variable(
    name: str, body: str, following: Iterator[tuple[str, str]]
) -> Iterator[tuple[str, LazyArray]]:
    """Yields a variable's arrays, named as in a MAT file.

    A struct's fields and a cell's items are variables of their own, which are taken from `following`.
    """
    fields = {key: value.strip() for key, value in _FIELD.findall(body)}
    kind = fields["type"].removeprefix("global ")
    values = _FIELD.sub("", body).lstrip()
    if kind in ("scalar struct", "struct", "class"):
        for field, inner in islice(following, int(fields["length"])):
            yield from _flatten_variable(f"{name}.{field.strip()}", inner, following)
    elif kind == "cell" or _REAL.fullmatch(kind):
        if "ndims" in fields:
            sizes, _, values = values.partition("\n")
        else:
            sizes = f"{fields['rows']} {fields['columns']}"
        shape = tuple(map(int, sizes.split()))
        if kind != "cell":
            yield name, LazyArray(shape, True, partial(_parse_matrix, values, shape, fields))
            return
        for number, (_, inner) in enumerate(islice(following, math.prod(shape)), 1):
            yield from _flatten_variable(f"{name}{{{number}}}", inner, following)


def _parse_matrix(text: str, shape: tuple[int, ...], fields: dict[str, str]) -> Any:
    """Parses the values of a dense or sparse matrix."""
    require_memory(40 * len(text), "reading the numbers")
    values = np.array(text.replace("NA", "nan").split(), np.float64)
    require_exactly(3 * int(fields["nnz"]) if "nnz" in fields else math.prod(shape), len(values), "values")
    if "nnz" in fields:
        require_graph(max(shape), 0)
        rows, columns, weights = values.reshape(-1, 3).T
        return sparse.coo_array((weights, (rows.astype(int) - 1, columns.astype(int) - 1)), shape=shape)
    values = values.astype(np.uint8) if "uint8" in fields["type"] else values  # an image's usual type
    return values.reshape(shape, order="F" if "ndims" in fields else "C")
