"""Bodies and molecules in two poses."""

import io
import threading

import numpy as np
import pytest
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

import pfp
from benchmarks.scoreboard import poses
from pfp._api.run import match_pair
from pfp._clouds.descriptors.connectivity import infer_bonds
from pfp._clouds.strategies import geodesic
from pfp._core.context import Context
from pfp._examples.quadruped import LEAPING, generate_creature
from pfp._formats import load
from pfp._matching.result import get_sides
from pfp._matching.settings import Settings
from tests.examples import matched


def astray(match, standing_a, standing_b):
    """The share of pairs on a wrong part. The legs stand 0.6 apart."""
    return np.mean(
        np.linalg.norm(standing_a[match.pairs[:, 0]] - standing_b[match.pairs[:, 1]], axis=1) > 0.3
    )


@pytest.fixture(scope="module")
def example():
    return matched("creature")


def test_a_creature_in_two_poses_needs_no_setting(example):
    pair, match = example
    assert match.strategy == "geodesic"
    assert match.model == "articulated"
    assert match.transform is None
    assert all(row.holds for row in match.evidence)
    assert not match.notices
    assert not match.alternatives
    assert len(match.pairs) > 0.7 * len(pair.a.points)
    assert pair.judge(match).mean() > 0.95
    assert all(len(set(side)) == len(side) for side in match.pairs.T)
    assert pair.judge(match.stages["solver"]).mean() > 1.5 * pair.judge(match.stages["appearance"]).mean()


def test_geodesics_on_the_second_core_give_the_same_result(example, monkeypatch):
    def match_bodies(pair, context):
        threads.append(threading.current_thread())
        return original(pair, context)

    (pair, alone), original, threads = example, geodesic._match_bodies, []
    monkeypatch.setattr(geodesic, "_match_bodies", match_bodies)
    match = match_pair(pair.a, pair.b, Settings(), Context(threads=2))
    assert len(threads) == 1
    assert threads[0] is not threading.current_thread()
    assert np.array_equal(match.pairs, alone.pairs)


def test_a_slight_change_of_pose_pairs_every_point_exactly():
    a, b = (generate_creature().pose(np.outer(LEAPING, [0, share, 0])) for share in (0, 0.25))
    order = np.random.default_rng(0).permutation(len(b))
    match = match_pair(load(a), load(b[order]), Settings(), Context(threads=2))
    assert match.model == "deformable"
    assert np.mean(match.pairs[:, 0] == order[match.pairs[:, 1]]) > 0.99


def test_aligned_and_transfer_follow_the_limbs(example):
    pair, match = example
    leaping = Rotation.from_euler("z", 20, degrees=True).apply(
        generate_creature().pose(np.outer(LEAPING, [0, 1, 0]))
    )
    for moved in (match.aligned, match.transfer(pair.a.points)):
        assert np.quantile(np.linalg.norm(moved - leaping, axis=1), 0.95) < 0.2


def test_the_meshes_are_saved_for_drawing(example, tmp_path):
    pair, match = example
    pfp.save(match, tmp_path / "poses.json")
    for side, cloud in zip(get_sides(pfp.load(tmp_path / "poses.json")), (pair.a, pair.b), strict=True):
        assert np.allclose(side.points[side.faces], cloud.points[cloud.faces], atol=1e-4)


def test_a_coarse_mesh_meets_bare_points_in_other_units():
    rng = np.random.default_rng(3)
    a, b = poses.generated("mesh", 0.09, rng), poses.generated("points", 0.05, rng)
    match = pfp.match_clouds(a.source(), b.source(), model="articulated")
    assert match.found
    assert astray(match, a.origin, b.origin) < 0.02


def test_pins_choose_the_mirror_image_of_a_symmetric_body(example):
    """With reflections allowed, left for right fits as well as left for left."""
    pair, _ = example
    settings = Settings.from_values(model="articulated", reflection=True)
    assert match_pair(pair.a, pair.b, settings).alternatives
    leaping = Rotation.from_euler("z", 20, degrees=True).apply(
        generate_creature().pose(np.outer(LEAPING, [0, 1, 0]))
    )
    standing = pair.a.points[KDTree(leaping).query(pair.b.points)[1]]
    left, right = np.argmin(pair.a.points @ [-1, -1, 3]), np.argmin(standing @ [-1, 1, 3])  # forefeet
    pinned = match_pair(pair.a, pair.b, settings.override(seeds=[(int(left), int(right))]))
    assert pinned.found
    assert astray(pinned, pair.a.points, standing * [1, -1, 1]) < 0.02
    assert "mirror image" in pinned.notices[0]


