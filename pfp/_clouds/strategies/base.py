"""What the strategies share. To add one, subclass `CoarseRegistration`, and give it a line in cascade.py."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import cast

from pfp._clouds.hypothesis import CloudHypothesis, InitialPose, Registration, SolverRun
from pfp._clouds.pair import CloudPair
from pfp._clouds.pool import HypothesisPool
from pfp._clouds.refine.nonrigid import CoarseStart, register_nonrigidly
from pfp._clouds.refine.rigid import refine_poses
from pfp._core.context import Context
from pfp._matching.cascade import Strategy
from pfp._solver import Callback

Condition = Callable[[CloudPair], bool]


@dataclass(frozen=True, eq=False)
class Proposal:
    """A run of the solver, and what its pairs suggest."""

    run: SolverRun
    poses: Iterable[InitialPose] = ()  # for ICP to refine
    hypotheses: Iterable[Registration] = ()  # those that the strategy has refined and measured itself
    coarse: CoarseStart | None = None  # of whole shapes, which a non-rigid warp may do more with


@dataclass(frozen=True)
class CloudStrategy(Strategy[CloudPair, CloudHypothesis]):
    """A line of the cascade. For clouds, the hypotheses so far are always a `HypothesisPool`."""

    name: str
    when: Condition = field(default=lambda pair: True, kw_only=True)

    def applies(self, pair: CloudPair, so_far: Sequence[CloudHypothesis]) -> bool:
        return self.when(pair) and self.is_promising(pair, cast(HypothesisPool, so_far))

    def propose(
        self, pair: CloudPair, so_far: Sequence[CloudHypothesis], context: Context
    ) -> Iterable[CloudHypothesis]:
        return self.search(pair, cast(HypothesisPool, so_far), context)

    def is_conclusive(self, pair: CloudPair, so_far: Sequence[CloudHypothesis]) -> bool:
        return self.ends_cascade(pair, cast(HypothesisPool, so_far))

    def is_promising(self, pair: CloudPair, pool: HypothesisPool) -> bool:
        """Say whether the strategy has what it needs, where `when` already holds."""
        return True

    def search(self, pair: CloudPair, pool: HypothesisPool, context: Context) -> Iterable[CloudHypothesis]:
        """Yield measured hypotheses. Each has joined the pool by the time the next is asked for."""
        raise NotImplementedError

    def ends_cascade(self, pair: CloudPair, pool: HypothesisPool) -> bool:
        """Say whether the later strategies may be left out, now that this one has run."""
        return pool.accepted is not None


class CoarseRegistration(CloudStrategy):
    """A strategy that gets initial poses from the solver. Refining and verifying them is the same for all."""

    def solve(self, pair: CloudPair, pool: HypothesisPool, context: Context) -> Iterator[Proposal]:
        """Run the solver: once, and then again for competing hypotheses."""
        raise NotImplementedError

    def has_enough(self, pool: HypothesisPool) -> bool:
        """Say whether further runs of the solver may be left out."""
        return pool.points_coincide

    def search(self, pair: CloudPair, pool: HypothesisPool, context: Context) -> Iterator[Registration]:
        """Refine each proposal's poses by ICP, then try non-rigid warps if no pose explains the clouds."""
        coarse = []
        for proposal in self.solve(pair, pool, context):
            pool.runs.append(proposal.run)
            if proposal.coarse:
                coarse.append(proposal.coarse)
            yield from proposal.hypotheses
            yield from refine_poses(pair, pool, proposal.poses, proposal.run, context)
            if self.has_enough(pool):
                break
        yield from register_nonrigidly(pair, pool, coarse, context)


def track_solver(context: Context) -> Callback:
    """Make the solver's callback for one run among an unknown number, which moves the progress a little."""
    return context.solver_callback(min(context.done + 0.03, 0.85))
