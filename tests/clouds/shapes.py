"""Generated clouds, and the checks that every test of clouds shares."""

import itertools

import numpy as np

import pfp
from benchmarks.clouds import disguised, radius
from pfp._examples.shapes import sample_cat, sample_duck, sample_duck_evenly


def scatter(count, d, seed=0):
    return np.random.default_rng([seed, count]).random((count, d))


def even_duck(count):
    return sample_duck_evenly(count, np.random.default_rng(0))


def scanned_duck(count, seed):
    return sample_duck(count, np.random.default_rng(seed))[0]


def outline(count):
    return sample_cat((np.arange(count) + np.random.default_rng(0).uniform(-0.25, 0.25, count)) / count)


def grid(*sides):
    return np.array(list(itertools.product(*map(range, sides))), float)


def ring(count):
    angles = np.arange(count) * 2 * np.pi / count
    return np.c_[np.cos(angles), np.sin(angles)]


def globe(meridians, parallels):
    heights = np.linspace(-0.9, 0.9, parallels)
    return np.vstack([np.c_[np.sqrt(1 - z * z) * ring(meridians), np.full(meridians, z)] for z in heights])


def noisy(points, share):
    return points + np.random.default_rng(1).normal(0, share * radius(points), points.shape)


def add_outliers(points, share):
    shape = round(share * len(points)), points.shape[1]
    return np.vstack(
        [points, np.random.default_rng(2).uniform(points.min(axis=0), points.max(axis=0), shape)]
    )


def waved(points, share):
    """Each coordinate moves with the sine of the next, by up to this share of the RMS radius."""
    return points + share * radius(points) * np.sin(1.5 * np.roll(points, 1, axis=1) / radius(points))


def mirrored(points):
    return points * np.r_[-1, np.ones(points.shape[1] - 1)]


def assert_sound(case, match):
    """What holds of every result, right or wrong."""
    assert match.found == (len(match.pairs) > 0) == (not match.reason)
    assert match.found == all(row.holds for row in match.evidence)
    assert bool(match.evidence) == (match.settings["preset"] == "auto")
    assert match.strategy or not match.found
    assert all(one.strategy for one in match.alternatives)
    for rows, points, given in zip(
        match.pairs.T, (match.points_a, match.points_b), (case.a, case.b), strict=True
    ):
        assert len(set(rows)) == len(rows)
        assert np.array_equal(points, given[rows])
    assert np.all(np.diff(match.scores) <= 0)
    assert np.all((match.scores >= 0) & (match.scores <= 1))


def list_failed(match):
    return [row.name for row in match.evidence if not row.holds]


def run(a, b, pose=0, **options):
    """Matches `a` with a shuffled, turned, moved and rescaled `b`."""
    case = disguised(a, b, pose)
    match = pfp.match_clouds(case.a, case.b, **options)
    assert_sound(case, match)
    return case, match


def assert_right(a, b, share=1.0, **options):
    """Row i of `a` goes with row i of `b`, and the rest of the longer with nothing."""
    case, match = run(a, b, **options)
    assert case.share_right(match.pairs) >= share, match.reason
    return match


def assert_surveyed(surveys, **options):
    """Nearly every true pair is found, and few others."""
    case, match = run(surveys.a, surveys.b, **options)
    found = set(zip(match.pairs[:, 0], case.origin[match.pairs[:, 1]], strict=True))
    true = len(found & set(map(tuple, surveys.truth)))
    assert true >= 0.95 * max(len(found), len(surveys.truth)), match.reason
    return match


def assert_posed(a, b, within, **options):
    """The clouds are given in one frame. `within` is a share of the RMS radius."""
    case, match = run(a, b, **options)
    assert case.pose_error(match.transform) < within * radius(a), match.reason
    return match
