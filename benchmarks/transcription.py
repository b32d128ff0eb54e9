"""Algorithm 1 as the paper writes it, in plain float64 NumPy: the reference for the fast path."""

import numpy as np


def fastpfp(
    A: np.ndarray, B: np.ndarray, K: np.ndarray | None = None, alpha: float = 0.5, lam: float = 1.0
) -> tuple[np.ndarray, np.ndarray, list[float]]:
    """The pairs, the last X, and max |ΔX| by iteration. A is the larger graph."""
    n, m = len(A), len(B)
    X, Y = np.ones((n, m)) / (n * m), np.zeros((n, n))
    deltas: list[float] = []
    for _ in range(30):
        Y[:, :m] = A @ X @ B if K is None else A @ X @ B + lam * K
        for _ in range(30):
            Y = Y + (1 / n + Y.sum() / n**2 - Y.sum(axis=1, keepdims=True) / n) - Y.sum(axis=0) / n
            Y = (Y + np.abs(Y)) / 2
        previous = X
        X = (1 - alpha) * X + alpha * Y[:, :m]
        X = X / X.max()
        deltas.append(float(np.abs(X - previous).max()))
        if deltas[-1] < 0.01:
            break
    return greedy(X), X, deltas


def greedy(X: np.ndarray) -> np.ndarray:
    """One sort rather than n searches for the maximum, so that timings against this are fair."""
    rows: dict[int, int] = {}
    columns: set[int] = set()
    for position in np.argsort(-X, axis=None, kind="stable"):
        i, j = divmod(int(position), X.shape[1])
        if i not in rows and j not in columns:
            rows[i] = j
            columns.add(j)
            if len(rows) == min(X.shape):
                break
    return np.array(list(rows.items()))
