"""The solver at the far ends of α and λ."""

import math

import networkx as nx
import numpy as np
import pytest

import pfp
from pfp._geometry.distance_graph import build_distance_graph
from pfp._geometry.neighbour_graph import build_neighbour_graph
from pfp._solver import METHODS, Tuning, solve_candidates
from tests.solver.checks import as_set, shuffled
from tests.solver.test_every_method import on_list


@pytest.fixture(scope="module")
def contested():
    """Each point has its partner and five others as candidates, and K is often wrong about them."""
    rng = np.random.default_rng(0)
    A = build_neighbour_graph(rng.random((300, 2)), 5).toarray()
    B, truth = shuffled(A)
    pairs = np.array(sorted(truth | {(i, int(j)) for i in range(300) for j in rng.choice(300, 5)}))
    is_true = np.array([pair in truth for pair in map(tuple, pairs.tolist())])
    return on_list(A, B, pairs, 0.8 * rng.random(len(pairs)) + 0.2 * is_true), truth


def test_on_a_list_every_lambda_settles_and_does_as_well_as_appearance_alone(contested):
    candidates, truth = contested
    alone = len(as_set(solve_candidates(candidates, Tuning(lam=math.inf)).pairs) & truth)
    assert alone < 250
    for lam in (3, 10, 30, 100, 1000, 1e6):
        solution = solve_candidates(candidates, Tuning(lam=lam, sweeps=8, max_iter=100))
        assert solution.converged, lam
        assert len(as_set(solution.pairs) & truth) >= 0.97 * alone, lam


@pytest.mark.parametrize("method", METHODS)
def test_a_huge_lambda_gives_the_result_by_appearance(method):
    rng = np.random.default_rng(0)
    A, B, K = (
        build_distance_graph(rng.random((20, 2))),
        build_distance_graph(rng.random((20, 2))),
        rng.random((20, 20)),
    )
    heavy, alone = (pfp.solve(A, B, K, method, lam=lam) for lam in (1e6, math.inf))
    assert as_set(heavy.pairs) == as_set(alone.pairs)


def test_the_history_on_a_list_ends_at_the_objective_and_has_no_false_peak(contested):
    candidates, _ = contested
    faint = on_list(candidates.A.toarray() / 3, candidates.B.toarray(), candidates.pairs, candidates.K / 20)
    solution = solve_candidates(faint, Tuning())
    curve = [step.objective for step in solution.history]
    assert curve[-1] == pytest.approx(solution.objective)
    assert max(curve) <= 1.01 * curve[-1]


@pytest.mark.parametrize("method", ["softassign", "fastga", "fram"])
def test_an_oscillation_is_damped_unless_literal(method):
    A = nx.to_numpy_array(nx.grid_2d_graph(7, 12))
    uppers = (np.triu(A) * (np.random.default_rng(seed).random(A.shape) > 0.1) for seed in range(3))
    copies = [shuffled(upper + upper.T)[0] for upper in uppers]

    def total(**options):
        """Over several copies, since each run ends in a local optimum of its own."""
        return sum(pfp.solve(A, B, method=method, **options).objective for B in copies)

    damped = total(alpha=1)
    assert damped > 1.5 * total(alpha=1, literal=True)
    assert damped >= 0.9 * total(alpha=0.5)
    assert not pfp.solve(A, copies[0], method=method, alpha=1, literal=True).converged


@pytest.mark.parametrize("method", ["pgm", "umeyama"])
def test_a_method_of_one_step_tends_to_appearance_alone_on_a_list(contested, method):
    heavy, alone = (solve_candidates(contested[0], Tuning(method=method, lam=lam)) for lam in (1e4, math.inf))
    assert len(as_set(heavy.pairs) & as_set(alone.pairs)) >= 0.97 * len(alone.pairs)
