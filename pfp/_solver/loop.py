"""The loop that every method shares: step until X stands still, then round."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass

import numpy as np

from pfp._core.errors import InputError
from pfp._solver.method import Method
from pfp._solver.methods import METHODS
from pfp._solver.passes import inner_and_mass, largest, largest_change, mix
from pfp._solver.problem import Problem
from pfp._solver.solution import Callback, Iteration
from pfp._solver.swing import Swing
from pfp._solver.trace import Film, Frame
from pfp._solver.tuning import Tuning, check_choice

_CALM_STEP = 0.5  # lands halfway between the two answers of a swing


@dataclass(frozen=True, eq=False)
class Run:
    X: np.ndarray
    pairs: np.ndarray  # most confident first
    scores: np.ndarray
    history: tuple[Iteration, ...]
    converged: bool
    frames: tuple[Frame, ...]


def chosen_method(tuning: Tuning) -> Method:
    """With λ = ∞ only the attributes count, and the Hungarian method solves that exactly."""
    name = "fastpfp" if tuning.method is None else tuning.method
    check_choice("method", name, tuple(METHODS))
    return METHODS["hungarian" if math.isinf(tuning.lam) else name]


def check_limit(tuning: Tuning, n: int, m: int, listed: bool = False) -> None:
    """Refuses graphs that would keep the chosen method busy for minutes, or hours."""
    method = chosen_method(tuning)
    if method.most_nodes and max(n, m) > method.most_nodes and (method.limited_on_lists or not listed):
        raise InputError(
            f"{method.title} is slow, so it takes at most {method.most_nodes:,} nodes, and these graphs have "
            f"{n:,} and {m:,}; use fewer nodes, or another method such as fastpfp"
        )


def parameters_of(tuning: Tuning) -> dict[str, float]:
    """The values the chosen method will run with."""
    defaults = chosen_method(tuning).defaults
    return {
        name: defaults[name] if getattr(tuning, name) is None else getattr(tuning, name) for name in defaults
    }


def random_start(problem: Problem, rng: np.random.Generator) -> np.ndarray:
    """Halfway between the flat start and a random assignment."""
    flat = problem.flat()
    return (flat + problem.indicator(problem.greedy(rng.random(flat.shape, np.float32)))) / 2


def iterate(
    problem: Problem,
    tuning: Tuning,
    start: np.ndarray | None,
    callback: Callback | None,
    guarded: bool = False,
) -> Run:
    """If `guarded`, a run that swings goes on at half a step, and a heavy K is not lost in the rounding."""
    method, given = chosen_method(tuning), parameters_of(tuning)
    began = time.perf_counter()
    problem.forget()
    if start is None or "max_iter" not in given:
        X = problem.flat()
        X /= min(problem.shape) if method.starts_small else 1
    else:
        X = np.array(start, dtype=np.float32, order="C")
    AXB = problem.structure(X)
    history: list[Iteration] = []
    converged, film = False, Film()
    full_step = given.get("alpha", 1.0)
    swing = Swing(X) if guarded and method.may_swing and full_step > _CALM_STEP else None
    while not converged and len(history) < given.get("max_iter", 1):
        previous, X = X, method.step(problem, X, AXB, len(history), given)
        if "max_iter" not in given:  # one step gives scores, not a soft assignment
            similarity, X = X, problem.indicator(_round(problem, tuning, X))
        if swing is not None and swing.seen_in(X):
            X = mix(previous, X, _CALM_STEP / full_step)
        delta = largest_change(previous, X)
        AXB = problem.structure(X, out=previous)
        objective = problem.unit * problem.progress(X, AXB) + problem.offset
        history.append(Iteration(len(history) + 1, delta, objective, time.perf_counter() - began))
        if tuning.traced:
            film.add(len(history), problem, X)
        if callback is not None:
            callback(history[-1])
        still = delta <= given.get("tol", math.inf) * (float(largest(X)) or 1)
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
    if guarded and 1 < tuning.lam < math.inf and tuning.rounding is None:
        pairs = _no_worse_than_attributes(problem, pairs)
    index = problem.locate(pairs)
    support = problem.gradient(AXB)[index]
    scores = _confidence(confidence[index], support)
    order = np.lexsort((-support, -scores))
    return Run(X, pairs[order], scores[order], tuple(history), converged, tuple(film.frames))


def _is_firm(X: np.ndarray, firmness: float) -> bool:
    """Whether enough of the mass lies in large entries. A hub or two firm up long before the rest."""
    squares, mass = inner_and_mass(X, X)
    return squares >= firmness * mass


def _round(problem: Problem, tuning: Tuning, X: np.ndarray) -> np.ndarray:
    rounding = tuning.rounding or chosen_method(tuning).rounding
    return problem.greedy(X) if rounding == "greedy" else problem.hungarian(X)


def _no_worse_than_attributes(problem: Problem, pairs: np.ndarray) -> np.ndarray:
    """As λ grows the problem turns linear, and a blurred X rounds to less than K alone would reach.

    The gradient is then assigned exactly, which in the limit is the answer at λ = ∞.
    """
    if problem.linear is None:
        return pairs
    alone = problem.hungarian(problem.linear)
    if problem.value_of(pairs) >= problem.value_of(alone):
        return pairs
    exact = problem.hungarian(problem.gradient(problem.structure(problem.indicator(pairs))))
    return max(exact, alone, key=problem.value_of)


def _confidence(entries: np.ndarray, support: np.ndarray) -> np.ndarray:
    """Each pair's entry of X against the largest. Where X is all or nothing, its gradient stands in."""
    if len(entries) == 0:
        return np.empty(0)
    values = (support if np.ptp(entries) == 0 else entries).astype(np.float64)
    values -= min(values.min(), 0)
    return values / values.max() if values.max() > 0 else np.ones(len(values))
