"""The fallback cascade: strategies propose hypotheses, cheapest first, until one is conclusive."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from typing import Generic, Protocol, TypeVar

from pfp._core.context import Context
from pfp._matching.criteria import Measures


@dataclass(frozen=True, eq=False, kw_only=True)
class Hypothesis:
    """A candidate alignment. Each kind of input adds its model and its matches."""

    measures: Measures  # what the kind's criteria judge it by
    strategy: str = ""  # the name of the strategy that proposed it; `run_cascade` fills it in


Pair = TypeVar("Pair")  # a kind's two preprocessed inputs, with their settings
H = TypeVar("H", bound=Hypothesis)
_H_contra = TypeVar("_H_contra", bound=Hypothesis, contravariant=True)


class Strategy(Generic[Pair, H]):
    """One route from a pair of inputs to hypotheses. `so_far` holds those of the earlier strategies."""

    name: str  # becomes `Match.strategy`

    def applies(self, pair: Pair, so_far: Sequence[H]) -> bool:
        """Say whether this strategy is worth running."""
        return True

    def propose(self, pair: Pair, so_far: Sequence[H], context: Context) -> Iterable[H]:
        """Yield measured hypotheses. Each has joined `so_far` by the time the next is asked for."""
        raise NotImplementedError

    def is_conclusive(self, pair: Pair, so_far: Sequence[H]) -> bool:
        """Say whether the cascade may exit early, now that this strategy has run."""
        raise NotImplementedError


class Pool(Protocol[_H_contra]):
    """Where hypotheses collect: a list, or a sequence whose `append` filters and ranks them."""

    def append(self, hypothesis: _H_contra, /) -> None: ...


_skipped: ContextVar[frozenset[str]] = ContextVar("skipped", default=frozenset())


def run_cascade(
    strategies: Iterable[Strategy[Pair, H]], pair: Pair, hypotheses: Pool[H], context: Context
) -> bool:
    """Run the strategies in order, adding what they propose to `hypotheses`.

    Returns:
        Whether one of them was conclusive, so that the rest did not run.
    """
    assert isinstance(hypotheses, Sequence)
    for strategy in strategies:
        if strategy.name in _skipped.get() or not strategy.applies(pair, hypotheses):
            continue
        for hypothesis in strategy.propose(pair, hypotheses, context):
            if not hypothesis.strategy:
                hypothesis = replace(hypothesis, strategy=strategy.name)
            hypotheses.append(hypothesis)
        if strategy.is_conclusive(pair, hypotheses):
            return True
    return False


@contextmanager
def skip_strategies(*names: str) -> Iterator[None]:
    """Leave these strategies out of every cascade that this thread runs, for an ablation or a test."""
    token = _skipped.set(frozenset(names))
    try:
        yield
    finally:
        _skipped.reset(token)
