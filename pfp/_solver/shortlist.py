"""A matching problem cut down to a short list of possible pairs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse


@dataclass(frozen=True, eq=False)
class Candidates:
    """X restricted to c allowed pairs. The objective is ½ xᵀ·support·x + λ·K·x.

    `support` is A ⊗ B restricted to those pairs, times any further evidence. Nothing is rescaled: the larger
    the gradient is against 1, the harder the projection decides between competing pairs.
    """

    A: sparse.csr_array
    B: sparse.csr_array
    pairs: np.ndarray  # (c, 2) ints, no repeats, at least one
    support: sparse.csr_array  # c × c, symmetric, non-negative
    K: np.ndarray  # (c,), non-negative
