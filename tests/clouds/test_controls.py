"""Every setting acts, results repeat, and the work can be cancelled."""

import math

import numpy as np
import pytest

import pfp
from benchmarks.clouds import disguised
from pfp._api.run import match_pair
from pfp._clouds.description import CLOUDS
from pfp._core.context import Context
from pfp._formats import load_pair
from pfp._matching.settings import Settings
from pfp._solver import METHODS
from tests.clouds import shapes
from tests.clouds.shapes import assert_right, run

both_presets = pytest.mark.parametrize("preset", ["auto", "paper"])
DUCK = shapes.scanned_duck(120, 0)
CAT = shapes.outline(80)
# With no K and no refinement, these methods get only so much of an exact copy. The rest get all of it.
PAPER_SHARE = {"hungarian": 0.9, "sm": 0.75, "pocs": 0.3}
WHOLE_AND_PART = load_pair(shapes.outline(150), shapes.outline(170)[:100], kind="cloud")


@both_presets
@pytest.mark.parametrize("method", METHODS)
def test_every_method_runs(preset, method):
    duck = DUCK[:20] if method == "lp" else DUCK
    case, match = run(duck, duck, preset=preset, method=method)
    assert match.solution.method == method
    assert len(match.pairs) == len(duck)
    assert case.share_right(match.pairs) >= (PAPER_SHARE.get(method, 1) if preset == "paper" else 1)
    assert match.strategy == ("paper" if preset == "paper" else "global_distances")


@pytest.mark.parametrize("method", METHODS)
def test_every_method_runs_on_features_and_patterns(method):
    stages = []
    settings = Settings(method=method, nodes=15 if method == "lp" else 40, quick=True)
    match = match_pair(*WHOLE_AND_PART, settings, Context(lambda text, _: stages.append(text)))
    for graphs in ("Matching features", "Matching patterns"):
        assert any(graphs in text and "iteration" in text for text in stages)
    assert match.solution.method == method


def test_alpha_and_lambda_act():
    changes = [{}, {"alpha": 0.1}, {"lam": 0}, {"lam": 10}, {"lam": math.inf}]
    solutions = [assert_right(DUCK, DUCK, **change).solution for change in changes]
    assert len({solution.scores.tobytes() for solution in solutions}) == len(changes)
    assert len(solutions[1].history) > len(solutions[0].history)


def test_lambda_means_the_same_in_any_units():
    small, large = (run(DUCK * unit, DUCK, lam=3)[1].solution for unit in (1e-3, 1e3))
    assert small.objective == pytest.approx(large.objective, rel=1e-5)


def test_the_paper_preset_says_what_it_left_out():
    match = run(DUCK, DUCK, preset="paper", lam=5, points=50)[1]
    assert len(match.pairs) == 50
    assert "even sample of 50" in match.notices[0]
    assert "λ has no effect" in match.notices[-1]


def test_a_sample_is_carried_to_every_point():
    assert len(assert_right(DUCK, DUCK, points=30).solution.pairs) == 30


def test_the_model_can_be_chosen():
    bendable = assert_right(DUCK, DUCK, model="deformable")
    assert bendable.model == "deformable"
    assert bendable.transform is None
    free, stiff = (run(CAT, shapes.waved(CAT, 0.15), model=model)[1] for model in ("auto", "rigid"))
    assert (free.model, stiff.model) == ("deformable", "rigid")
    assert stiff.transform.shape == (3, 3)
    assert stiff.metrics["residual"] > 5 * free.metrics["residual"]
    assert "roughly" in stiff.notices[0]


def test_a_model_for_images_is_refused():
    with pytest.raises(pfp.InputError, match="deformable"):
        pfp.match_clouds(DUCK, DUCK, model="homography")


@both_presets
def test_the_same_seed_gives_the_same_result(preset):
    first, second = (run(CAT, shapes.waved(CAT, 0.15), preset=preset, seed=7)[1] for _ in range(2))
    assert first.found
    assert np.array_equal(first.pairs, second.pairs)
    assert np.array_equal(first.scores, second.scores)


@both_presets
def test_row_order_does_not_leak_the_answer(preset):
    """A ring has many right answers, so row i should go with row i only by chance."""
    ring = shapes.ring(40)
    shuffled = ring[np.random.default_rng(0).permutation(40)]
    plain, mixed = (pfp.match_clouds(ring, b, preset) for b in (ring, shuffled))
    assert plain.found
    assert np.array_equal(plain.points_b, mixed.points_b)


def test_rows_are_the_callers_own_when_some_are_skipped():
    case = disguised(DUCK.copy(), DUCK, 0)
    case.a[5] = np.nan
    match = pfp.match_clouds(case.a, case.b)
    assert np.array_equal(case.origin[match.pairs[:, 1]], match.pairs[:, 0])
    assert len(match.pairs) == 119


def test_progress_rises_and_any_stage_can_cancel():
    bent, reports, records = shapes.waved(CAT, 0.3), [], []
    match = run(CAT, bent, progress=lambda *report: reports.append(report), callback=records.append)[1]
    shares = [done for _, done in reports]
    assert shares == sorted(shares)
    assert shares[-1] == 1
    assert set(match.solution.history) <= set(records)
    assert sum("deformation" in text for text, _ in reports) >= 10

    for stage in ("iteration 2", "deformation", "Pairing"):

        def cancel(text, done, stage=stage):
            if stage in text:
                raise KeyboardInterrupt

        with pytest.raises(KeyboardInterrupt):
            run(CAT, bent, progress=cancel)


def test_defaults_leave_choices_alone():
    assert CLOUDS.fill_defaults(Settings()).nodes == 2000
    chosen = Settings(method="sm", nodes=50)
    assert CLOUDS.fill_defaults(chosen) == chosen
