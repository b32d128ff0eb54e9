"""Many networks: each is matched to the sum of the others, which is less noisy than any one of them."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy import sparse

from pfp._core.inputs import Graph
from pfp._core.threads import one_thread
from pfp._many.answers import between, ordered
from pfp._many.kinds.steps import Group, Joint, KindSteps
from pfp._many.options import settings_have
from pfp._many.tracks import Tracks, joined, votes_in
from pfp._many.web import spanning
from pfp._matching.result import Nodes, Side
from pfp._matching.settings import Settings
from pfp._solver import Tuning, solve_dense

_TUNING = Tuning(method="softassign", alpha=0.7, max_iter=30, sweeps=10)
_ROUNDS = 2  # in which each graph is matched again to all the others
_MOST_NODES = 1200  # the sum of the graphs is dense
_MOST_RESTARTED = 400  # nodes; in larger graphs only the answers of the pairs are improved
_CLOSED_ENOUGH = 0.98  # of the walks round triangles
_SYMMETRIC = 0.85  # the share of the sum that its mirror image must keep; the worms' keeps 0.95
_HARMLESS = 0.995  # of the fit, which the sides of the worms change by a thousandth
# The weight of the nodes' strengths against the edges in choosing sides. By its edges alone, a worm's side is
# little better than a toss; with 4 to 16, every one comes out right.
_STRENGTH = 4.0
_MIRRORED = (
    "These graphs are nearly symmetric. Which side is which rests on small differences, and may be wrong "
    "for a whole graph."
)


def _side(graph: Graph) -> Side:
    A, count = graph.adjacency, len(graph.labels)
    edges = np.column_stack(sparse.triu(abs(A) + abs(A.T), 1).nonzero()).astype(np.int64)
    return Side(
        name=graph.name, count=count, nodes=count, points=np.empty((0, 2)), edges=edges, labels=graph.labels
    )


def _degree_profile(graph: Graph, graphs: Sequence[Graph], settings: Settings) -> np.ndarray:
    degrees = np.diff(graph.adjacency.indptr)
    return np.log1p([len(degrees), *np.quantile(degrees, np.linspace(0.1, 1, 10))])


def _refined(group: Group) -> Joint:
    sizes = [len(graph.labels) for graph in group.inputs]
    closed, astray = np.hstack(list(votes_in(group.links).values())).sum(axis=1)
    # The sum knows no attributes, and it would draw small parts of a large graph onto each other.
    fits = 2 * min(sizes) >= max(sizes) <= _MOST_NODES and not settings_have(group.settings, "attributes")
    is_settled = len(sizes) < 3 or closed > _CLOSED_ENOUGH * (closed + astray)
    if is_settled or not fits or group.settings.preset != "auto":
        # Answers that differ by a symmetry are each right, and a mixture of them is not.
        tree = [ordered(*step) for step in spanning(group.links, len(sizes))[1]]
        links = group.links if closed > astray else {pair: group.links[pair] for pair in tree}
        return Joint(joined(links, len(sizes)))
    with one_thread():
        consensus = _Consensus(group)
        consensus.build()
        is_symmetric = consensus.choose_sides()
        return Joint(consensus.tracks(), notices=(_MIRRORED,) * is_symmetric)


class _Consensus:
    """Gives each node of each graph one of as many slots as the largest has nodes."""

    def __init__(self, group: Group) -> None:
        self._group, self._rng = group, np.random.default_rng(group.settings.seed)
        self._weights = [_weights(graph) for graph in group.inputs]
        self._size = max(A.shape[0] for A in self._weights)
        self._sum = np.zeros((self._size, self._size), np.float32)
        self._slots: dict[int, np.ndarray] = {}
        self._is_small = self._size <= _MOST_RESTARTED

    def build(self) -> None:
        root, steps = spanning(self._group.links, len(self._weights))
        self._add(root, self._rng.permutation(self._size)[: self._weights[root].shape[0]])
        for reached, i in steps:
            nodes, partners = between(self._group.links, i, reached).pairs.T
            slots = np.full(self._weights[i].shape[0], -1)
            slots[nodes] = self._slots[reached][partners]
            slots[slots < 0] = np.setdiff1d(np.arange(self._size), slots)[: len(slots) - len(nodes)]
            slots = self._polished(i, slots)
            self._add(i, self._best(i, self._unmixed(i, slots)) if self._is_small else slots)
        for i in _ROUNDS * list(self._slots):
            slots = self._remove(i)
            self._add(i, self._best(i, slots) if self._is_small else self._polished(i, slots))

    def choose_sides(self) -> bool:
        """If the sum has a mirror image, decides for all the graphs at once which of them lie mirrored.

        One at a time would not do, as each has been fitted to the others' noise just as it lies. So they are
        first fitted to a sum that is the same on both sides. What still differs between the sides then votes.
        """
        every = np.arange(self._size)
        whole = sparse.coo_array(self._sum)
        twin = self._solved(whole, self._sum, near=self._barred(whole, every))
        mirror = np.ix_(twin, twin)
        if np.vdot(self._sum, self._sum[mirror]) < _SYMMETRIC * np.vdot(self._sum, self._sum):
            return False
        if np.mean((twin != every) & (twin[twin] == every)) < 0.5:
            return False
        before, fit, neutral, leanings = dict(self._slots), np.vdot(self._sum, self._sum), {}, []
        for i, A in enumerate(self._weights):
            slots = self._remove(i)
            neutral[i] = self._solved(A, self._sum + self._sum[mirror], near=slots)
            self._add(i, slots)
            own = sparse.csr_array((A.data, (neutral[i][A.row], neutral[i][A.col])), self._sum.shape)
            strengths = abs(own).sum(axis=0) + abs(own).sum(axis=1)
            own += sparse.diags_array(_STRENGTH**0.5 * strengths / np.linalg.norm(strengths))
            leanings.append((own - own[twin][:, twin]).reshape(1, -1))
        leaning = sparse.vstack(leanings).tocsr()
        for i, side in enumerate(_agreeing_signs((leaning @ leaning.T).toarray())):
            self._remove(i)
            self._add(i, neutral[i] if side > 0 else twin[neutral[i]])
        for i in _ROUNDS * list(self._slots):
            self._add(i, self._polished(i, self._remove(i)))
        if np.vdot(self._sum, self._sum) < _HARMLESS * fit:  # the solver has lost its way, as on a lattice
            for i, slots in before.items():
                self._remove(i)
                self._add(i, slots)
        return True

    def tracks(self) -> Tracks:
        table = np.full((self._size, len(self._slots)), -1)
        for i, slots in self._slots.items():
            table[slots, i] = np.arange(len(slots))
        nodes = [Nodes(np.arange(A.shape[0]), np.empty((A.shape[0], 0))) for A in self._weights]
        return Tracks(table, self._agreement((table >= 0).sum(axis=1)), nodes)

    def _best(self, i: int, slots: np.ndarray) -> np.ndarray:
        """This answer, one from nothing, or one that is kept off this and its mirror image in half its nodes.

        The last turns over a part that has a symmetry of its own.
        """
        A = self._weights[i]
        others = self._solved(A, self._sum), self._barred(A, slots, self._barred(A, slots), share=0.5)
        return max(slots, *(self._unmixed(i, other) for other in others), key=partial(self._fit, i))

    def _unmixed(self, i: int, slots: np.ndarray) -> np.ndarray:
        """Parts of an answer may lie mirrored. They take the answer's own mirror image in its place."""
        A = self._weights[i]
        rival = self._barred(A, slots)
        # For each edge, how much better it fits when both its ends follow the same answer
        gains = sum(
            (1 if first is second else -1) * A.data * self._sum[first[A.row], second[A.col]]
            for first, second in itertools.product((slots, rival), repeat=2)
        )
        together = sparse.coo_array((gains, A.coords), A.shape).toarray()
        signs = _agreeing_signs(together + together.T)
        mixture = max((np.where(signs == sign, slots, rival) for sign in (1, -1)), key=partial(self._fit, i))
        return max(slots, self._solved(A, self._sum, near=mixture), key=partial(self._fit, i))

    def _barred(self, A: sparse.coo_array, *answers: np.ndarray, share: float = 1.0) -> np.ndarray:
        """The best answer that avoids the given ones, in this share of the nodes."""
        slots = answers[0]
        K, rows = np.zeros((len(slots), self._size), np.float32), self._rng.random(len(slots)) < share
        K[rows, np.array(answers)[:, rows]] = -np.bincount(
            A.row, abs(A.data * self._sum[slots[A.row], slots[A.col]])
        ).max()
        return self._solved(A, self._sum, K)

    def _polished(self, i: int, slots: np.ndarray) -> np.ndarray:
        return max(slots, self._solved(self._weights[i], self._sum, near=slots), key=partial(self._fit, i))

    def _solved(
        self,
        A: sparse.coo_array,
        target: np.ndarray,
        K: np.ndarray | None = None,
        near: np.ndarray | None = None,
    ) -> np.ndarray:
        start = None
        if near is not None:
            start = np.full((A.shape[0], self._size), 0.5 / self._size, np.float32)
            start[np.arange(len(near)), near] += 0.5
        self._group.tick()
        solution = solve_dense(A.toarray(), target, K, _TUNING, start=start, untie=False)
        return solution.pairs[np.argsort(solution.pairs[:, 0]), 1]

    def _fit(self, i: int, slots: np.ndarray) -> float:
        A = self._weights[i]
        return float(A.data @ self._sum[slots[A.row], slots[A.col]])

    def _add(self, i: int, slots: np.ndarray) -> None:
        A, self._slots[i] = self._weights[i], slots
        self._sum[slots[A.row], slots[A.col]] += A.data

    def _remove(self, i: int) -> np.ndarray:
        A, slots = self._weights[i], self._slots.pop(i)
        self._sum[slots[A.row], slots[A.col]] -= A.data
        return slots

    def _agreement(self, lengths: np.ndarray) -> np.ndarray:
        """For each slot, about the mean cosine between the edges of two of its nodes."""
        own = np.zeros(self._size)
        for i, slots in self._slots.items():
            A = self._weights[i]
            own += np.bincount(slots[np.append(A.row, A.col)], np.tile(A.data**2, 2), self._size)
        together = (self._sum**2).sum(axis=0) + (self._sum**2).sum(axis=1)
        return ((together - own) / np.maximum(own * (lengths - 1), 1e-12)).clip(0, 1)


