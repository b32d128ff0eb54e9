"""A, B, K → Solution. NumPy, SciPy and Numba only."""

from pfp._solvers.api import check_sizes, solve
from pfp._solvers.loop import chosen_method, parameters_of
from pfp._solvers.methods import METHODS
from pfp._solvers.search import solve_candidates, solve_dense
from pfp._solvers.solution import Callback, Iteration, Solution
from pfp._solvers.tuning import PARAMETERS, ROUNDINGS, Tuning

__all__ = [
    "METHODS",
    "PARAMETERS",
    "ROUNDINGS",
    "Callback",
    "Iteration",
    "Solution",
    "Tuning",
    "check_sizes",
    "chosen_method",
    "parameters_of",
    "solve",
    "solve_candidates",
    "solve_dense",
]
