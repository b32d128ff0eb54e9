"""The solver's right pairs as α and λ move. Run: python -m benchmarks.sliders DATA

A figure with * is from a run that reached its limit of iterations.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import sparse

import pfp
from benchmarks.common import main, print_table
from benchmarks.scoreboard import images_data
from benchmarks.scoreboard.images_truth import KnownPair
from pfp._api.run import KINDS, match_pair
from pfp._examples.catalogue import EXAMPLES
from pfp._examples.example import Pair
from pfp._formats.pairs import load_pair
from pfp._geometry.distance_graph import DISTANCE_RANK
from pfp._matching.result import Match, Stage, build_stage, get_traced_run
from pfp._matching.settings import Settings
from pfp._networks.matrices.edges import to_fastest_form
from pfp._solver import METHODS, Solution, solve_candidates, solve_dense
from pfp._solver.shortlist import Candidates

_LAMBDAS, _ALPHAS = (0, 1, 10, 30, 100, 1000, math.inf), (0.1, 0.5, 1.0)
_FEWER_LAMBDAS = (0, 1, 10, 1000, math.inf)
_RIGHT_PIXELS = 5


def _examples() -> Iterator[tuple[str, Pair]]:
    pairs = ((key, example.build()) for key, example in EXAMPLES.items())
    return ((key, pair) for key, pair in pairs if pair.judge)


def _judged(known: KnownPair) -> Pair:
    def judge(stage: Match | Stage) -> np.ndarray:
        assert known.errors is not None
        return known.errors(stage.points_a, stage.points_b) < _RIGHT_PIXELS

    return Pair(*load_pair(known.a, known.b), judge)


def _cell(pair: Pair, stage: Stage | None, solution: Solution | None) -> str:
    if stage is None or solution is None or pair.judge is None or not len(stage.pairs):
        return ""
    return f"{np.nansum(pair.judge(stage)):.0f}{'*' * (not solution.converged)}"


def _whole_runs(pairs: Iterator[tuple[str, Pair]]) -> None:
    def row(name: str, pair: Pair) -> list[str]:
        matches = (
            match_pair(pair.a, pair.b, Settings.from_values(lam=lam, **pair.options)) for lam in _LAMBDAS
        )
        return [name, *(_cell(pair, match.stages.get("solver"), match.solution) for match in matches)]

    print_table(["λ", *(f"{lam:g}" for lam in _LAMBDAS)], (row(*named) for named in pairs))


def examples(data: Path) -> None:
    _whole_runs(_examples())


def oxford(data: Path) -> None:
    _whole_runs((known.name, _judged(known)) for known in images_data.oxford(data))


def _rows_by_method(pair: Pair) -> Iterator[list[str]]:
    """Only the solver runs again, on the problem that the default settings came to."""
    settings = Settings.from_values(**pair.options)
    if not (inside := get_traced_run(match_pair(pair.a, pair.b, replace(settings, traced=True)))):
        return
    trace, kind = inside.trace, KINDS[pair.a.kind]
    A, B = (to_fastest_form(graph) if sparse.issparse(graph) else graph for graph in (trace.A, trace.B))

    def cell(**changes: object) -> str:
        tuning = kind.fill_defaults(settings.override(polish=False, **changes))
        if isinstance(trace.K, Candidates):
            solution = solve_candidates(trace.K, tuning)
        else:
            rank = None if kind.name == "graph" else DISTANCE_RANK
            solution = solve_dense(A, B, trace.K, tuning, untie=False, rank=rank)
        return _cell(pair, build_stage(solution.pairs, solution.scores, inside.a, inside.b), solution)

    for name, method in METHODS.items():
        with suppress(pfp.InputError):  # more nodes than the method takes
            by_lambda = [cell(method=name, lam=lam) for lam in _FEWER_LAMBDAS]
            has_alpha = "alpha" in method.defaults
            yield [name, *by_lambda, *(cell(method=name, alpha=x) if has_alpha else "" for x in _ALPHAS)]


def methods(data: Path) -> None:
    for key, pair in _examples():
        header = [key, *(f"λ = {lam:g}" for lam in _FEWER_LAMBDAS), *(f"α = {x:g}" for x in _ALPHAS)]
        print_table(header, _rows_by_method(pair))


if __name__ == "__main__":
    main(__doc__, {section.__name__: section for section in (examples, oxford, methods)})
