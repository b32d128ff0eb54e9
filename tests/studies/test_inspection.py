"""What the app shows of a run's inside is what the solver really used."""

import numpy as np
import pytest

from pfp._api.run import match_pair
from pfp._examples.catalogue import EXAMPLES
from pfp._matching.result import get_traced_run
from pfp._matching.settings import Settings
from pfp._solver import Tuning, solve_dense
from pfp._solver.trace import MAX_FRAMES
from pfp._studies.inspection import explain_pair, list_node_edges, map_partners
from tests.examples import matched


@pytest.mark.parametrize(("n", "m"), [(9, 6), (6, 9)])
def test_the_terms_of_a_trace_are_the_gradient_in_the_callers_numbering(n, m):
    rng = np.random.default_rng(0)
    A, B, K = rng.random((n, n)), rng.random((m, m)), rng.random((n, m))
    solution = solve_dense(A, B, K, Tuning(traced=True), known=np.array([[1, 2]]), untie=False)
    trace, X = solution._trace, np.zeros((n, m))
    X[*solution.pairs.T] = 1
    gradient = (A @ X @ B.T + A.T @ X @ B) / 2
    assert trace.compute_gradient_row(3).structure == pytest.approx(gradient[3], rel=1e-5)
    assert trace.compute_gradient_row(3).attributes == pytest.approx(K[3])
    assert trace.support(3, 4).sum() == pytest.approx(gradient[3, 4])
    assert {(1, 2), *map(tuple, trace.frames[-1].pairs.tolist())} == set(map(tuple, solution.pairs.tolist()))


def test_a_long_run_keeps_few_frames_and_none_unless_asked():
    A = np.random.default_rng(0).random((12, 12))
    endless = {"method": "fastga", "max_iter": 500, "tol": 0.0, "sharpness": 0.1, "growth": 0.0}
    solution = solve_dense(A, A.T, None, Tuning(traced=True, **endless), untie=False)
    times = [frame.iteration for frame in solution._trace.frames]
    assert len(times) == MAX_FRAMES
    assert times[:3] == [1, 2, 3]
    assert times[-1] == len(solution.history) == 500
    assert solve_dense(A, A.T, None, Tuning())._trace is None


@pytest.mark.parametrize("preset", ["auto", "paper"])
@pytest.mark.parametrize("key", EXAMPLES)
def test_every_example_can_be_opened_up(key, preset):
    pair, match = matched(key)
    if preset == "paper":
        match = match_pair(
            pair.a, pair.b, Settings.from_values(**pair.options, preset=preset, traced=True, nodes=300)
        )
    inside = get_traced_run(match)
    partners = map_partners(inside, match.stages["solver"])[0]
    node, partner = inside.trace.pairs[0]
    assert partners[node] == partner
    assert inside.trace.frames[-1].iteration == len(match.solution.history)
    explanation = explain_pair(inside, node, partner)
    assert partner in explanation.candidates
    assert np.isfinite(explanation.appearance + explanation.structure).all()
    if match.found and preset == "auto":
        assert len(explanation.supporters)
        assert list_node_edges(inside, 0, node, partners).conserved.any()
