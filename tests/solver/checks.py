import numpy as np


def as_set(pairs):
    return set(map(tuple, pairs.tolist()))


def indicator(pairs, shape):
    X = np.zeros(shape)
    X[pairs[:, 0], pairs[:, 1]] = 1
    return X


def objective(A, B, K, lam, pairs):
    X = indicator(pairs, (len(A), len(B)))
    return np.sum(X * (A @ X @ B.T)) / 2 + (0 if K is None else lam * np.sum(K * X))


def assert_sound(solution, n, m):
    assert solution.pairs.shape == (min(n, m), 2)
    assert solution.pairs.min() >= 0
    assert (solution.pairs < (n, m)).all()
    assert all(len(set(nodes)) == min(n, m) for nodes in solution.pairs.T)
    assert ((solution.scores >= 0) & (solution.scores <= 1)).all()
    assert (np.diff(solution.scores) <= 0).all()
    assert np.isfinite([solution.objective, solution.error]).all()
    assert np.isfinite([[step.delta, step.objective] for step in solution.history]).all()


def weighted(n, seed=0, directed=False):
    """A weighted graph, a shuffled copy, and the true pairs."""
    rng = np.random.default_rng(seed)
    A = rng.random((n, n))
    A = A if directed else A + A.T
    np.fill_diagonal(A, 0)
    return (A, *shuffled(A, seed))


def shuffled(A, seed=0):
    origin = np.random.default_rng(seed + 100).permutation(len(A))
    return A[np.ix_(origin, origin)], {(int(i), j) for j, i in enumerate(origin)}
