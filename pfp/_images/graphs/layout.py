"""A rough similarity between two objects (2-D Procrustes in complex numbers), which may be mirrored."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pfp._images.inputs.pins import Pins
from pfp._images.keypoints import Keypoints

# A bottle fits its mirror image up to 4% better, by its highlights. A duck that faces the other way: 22%.
_FLIP_PENALTY = 1.1
_VOTERS = 300
_SLACK = 0.3  # of the distance from the pins


@dataclass(frozen=True)
class Layout:
    """Each object's centre and RMS radius, and the rotation between them. Points are complex numbers."""

    centres: tuple[complex, complex]
    radii: tuple[float, float]
    rotation: complex = 1
    mirrored: bool = False

    @property
    def penalty(self) -> float:
        """How many times as well it must fit as one that shows the object the same way round."""
        return _FLIP_PENALTY if self.mirrored or self.rotation.real < 0 else 1.0

    def normalise(self, a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Express both sets of points in b's orientation, about their centres, in radii."""
        p, q = ((z @ [1, 1j] - m) / r for z, m, r in zip((a, b), self.centres, self.radii, strict=True))
        return self.rotation * (p.conj() if self.mirrored else p), q

    def measure_gaps(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """Measure the (n, m) distances between the normalised points, in radii."""
        p, q = self.normalise(a, b)
        return np.abs(p[:, None] - q)

    def set_frames(self, a: Keypoints, b: Keypoints) -> tuple[Keypoints, Keypoints]:
        """Give the keypoints frames that carry a's edges onto b's as this layout does."""
        x, y = self.radii[1] * self.rotation * np.array([1, -1j if self.mirrored else 1j])
        frames = self.radii[0] * np.eye(2), np.array([[x.real, y.real], [x.imag, y.imag]])
        first, second = (
            replace(k, frames=np.tile(f, (len(k), 1, 1))) for k, f in zip((a, b), frames, strict=True)
        )
        return first, second


def fit_layouts(a: np.ndarray, b: np.ndarray, weights: np.ndarray, pins: Pins) -> list[tuple[float, Layout]]:
    """Fit an unmirrored and a mirrored layout, each with its score.

    `weights[i, j]` is the belief in that pair.
    """
    weights = weights / weights.sum()
    sides = (a @ [1, 1j], weights.sum(axis=1), pins.a), (b @ [1, 1j], weights.sum(axis=0), pins.b)
    centres = [complex(np.mean(pinned @ [1, 1j]) if len(pinned) else share @ z) for z, share, pinned in sides]
    radii = [
        float(np.sqrt(share @ np.abs(z - m) ** 2)) or 1.0
        for (z, share, _), m in zip(sides, centres, strict=True)
    ]
    plain = Layout((centres[0], centres[1]), (radii[0], radii[1]))
    p, q = plain.normalise(a, b)
    sums = complex(p.conj() @ weights @ q), complex(p @ weights @ q)
    return [
        (abs(total), replace(plain, rotation=total / abs(total) if total else 1, mirrored=mirrored))
        for total, mirrored in zip(sums, (False, True), strict=True)
    ]


def estimate_layout(a: np.ndarray, b: np.ndarray, weights: np.ndarray, pins: Pins) -> Layout:
    """Choose the better of the two layouts, after the mirror's penalty."""
    if len(pins):
        weights = weights * _weigh_by_pins(a, b, weights, pins)
    return max(fit_layouts(a, b, weights, pins), key=lambda item: item[0] / item[1].penalty)[1]


def _weigh_by_pins(a: np.ndarray, b: np.ndarray, weights: np.ndarray, pins: Pins) -> np.ndarray:
    """Weigh each pair by its fit to the best rotation and scale about the pins.

    That picks one of several objects.
    """
    p, q = (a - pins.a.mean(axis=0)) @ [1, 1j], (b - pins.b.mean(axis=0)) @ [1, 1j]
    i, j = np.unravel_index(np.argsort(-weights, axis=None)[:_VOTERS], weights.shape)

    def fit(here: np.ndarray, there: np.ndarray) -> np.ndarray:
        return np.exp(-((np.abs(here - there) / (_SLACK * np.abs(there) + pins.error_b)) ** 2))

    votes = []
    for points in (p, p.conj()):
        gains = q[j] / np.where(points[i] == 0, 1, points[i])
        shares = fit(gains[:, None] * points[i], q[j]) @ weights[i, j]
        votes.append((shares.max(), gains[shares.argmax()] * points))
    return fit(max(votes, key=lambda vote: vote[0])[1][:, None], q) + 1e-12
