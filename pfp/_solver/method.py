"""How a method is described. It is described once; the sidebar, the command and the docs all read this."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from pfp._solver.problem import Problem

# (problem, X, AXB, iteration counted from 0, parameters) -> the next X. It may overwrite AXB, but not X.
Step = Callable[[Problem, np.ndarray, np.ndarray, int, Mapping[str, float]], np.ndarray]


@dataclass(frozen=True)
class Method:
    """One solver method: its step, its defaults, and what the shared loop must know of it."""

    name: str
    title: str
    summary: str
    limits: str
    step: Step
    defaults: Mapping[str, float]  # the parameters it has; with no `max_iter` it is done in one step
    rounding: str = "greedy"
    firmness: float = 0.0  # a standstill is convergence only once ΣX² / ΣX is this near an assignment's 1
    may_oscillate: bool = False  # whether a step jumps to an estimate that takes no account of the present X
    keeps_best: bool = False  # every step proposes an assignment; the best of them is the result
    equal_sizes: bool = False
    starts_small: bool = False  # from the paper's X = 11ᵀ/nm, not from the centre of the feasible set
    max_nodes: int | None = None  # in either graph of a dense problem
    limited_on_lists: bool = False  # whether that holds on a candidate list too
    stated_complexity: tuple[str, str] | None = (
        None  # its time and space in Table 1 of the paper, if it is there
    )
