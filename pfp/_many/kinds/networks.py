"""Many networks: multi-graph matching by iterative alignment to a consensus graph.

Each graph is matched to the sum of the others, which is less noisy than any one of them.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from pfp._core.inputs import Graph
from pfp._core.threads import one_thread
from pfp._many.kinds.steps import Group, KindSteps, RefinedGroup
from pfp._many.options import has_option
from pfp._many.tracks import Tracks, build_tracks, count_cycle_votes
from pfp._many.view_graph import find_spanning_tree, get_link, sort_pair
from pfp._matching.result import Nodes, Side
from pfp._matching.settings import Settings
from pfp._solver import Tuning, solve_dense

_TUNING = Tuning(method="softassign", alpha=0.7, max_iter=30, sweeps=10)
_ROUNDS = 2  # in which each graph is matched again to all the others
_MAX_NODES = 1200  # the sum of the graphs is dense
_MAX_RESTARTED_NODES = 400  # in larger graphs only the pairs' own alignments are improved
_MIN_CLOSED_SHARE = 0.98  # of the walks round triangles
_MIN_SYMMETRY = 0.85  # the share of the sum that its mirror image must keep; the worms' keeps 0.95
_MIN_KEPT_FIT = 0.995  # of the fit, which the sides of the worms change by a thousandth
# The weight of the nodes' strengths against the edges in choosing sides. By its edges alone, a worm's side is
# little better than a toss; with 4 to 16, every one comes out right.
_STRENGTH_WEIGHT = 4.0
_SYMMETRY_NOTICE = (
    "These graphs are nearly symmetric. Which side is which rests on small differences, and may be wrong "
    "for a whole graph."
)


def _build_side(graph: Graph) -> Side:
    A, count = graph.adjacency, len(graph.labels)
    edges = np.column_stack(sparse.triu(abs(A) + abs(A.T), 1).nonzero()).astype(np.int64)
    return Side(
        name=graph.name, count=count, nodes=count, points=np.empty((0, 2)), edges=edges, labels=graph.labels
    )


def _describe_graph(graph: Graph, graphs: Sequence[Graph], settings: Settings) -> np.ndarray:
    """Describe a graph by the logarithms of its size and of the deciles of its degrees."""
    degrees = np.diff(graph.adjacency.indptr)
    return np.log1p([len(degrees), *np.quantile(degrees, np.linspace(0.1, 1, 10))])


def _refine_group(group: Group) -> RefinedGroup:
    """Align the graphs to a consensus, unless the links are already cycle-consistent or it cannot help."""
    sizes = [len(graph.labels) for graph in group.inputs]
    closed, opened = np.hstack(list(count_cycle_votes(group.links).values())).sum(axis=1)
    # The sum knows no attributes, and it would draw small parts of a large graph onto each other.
    fits = 2 * min(sizes) >= max(sizes) <= _MAX_NODES and not has_option(group.settings, "attributes")
    is_consistent = len(sizes) < 3 or closed > _MIN_CLOSED_SHARE * (closed + opened)
    if is_consistent or not fits or group.settings.preset != "auto":
        # Alignments that differ by a symmetry are each right, and a mixture of them is not.
        tree = [sort_pair(*step) for step in find_spanning_tree(group.links, len(sizes))[1]]
        links = group.links if closed > opened else {pair: group.links[pair] for pair in tree}
        return RefinedGroup(build_tracks(links, len(sizes)))
    with one_thread():
        consensus = _ConsensusGraph(group)
        consensus.add_graphs()
        notices = (_SYMMETRY_NOTICE,) if consensus.choose_sides() else ()
        return RefinedGroup(consensus.build_tracks(), notices=notices)


class _ConsensusGraph:
    """The sum of the aligned adjacency matrices. Its nodes, called slots, are as many as the largest graph's.

    A graph's alignment is an array with the slot of each of its nodes.
    """

    def __init__(self, group: Group) -> None:
        self._group, self._rng = group, np.random.default_rng(group.settings.seed)
        self._adjacencies = [_normalise_weights(graph) for graph in group.inputs]
        self._size = max(A.shape[0] for A in self._adjacencies)
        self._sum = np.zeros((self._size, self._size), np.float32)
        self._slots: dict[int, np.ndarray] = {}
        self._is_small = self._size <= _MAX_RESTARTED_NODES

    def add_graphs(self) -> None:
        """Add the graphs along the spanning tree, then match each again to the sum of all the others."""
        root, steps = find_spanning_tree(self._group.links, len(self._adjacencies))
        self._add(root, self._rng.permutation(self._size)[: self._adjacencies[root].shape[0]])
        for parent, i in steps:
            nodes, partners = get_link(self._group.links, i, parent).pairs.T
            slots = np.full(self._adjacencies[i].shape[0], -1)
            slots[nodes] = self._slots[parent][partners]
            slots[slots < 0] = np.setdiff1d(np.arange(self._size), slots)[: len(slots) - len(nodes)]
            slots = self._refine_slots(i, slots)
            if self._is_small:
                slots = self._restart_slots(i, self._repair_mirrored_parts(i, slots))
            self._add(i, slots)
        for i in _ROUNDS * list(self._slots):
            slots = self._remove(i)
            self._add(i, self._restart_slots(i, slots) if self._is_small else self._refine_slots(i, slots))

    def choose_sides(self) -> bool:
        """Decide for all the graphs at once which lie mirrored. Returns whether the sum has a mirror image.

        One at a time would not do, as each has been fitted to the others' noise just as it lies. So they are
        first fitted to a symmetrised sum. What still differs between the sides then votes, by Z₂
        synchronisation.
        """
        every = np.arange(self._size)
        whole = sparse.coo_array(self._sum)
        automorphism = self._solve(whole, self._sum, start_slots=self._solve_avoiding(whole, every))
        mirror = np.ix_(automorphism, automorphism)
        if np.vdot(self._sum, self._sum[mirror]) < _MIN_SYMMETRY * np.vdot(self._sum, self._sum):
            return False
        if np.mean((automorphism != every) & (automorphism[automorphism] == every)) < 0.5:
            return False
        before = dict(self._slots)
        fit = np.vdot(self._sum, self._sum)
        neutral = {}
        asymmetries = []
        for i, A in enumerate(self._adjacencies):
            slots = self._remove(i)
            neutral[i] = self._solve(A, self._sum + self._sum[mirror], start_slots=slots)
            self._add(i, slots)
            own = sparse.csr_array((A.data, (neutral[i][A.row], neutral[i][A.col])), self._sum.shape)
            strengths = abs(own).sum(axis=0) + abs(own).sum(axis=1)
            own += sparse.diags_array(_STRENGTH_WEIGHT**0.5 * strengths / np.linalg.norm(strengths))
            asymmetries.append((own - own[automorphism][:, automorphism]).reshape(1, -1))
        asymmetry = sparse.vstack(asymmetries).tocsr()
        for i, side in enumerate(_synchronize_signs((asymmetry @ asymmetry.T).toarray())):
            self._remove(i)
            self._add(i, neutral[i] if side > 0 else automorphism[neutral[i]])
        for i in _ROUNDS * list(self._slots):
            self._add(i, self._refine_slots(i, self._remove(i)))
        if np.vdot(self._sum, self._sum) < _MIN_KEPT_FIT * fit:  # a worse optimum, as on a lattice
            for i, slots in before.items():
                self._remove(i)
                self._add(i, slots)
        return True

    def build_tracks(self) -> Tracks:
        """Make a track of each slot."""
        table = np.full((self._size, len(self._slots)), -1)
        for i, slots in self._slots.items():
            table[slots, i] = np.arange(len(slots))
        nodes = [Nodes(np.arange(A.shape[0]), np.empty((A.shape[0], 0))) for A in self._adjacencies]
        return Tracks(table, self._score_slots((table >= 0).sum(axis=1)), nodes)

    def _restart_slots(self, i: int, slots: np.ndarray) -> np.ndarray:
        """Take the best of this alignment and two restarts.

        One starts from nothing. The other must avoid this alignment and its mirror image in half its nodes,
        which turns over a part that has a symmetry of its own.
        """
        A = self._adjacencies[i]
        others = (
            self._solve(A, self._sum),
            self._solve_avoiding(A, slots, self._solve_avoiding(A, slots), share=0.5),
        )
        return self._pick_best(i, slots, *(self._repair_mirrored_parts(i, other) for other in others))

    def _repair_mirrored_parts(self, i: int, slots: np.ndarray) -> np.ndarray:
        """Repair regions matched left to right, by fusing the alignment with the best one that avoids it."""
        A = self._adjacencies[i]
        second_best = self._solve_avoiding(A, slots)
        # For each edge, how much better it fits when both its ends follow the same alignment
        gains = sum(
            (1 if first is second else -1) * A.data * self._sum[first[A.row], second[A.col]]
            for first, second in itertools.product((slots, second_best), repeat=2)
        )
        together = sparse.coo_array((gains, A.coords), A.shape).toarray()
        signs = _synchronize_signs(together + together.T)
        mixture = self._pick_best(i, *(np.where(signs == sign, slots, second_best) for sign in (1, -1)))
        return self._pick_best(i, slots, self._solve(A, self._sum, start_slots=mixture))

    def _solve_avoiding(self, A: sparse.coo_array, *alignments: np.ndarray, share: float = 1.0) -> np.ndarray:
        """Solve again with the pairs of these alignments forbidden, in this share of the nodes."""
        slots = alignments[0]
        K = np.zeros((len(slots), self._size), np.float32)
        rows = self._rng.random(len(slots)) < share
        K[rows, np.array(alignments)[:, rows]] = -np.bincount(
            A.row, abs(A.data * self._sum[slots[A.row], slots[A.col]])
        ).max()
        return self._solve(A, self._sum, K)

    def _refine_slots(self, i: int, slots: np.ndarray) -> np.ndarray:
        """Solve again from this alignment, and keep the better."""
        return self._pick_best(i, slots, self._solve(self._adjacencies[i], self._sum, start_slots=slots))

    def _solve(
        self,
        A: sparse.coo_array,
        target: np.ndarray,
        K: np.ndarray | None = None,
        start_slots: np.ndarray | None = None,
    ) -> np.ndarray:
        """Match a graph to a dense target with the solver, and return its slots."""
        start = None
        if start_slots is not None:
            start = np.full((A.shape[0], self._size), 0.5 / self._size, np.float32)
            start[np.arange(len(start_slots)), start_slots] += 0.5
        self._group.context.check_cancelled()
        solution = solve_dense(A.toarray(), target, K, _TUNING, start=start, untie=False)
        return solution.pairs[np.argsort(solution.pairs[:, 0]), 1]

    def _pick_best(self, i: int, *alignments: np.ndarray) -> np.ndarray:
        """Pick the alignment of graph i with the highest quadratic assignment objective against the sum."""
        A = self._adjacencies[i]
        return max(alignments, key=lambda slots: A.data @ self._sum[slots[A.row], slots[A.col]])

    def _add(self, i: int, slots: np.ndarray) -> None:
        A, self._slots[i] = self._adjacencies[i], slots
        self._sum[slots[A.row], slots[A.col]] += A.data

    def _remove(self, i: int) -> np.ndarray:
        A, slots = self._adjacencies[i], self._slots.pop(i)
        self._sum[slots[A.row], slots[A.col]] -= A.data
        return slots

    def _score_slots(self, lengths: np.ndarray) -> np.ndarray:
        """Estimate, for each slot, the mean cosine between the edges of two of its nodes."""
        own = np.zeros(self._size)
        for i, slots in self._slots.items():
            A = self._adjacencies[i]
            own += np.bincount(slots[np.append(A.row, A.col)], np.tile(A.data**2, 2), self._size)
        together = (self._sum**2).sum(axis=0) + (self._sum**2).sum(axis=1)
        return ((together - own) / np.maximum(own * (lengths - 1), 1e-12)).clip(0, 1)


def _normalise_weights(graph: Graph) -> sparse.coo_array:
    """Take log weights, so that a few heavy edges do not decide, at unit norm, so that graphs count alike."""
    A = sparse.coo_array(graph.adjacency, copy=True)
    A.eliminate_zeros()
    logs = np.sign(A.data) * np.log1p(abs(A.data) / np.quantile(abs(A.data), 0.25))
    A.data = (logs / np.linalg.norm(logs)).astype(np.float32)
    return A


def _synchronize_signs(products: np.ndarray) -> np.ndarray:
    """Find signs s that make sᵀ·products·s large: spectral Z₂ synchronisation, then single flips."""
    products = products.astype(float) - np.diag(products.diagonal())
    sizes = np.sqrt(abs(products).sum(axis=1)).clip(1e-12)
    signs = np.where(np.linalg.eigh(products / np.outer(sizes, sizes))[1][:, -1] < 0, -1, 1)
    while (support := signs * (products @ signs)).min() < -1e-12:
        signs[support.argmin()] *= -1
    return signs if signs.sum() >= 0 else -signs


STEPS = KindSteps(
    build_side=_build_side,
    describe=_describe_graph,
    compare=lambda a, b: -float(np.abs(a - b).sum()),
    check_cycle=None,
    refine=_refine_group,
    min_links=lambda count: 2,
    has_quick_pass=False,
)
