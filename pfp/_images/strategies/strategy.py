"""What the image strategies share: the early exit, and the steps from graphs to hypotheses."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

from pfp._core.context import Context
from pfp._core.errors import InputError
from pfp._images.criteria import CRITERIA
from pfp._images.graphs.photo_graphs import PhotoGraphs, SolverRun
from pfp._images.inputs.pair import PhotoPair
from pfp._images.verify.assumptions import is_settled
from pfp._images.verify.hypothesis import PhotoHypothesis
from pfp._images.verify.keypoint_matches import verify_keypoint_matches
from pfp._images.verify.repetition import measure_repetition
from pfp._matching.cascade import Strategy
from pfp._matching.settings import Settings
from pfp._solver import check_limit

Hypotheses = Sequence[PhotoHypothesis]
Verifier = Callable[[PhotoPair, SolverRun, Context], list[PhotoHypothesis]]


class ImageStrategy(Strategy[PhotoPair, PhotoHypothesis]):
    """A subclass gives `name` and `propose`, which builds `PhotoGraphs` and calls `solve_and_verify`."""

    def is_conclusive(self, photos: PhotoPair, so_far: Hypotheses) -> bool:
        if len(photos.pins):  # which have made the choice
            return any(one.conclusive and one.accepted for one in so_far)
        return any(
            one.conclusive and CRITERIA.accepts(measures) and is_settled(one, so_far)
            for one, measures in zip(so_far, measure_repetition(so_far), strict=True)
        )


def solve_and_verify(
    photos: PhotoPair,
    graphs: PhotoGraphs,
    so_far: Hypotheses,
    context: Context,
    verify: Verifier = verify_keypoint_matches,
) -> list[PhotoHypothesis]:
    """Run the solver on the graphs, and turn its matches into measured hypotheses.

    A slow method's limit on nodes raises for the first graphs of a pair. Later, larger ones are left out.
    """
    if so_far and not _is_within_limit(photos.settings, graphs):
        return []
    run = graphs.solve(photos.settings, context)
    context.report("Checking the matches")

    def prefetch_appearance(context: Context) -> list[PhotoHypothesis]:
        if not so_far:  # most results come from the first graphs, and will show that stage too
            _ = graphs.appearance
        return []

    return context.run_both(partial(verify, photos, run), prefetch_appearance)[0]


def accept_unverified(photos: PhotoPair, run: SolverRun, context: Context) -> list[PhotoHypothesis]:
    """Take the solver's matches as they are. This is the `Verifier` of the similar preset."""
    return [PhotoHypothesis(run=run, measures={}, pairs=run.pairs, scores=run.solution.scores)]


def _is_within_limit(settings: Settings, graphs: PhotoGraphs) -> bool:
    try:
        check_limit(settings, graphs.a.size, graphs.b.size, listed=True)
    except InputError:
        return False
    return True
