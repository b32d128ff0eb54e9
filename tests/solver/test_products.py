import numpy as np
import pytest
from scipy import sparse

from pfp._solver.four_russians import Unweighted
from pfp._solver.matrices import measure_edge_agreement
from pfp._solver.products import triple_product

FORMS = {"dense": np.asarray, "sparse": sparse.csr_array, "unweighted": Unweighted.from_matrix}


def graph(n, weight, rng):
    upper = np.triu(rng.random((n, n)) < 0.4)
    return np.float32(weight) * (upper | upper.T)


@pytest.mark.parametrize("left", FORMS)
@pytest.mark.parametrize("right", FORMS)
@pytest.mark.parametrize("density", [0.02, 1.0, "flat"])
def test_every_route_gives_the_same_product(left, right, density):
    rng = np.random.default_rng(0)
    A, B = graph(237, 1, rng), graph(130, -0.5, rng)
    X = np.full((237, 130), 0.25, np.float32)
    if density != "flat":
        X = rng.random(X.shape, np.float32) * (rng.random(X.shape) < density)
    product = triple_product(FORMS[left](A), X, FORMS[right](B), np.empty_like(X))
    np.testing.assert_allclose(product, A.astype(float) @ X @ B, rtol=1e-5)


def test_a_graph_with_two_weights_is_not_taken_for_unweighted():
    assert Unweighted.from_matrix(np.float32([[0, 1], [1, 0.5]])) is None
    assert Unweighted.from_matrix(np.float32([[0, 1], [1, -1]])) is None


@pytest.mark.parametrize("left", ["dense", "sparse"])
@pytest.mark.parametrize("right", ["dense", "sparse"])
def test_agreement_and_error_are_the_formulas(left, right):
    rng = np.random.default_rng(1)
    A, B = rng.normal(size=(70, 70)), rng.integers(0, 3, (50, 50))
    pairs = np.column_stack([rng.permutation(70)[:45], rng.permutation(50)[:45]])
    X = np.zeros((70, 50))
    X[*pairs.T] = 1
    expected = np.sum(X * (A @ X @ B.T)) / 2, np.sum((A - X @ B @ X.T) ** 2)
    assert measure_edge_agreement(FORMS[left](A), FORMS[right](B), pairs) == pytest.approx(expected)
    assert measure_edge_agreement(FORMS[right](B), FORMS[left](A), pairs[:, ::-1]) == pytest.approx(expected)
