"""The integer projected fixed point (Leordeanu, Hebert and Sukthankar).

It steps exactly as Frank-Wolfe does, but returns the best assignment it met, not the last X rounded.
"""

from pfp._solver.method import Method
from pfp._solver.methods.faq import step

METHOD = Method(
    name="ipfp",
    title="IPFP",
    summary="Jumps to the assignment that is best for the gradient, and keeps the best one it meets.",
    limits="Decides early, so it depends heavily on its start.",
    step=step,
    defaults={"max_iter": 50, "tol": 1e-3},
    rounding="hungarian",
    keeps_best=True,
    stated_complexity=("O(n⁴) an iteration", "O(n⁴)"),
)
