"""The integer projected fixed point (Leordeanu, Hebert and Sukthankar).

It steps exactly as Frank-Wolfe does, but answers with the best assignment it met, not the last X rounded.
"""

from pfp._solvers.method import Method
from pfp._solvers.methods.faq import step

METHOD = Method(
    name="ipfp",
    title="IPFP",
    summary="Jumps to the assignment that is best for the gradient, and keeps the best one it meets.",
    limits="Decides early, so it depends heavily on its start.",
    step=step,
    defaults={"max_iter": 50, "tol": 1e-3},
    rounding="hungarian",
    keeps_best=True,
)