@pytest.mark.parametrize("kind", ["hills", "potato", "chain"])
def test_shapes_that_are_only_alike_are_refused(kind):
    rng = np.random.default_rng(1)
    match = pfp.match_clouds(poses.plain_shape(kind, rng), poses.plain_shape(kind, rng), model="articulated")
    assert not match.found
    assert not all(row.holds for row in match.evidence)
    assert match.strategy == ("molecules" if kind == "chain" else "geodesic")


def test_too_few_points_are_told_what_is_needed():
    points = np.random.default_rng(0).random((100, 3))
    assert "needs a mesh" in pfp.match_clouds(points, points, model="articulated").reason


def molecule(twist):
    """A zigzag of 40 carbons with side chains of one or two atoms, twisted at three bonds."""
    rng = np.random.default_rng(0)
    places, elements, parents = [], [], []
    for k in range(40):
        outward = np.array([0, (-1) ** k, 0])
        carbon = np.array([1.25 * k, 0, 0]) + 0.42 * outward
        branch = [carbon, carbon + 1.45 * outward, carbon + 2.2 * outward + [0, 0, 1.25]][
            : rng.integers(1, 4)
        ]
        places += branch
        elements += ["C", *rng.choice(["N", "O"], len(branch) - 1)]
        parents += [k] * len(branch)
    places, parents = np.array(places), np.array(parents)
    for k in (10, 19, 31):
        start, end = places[parents == k][0], places[parents == k + 1][0]
        turn = Rotation.from_rotvec(twist * (end - start) / np.linalg.norm(end - start))
        places[parents > k] = end + turn.apply(places[parents > k] - end)
    return places, np.array(elements)


def as_xyz(places, elements):
    lines = [
        f"{element} {x:.4f} {y:.4f} {z:.4f}" for element, (x, y, z) in zip(elements, places, strict=True)
    ]
    stream = io.BytesIO("\n".join([str(len(lines)), "a molecule", *lines]).encode())
    stream.name = "molecule.xyz"
    return stream


def test_a_molecule_in_two_conformations_needs_no_setting():
    (first, elements), (second, _) = molecule(0), molecule(2.2)
    order = np.random.default_rng(1).permutation(len(first))
    match = pfp.match_clouds(as_xyz(first, elements), as_xyz(second[order], elements[order]))
    assert match.strategy == "molecules"
    assert match.model == "articulated"
    assert len(match.pairs) == len(first)
    assert (order[match.pairs[:, 1]] == match.pairs[:, 0]).all()
    assert np.allclose(match.aligned, second, atol=1e-3)


def test_an_atom_is_not_paired_with_one_of_another_element():
    (first, elements), (second, _) = molecule(0), molecule(2.2)
    changed = np.where(np.arange(len(first)) == len(first) - 1, "S", elements)
    match = pfp.match_clouds(as_xyz(first, elements), as_xyz(second, changed), model="articulated")
    assert len(match.pairs) == len(first) - 1
    assert (match.pairs[:, 0] == match.pairs[:, 1]).all()


def test_scattered_points_and_lattices_have_no_bonds():
    assert infer_bonds(np.random.default_rng(0).random((300, 3))) is None
    assert infer_bonds(np.indices((7, 7, 7)).reshape(3, -1).T.astype(float)) is None


@pytest.mark.parametrize(("animal", "form"), [("lion", "mesh"), ("faust", "remeshed"), ("horse", "points")])
def test_real_animals(data, animal, form):
    """The lion's trunk alone would pass as rigid."""
    a, b = (poses.posed(data, animal, pose, form, seed=1) for pose in (0, 1))
    match = pfp.match_clouds(a.source(), b.source())
    assert match.model == "articulated"
    assert poses.judge(data, animal, a, b, match).outcome == "right"


def test_a_horse_is_not_a_lion(data):
    a, b = (poses.posed(data, animal, 0, "mesh", seed=1) for animal in ("horse", "lion"))
    match = pfp.match_clouds(a.source(), b.source(), model="articulated")
    assert not match.found
    assert not match.alternatives
