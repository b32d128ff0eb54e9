"""How one object lies against another, roughly: where, how large, how turned, and whether mirrored."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pfp._images.features.keypoints import Keypoints
from pfp._images.pins import Pins

# A bottle fits its mirror image up to 4% better, by its highlights. A duck that faces the other way: 22%.
_HANDICAP = 1.1
_VOTERS = 300
_SLACK = 0.3  # of the distance from the pins


@dataclass(frozen=True)
class Layout:
    """Places are complex numbers. Each object has a middle and a radius."""

    middles: tuple[complex, complex]
    radii: tuple[float, float]
    turn: complex = 1
    mirrored: bool = False

    @property
    def handicap(self) -> float:
        """How many times as well it must fit as one that shows the object the same way round."""
        return _HANDICAP if self.mirrored or self.turn.real < 0 else 1.0

    def standard(self, a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Both sets of points in b's orientation, about their middles, in radii."""
        p, q = ((z @ [1, 1j] - m) / r for z, m, r in zip((a, b), self.middles, self.radii, strict=True))
        return self.turn * (p.conj() if self.mirrored else p), q

    def gaps(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        p, q = self.standard(a, b)
        return np.abs(p[:, None] - q)

    def framed(self, a: Keypoints, b: Keypoints) -> tuple[Keypoints, Keypoints]:
        """With frames that carry a's edges onto b's as this layout does."""
        x, y = self.radii[1] * self.turn * np.array([1, -1j if self.mirrored else 1j])
        frames = self.radii[0] * np.eye(2), np.array([[x.real, y.real], [x.imag, y.imag]])
        first, second = (
            replace(k, frames=np.tile(f, (len(k), 1, 1))) for k, f in zip((a, b), frames, strict=True)
        )
        return first, second


def layouts(a: np.ndarray, b: np.ndarray, weights: np.ndarray, pins: Pins) -> list[tuple[float, Layout]]:
    """Unmirrored and mirrored, each with how well it fits. `weights[i, j]` is the belief in that pair."""
    weights = weights / weights.sum()
    sides = (a @ [1, 1j], weights.sum(axis=1), pins.a), (b @ [1, 1j], weights.sum(axis=0), pins.b)
    middles = [complex(np.mean(pinned @ [1, 1j]) if len(pinned) else share @ z) for z, share, pinned in sides]
    radii = [
        float(np.sqrt(share @ np.abs(z - m) ** 2)) or 1.0
        for (z, share, _), m in zip(sides, middles, strict=True)
    ]
    plain = Layout((middles[0], middles[1]), (radii[0], radii[1]))
    p, q = plain.standard(a, b)
    sums = complex(p.conj() @ weights @ q), complex(p @ weights @ q)
    return [
        (abs(total), replace(plain, turn=total / abs(total) if total else 1, mirrored=mirrored))
        for total, mirrored in zip(sums, (False, True), strict=True)
    ]


def likeliest_layout(a: np.ndarray, b: np.ndarray, weights: np.ndarray, pins: Pins) -> Layout:
    if len(pins):
        weights = weights * _around_pins(a, b, weights, pins)
    return max(layouts(a, b, weights, pins), key=lambda item: item[0] / item[1].handicap)[1]


def _around_pins(a: np.ndarray, b: np.ndarray, weights: np.ndarray, pins: Pins) -> np.ndarray:
    """How well each pair fits the likeliest turn and zoom about the pins. It picks one of several objects."""
    p, q = (a - pins.a.mean(axis=0)) @ [1, 1j], (b - pins.b.mean(axis=0)) @ [1, 1j]
    i, j = np.unravel_index(np.argsort(-weights, axis=None)[:_VOTERS], weights.shape)

    def fit(here: np.ndarray, there: np.ndarray) -> np.ndarray:
        return np.exp(-((np.abs(here - there) / (_SLACK * np.abs(there) + pins.error_b)) ** 2))

    votes = []
    for seen in (p, p.conj()):
        gains = q[j] / np.where(seen[i] == 0, 1, seen[i])
        shares = fit(gains[:, None] * seen[i], q[j]) @ weights[i, j]
        votes.append((shares.max(), gains[shares.argmax()] * seen))
    return fit(max(votes, key=lambda vote: vote[0])[1][:, None], q) + 1e-12
