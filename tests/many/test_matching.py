"""`match_many` on collections with a planted answer, and on those made to fool it."""

import io
import itertools

import networkx as nx
import numpy as np
import PIL.Image
import pytest

import pfp
from pfp._examples.collections import generate_scans, generate_tiles
from pfp._examples.images import load_photograph
from pfp._geometry.transforms import apply_homography
from pfp._many import executor, reading
from tests.many.planted import (
    assert_consistent,
    measure_accuracy,
    posed_copies,
    sample_graphs,
    shuffle_graph,
)


def test_tiles_are_placed_and_the_stranger_is_alone(photographs):
    assert_consistent(photographs)
    assert photographs.groups == [[0, 1, 2, 3, 4, 5], [6]]
    assert photographs.transforms[6] is None
    truth, middle = [matrix for _, matrix in generate_tiles()], np.array([[150.0, 180.0]])
    for i, j in itertools.combinations(range(6), 2):
        true = np.linalg.solve(truth[j], truth[i])
        found = np.linalg.solve(photographs.transforms[j], photographs.transforms[i])
        assert np.abs(apply_homography(found, middle) - apply_homography(true, middle)).max() < 2
        if (match := photographs.match(i, j)).found:
            assert (
                np.mean(np.linalg.norm(apply_homography(true, match.points_a) - match.points_b, axis=1) < 3)
                > 0.95
            )
    apart = photographs.match(0, 6)
    assert not apart.found
    assert "different groups" in apart.reason
    assert not apart.evidence[0].holds


def test_a_reduced_photograph_answers_in_its_own_pixels(monkeypatch):
    monkeypatch.setattr(reading, "_MAX_PIXELS", 70_000)
    whole = load_photograph("astronaut")
    many = pfp.match_many([whole[:400, :400], whole[50:, 100:], whole[100:300, 150:400]], keypoints=400)
    for other, shift in ((1, [100, 50]), (2, [150, 100])):
        match = many.match(0, other)
        assert np.allclose(np.median(match.points_a - match.points_b, axis=0), shift, atol=0.3)
        assert np.allclose(match.transfer([[250, 200]]), np.subtract([250, 200], shift), atol=0.5)


def test_each_track_of_copies_is_one_point(clouds):
    assert_consistent(clouds)
    points, rows = posed_copies(4)
    assert clouds.groups == [[0, 1, 2, 3]]
    assert len(clouds.tracks) >= 145
    for track in clouds.tracks:
        assert len({rows[k][row] for k, row in enumerate(track) if row >= 0}) == 1
    match = clouds.match(3, 1)
    assert match.strategy == "tracks"
    assert np.allclose(match.aligned[match.pairs[:, 0]], points[1][match.pairs[:, 1]], atol=1e-6)


def test_the_ring_of_scans_closes():
    points, truth = zip(*generate_scans(), strict=True)
    many = pfp.match_many(points)
    assert many.groups == [list(range(len(points)))]
    for own, found, true in zip(points, many.transforms, truth, strict=True):
        found = truth[0] @ np.linalg.solve(many.transforms[0], found)
        assert np.abs(apply_homography(found, own) - apply_homography(true, own)).max() < 0.01


def test_families_of_networks_are_told_apart(networks):
    assert_consistent(networks)
    assert networks.groups == [[0, 2, 4], [1, 3, 5]]
    assert networks.transforms == [None] * 6
    assert min(measure_accuracy(networks, group) for group in networks.groups) > 0.95
    assert networks.match(0, 2).metrics["edges_conserved"] > 0.9


def test_the_two_sides_of_an_animal_are_chosen_together():
    rng, half = np.random.default_rng(0), nx.gnm_random_graph(30, 110, seed=1)
    animal = nx.disjoint_union(half, half)
    for a, b in rng.integers(0, 30, (25, 2)).tolist():
        animal.add_edges_from([(a, b + 30), (a + 30, b)])
    animal.add_edges_from(sorted(nx.non_edges(half))[:6])  # all that tells left from right
    many = pfp.match_many([shuffle_graph(animal, rng, 0.9) for _ in range(6)])
    assert len(many.groups) == 1
    assert measure_accuracy(many, range(6)) > 0.95
    assert any("nearly symmetric" in notice for notice in many.notices)


