"""The search among near-isometric matchings: the solver's own, and others with one limb at a time forbidden.

Geodesic distances hardly notice two legs changing places, but the strain of the patches at the hips does.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pfp._clouds.descriptors.geodesic_graph import build_geodesic_graph
from pfp._clouds.descriptors.geodesic_shape import SMALL_PATCH, GeodesicShape
from pfp._clouds.refine.piecewise_rigid import PiecewiseFit, fit_patches, fit_piecewise_rigid
from pfp._core.context import Context
from pfp._matching.settings import Settings
from pfp._solver import Solution, solve_dense

_EXTREMITIES = 6  # four legs, a head and a tail
_LIMB_LENGTH = 0.45  # from its extremity, in mean geodesic distances
_MAX_NEAR = 0.35  # a partner further than this from another is in a different place
_MIN_DIFFERENT = (
    0.03  # the share of the samples that a different matching puts elsewhere; a horse's leg has 0.06
)
_PENALTY = 8.0  # on forbidden pairs, in times K's largest value
_ROUNDS = 4
_FINALISTS = 4
_NULL_RUNS = 3
_COARSE_RADII, _FINE_RADII = (2.0, 2.0, 1.4, 1.4, 1.0), (1.0, 1.0, 1.0, 0.7, 0.7, 0.7)  # of the rigid patches
# A coarse matching with a residual beyond this is not worth improving: those that end well start below 0.33.
_MAX_COARSE_RESIDUAL = 0.36


@dataclass(frozen=True, eq=False)
class LimbMatching:
    """One solution of the solver, refined by piecewise-rigid ICP."""

    solution: Solution
    piecewise: PiecewiseFit
    handedness: int  # -1 for a mirror image
    partners: np.ndarray  # the sample of b for each of a
    strain: float  # how far small patches are from moving rigidly
    residual: float  # from the moved nodes to their partners, in spacings of the samples
    fit: float


class LimbSearch:
    """Runs the solver on two shapes' geodesic graphs, with different pairs forbidden.

    Args:
        K: the (s, s) affinity of the samples.
        seeds: (k, 2) pairs of nodes. Near one, a sample may not go far from its partner.
    """

    def __init__(
        self,
        a: GeodesicShape,
        b: GeodesicShape,
        K: np.ndarray,
        seeds: np.ndarray,
        settings: Settings,
        context: Context,
    ) -> None:
        self._a, self._b, self._K, self._seeds = a, b, K, seeds
        self._settings, self._context = settings, context
        self._A = {handedness: build_geodesic_graph(a, handedness) for handedness in (1, -1)}
        self._B = build_geodesic_graph(b)
        self._seen: list[tuple[int, np.ndarray]] = []
        self._against_seeds = np.zeros(K.shape)
        for node_a, node_b in seeds:
            from_a, from_b = a.geodesics[:, node_a], b.geodesics[:, node_b]
            self._against_seeds[np.ix_(from_a < _LIMB_LENGTH / 2, from_b > _LIMB_LENGTH)] = 1
            self._against_seeds[np.ix_(from_a > _LIMB_LENGTH, from_b < _LIMB_LENGTH / 2)] = 1

    def find_matchings(self, reflection: bool) -> list[LimbMatching]:
        """Give the best few matchings, finely refined, with the best first."""
        found = _rank(
            [one for sign in ((1, -1) if reflection else (1,)) for one in self._try([0.0], sign, sign)]
        )
        tried: list[LimbMatching] = []
        limbs = self._a.distances[:_EXTREMITIES] < _LIMB_LENGTH
        for number in range(_ROUNDS):
            base = next((one for one in found if one not in tried), None)
            if base is None or (number and found[0].residual > _MAX_COARSE_RESIDUAL):
                break
            self._context.report("Trying the limbs in other places", 0.6 + 0.05 * number)
            tried.append(base)
            parts = np.vstack([limbs, limbs[:4].any(axis=0)])
            exclusions = [self._find_near(base) & part[:, None] for part in parts]
            found = _rank(found + self._try(exclusions, base.handedness, base.handedness))
        # Left and right exchanged throughout. Patches that only rotate fit that badly, unless they are flat.
        found = _rank(found + self._try([0.0], -found[0].handedness, found[0].handedness))
        return _rank(
            self._context.map_both(
                lambda one, _: self._refine(one.solution, one.piecewise.pairs, _FINE_RADII, one.handedness),
                found[:_FINALISTS],
            )
        )

    def measure_null_fit(self, best: LimbMatching) -> float:
        """Give the median fit of matchings that share no pair with the best. One may be a true symmetry."""
        self._context.report("Measuring what chance gives", 0.82)
        forbidden, fits = self._find_near(best), []
        for _ in range(_NULL_RUNS):
            solution = self._solve(forbidden, best.handedness, self._context)
            other = self._refine(
                solution, self._get_nodes(solution), _COARSE_RADII + _FINE_RADII, best.handedness
            )
            forbidden = forbidden | self._find_near(other)
            fits.append(other.fit)
        return float(np.median(fits))

    def check_seeds(self, matching: LimbMatching) -> np.ndarray:
        """Say which seeds the matching keeps to."""
        found = self._b.sample_of[matching.piecewise.forward[self._seeds[:, 0]]]
        return self._b.geodesics[found, self._seeds[:, 1]] < _MAX_NEAR

    def _find_near(self, matching: LimbMatching) -> np.ndarray:
        """Say which pairs of samples are near the matching's own, as (s, s)."""
        return self._b.distances[matching.partners] < _MAX_NEAR

    def _solve(self, forbidden: np.ndarray | float, handedness: int, context: Context) -> Solution:
        forbidden = np.maximum(forbidden, self._against_seeds)
        tuning = self._settings
        K = self._K
        if forbidden.any():  # K carries the penalty, which must hold however little λ makes of K
            tuning = replace(tuning, lam=max(tuning.lam, 1e-3))
            K = K - _PENALTY * max(1, 1 / tuning.lam) * forbidden
        return solve_dense(self._A[handedness], self._B, K, tuning, context.solver_callback(0.0), untie=False)

    def _try(
        self, exclusions: Sequence[np.ndarray | float], graph_handedness: int, handedness: int
    ) -> list[LimbMatching]:
        """Solve with each set of pairs forbidden, and coarsely refine the matchings that are new."""
        solutions = self._context.map_both(
            lambda forbidden, context: self._solve(forbidden, graph_handedness, context), exclusions
        )
        return self._context.map_both(
            lambda one, _: self._refine(one, self._get_nodes(one), _COARSE_RADII, handedness),
            [solution for solution in solutions if self._claim(solution, handedness)],
        )

    def _claim(self, solution: Solution, handedness: int) -> bool:
        """Say whether no matching like this one has come out before. It counts as seen from now on."""
        partners = np.zeros(len(self._K), np.int64)
        partners[solution.pairs[:, 0]] = solution.pairs[:, 1]
        if any(
            sign == handedness and not are_different(self._b, partners, seen) for sign, seen in self._seen
        ):
            return False
        self._seen.append((handedness, partners))
        return True

    def _get_nodes(self, solution: Solution) -> np.ndarray:
        return np.column_stack([self._a.samples[solution.pairs[:, 0]], self._b.samples[solution.pairs[:, 1]]])

    def _refine(
        self, solution: Solution, pairs: np.ndarray, radii: tuple[float, ...], handedness: int
    ) -> LimbMatching:
        """Fit a piecewise rigid warp from these pairs, and score it by its strain and its residuals."""
        a, b = self._a, self._b
        piecewise = fit_piecewise_rigid(a, b, pairs, radii, handedness)
        pairs, d = piecewise.pairs, a.points.shape[1]
        unexplained = fit_patches(a.weigh_patches(SMALL_PATCH), a.points, b.points, pairs, handedness)[2]
        strain = np.sqrt(max(unexplained.mean(), 0))
        moved = piecewise.embedding_a[pairs[:, 0], :d]
        residuals = np.linalg.norm(moved - b.points[pairs[:, 1]], axis=1) / b.spacing
        fit = 1 / (strain * np.sqrt(np.mean(residuals**2)) + 1e-6)
        partners = b.sample_of[piecewise.forward[a.samples]]
        return LimbMatching(
            solution, piecewise, handedness, partners, float(strain), float(residuals.mean()), float(fit)
        )


def are_different(shape: GeodesicShape, partners: np.ndarray, others: np.ndarray) -> bool:
    """Say whether two matchings onto the shape's samples put as much as a limb in different places."""
    return bool(np.mean(shape.distances[partners, others] > _MAX_NEAR) > _MIN_DIFFERENT)


def _rank(matchings: list[LimbMatching]) -> list[LimbMatching]:
    return sorted(matchings, key=lambda matching: -matching.fit)
