"""The options of matching clouds, and the reading and checking of those that a person types."""

from __future__ import annotations

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any, Literal

import numpy as np

from pfp._core.errors import InputError
from pfp._core.inputs import Cloud
from pfp._formats.errors import escape_unprintable
from pfp._formats.sources import get_source_name, is_file
from pfp._matching.attributes.columns import Attributes
from pfp._matching.known_pairs import NODES, read_numeric_pairs

_SEEDS = "seeds must be pairs of whole numbers, each (row of a, row of b)"


@dataclass(frozen=True, eq=False, kw_only=True)
class CloudOptions:
    """The values of the options in description.py, once read."""

    model: Literal["auto", "rigid", "deformable", "articulated"]
    reflection: bool
    scale: float | Literal["auto"]  # b's units for one of a's
    seeds: np.ndarray | None  # (k, 2) rows of the inputs
    attributes: Attributes | None


def parse_scale(text: str) -> float | str:
    """Parse a scale that is typed as a number, or as "auto"."""
    return "auto" if text.strip().lower() == "auto" else float(text)


def read_scale(value: Any, a: Cloud, b: Cloud) -> float:
    """Check that a given scale is a positive number."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise InputError(f'scale must be "auto" or a positive number, not {value!r}')
    return float(value)


def parse_seeds(text: str) -> list[tuple[int, int]]:
    """Parse seeds that are typed as "12,40;97,3"."""
    pairs = [part.replace(",", " ").split() for part in text.split(";") if part.strip()]
    return [(int(first), int(second)) for first, second in pairs]


def read_seeds(value: Any, a: Cloud, b: Cloud) -> np.ndarray | None:
    """Read and check seeds, from a list or a table. Gives (k, 2) rows without repeats, or None if k is 0."""
    source = escape_unprintable(f"{get_source_name(value, 'the seeds')}: ") if is_file(value) else ""
    value = read_numeric_pairs(value, a, b, NODES)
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
