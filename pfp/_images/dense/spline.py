"""A smooth field through scattered matches: a cubic B-spline free-form deformation with a bending penalty."""

from __future__ import annotations

import math
from functools import lru_cache

import cv2
import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline
from scipy.linalg import solveh_banded

_MAX_CELLS = 900
_MIN_CELL_SIDE = 24.0  # pixels
_MIN_CAUCHY_WIDTH = 1.5  # a match this many pixels off the spline counts half, unless most are further off
_ROUNDS = 3


def fit_spline(
    points: np.ndarray, displacements: np.ndarray, shape: tuple[int, ...], stiffness: float
) -> np.ndarray:
    """Fit (n, 2) displacements at (n, 2) points robustly, and return the (h, w, 2) fit at every pixel.

    This is a P-spline (Eilers and Marx 1996) whose penalty is the thin-plate bending energy, fitted by IRLS.
    `stiffness`, in square pixels, weighs that energy against the squared errors. Unlike a thin-plate
    spline's, its cost hardly grows with the number of matches.
    """
    if shape[1] > shape[0]:  # the system's band is as wide as a row of the grid
        return cv2.transpose(fit_spline(points[:, ::-1], displacements, shape[1::-1], stiffness))
    side = max(_MIN_CELL_SIDE, math.sqrt(shape[0] * shape[1] / _MAX_CELLS), shape[0] / _MAX_CELLS)
    down, across = (_evaluate_basis(points[:, 1 - axis], shape[axis], side) for axis in (0, 1))
    rows, columns = down.shape[1], across.shape[1]
    indices = down.indices.reshape(-1, 4, 1) * columns + across.indices.reshape(-1, 1, 4)
    products = down.data.reshape(-1, 4, 1) * across.data.reshape(-1, 1, 4)
    design = sparse.csr_array(
        (products.ravel(), indices.ravel(), 16 * np.arange(len(points) + 1)), (len(points), rows * columns)
    )
    penalty = _build_bending_penalty(rows, columns) * (stiffness / side**2)
    errors = np.linalg.norm(displacements, axis=1)
    for _ in range(_ROUNDS):
        weights = 1 / (1 + (errors / max(_MIN_CAUCHY_WIDTH, 3 * np.median(errors))) ** 2)
        weighted = design.T.multiply(weights).tocsr()
        coefficients = _solve_banded(weighted @ design + penalty, weighted @ displacements)
        errors = np.linalg.norm(design @ coefficients - displacements, axis=1)
    down, across = (_evaluate_basis(np.arange(count), count, side).astype(np.float32) for count in shape[:2])
    grids = coefficients.T.reshape(2, rows, columns).astype(np.float32)
    return cv2.merge([down @ np.ascontiguousarray((across @ grid.T).T) for grid in grids])


def _evaluate_basis(coordinates: np.ndarray, length: int, side: float) -> sparse.csr_array:
    """Evaluate the cubic B-splines on cells of `side` that cover `length` pixels. A row has four entries."""
    knots = side * np.arange(-3, math.ceil(length / side) + 4)
    return BSpline.design_matrix(
        np.clip(coordinates, 0, length - 1).astype(float), knots, 3, extrapolate=True
    )


@lru_cache(maxsize=4)
def _build_bending_penalty(rows: int, columns: int) -> sparse.csr_array:
    """Build the quadratic form of f_xx² + 2 f_xy² + f_yy², in differences of the coefficients."""

    def square_differences(count: int, order: int) -> sparse.csr_array:
        differences = sparse.eye_array(count, format="csr")
        for _ in range(order):
            differences = differences[1:] - differences[:-1]
        return differences.T @ differences

    # The last, slight term makes the system regular where the matches lie on a line.
    terms = ((2, 0, 1.0), (1, 1, 2.0), (0, 2, 1.0), (0, 0, 1e-7))
    return sum(
        weight * sparse.kron(square_differences(rows, down), square_differences(columns, across), "csr")
        for down, across, weight in terms
    )


def _solve_banded(system: sparse.csr_array, right: np.ndarray) -> np.ndarray:
    lower = sparse.tril(system, format="coo")
    band = np.zeros((int((lower.row - lower.col).max()) + 1, system.shape[0]))
    band[lower.row - lower.col, lower.col] = lower.data
    return solveh_banded(band, right, lower=True)
