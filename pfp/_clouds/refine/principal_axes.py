"""Initial poses from principal component analysis (PCA)."""

from __future__ import annotations

import numpy as np
from scipy.spatial.transform import Rotation

from pfp._geometry.estimation import principal_axes
from pfp._geometry.transforms import Similarity

_AXIS_TOLERANCE = 0.17  # of the RMS radius: how much a deformation may change the length of an axis


def align_principal_axes(source: np.ndarray, target: np.ndarray, reflection: bool) -> list[Similarity]:
    """List the poses that lay each principal axis on one of about its own length."""
    d = source.shape[1]
    if d == 3:
        rotations = Rotation.create_group("O").as_matrix()
    else:
        rotations = Rotation.create_group("C12").as_matrix()[:, :2, :2]
    if reflection:
        rotations = np.concatenate([rotations, rotations * np.r_[np.ones(d - 1), -1]])
    scale = np.sqrt(target.var(axis=0).sum() / source.var(axis=0).sum())
    from_axes, to_axes = principal_axes(source).T, principal_axes(target)
    lengths = [(points @ axes).std(axis=0) for points, axes in ((source, from_axes.T), (target, to_axes))]
    lengths = [length / np.linalg.norm(length) for length in lengths]
    alike = [
        rotation
        for rotation in rotations
        if np.abs(np.sqrt(rotation**2 @ lengths[0] ** 2) - lengths[1]).max() < _AXIS_TOLERANCE
    ]
    linears = (scale * to_axes @ rotation @ from_axes for rotation in alike)
    return [Similarity(linear, target.mean(axis=0) - linear @ source.mean(axis=0)) for linear in linears]
