"""The loop that every method shares: step until X stands still, then round."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass

import numpy as np

from pfp._core.errors import InputError
from pfp._solver.method import Method
from pfp._solver.methods import METHODS
from pfp._solver.oscillation import OscillationDetector
from pfp._solver.own_method import wrap_scorer
from pfp._solver.passes import find_maximum, inner_and_mass, measure_change, mix
from pfp._solver.problem import Problem
from pfp._solver.solution import Callback, Iteration
from pfp._solver.trace import Frame, FrameRecorder
from pfp._solver.tuning import Scorer, Tuning, check_choice

_DAMPED_STEP = 0.5  # lands halfway between the two states of an oscillation


@dataclass(frozen=True, eq=False)
class Run:
    """The outcome of one pass through the loop: the last relaxed X, and its rounding."""

    X: np.ndarray
    relaxed: np.ndarray  # what was rounded: X, or the scores of a method of one step
    pairs: np.ndarray  # most confident first
    scores: np.ndarray
    history: tuple[Iteration, ...]
    converged: bool
    frames: tuple[Frame, ...]


def resolve_method(tuning: Tuning) -> Method:
    """Look up the method. With λ = ∞ only K counts, and the Hungarian method solves that exactly."""
    method = get_method(tuning.method)
    return METHODS["hungarian"] if math.isinf(tuning.lam) else method


def get_method(method: str | Scorer | None) -> Method:
    """Look up a method by its name, or wrap a user's own function. None is FastPFP."""
    if callable(method):
        return wrap_scorer(method)
    name = "fastpfp" if method is None else method
    check_choice("method", name, tuple(METHODS))
    return METHODS[name]


def check_limit(tuning: Tuning, n: int, m: int, listed: bool = False) -> None:
    """Refuse graphs that would keep the method busy for minutes. `listed` means on a candidate list."""
    method = resolve_method(tuning)
    if method.max_nodes and max(n, m) > method.max_nodes and (method.limited_on_lists or not listed):
        raise InputError(
            f"{method.title} is slow, so it takes at most {method.max_nodes:,} nodes, and these graphs have "
            f"{n:,} and {m:,}; use fewer nodes, or another method such as fastpfp"
        )


def resolve_parameters(tuning: Tuning) -> dict[str, float]:
    """Give the values that the method will run with: those in `tuning`, or else its defaults."""
    defaults = resolve_method(tuning).defaults
    return {
        name: defaults[name] if getattr(tuning, name) is None else getattr(tuning, name) for name in defaults
    }


def draw_random_start(problem: Problem, rng: np.random.Generator) -> np.ndarray:
    """Draw an X halfway between the flat start and a random assignment."""
    flat = problem.flat()
    return (flat + problem.indicator(problem.greedy(rng.random(flat.shape, np.float32)))) / 2


def iterate(
    problem: Problem,
    tuning: Tuning,
    start: np.ndarray | None,
    callback: Callback | None,
    guarded: bool = False,
) -> Run:
    """Step from `start`, or from a flat X, until convergence or `max_iter`, and then round.

    If `guarded`, a run that oscillates is damped to half a step, and a heavy K is not lost in the rounding.
    """
    method, given = resolve_method(tuning), resolve_parameters(tuning)
    began = time.perf_counter()
    problem.reset()
    if start is None or "max_iter" not in given:
        X = problem.flat()
        X /= min(problem.shape) if method.starts_small else 1
    else:
        X = np.array(start, dtype=np.float32, order="C")
    AXB = problem.structure(X)
    history: list[Iteration] = []
    converged, recorder = False, FrameRecorder()
    full_step = given.get("alpha", 1.0)
    may_oscillate = guarded and method.may_oscillate and full_step > _DAMPED_STEP
    detector = OscillationDetector(X) if may_oscillate else None
    while not converged and len(history) < given.get("max_iter", 1):
        previous, X = X, method.step(problem, X, AXB, len(history), given)
        if "max_iter" not in given:  # one step gives scores, not a soft assignment
            similarity, X = X, problem.indicator(_round(problem, tuning, X))
        if detector is not None and detector.observe(X):
            X = mix(previous, X, _DAMPED_STEP / full_step)
        delta = measure_change(previous, X)
        AXB = problem.structure(X, out=previous)
        objective = problem.unit * problem.progress(X, AXB) + problem.offset
        history.append(Iteration(len(history) + 1, delta, objective, time.perf_counter() - began))
        if tuning.traced:
            recorder.add(len(history), problem, X)
        if callback is not None:
            callback(history[-1])
        still = delta <= given.get("tol", math.inf) * (float(find_maximum(X)) or 1)
        converged = still and (not method.firmness or _is_firm(X, method.firmness))

    if "max_iter" not in given:
        pairs, confidence = problem.greedy(X), similarity
    else:
        pairs = (
            problem.greedy(problem.best[1])
            if method.keeps_best and problem.best
            else _round(problem, tuning, X)
        )
        confidence = X
    if guarded and 1 < tuning.lam < math.inf and tuning.rounding is None and problem.own_scores is None:
        pairs = _guard_rounding(problem, pairs)
    index = problem.locate(pairs)
    support = problem.gradient(AXB)[index]
    scores = _score_pairs(confidence[index], support)
    order = np.lexsort((-support, -scores))
    return Run(X, confidence, pairs[order], scores[order], tuple(history), converged, tuple(recorder.frames))


def _is_firm(X: np.ndarray, firmness: float) -> bool:
    """Say whether enough of the mass lies in large entries. A hub or two firm up long before the rest."""
    squares, mass = inner_and_mass(X, X)
    return squares >= firmness * mass


def _round(problem: Problem, tuning: Tuning, X: np.ndarray) -> np.ndarray:
    rounding = tuning.rounding or resolve_method(tuning).rounding
    return problem.greedy(X) if rounding == "greedy" else problem.hungarian(X)


def _guard_rounding(problem: Problem, pairs: np.ndarray) -> np.ndarray:
    """Replace an assignment that is worse than K's own by the exact assignment of its gradient.

    As λ grows the problem turns linear, and a blurred X rounds to less than K alone would reach. In the limit
    this gives the result at λ = ∞.
    """
    if problem.linear is None:
        return pairs
    alone = problem.hungarian(problem.linear)
    if problem.evaluate_pairs(pairs) >= problem.evaluate_pairs(alone):
        return pairs
    exact = problem.hungarian(problem.gradient(problem.structure(problem.indicator(pairs))))
    return max(exact, alone, key=problem.evaluate_pairs)


def _score_pairs(entries: np.ndarray, support: np.ndarray) -> np.ndarray:
    """Divide each pair's entry of X by the largest. Where X is all or nothing, its gradient stands in."""
    if len(entries) == 0:
        return np.empty(0)
    values = (support if np.ptp(entries) == 0 else entries).astype(np.float64)
    values -= min(values.min(), 0)
    return values / values.max() if values.max() > 0 else np.ones(len(values))
