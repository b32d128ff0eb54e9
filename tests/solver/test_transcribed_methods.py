"""Methods that have no peer in Python, against their formulas written out with all n⁴ terms."""

import numpy as np
import pytest
from scipy.linalg import null_space
from scipy.optimize import approx_fprime, linprog

import pfp
from benchmarks.qaplib_data import PUBLISHED_PATH, instance
from pfp._solver import METHODS, Tuning
from pfp._solver.dense import DenseProblem
from pfp._solver.loop import iterate
from pfp._solver.methods import path
from pfp._studies.scaling import generate_weighted_graphs
from tests.solver.checks import as_set, weighted

N = 7
SUMS = np.vstack([np.kron(np.eye(N), np.ones(N)), np.kron(np.ones(N), np.eye(N))])


@pytest.fixture(params=[False, True], ids=["undirected", "directed"])
def given(request):
    """Different graphs with the same weights, from 0 to 1, so that the solver rescales nothing."""
    rng = np.random.default_rng(request.param)
    apart = ~np.eye(N, dtype=bool) if request.param else np.tri(N, k=-1, dtype=bool)
    weights = np.append(255, rng.integers(1, 255, apart.sum() - 1)) / 255
    A, B = np.zeros((2, N, N))
    A[apart], B[apart] = weights, rng.permutation(weights)
    return (*((A, B) if request.param else (A + A.T, B + B.T)), rng.random((N, N)))


def last_x(given, method, **settings):
    return iterate(DenseProblem(*given), Tuning(method=method, **settings), None, None).X


def only_step(given, method):
    problem = DenseProblem(*given)
    X = problem.flat()
    return METHODS[method].step(problem, X, problem.structure(X), 0, METHODS[method].defaults)


def affinities(A, B):
    return (np.kron(A, B) + np.kron(A, B).T) / 2


def likenesses(A, B, sharpness):
    """Indexed [i, a, j, b], for the edges both ways."""
    alike = np.exp(-sharpness * (A[:, None, :, None] - B[None, :, None, :]) ** 2)
    return (alike + alike.transpose(2, 3, 0, 1)) / 2


def test_smac_is_the_leading_eigenvector_under_the_constraints(given):
    A, B, K = given
    W = affinities(A, B) - np.kron(A, B).mean() + 4 * A.std() * B.std() / N + np.diag(K.ravel())
    basis = null_space(SUMS[1:] - SUMS[0])
    x = basis @ np.linalg.eigh(basis.T @ W @ basis)[1][:, -1]
    X = last_x(given, "smac", tol=1e-6, max_iter=3000)
    np.testing.assert_allclose(X.ravel() / X.sum(), x / x.sum(), atol=5e-3 * np.abs(x / x.sum()).max())


def test_pgm_rescales_the_marginals(given):
    A, B, K = given
    Y = likenesses(A, B, 200).sum(axis=(2, 3)) / N + K
    for _ in range(200):
        Y /= Y.sum(axis=1, keepdims=True)
        Y /= Y.sum(axis=0)
    np.testing.assert_allclose(only_step(given, "pgm"), Y, rtol=0.01)


def test_relaxation_labelling(given):
    A, B, K = given
    apart = 1 - np.eye(N)
    r, X = likenesses(A, B, 20) * apart[:, None, :, None] * apart[None, :, None, :], np.full((N, N), 1 / N)
    for _ in range(10):
        X = X * (np.einsum("iajb,jb->ia", r, X) + K)
        X /= X.sum(axis=0)
    np.testing.assert_allclose(last_x(given, "rl", max_iter=10), X, atol=2e-3)


def test_pocs(given):
    def rows_onto_simplex(Y):
        thresholds = ((-np.sort(-Y)).cumsum(axis=1) - 1) / np.arange(1, N + 1)
        return np.maximum(Y - thresholds.max(axis=1, keepdims=True), 0)

    A, B, K = given
    X, centring = np.full((N, N), 1 / N), np.eye(N) - 1 / N
    for _ in range(5):
        G = centring @ ((affinities(A, B) @ X.ravel()).reshape(N, N) + K) @ centring
        X = rows_onto_simplex(rows_onto_simplex(X + G / np.ptp(G) / 2).T).T
    np.testing.assert_allclose(last_x(given, "pocs", max_iter=5), X, atol=1e-5)


def test_lp_reaches_the_optimum_of_almohamad_and_duffuaas_programme(given):
    A, B, K = given
    misfit, unit = np.kron(A, np.eye(N)) - np.kron(np.eye(N), B.T), np.eye(N * N)
    best = linprog(
        np.append(-4 * K, np.ones(2 * N * N)),
        A_eq=np.block([[misfit, unit, -unit], [SUMS, np.zeros((2 * N, 2 * N * N))]]),
        b_eq=np.append(np.zeros(N * N), np.ones(2 * N)),
        method="highs-ds",
    )
    X = only_step(given, "lp")
    np.testing.assert_allclose(SUMS @ X.ravel(), 1, atol=1e-5)
    assert np.abs(A @ X - X @ B).sum() - 4 * np.sum(K * X) == pytest.approx(best.fun, abs=1e-4)


@pytest.mark.parametrize("unit", [1e-12, 1e11])
def test_lp_takes_literal_weights_in_any_units(unit):
    A, B, truth = weighted(N)
    assert as_set(pfp.solve(A * unit, B * unit, method="lp", literal=True).pairs) == truth


@pytest.mark.parametrize("mu", [0, 0.3, 1])
def test_path_descends_the_papers_two_relaxations(mu):
    A = weighted(N)[0]
    A /= A.max()
    B = A[::-1, ::-1]
    (a, LA), (b, LB) = ((M.sum(axis=1), np.diag(M.sum(axis=1)) - M) for M in (A, B))

    def mixed(x):
        P = x.reshape(N, N)
        concave = -np.sum(np.subtract.outer(a, b) ** 2 * P) - 2 * x @ np.kron(LA, LB) @ x
        return (1 - mu) * np.sum((A @ P - P @ B) ** 2) + mu * concave

    X, centring = np.random.default_rng(0).random((N, N)), np.eye(N) - 1 / N
    expected = approx_fprime(X.ravel(), mixed, 1e-6).reshape(N, N) / -4
    difference = path._make_dense_gradient(DenseProblem(A, B))(X, mu) - expected
    np.testing.assert_allclose(
        centring @ difference @ centring, 0, atol=1e-4
    )  # the rest favours no assignment


def test_path_costs_what_its_authors_published(data):
    ratios = {
        name: 2 * pfp.solve(*instance(data, name), method="path", minimize=True).objective / cost
        for name, cost in PUBLISHED_PATH.items()
    }
    assert np.mean(list(ratios.values())) < 1.05
    # In the chr instances, which are trees, one swap can change the cost by a third.
    assert all(0.85 < ratio < 1.03 for name, ratio in ratios.items() if not name.startswith("chr"))


@pytest.mark.parametrize(
    ("method", "low", "high"),
    [("hungarian", 0.4, 0.6), ("path", 0.9, 1), ("lp", 0.9, 1), ("smac", 0.85, 1), ("pocs", 0.7, 1),
     ("rl", 0.9, 1), ("pgm", 0.8, 1)],
)  # fmt: skip
def test_the_edges_add_to_attributes_that_get_half_right(method, low, high):
    planted = [generate_weighted_graphs(15, seed) for seed in range(12)]
    right = np.mean([one.accuracy(pfp.solve(one.A, one.B, K, method).pairs) for one, K in planted])
    assert low <= right <= high
