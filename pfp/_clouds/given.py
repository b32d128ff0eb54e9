"""Reading and checking what a person says about two clouds: a scale, and seeds."""

from __future__ import annotations

import math
from numbers import Real
from typing import Any

import numpy as np

from pfp._core.errors import InputError
from pfp._core.inputs import Cloud
from pfp._formats.refusals import printable
from pfp._formats.sources import is_file, name_of
from pfp._matching.known_pairs import NODES, known_numbers

_SEEDS = "seeds must be pairs of whole numbers, each (row of a, row of b)"


def parse_scale(text: str) -> float | str:
    return "auto" if text.strip().lower() == "auto" else float(text)


def read_scale(value: Any, a: Cloud, b: Cloud) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise InputError(f'scale must be "auto" or a positive number, not {value!r}')
    return float(value)


def parse_seeds(text: str) -> list[tuple[int, int]]:
    pairs = [part.replace(",", " ").split() for part in text.split(";") if part.strip()]
    return [(int(first), int(second)) for first, second in pairs]


def read_seeds(value: Any, a: Cloud, b: Cloud) -> np.ndarray | None:
    """(k, 2) rows, without repeats. None if there are none."""
    source = printable(f"{name_of(value, 'the seeds')}: ") if is_file(value) else ""
    value = known_numbers(value, a, b, NODES)
    try:
        rows = np.array(value if hasattr(value, "shape") else list(value))
    except (TypeError, ValueError):
        raise InputError(_SEEDS) from None
    if rows.size == 0:
        return None
    if rows.dtype.kind not in "iuf" or rows.ndim != 2 or rows.shape[1] != 2 or (rows != np.rint(rows)).any():
        raise InputError(source + _SEEDS)
    for cloud, own in zip((a, b), rows.T, strict=True):
        for row in own[~np.isin(own, cloud.rows)][:1]:
            skipped = 0 <= row < cloud.rows[-1]
            cause = "has no finite point there" if skipped else f"has rows 0 to {cloud.rows[-1]}"
            raise InputError(f"{source}the seed {row:.0f} is not a row of {cloud.name}, which {cause}")
    return np.array(list(dict.fromkeys(map(tuple, rows.astype(np.int64).tolist()))))
