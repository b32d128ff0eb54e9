"""One whole alignment: a run of the solver, and then its refinement."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pfp._core.context import Context
from pfp._networks.config import AutoConfig
from pfp._networks.networks import Networks
from pfp._networks.refine.colour_refinement import find_discrete_colouring
from pfp._networks.refine.large_neighbourhood import search_large_neighbourhoods
from pfp._networks.refine.swaps import polish_run
from pfp._networks.strategies.dense import solve_seeded
from pfp._networks.strategies.dispatch import solve_once
from pfp._networks.strategies.solver_run import SolverRun, make_callback
from pfp._solver import Solution, Tuning
from pfp._solver.matrices import measure_edge_agreement

_COLOUR_WEIGHT = 100.0
_ISOMORPHIC = (
    "The first alignment lost edges although the graphs are isomorphic, so they were matched again with "
    "attributes from colour refinement. Where a graph is symmetric, other alignments are as right."
)


@dataclass(frozen=True, eq=False)
class Alignment:
    """A solution before and after its refinement."""

    run: SolverRun  # the method's own
    refined: Solution
    notices: tuple[str, ...] = ()
    used_lns: bool = False  # whether large-neighbourhood search improved it


def align(
    networks: Networks, config: AutoConfig, tuning: Tuning, context: Context, announce: bool = False
) -> Alignment:
    """Solve and polish. Then mend lost edges by colour refinement, or else by large-neighbourhood search."""
    run = solve_once(networks, config, tuning, context, announce=announce)
    polished = polish_run(run, networks.seeds, tuning)
    uses_both_terms = tuning.lam > 0 and run.solution.method != "hungarian"
    if isinstance(run.K, np.ndarray) and uses_both_terms and _loses_edges(networks, polished):
        colours = find_discrete_colouring(networks.A, networks.B, _list_node_labels(networks), context)
        if colours is not None:
            K = run.K + np.float32(_COLOUR_WEIGHT) * np.equal.outer(*colours)
            callback = make_callback(context, announce)
            solution = solve_seeded(run.A, run.B, K, networks.seeds, replace(tuning, polish=False), callback)
            run = SolverRun("colour_refinement", solution, run.A, run.B, K)
            return Alignment(run, polish_run(run, networks.seeds, tuning), (_ISOMORPHIC,))
    refined = search_large_neighbourhoods(networks, run, polished, tuning, context)
    return Alignment(run, refined, used_lns=refined is not polished)


def _loses_edges(networks: Networks, solution: Solution) -> bool:
    return measure_edge_agreement(networks.A, networks.B, solution.pairs)[1] != 0


def _list_node_labels(networks: Networks) -> list[np.ndarray]:
    """List what an isomorphism must preserve, as (n + m,) integers: the seeds, and each attribute."""
    seed_numbers = np.zeros(sum(networks.shape), np.int64)
    nodes = networks.seeds + np.array([0, networks.shape[0]])
    seed_numbers[nodes] = 1 + np.arange(len(nodes))[:, None]
    return [seed_numbers, *(np.concatenate([column.a, column.b]) for column in networks.columns)]
