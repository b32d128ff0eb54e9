"""Whole answers for two bodies: the solver's, and rivals with one limb at a time barred from its place."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from pfp._clouds.articulated.body import SMALL, Body
from pfp._clouds.articulated.graphs import body_affinity, body_graph
from pfp._clouds.articulated.posing import Posing, posed, rigid_fits
from pfp._core.context import Context
from pfp._matching.settings import Settings
from pfp._solver import Solution, solve_dense

_ENDS = 6  # four legs, a head and a tail
_LIMB = 0.45  # how far one reaches from its end, in mean distances
_ELSEWHERE = 0.35  # a partner this far from another is in a different place
_DIFFERENT = 0.03  # the share of the samples that a different answer puts elsewhere; a horse's leg has 0.06
_BAR = 8.0  # times K's largest value
_ROUNDS = 4
_FINALISTS = 4
_SPOILED = 3
_ROUGHLY, _FINELY = (2.0, 2.0, 1.4, 1.4, 1.0), (1.0, 1.0, 1.0, 0.7, 0.7, 0.7)  # radii of the rigid patches


@dataclass(frozen=True, eq=False)
class Stance:
    """One whole answer."""

    solution: Solution
    posing: Posing
    hand: int  # -1 for a mirror image
    partners: np.ndarray  # the sample of b for each of a
    strain: float  # how far small patches are from moving rigidly
    gap: float  # from the moved nodes to their partners, in spacings of the samples
    fit: float


@dataclass(eq=False)
class Limbs:
    a: Body
    b: Body
    pins: np.ndarray  # pairs of nodes
    settings: Settings
    context: Context
    likeness: np.ndarray | float = 0.0  # of the samples, by the person's attributes
    _seen: list[tuple[int, np.ndarray]] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._A, self._B = {hand: body_graph(self.a, hand) for hand in (1, -1)}, body_graph(self.b)
        self.K = body_affinity(self.a, self.b) + self.likeness
        self._pinned = np.zeros(self.K.shape)
        for node_a, node_b in self.pins:
            near_a, near_b = self.a.reach[:, node_a] < _LIMB / 2, self.b.reach[:, node_b] < _LIMB / 2
            far_a, far_b = self.a.reach[:, node_a] > _LIMB, self.b.reach[:, node_b] > _LIMB
            self._pinned = np.maximum(self._pinned, np.outer(near_a, far_b) | np.outer(far_a, near_b))

    def first(self) -> list[Stance]:
        hands = (1, -1) if self.settings["reflection"] else (1,)
        return _best_first([stance for hand in hands for stance in self._solved(0.0, hand, hand)])

    def improved(self, stances: list[Stance], is_hopeless: Callable[[Stance], bool]) -> list[Stance]:
        """Distances hardly notice two legs changing places, but the patches at the hips do."""
        tried: list[Stance] = []
        limbs = self.a.distances[:_ENDS] < _LIMB
        for number in range(_ROUNDS):
            stance = next((one for one in stances if one not in tried), None)
            if stance is None or (number and is_hopeless(stances[0])):
                break
            self.context.report("Trying the limbs in other places", 0.6 + 0.05 * number)
            tried.append(stance)
            for limb in np.vstack([limbs, limbs[:4].any(axis=0)]):
                stances = stances + self._solved(self._near(stance) & limb[:, None], stance.hand, stance.hand)
            stances = _best_first(stances)
        # Left and right exchanged throughout. Patches that only turn fit that badly, unless they are flat.
        stances = _best_first(stances + self._solved(0.0, -stances[0].hand, stances[0].hand))
        finer = (
            self._stance(one.solution, one.posing.pairs, _FINELY, one.hand) for one in stances[:_FINALISTS]
        )
        return _best_first(list(finer))

    def chance(self, best: Stance) -> float:
        """The usual fit of answers that share nothing with it. One of them may be a true symmetry."""
        self.context.report("Measuring what chance gives", 0.82)
        barred, fits = self._near(best), []
        for _ in range(_SPOILED):
            solution = self._run(barred, best.hand)
            spoiled = self._stance(solution, self._nodes(solution), _ROUGHLY + _FINELY, best.hand)
            barred = barred | self._near(spoiled)
            fits.append(spoiled.fit)
        return float(np.median(fits))

    def differ(self, one: Stance, other: Stance) -> bool:
        return self._are_apart(one.partners, other.partners)

    def pins_met(self, stance: Stance) -> np.ndarray:
        found = self.b.sample_of[stance.posing.forth[self.pins[:, 0]]]
        return self.b.reach[found, self.pins[:, 1]] < _ELSEWHERE

    def _near(self, stance: Stance) -> np.ndarray:
        return self.b.distances[stance.partners] < _ELSEWHERE

    def _are_apart(self, partners: np.ndarray, others: np.ndarray) -> bool:
        return bool(np.mean(self.b.distances[partners, others] > _ELSEWHERE) > _DIFFERENT)

    def _run(self, barred: np.ndarray | float, hand: int) -> Solution:
        barred, tuning, K = np.maximum(barred, self._pinned), self.settings, self.K
        if barred.any():  # K carries the bar, which must hold however little λ makes of K
            tuning = replace(tuning, lam=max(tuning.lam, 1e-3))
            K = K - _BAR * max(1, 1 / tuning.lam) * barred
        return solve_dense(self._A[hand], self._B, K, tuning, self.context.solver_callback(0.0), untie=False)

    def _solved(self, barred: np.ndarray | float, graph_hand: int, hand: int) -> list[Stance]:
        """The answer, unless one like it has come out before."""
        solution = self._run(barred, graph_hand)
        partners = np.zeros(len(self.K), np.int64)
        partners[solution.pairs[:, 0]] = solution.pairs[:, 1]
        if any(hand == seen_hand and not self._are_apart(partners, seen) for seen_hand, seen in self._seen):
            return []
        self._seen.append((hand, partners))
        return [self._stance(solution, self._nodes(solution), _ROUGHLY, hand)]

    def _nodes(self, solution: Solution) -> np.ndarray:
        return np.column_stack([self.a.samples[solution.pairs[:, 0]], self.b.samples[solution.pairs[:, 1]]])

    def _stance(self, solution: Solution, pairs: np.ndarray, radii: tuple[float, ...], hand: int) -> Stance:
        a, b = self.a, self.b
        posing = posed(a, b, pairs, radii, hand)
        pairs, d = posing.pairs, a.points.shape[1]
        strain = np.sqrt(max(rigid_fits(a.patches(SMALL), a.points, b.points, pairs, hand)[2].mean(), 0))
        gaps = np.linalg.norm(posing.places_a[pairs[:, 0], :d] - b.points[pairs[:, 1]], axis=1) / b.spacing
        fit = 1 / (strain * np.sqrt(np.mean(gaps**2)) + 1e-6)
        partners = b.sample_of[posing.forth[a.samples]]
        return Stance(solution, posing, hand, partners, float(strain), float(gaps.mean()), float(fit))


def _best_first(stances: list[Stance]) -> list[Stance]:
    return sorted(stances, key=lambda stance: -stance.fit)