def _weights(graph: Graph) -> sparse.coo_array:
    """Logarithms, so that a few heavy edges do not decide, and scaled so that every graph counts alike."""
    A = sparse.coo_array(graph.adjacency, copy=True)
    A.eliminate_zeros()
    logs = np.sign(A.data) * np.log1p(abs(A.data) / np.quantile(abs(A.data), 0.25))
    A.data = (logs / np.linalg.norm(logs)).astype(np.float32)
    return A


def _agreeing_signs(products: np.ndarray) -> np.ndarray:
    """Signs s that make sᵀ·products·s large: the leading eigenvector's, changed singly while that helps."""
    products = products.astype(float) - np.diag(products.diagonal())
    sizes = np.sqrt(abs(products).sum(axis=1)).clip(1e-12)
    signs = np.where(np.linalg.eigh(products / np.outer(sizes, sizes))[1][:, -1] < 0, -1, 1)
    while (support := signs * (products @ signs)).min() < -1e-12:
        signs[support.argmin()] *= -1
    return signs if signs.sum() >= 0 else -signs


STEPS = KindSteps(
    side=_side,
    describe=_degree_profile,
    likeness=lambda a, b: -float(np.abs(a - b).sum()),
    closure=None,
    refine=_refined,
    enough=lambda count: 2,
    has_quick=False,
)
