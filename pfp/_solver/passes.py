"""Single passes over an iterate, fused so that the loop makes no n × n temporaries."""

from __future__ import annotations

import numpy as np

from pfp._core.jit import kernel
from pfp._solver.parallel import map_row_blocks

_NEGLIGIBLE = np.float32(1e-6)


@kernel
def _mix(X: np.ndarray, Y: np.ndarray, alpha: np.float32) -> None:
    keep = np.float32(1) - alpha
    for i in range(X.size):
        Y[i] = keep * X[i] + alpha * Y[i]


def mix(X: np.ndarray, Y: np.ndarray, alpha: float) -> np.ndarray:
    """Compute (1 − α)X + αY, written over Y."""
    if alpha != 1:
        map_row_blocks(lambda span: _mix(X[span].reshape(-1), Y[span].reshape(-1), np.float32(alpha)), X)
    return Y


def find_maximum(X: np.ndarray) -> np.floating:
    return max(map_row_blocks(lambda span: X[span].max(), X))


def find_extremes(X: np.ndarray) -> tuple[np.floating, np.floating]:
    ends = np.array(map_row_blocks(lambda span: (X[span].min(), X[span].max()), X))
    return ends.min(), ends.max()


@kernel
def _rescale(X: np.ndarray, peak: np.float32) -> None:
    for i in range(X.size):
        value = X[i] / peak
        X[i] = value if value > _NEGLIGIBLE else np.float32(0)


def divide_by_maximum(X: np.ndarray) -> np.ndarray:
    """Compute X / max X in place. Entries that fade to a millionth become 0, for products to skip."""
    if (peak := find_maximum(X)) > 0:
        map_row_blocks(lambda span: _rescale(X[span].reshape(-1), peak), X)
    return X


def stretch(G: np.ndarray, top: float, ends: tuple[np.floating, np.floating] | None = None) -> np.ndarray:
    """Map G onto [0, top] in place (min-max scaling), so that a sharpness means the same in any units.

    If G is a part of a matrix, `ends` are the extremes of the whole.
    """
    low, high = ends or (G.min(), G.max())
    G -= low
    if high > low:
        G /= high - low
        G *= np.float32(top)
    return G


@kernel
def _inner(X: np.ndarray, Y: np.ndarray) -> tuple[float, float]:
    product = mass = 0.0
    for i in range(X.size):
        product += np.float64(X[i]) * np.float64(Y[i])
        mass += np.float64(X[i])
    return product, mass


def inner_and_mass(X: np.ndarray, Y: np.ndarray) -> tuple[float, float]:
    """Compute <X, Y> and the sum of X, accumulated in float64."""
    products, masses = zip(
        *map_row_blocks(lambda span: _inner(X[span].reshape(-1), Y[span].reshape(-1)), X), strict=True
    )
    return sum(products), sum(masses)


def inner(X: np.ndarray, Y: np.ndarray) -> float:
    """Compute the Frobenius inner product <X, Y>."""
    return inner_and_mass(X, Y)[0]


def measure_change(old: np.ndarray, new: np.ndarray) -> float:
    """Compute max |new − old|. Overwrites `old`."""

    def part(span: slice) -> float:
        change = np.subtract(old[span], new[span], out=old[span])
        return float(max(change.max(), -change.min()))

    return max(map_row_blocks(part, old))