@pytest.mark.parametrize(
    "one",
    [load_photograph("coffee")[:200, 200:400, 1], posed_copies(1)[0][0], sample_graphs(1, 3)[0]],
    ids=["image", "cloud", "graph"],
)
def test_copies_of_one_input(one):
    many = pfp.match_many([one] * 3)
    assert many.groups == [[0, 1, 2]]
    assert len(many.tracks) > 50
    assert (many.tracks == many.tracks[:, :1]).all()


def test_strangers_stay_alone():
    many = pfp.match_many([nx.gnm_random_graph(50, 200, seed=seed) for seed in range(3)])
    assert many.groups == [[0], [1], [2]]
    assert many.tracks.shape == (0, 3)
    assert not many.match(0, 1).found


def test_a_wrong_pair_is_set_aside(monkeypatch):
    (points, rows), honest = posed_copies(4), executor.match_pair

    def fooled(a, b, *rest):
        if (a.name, b.name) != ("input 0", "input 1"):
            return honest(a, b, *rest)
        turned = type(b)(name=b.name, points=b.points[:, [1, 2, 0]], rows=b.rows[::-1])
        return honest(a, turned, *rest)

    monkeypatch.setattr(executor, "match_pair", fooled)
    many = pfp.match_many(points)
    assert many.groups == [[0, 1, 2, 3]]
    assert "set aside: input 0 with input 1" in many.notices[-1]
    first, second = many.match(0, 1).pairs.T
    assert len(first) > 120
    assert np.array_equal(rows[0][first], rows[1][second])


def test_few_of_the_pairs_of_a_large_collection_are_tried():
    many = pfp.match_many(posed_copies(16, size=60)[0])
    assert len(many.groups) == 1
    assert many.metrics["pairs_tried"] < 60


def test_an_unreadable_file_is_named_and_keeps_its_number(tmp_path):
    for number, points in enumerate(posed_copies(3)[0]):
        np.save(tmp_path / f"{2 * number}.npy", points)
    (tmp_path / "1.npy").write_bytes(b"\x93NUMPY")
    (tmp_path / "notes.md").write_text("Three ducks")
    many = pfp.match_many(tmp_path)
    assert many.names == ["0.npy", "1.npy", "2.npy", "4.npy"]
    assert many.groups == [[0, 2, 3], [1]]
    assert "notes.md" in many.notices[0]
    assert "Left out 1.npy" in many.notices[1]
    with pytest.raises(pfp.InputError, match=r"1\.npy could not be read"):
        many.match(0, 1)


def test_progress_can_stop_the_work():
    def stop(message, done):
        if message.startswith("Matching"):
            raise TimeoutError

    with pytest.raises(TimeoutError):
        pfp.match_many(sample_graphs(3, 1), progress=stop)


def _png():
    PIL.Image.fromarray(load_photograph("coffee")[:50, :50]).save(stream := io.BytesIO(), "PNG")
    return io.BytesIO(stream.getvalue())


@pytest.mark.parametrize(
    ("inputs", "options", "cause"),
    [
        ([*sample_graphs(2, 1), _png()], {}, "only images, only clouds or only graphs"),
        ([posed_copies(1)[0][0], posed_copies(1)[0][0][:, :2]], {}, "2-D"),
        (sample_graphs(1, 1), {}, "at least two"),
        (sample_graphs(1, 1)[0], {}, "as a list"),
        (itertools.repeat("missing.png"), {}, "more than 200 inputs"),
        (["missing.png"] * 3, {}, "fewer than two of the inputs can be read"),
        (sample_graphs(3, 1), {"seeds": [(0, 0)]}, "cannot be given for many"),
        (sample_graphs(3, 1), {"attributes": [np.eye(60)] * 2}, "once for each of the 3 inputs"),
        (posed_copies(3)[0], {"scale": 2}, "the scale is 1"),
        (posed_copies(3)[0], {"preset": "similar"}, "preset"),
    ],
)
def test_refusals(inputs, options, cause):
    with pytest.raises(pfp.InputError, match=cause):
        pfp.match_many(inputs, **options)
