"""Our matrix-free methods against implementations that build the n² × n² affinity matrix, and SciPy's FAQ."""

import numpy as np
import pygmtools
import pytest
from scipy.optimize import quadratic_assignment

import pfp
from tests.solver.checks import as_set, objective, weighted

SEEDS = range(8)


def noisy(seed, noise):
    A, B, _ = weighted(9, seed)
    return A, B + noise * weighted(9, seed + 50)[0]


def pygmtools_pairs(method, A, B, K=None, **options):
    affinity = np.kron(B, A) + (0 if K is None else np.diag(K.ravel(order="F")))
    soft = getattr(pygmtools, method)(affinity, len(A), len(B), backend="numpy", **options)
    return np.argwhere(pygmtools.hungarian(soft, backend="numpy"))


@pytest.mark.parametrize("seed", SEEDS)
def test_spectral_matching(seed):
    A, B = noisy(seed, 0.5)
    K = 20 * np.random.default_rng(seed).random((9, 9))
    assert as_set(pfp.solve(A, B, K, method="sm").pairs) == as_set(
        pygmtools_pairs("sm", A, B, K, max_iter=200)
    )


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.filterwarnings("ignore::RuntimeWarning:pygmtools")
def test_integer_projected_fixed_point(seed):
    A, B = noisy(seed, 0.2)
    assert as_set(pfp.solve(A, B, method="ipfp").pairs) == as_set(pygmtools_pairs("ipfp", A, B))


@pytest.mark.parametrize("seed", SEEDS)
def test_random_walks(seed):
    """Ours stretches the walk before each jump, so where the results differ it must be the better."""
    A, B = noisy(seed, 0.2)
    ours, theirs = pfp.solve(A, B, method="rrwm", sharpness=30.0), pygmtools_pairs("rrwm", A, B)
    assert as_set(ours.pairs) == as_set(theirs) or ours.objective > objective(A, B, None, 0, theirs)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("minimize", [False, True])
def test_frank_wolfe(seed, minimize):
    A, B = weighted(10, seed, directed=True)[0], weighted(10, seed + 50, directed=True)[0]
    options = {"maximize": not minimize, "tol": 1e-9, "maxiter": 10, "rng": np.random.default_rng(0)}
    theirs = quadratic_assignment(A, B, options=options)
    ours = pfp.solve(A, B, method="faq", minimize=minimize, tol=0, max_iter=10)
    assert as_set(ours.pairs) == set(enumerate(theirs.col_ind.tolist()))
    assert 2 * objective(A, B, None, 0, ours.pairs) == pytest.approx(theirs.fun)
