"""The solver's settings, and the ranges they must lie in."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from pfp._core.errors import InputError

ROUNDINGS = ("greedy", "hungarian")
Scorer = Callable[[Any, Any, Any], Any]  # a user's own method: (A, B, K) → (n, m) scores


@dataclass(frozen=True)
class Parameter:
    """A number that some methods take. The sidebar, the command and the docs all read this description."""

    label: str
    low: float
    high: float
    help: str
    whole: bool = False
    above: bool = False  # whether `low` itself is out of range


PARAMETERS = {
    "alpha": Parameter(
        "Step α", 0.0, 1.0, "How far each iteration moves towards its new estimate.", above=True
    ),
    "sharpness": Parameter("Sharpness", 0.1, 1000.0, "Higher values commit to one partner sooner."),
    "growth": Parameter("Annealing rate", 0.0, 10.0, "How quickly the sharpness rises."),
    "max_iter": Parameter("Iteration limit", 1, 100_000, "Stop here even if X still moves.", whole=True),
    "tol": Parameter("Tolerance", 0.0, 1.0, "Stop when no entry of X moves by this share of the largest."),
    "sweeps": Parameter("Sweeps", 1, 10_000, "Passes that even out the row and column sums.", whole=True),
}


def describe_range(low: float, high: float, above: bool = False) -> str:
    if math.isinf(high):
        return f"above {low:g}" if above else f"of at least {low:g}"
    return f"above {low:g} and at most {high:g}" if above else f"from {low:g} to {high:g}"


def check_number(
    name: str, value: Any, low: float, high: float, *, whole: bool = False, above: bool = False
) -> None:
    """Raise InputError unless the value is a number in the range; `above` excludes `low` itself."""
    is_number = isinstance(value, Integral if whole else Real) and not isinstance(value, bool)
    if not is_number or not low <= value <= high or (above and value == low):
        wanted = f"a {'whole ' if whole else ''}number {describe_range(low, high, above)}"
        raise InputError(f"{name} must be {wanted}, not {value!r}")


def check_choice(name: str, value: object, choices: tuple[str, ...]) -> None:
    """Raise InputError unless the value is one of the choices."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """How to solve. None leaves a choice to the method; a method ignores parameters it does not have."""

    method: str | Scorer | None = None
    lam: float = 1.0
    alpha: float | None = None
    sharpness: float | None = None
    growth: float | None = None
    max_iter: int | None = None
    tol: float | None = None
    sweeps: int | None = None
    rounding: str | None = None
    restarts: int = 0
    polish: bool | None = None
    seed: int = 0
    traced: bool = False  # whether to keep a Trace, as the app does

    @property
    def as_published(self) -> bool:
        """Whether the loop must stay as the paper has it, with no guard against oscillation or a heavy K."""
        return False

    def __post_init__(self) -> None:
        check_number("lambda", self.lam, 0, math.inf)
        check_number("restarts", self.restarts, 0, math.inf, whole=True)
        check_number("seed", self.seed, 0, math.inf, whole=True)
        if self.rounding is not None:
            check_choice("rounding", self.rounding, ROUNDINGS)
        for name, parameter in PARAMETERS.items():
            if (value := getattr(self, name)) is not None:
                check_number(
                    name, value, parameter.low, parameter.high, whole=parameter.whole, above=parameter.above
                )
