"""Articulated matching of a molecule in two conformations, by the graphs of its bonds and contacts."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pfp._clouds.criteria import ARTICULATED_CRITERIA
from pfp._clouds.descriptors.bond_graph import (
    MAX_ATOMS,
    BondGraph,
    compare_environments,
    measure_conservation,
)
from pfp._clouds.descriptors.connectivity import infer_bonds
from pfp._clouds.hypothesis import Articulation, SolverRun
from pfp._clouds.pair import CloudPair
from pfp._clouds.pool import HypothesisPool
from pfp._clouds.preprocess.attributes import ARTICULATED_WEIGHT
from pfp._clouds.preprocess.cloud import PreprocessedCloud
from pfp._clouds.refine.articulated_warps import AtomWarp
from pfp._clouds.strategies.base import CloudStrategy
from pfp._core.context import Context
from pfp._matching.appearance import solve_by_appearance
from pfp._solver import solve_dense

_MIN_UNNAMED_ATOMS = 30  # points; fewer may lie like atoms by chance
_FORBIDDEN = 30.0  # in K: more than the edges can make up for
# Bonds alone settle a molecule with side chains. A bare backbone needs contacts to tell its ends apart.
_CONTACT_WEIGHTS = (0.3, 1.0, 3.0)


@dataclass(frozen=True, eq=False, kw_only=True)
class Conformation(Articulation):
    """A matching of atoms: (k, 2) rows, most confident first, and their scores."""

    pairs: np.ndarray
    scores: np.ndarray

    def differs_from(self, other: Articulation) -> bool:
        return False  # later runs are attempts at the same solution

    def match_vertices(
        self, pair: CloudPair, context: Context
    ) -> tuple[np.ndarray, np.ndarray, dict[str, float]]:
        return (
            self.pairs,
            self.scores,
            {"overlap": len(self.pairs) / min(len(pair.a.points), len(pair.b.points))},
        )


class Molecules(CloudStrategy):
    """Applies where the points of both clouds lie as atoms do, whether or not the files say so."""

    def is_promising(self, pair: CloudPair, pool: HypothesisPool) -> bool:
        too_few = not pair.a.cloud.is_molecule and len(pair.a.vertices.points) < _MIN_UNNAMED_ATOMS
        if pair.options.model == "auto" and (pool.is_exact or too_few):
            return False
        return _get_bonds(pair.a) is not None and _get_bonds(pair.b) is not None

    def search(self, pair: CloudPair, pool: HypothesisPool, context: Context) -> Iterator[Conformation]:
        """Solve with ever more weight on the contacts, until the bonds agree or clearly cannot."""
        context.report("Matching bond graphs", 0.5)
        a, b = (BondGraph.from_bonds(cloud.points, _get_bonds(cloud)) for cloud in (pair.a, pair.b))
        K, allowed = compare_environments(a, b), _find_allowed_pairs(pair)
        rows = np.arange(len(K)), np.arange(K.shape[1])
        if pair.attributes:
            K += ARTICULATED_WEIGHT * pair.attributes.score_all_pairs(*rows)
        K[~allowed] = -_FORBIDDEN / np.clip(pair.settings.lam, 1e-3, 1)
        for weight in _CONTACT_WEIGHTS:
            graphs = a.build_adjacency(weight), b.build_adjacency(weight)
            solution = solve_dense(*graphs, K, pair.settings, context.solver_callback(0.85))
            pairs = solution.pairs[allowed[tuple(solution.pairs.T)]]
            scores, measures = measure_conservation(a, b, pairs)
            # An atom that keeps no environment, such as a water's, has no partner and moves with the rest.
            order = np.argsort(-scores, kind="stable")[: np.count_nonzero(scores)]
            pairs, scores = pairs[order], scores[order]
            yield Conformation(
                warp=AtomWarp(pair.a.points[pairs[:, 0]], pair.b.points[pairs[:, 1]]),
                run=SolverRun(solution, *rows, lambda: solve_by_appearance(K)),
                test="bonds",
                measures=measures,
                pairs=pairs,
                scores=scores,
            )
            if measures["bonds_kept"] > 0.97 or (a.is_branched and measures["bonds_kept"] < 0.6):
                return

    def ends_cascade(self, pair: CloudPair, pool: HypothesisPool) -> bool:
        return any(ARTICULATED_CRITERIA.accepts(one.measures) for one in pool.articulations)


def _get_bonds(side: PreprocessedCloud) -> sparse.csr_array | None:
    if side.cloud.faces is not None or len(side.vertices.points) > MAX_ATOMS:
        return None
    return side.cloud.memo.get(("bonds", side.seed), lambda: infer_bonds(side.vertices.points))


def _find_allowed_pairs(pair: CloudPair) -> np.ndarray:
    """Say which atoms may be paired, as (n, m): those of one element, and a seed's only with each other."""
    allowed = np.ones((len(pair.a.points), len(pair.b.points)), bool)
    if pair.attributes:
        allowed &= ~pair.attributes.differ_in_element(
            np.arange(len(allowed))[:, None], np.arange(allowed.shape[1])
        )
    for row_a, row_b in pair.seeds.vertices:
        own = allowed[row_a, row_b]
        allowed[row_a], allowed[:, row_b] = False, False
        allowed[row_a, row_b] = own
    return allowed
