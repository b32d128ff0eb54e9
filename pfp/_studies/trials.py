"""One measurement of one setting: what a sweep, a comparison or the paper's experiment is made of."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from pfp._api.stages import judge_pairs, mark_seeds
from pfp._core.inputs import Graph
from pfp._examples.example import Judge
from pfp._examples.random_graphs import PAPER_CASES, generate_planted
from pfp._matching.result import Match, Stage
from pfp._networks.verify.conservation import measure_edge_conservation
from pfp._solver import Callback, Tuning, solve_dense
from pfp._solver.matrices import measure_edge_agreement
from pfp._studies.references import Inputs, Reference

PAPER_METHODS = ("fastpfp", "fastga", "pg", "umeyama")


@dataclass(frozen=True)
class Score:
    """The pairs of one stage, less the seeds. What the reference cannot say is None."""

    matches: int
    correct: int | None = None
    precision: float | None = None  # the share that is correct, of the matches that the reference speaks of
    conserved: float | None = None  # for graphs, the share of the edges


@dataclass(frozen=True)
class Trial:
    """The measures of one run. From `error` to `converged` they are the solver's, before any refinement."""

    stages: dict[str, Score] = field(default_factory=dict)
    error: float | None = None
    objective: float | None = None
    iterations: int | None = None
    seconds: float | None = None
    converged: bool | None = None
    total_seconds: float | None = None
    findable: int | None = None  # the true pairs that it could have found
    reference: str = ""  # what it was scored against
    is_truth: bool = False  # whether that is the ground truth

    @property
    def accuracy(self) -> float | None:
        """The solver's precision, in per cent."""
        return self.read("precision")

    def read(self, measure: str, stage: str = "solver") -> float | None:
        """Look up a field of the trial, or of one stage's score. Shares come in per cent."""
        if measure not in Score.__dataclass_fields__:
            return getattr(self, measure) if stage == "solver" else None
        value = getattr(self.stages.get(stage), measure, None)
        return 100 * value if value is not None and measure in ("precision", "conserved") else value


def _score_stage(match: Match, stage: Stage, judge: Judge | None, inputs: Inputs | None) -> Score:
    """Count a stage's pairs, without the seeds, and those that the reference calls right."""
    matches, conserved = int(np.count_nonzero(~mark_seeds(match, stage))), None
    if (
        inputs
        and isinstance(a := inputs[0], Graph)
        and isinstance(b := inputs[1], Graph)
        and len(stage.pairs)
    ):
        conserved = measure_edge_conservation(a.adjacency, b.adjacency, stage.pairs)
    if (verdicts := judge_pairs(match, stage, judge)) is None:
        return Score(matches, conserved=conserved)
    judged = verdicts[~np.isnan(verdicts)]
    return Score(matches, int(judged.sum()), float(judged.mean()) if len(judged) else None, conserved)


def measure_trial(match: Match, reference: Reference | None, inputs: Inputs | None = None) -> Trial:
    """Score each stage of a match against its pair's reference. With `inputs`, count conserved edges too."""
    reference = reference or Reference("nothing", None, False)
    solution = match.solution and (match.solution._unrefined or match.solution)
    return Trial(
        {name: _score_stage(match, stage, reference.judge, inputs) for name, stage in match.stages.items()},
        error=float(solution.error) if solution else None,
        objective=float(solution.objective) if solution else None,
        iterations=len(solution.history) if solution else None,
        seconds=solution.seconds if solution else None,
        converged=bool(solution.converged) if solution else None,
        total_seconds=match.metrics["seconds"],
        findable=reference.count_findable(match),
        reference=reference.description,
        is_truth=reference.is_truth,
    )


def run_random_graph_trial(
    case: str, n: int, method: str, seed: int = 0, callback: Callback | None = None
) -> Trial:
    """Solve one of `PAPER_CASES` on n nodes. As in the paper, the error is the excess over the truth's."""
    planted = generate_planted(n, *PAPER_CASES[case], seed)
    solution = solve_dense(planted.A, planted.B, None, Tuning(method=method), callback, untie=False)
    return Trial(
        {"solver": Score(len(solution.pairs), precision=planted.accuracy(solution.pairs))},
        error=solution.error - measure_edge_agreement(planted.A, planted.B, planted.true_pairs)[1],
        iterations=len(solution.history),
        seconds=solution.seconds,
        converged=solution.converged,
    )
