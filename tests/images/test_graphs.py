"""The keypoints and the matrices built from them."""

import numpy as np
import pytest

from pfp._core.context import Context
from pfp._geometry.neighbours import top_k
from pfp._images.graphs.local import build_candidates, build_keypoint_graph
from pfp._images.graphs.putative import match_descriptors
from pfp._images.inputs.pins import Pins
from pfp._images.keypoints import local_affine_maps
from pfp._images.strategies.paper import build_paper_graphs, compute_attribute_affinity
from tests.images.scenes import detect


@pytest.fixture(scope="module")
def keypoints(small_pair):
    return [detect(image.pixels, 500) for image in small_pair[:2]]


def test_the_quota_is_a_hard_cap(keypoints):
    assert [len(side) for side in keypoints] == [500, 500]


def test_positions_and_frames_turn_with_the_image(small_pair):
    pixels = small_pair[0].pixels
    a, b = detect(pixels, 300), detect(np.ascontiguousarray(np.rot90(pixels)), 300)
    partners = top_k(a.descriptors, b.descriptors, 1)[0].indices[:, 0]
    expected = np.column_stack([a.points[:, 1], pixels.shape[1] - 1 - a.points[:, 0]])
    assert np.abs(np.median(b.points[partners] - expected, axis=0)).max() < 0.05
    maps = local_affine_maps(a, b, np.column_stack([np.arange(len(a)), partners]))
    assert np.allclose(np.median(maps, axis=0), [[0, 1], [-1, 0]], atol=0.02)


def test_the_search_in_blocks_agrees_with_a_full_sort():
    rng = np.random.default_rng(0)
    own, others = rng.random((700, 8)), rng.random((4000, 8))
    for found, alike in zip(top_k(own, others, 3), (own @ others.T, others @ own.T), strict=True):
        assert np.array_equal(found.indices, np.argsort(-alike, axis=1)[:, :3])


def test_support_is_symmetric_and_favours_true_pairs(small_pair, keypoints):
    a, b = keypoints
    putative = match_descriptors(a, b, Pins(*np.empty((2, 0, 2)), 1, 1), Context())
    support = build_candidates(build_keypoint_graph(a), build_keypoint_graph(b), putative, 2.0).support
    assert (support != support.T).nnz == 0
    assert support.min() >= 0
    errors = small_pair[2](a.points[putative.pairs[:, 0]]) - b.points[putative.pairs[:, 1]]
    true, totals = np.linalg.norm(errors, axis=1) < 3, support.sum(axis=1)
    assert np.median(totals[true]) > 10 * np.median(totals[~true])


@pytest.mark.parametrize("nodes", [30, 300])
def test_lambda_weighs_the_same_at_any_size(keypoints, nodes):
    a, b = build_paper_graphs(*keypoints, nodes)
    gradient = a.distances @ np.full((nodes, nodes), 1 / nodes) @ b.distances
    assert compute_attribute_affinity(a, b).max() == pytest.approx(gradient.mean(), rel=0.02)
