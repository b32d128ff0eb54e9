import itertools

import numpy as np
import pytest

import pfp
from pfp._api.run import match_pair
from pfp._examples.catalogue import EXAMPLES
from pfp._examples.networks import generate_graphs
from pfp._matching.settings import Settings
from pfp._studies.lessons.mirror import build_leaning_trees
from pfp._studies.lessons.toy import find_optimum, generate_toy
from pfp._studies.lessons.trace import record_projection, record_steps, run_contraction


@pytest.mark.parametrize("draw", range(6))
@pytest.mark.parametrize("deleted", [0, 2])
def test_the_optimum_is_what_trying_everything_finds(draw, deleted):
    problem = generate_toy(6, 3, deleted, draw)
    columns = range(len(problem.B))
    least = min(
        problem.error(np.column_stack([rows, columns]))
        for rows in itertools.permutations(range(6), len(columns))
    )
    assert problem.error(find_optimum(problem)) == least


def test_the_largest_toy_has_an_optimum():
    problem = generate_toy(12, 3, 2, 0)
    assert problem.error(find_optimum(problem)) <= min(
        problem.error(problem.true_pairs), problem.error(record_steps(problem).run.pairs)
    )


def test_the_playback_is_the_real_run():
    problem = generate_toy(9, 1, 1, 0)
    steps = record_steps(problem)
    assert np.array_equal(steps.run.pairs, pfp.solve(problem.A, problem.B, literal=True).pairs)
    np.testing.assert_allclose(steps.G[2], problem.A @ steps.X[2] @ problem.B, atol=1e-4)
    states = record_projection(steps, 2)
    np.testing.assert_allclose(states[-1][:, :8], steps.Y[2], atol=1e-4)
    np.testing.assert_allclose([states[1].sum(axis=0), states[1].sum(axis=1)], 1, atol=1e-4)
    np.testing.assert_allclose(states[2], np.maximum(states[1], 0), atol=1e-4)


def test_where_the_theorem_applies_it_holds_and_x_is_a_blur():
    run = run_contraction(generate_toy(9, 0, 0, 0), epsilon=0.9, alpha=0.5)
    assert run.norm > 1
    assert (run.changes <= run.promised + 1e-6).all()
    assert run.X.max() < 0.5


def test_the_lessons_sweep_of_alpha_swings_at_1():
    pair = generate_graphs(20, 0.05, 0.1, 0)
    damped, undamped = (match_pair(pair.a, pair.b, Settings(preset="paper", alpha=a)) for a in (0.9, 1.0))
    assert damped.solution.converged
    assert undamped.solution.history[-1].delta > 0.5


@pytest.mark.parametrize(
    "build", [build_leaning_trees, *(EXAMPLES[key].build for key in ("symmetric", "zoom", "partial"))]
)
def test_each_failure_shown_is_one_that_auto_mends(build):
    pair = build()
    matches = (match_pair(pair.a, pair.b, Settings(preset=preset)) for preset in ("paper", "auto"))
    paper, auto = (
        np.mean(pair.judge(match)) if pair.judge else match.metrics["edges_conserved"] for match in matches
    )
    assert paper < 0.8
    assert auto > 0.95
