"""A whole answer that comes as pairs, with no one motion behind it: a body or a molecule in another pose."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pfp._clouds.results import Solved
from pfp._matching.evidence import Measures


@dataclass(frozen=True, eq=False)
class Paired:
    """Rows are those of the two `Shape`s, and places are in b's."""

    pairs: np.ndarray  # one to one, most confident first
    scores: np.ndarray
    moved: np.ndarray  # every point of a
    solved: Solved
    measures: Measures  # "fit", and those that standard.py has rules for
    notices: tuple[str, ...] = ()
