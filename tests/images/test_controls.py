"""Every setting acts, results repeat, and a slider does not detect again."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import pfp
from pfp._api.run import match_pair
from pfp._core.context import Context
from pfp._formats import load_image
from pfp._images.description import IMAGES
from pfp._images.extractors.sift import Sift
from pfp._matching.settings import Settings
from pfp._solver import METHODS
from tests.images.scenes import assert_right, assert_sound

both_presets = pytest.mark.parametrize("preset", ["auto", "paper"])


def run(pair, context=None, **settings):
    return match_pair(*pair[:2], Settings.from_values(**{"nodes": 300} | settings), context)


@both_presets
@pytest.mark.parametrize("method", METHODS)
def test_every_method_runs(small_pair, preset, method):
    if (most := METHODS[method].max_nodes) and most < 100:
        assert run(small_pair, preset=preset, method=method, nodes=most).solution.method == method
        with pytest.raises(pfp.InputError, match="at most"):
            run(small_pair, preset=preset, method=method)
        return
    match = run(small_pair, preset=preset, method=method, nodes=300 if preset == "auto" else 100)
    assert match.solution.method == method
    assert_right(match, small_pair[2], *((80, 0.96) if preset == "auto" else (10, 0)))


@both_presets
def test_alpha_and_lambda_act(small_pair, preset):
    changes = [{}, {"alpha": 0.1}, {"lam": 0}, {"lam": 0.05}, {"lam": 1e300}, {"lam": math.inf}]
    matches = [run(small_pair, preset=preset, **change) for change in changes]
    for match in matches:
        assert_sound(match)
    assert len({match.solution.scores.tobytes() for match in matches}) == len(changes)
    assert len(matches[1].solution.history) > len(matches[0].solution.history)
    assert matches[0].solution.converged


def test_umeyama_says_when_the_sizes_differ(small_pair):
    assert any("leading eigenvectors" in notice for notice in run(small_pair, method="umeyama").notices)


@pytest.mark.parametrize("model", ["homography", "epipolar", "smooth"])
def test_the_model_can_be_chosen(small_pair, model):
    match = run(small_pair, model=model)
    assert match.model == model
    assert 0 < match.metrics["residual"] < 1.5
    assert_right(match, small_pair[2], 80)


@both_presets
def test_the_fewest_keypoints_allowed(small_pair, preset):
    match = run(small_pair, preset=preset, nodes=10)
    assert_sound(match)
    assert match.solution is not None


@both_presets
def test_sliders_do_not_detect_again(small_pair, preset, monkeypatch):
    run(small_pair, preset=preset)
    monkeypatch.setattr(Sift, "extract", lambda *_: pytest.fail("detected again"))
    assert run(small_pair, preset=preset, lam=3, alpha=0.9).found


@both_presets
def test_threads_get_the_same_answer(small_pair, preset):
    fresh = [load_image(image.pixels) for image in small_pair[:2]]
    with ThreadPoolExecutor(3) as pool:
        matches = list(pool.map(lambda _: run(fresh, preset=preset), range(3)))
    expected = run(small_pair, preset=preset)
    for match in matches:
        assert np.array_equal(match.pairs, expected.pairs)
        assert np.array_equal(match.scores, expected.scores)


@both_presets
def test_the_callback_sees_the_history_and_progress_can_cancel(small_pair, preset):
    records = []
    assert run(small_pair, Context(callback=records.append), preset=preset).solution.history == tuple(records)

    def cancel(text, done):
        if "iteration 2" in text:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(small_pair, Context(cancel), preset=preset)


def test_defaults_leave_choices_alone():
    assert IMAGES.fill_defaults(Settings()).nodes == 2000
    chosen = Settings(method="sm", nodes=50, max_iter=3)
    assert IMAGES.fill_defaults(chosen) == chosen


def test_a_model_for_clouds_is_refused(small_pair):
    with pytest.raises(pfp.InputError, match="homography"):
        run(small_pair, model="rigid")
