"""A, B, K → Solution. NumPy, SciPy and Numba only."""

from pfp._solver.api import check_sizes, solve
from pfp._solver.loop import check_limit, get_method, resolve_method, resolve_parameters
from pfp._solver.methods import METHODS
from pfp._solver.search import solve_candidates, solve_dense
from pfp._solver.solution import Callback, Iteration, Solution
from pfp._solver.tuning import PARAMETERS, ROUNDINGS, Scorer, Tuning

__all__ = [
    "METHODS",
    "PARAMETERS",
    "ROUNDINGS",
    "Callback",
    "Iteration",
    "Scorer",
    "Solution",
    "Tuning",
    "check_limit",
    "check_sizes",
    "get_method",
    "resolve_method",
    "resolve_parameters",
    "solve",
    "solve_candidates",
    "solve_dense",
]
