"""The null model: what chance gives on these very networks, and the competing hypotheses that it turns up.

A null alignment is the best one that avoids the pairs found. Between unrelated networks it conserves as many
edges. A degree-preserving rewiring would keep only the degrees; this keeps clusters and attributes too.
One that does well may also be a second real alignment, such as an animal's mirror image. It is then solved
again with nothing forbidden, as a competing hypothesis, and a second null alignment avoids both.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from pfp._core.context import Context
from pfp._networks.alignment import Alignment
from pfp._networks.config import DEFAULT_TUNING, AutoConfig, shorten_for_trial
from pfp._networks.criteria import MIN_CONCLUSIVE_MARGIN, NULL_MARGIN
from pfp._networks.matrices.edges import binarise, count_degrees
from pfp._networks.networks import Networks
from pfp._networks.refine.large_neighbourhood import search_large_neighbourhoods
from pfp._networks.refine.swaps import polish_run
from pfp._networks.strategies.dispatch import solve_once
from pfp._networks.verify.conservation import Conservation
from pfp._solver import Solution

_TUNING = replace(shorten_for_trial(DEFAULT_TUNING), alpha=0.7, polish=True)
_HUB_SHARE = 0.03  # of the pairs, which a null alignment may keep, since hubs go with hubs in any alignment
_MAX_SELECTION_BIAS = 0.75  # as a share of the edges


@dataclass(frozen=True, eq=False)
class NullComparison:
    """Hypotheses, and the null model that they are measured against."""

    hypotheses: tuple[Solution, ...]  # the first is the alignment that was tested
    null: Solution  # the null alignment that did worst
    null_share: float  # the edge conservation that chance gives
    max_null_share: float  # that of the best null alignment


def compare_with_null(
    networks: Networks, config: AutoConfig, alignment: Alignment, context: Context
) -> NullComparison:
    """Solve one or two null alignments, and collect up to two hypotheses that compete with this one."""

    def solve_null(forbidden: np.ndarray) -> Solution:
        run = solve_once(networks, config, _TUNING, context, forbidden=forbidden)
        solution = polish_run(run, networks.seeds, _TUNING)
        if alignment.used_lns:  # with less effort, the null model would lose between unrelated networks too
            return search_large_neighbourhoods(networks, run, solution, _TUNING, context)
        return solution

    def solve_freely_from(null: Solution) -> Solution:
        run = solve_once(networks, config, _TUNING, context, start=null.pairs)
        return max(polish_run(run, networks.seeds, _TUNING), null, key=lambda solution: solution.objective)

    def measure_share(solution: Solution) -> float:
        return Conservation.from_pairs(networks, solution.pairs).share

    tested = replace(alignment.refined, _trace=None)
    edges, forbidden = Conservation.from_pairs(networks, tested.pairs), _drop_hubs(networks, tested.pairs)
    first = solve_null(forbidden)
    first_share = measure_share(first)
    if config.seed_and_extend:
        # A null alignment may never start to percolate, whereas any pair that was reached brought edges.
        found = np.count_nonzero(~networks.is_seeded(tested.pairs))
        bias = min(
            _estimate_selection_bias(networks, tested.pairs) * found / edges.fewer, _MAX_SELECTION_BIAS
        )
        return NullComparison((tested,), first, max(first_share, bias), first_share)
    if edges.measure_margin(first_share) >= MIN_CONCLUSIVE_MARGIN or edges.share == first_share == 1:
        return NullComparison((tested,), first, first_share, first_share)

    competing = solve_freely_from(first)
    second = solve_null(np.vstack([forbidden, _drop_hubs(networks, competing.pairs)]))
    second_share = measure_share(second)
    worst, worst_share = (first, first_share) if first_share <= second_share else (second, second_share)
    hypotheses = [tested, competing]
    if edges.measure_margin(worst_share) >= NULL_MARGIN.needed or second_share == 1:
        hypotheses.append(solve_freely_from(second))
    return NullComparison(tuple(hypotheses), worst, worst_share, max(first_share, second_share))


def _drop_hubs(networks: Networks, pairs: np.ndarray) -> np.ndarray:
    """Return the pairs to forbid: all but the seeds and those of the highest degree."""
    found = pairs[~networks.is_seeded(pairs)]
    by_degree = np.argsort(-count_degrees(networks.A)[found[:, 0]], kind="stable")
    return found[by_degree[math.ceil(_HUB_SHARE * len(found)) :]]


def _estimate_selection_bias(networks: Networks, pairs: np.ndarray) -> float:
    """Estimate the entries of A that a pair conserves only because it was chosen as the best of m.

    The best of m partners meets a coincidence of up to 1 in m. An edge's probability is that of the
    configuration model, so an edge between hubs is little of one.
    """
    sides = list(zip(networks.graphs, pairs.T, strict=True))
    first, second = (binarise(G[nodes][:, nodes]) for G, nodes in sides)
    conserved = first.multiply(second)
    if not conserved.nnz:
        return 0.0
    ends = np.array(conserved.nonzero())
    probability = np.min([count_degrees(G)[nodes[ends]].prod(axis=0) / G.nnz for G, nodes in sides], axis=0)
    edges = math.log(min(networks.shape)) / np.log1p(1 / probability).mean()
    return max(1.5, edges * 2 * conserved.nnz / (conserved + conserved.T).nnz)
