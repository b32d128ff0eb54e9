"""K: what each node alone, by its attributes and its degree, says of a pair. The unit is a conserved edge."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from pfp._matching.attributes.levels import levels_of
from pfp._matching.attributes.likeness import FLOOR, Likeness
from pfp._networks.graphs.degrees import Degrees, degree_column
from pfp._networks.graphs.edges import nats_per_edge, tempered
from pfp._networks.graphs.lookalikes import lookalikes
from pfp._networks.networks import Networks

_ENTRIES_AT_ONCE = 2_000_000


class NodeAffinity:
    """Never negative. `lessons` are the pairs from which it learns how far partners' attributes agree."""

    def __init__(self, networks: Networks, lessons: np.ndarray, weight: float, grown: bool) -> None:
        self.shape, self.nats = networks.shape, nats_per_edge(networks.A, networks.B)
        self.degrees = Degrees(tempered(networks.A), tempered(networks.B), networks.known)
        columns = list(networks.columns)
        if columns and grown and not len(networks.known):  # a hub's degree and a common attribute may name it
            columns += levels_of([degree_column(networks.A, networks.B)])
        self.likeness = Likeness(columns, lessons) if columns else None
        self._weight = np.float32(weight / self.nats if networks.columns else 0)
        self._lookalikes: np.ndarray | None = None
        self.neutral = self.degrees.neutral - FLOOR * float(self._weight)  # where nothing is said either way

    def lookalikes(self, heartbeat: Callable[[], object]) -> np.ndarray:
        """For each node of A, a few nodes of B with much the same attributes, the likest first."""
        if self._lookalikes is None:
            none = np.empty((self.shape[0], 0), np.int64)
            self._lookalikes = none if self.likeness is None else lookalikes(self.likeness, heartbeat)
        return self._lookalikes

    def of_lookalikes(self, heartbeat: Callable[[], object]) -> np.ndarray:
        """What the attributes alone say of each of those, in nats."""
        alike = self.lookalikes(heartbeat)
        return alike if self.likeness is None else self.likeness.at(np.arange(len(alike))[:, None], alike)

    def at(self, rows: np.ndarray, partners: np.ndarray) -> np.ndarray:
        """For k rows and their k partners, or for (k, 1) rows and several partners of each."""
        K = self.degrees.at(rows, partners)
        if self.likeness is not None:
            K += self._weight * (self.likeness.at(rows, partners) - np.float32(FLOOR))
        return K

    def whole(self, heartbeat: Callable[[], object]) -> np.ndarray:
        n, m = self.shape
        K, step = np.empty(self.shape, np.float32), max(_ENTRIES_AT_ONCE // m, 256)
        for top in range(0, n, step):
            heartbeat()
            rows = np.arange(top, min(top + step, n))
            K[top : top + step] = self.degrees.at(rows[:, None], np.arange(m))
            if self.likeness is not None:
                K[top : top + step] += self._weight * (self.likeness.block(rows) - np.float32(FLOOR))
        return K
