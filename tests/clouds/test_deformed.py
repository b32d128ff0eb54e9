"""Shapes that bend, and the generated examples."""

import numpy as np
import pytest

from benchmarks.clouds import radius
from pfp._api.run import match_pair
from pfp._examples.clouds import EXAMPLES, generate_clouds
from pfp._matching.result import get_traced_run
from pfp._matching.settings import Settings
from tests.clouds import shapes
from tests.clouds.shapes import assert_right, run


@pytest.mark.parametrize(
    "points",
    [shapes.outline(120), shapes.even_duck(300), shapes.scatter(150, 3)],
    ids=["cat", "duck", "blob"],
)
def test_a_bent_copy(points):
    case, match = run(points, shapes.waved(points, 0.2))
    assert case.share_right(match.pairs) >= 0.98
    assert match.model == "deformable"
    assert np.abs(match.aligned[case.origin] - case.b).mean() < 0.005 * radius(case.b)


def test_a_bent_copy_with_outliers_or_missing_points():
    points = shapes.scanned_duck(300, 0)
    bent = shapes.waved(points, 0.15)
    assert_right(points, shapes.add_outliers(bent, 0.1), 0.95)
    assert_right(points, bent[:250], 0.95)


def test_a_bent_mirror_image():
    points = shapes.outline(120)
    assert_right(points, shapes.mirrored(shapes.waved(points, 0.15)), 0.98, reflection=True)


def test_a_moved_limb_is_followed():
    points = shapes.even_duck(400)
    nodding = points + np.maximum(points[:, 2:] - 0.5, 0) ** 2 * [0.3, 0, 0]
    assert (nodding == points).all(axis=1).mean() > 0.6
    assert assert_right(points, nodding, 0.98).model == "deformable"


def test_a_slight_bend_of_a_dense_cloud():
    points = shapes.scanned_duck(25_000, 0)
    assert assert_right(points, shapes.waved(points, 0.015), 0.99, points=400).model == "deformable"


BY_KEY = {example.key: example for example in EXAMPLES}


def test_the_patch_of_sky_is_found():
    pair = BY_KEY["sky"].build()
    right = pair.judge(match_pair(pair.a, pair.b, Settings()))
    assert right.mean() > 0.97
    assert right.sum() > 0.8 * len(pair.a.points)


def test_either_twin_is_an_alternative():
    pair = BY_KEY["twins"].build()
    match = match_pair(pair.a, pair.b, Settings())
    assert not match.found
    assert [pair.judge(one).mean() > 0.99 for one in match.alternatives] == [True, True]


@pytest.mark.parametrize("key", ["pose", "deformed", "partial", "lidar", "outline"])
def test_the_examples_come_out_right(key):
    pair = BY_KEY[key].build()
    match = match_pair(pair.a, pair.b, Settings(traced=True))
    least = {"partial": 0.6, "lidar": 0.35}.get(key, 0.99)
    assert pair.judge(match).sum() >= least * len(pair.a.points)
    assert pair.judge(match).mean() >= 0.99
    assert match.model == ("rigid" if key in ("pose", "partial", "lidar") else "deformable")
    alone, solver, checked = (pair.judge(stage).sum() for stage in match.stages.values())
    assert list(match.stages) == ["appearance", "solver", "checked"]
    assert checked >= solver
    assert solver >= {"pose": 1, "outline": 1.1}.get(key, 1.3) * alone
    assert match.solution.converged
    inside = get_traced_run(match)
    assert np.array_equal(inside.a.ids[inside.trace.pairs[:, 0]], match.stages["solver"].pairs[:, 0])


def test_a_generated_pair_with_noise_and_deletions():
    pair = generate_clouds(300, noise=0.01, deleted=0.3, seed=4)
    assert len(pair.b.points) == pair.judge(match_pair(pair.a, pair.b, Settings())).sum() == 210
