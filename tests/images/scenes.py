"""Made-up scenes, and what every result must satisfy."""

from functools import partial

import cv2
import numpy as np

import pfp
from benchmarks.images import tally
from benchmarks.scoreboard.images_truth import off_map
from pfp._images.extractors import load_extractor

SIDEWAYS = [[0.1, 0.02], [0.97, 0.1], [0.9, 0.95], [0.02, 0.9]]


detect = load_extractor("sift").detect


def printed_page(seed, size):
    """Random lines of a few words: identical letters everywhere, and identical words on other pages."""
    rng, page = np.random.default_rng(seed), np.full((360, 480), 255, np.uint8)
    words = ["the", "of", "and", "graph", "matching", "point", "fixed", "with", "image", "node", "edge"]
    for y in range(30, 360, int(40 * size)):
        cv2.putText(page, " ".join(rng.choice(words, 20)), (5, y), 0, size, 0, 2, cv2.LINE_AA)
    return page


def similarity(degrees, zoom, x, y):
    return np.vstack(
        [np.column_stack([cv2.getRotationMatrix2D((0, 0), degrees, zoom)[:, :2], (x, y)]), [0, 0, 1]]
    )


def noisy(pixels, sigma=3):
    noise = np.random.default_rng(int(pixels.sum())).normal(0, sigma, pixels.shape)
    return np.clip(pixels + noise, 0, 255).astype(np.uint8)


def other_sensor(pixels):
    """Brightness folded over several times, so that neither it nor its negative is the original's."""
    return noisy(127 + 120 * np.cos(cv2.GaussianBlur(pixels, (0, 0), 1.2) / 28), 8)


def list_failed_rules(match):
    return [row.name for row in match.evidence if not row.holds]


def evidence(match, name):
    return next(row.value for row in match.evidence if row.name == name)


def says(match, word):
    return any(word in notice for notice in match.notices)


def judged(lines, truth):
    return tally(lines.points_a, lines.points_b, partial(off_map, truth))


def assert_known(pair, **options):
    """That a pair of the scoreboard comes out right."""
    match = pfp.match_images(pair.a, pair.b, **pair.options | options)
    assert_sound(match)
    assert pair.outcome(match.points_a, match.points_b) == ("right" if pair.errors else "refused"), pair.name
    return match


def assert_sound(match):
    assert match.found == (len(match.pairs) > 0) == (not match.reason)
    assert match.pairs.shape == match.points_a.shape == match.points_b.shape == (len(match.scores), 2)
    assert np.all(np.diff(match.scores) <= 0)
    assert np.all((match.scores >= 0) & (match.scores <= 1))
    for side, rows, points in zip(match._sides, match.pairs.T, (match.points_a, match.points_b), strict=True):
        assert np.array_equal(side.points[rows], points)
        assert len(np.unique(points, axis=0)) == len(points)
    if match.settings["preset"] == "auto":
        assert match.evidence
        assert match.found == all(row.holds for row in match.evidence)
    assert bool(match.strategy) == (match.solution is not None)
    assert (match.fundamental is not None) == (match.model == "epipolar")
    assert (match.transform is not None) == (match.model == "homography")


def assert_right(match, truth, correct, precision=0.96):
    assert_sound(match)
    result = judged(match, truth)
    assert result.correct >= correct
    assert result.precision >= precision
