"""What a person may give besides points: a scale, seeds, and a mesh's faces."""

import io
import math

import numpy as np
import pytest
from scipy.spatial import ConvexHull

import pfp
from benchmarks.clouds import disguised
from benchmarks.clouds_scans import as_obj
from pfp._api.run import match_pair
from pfp._clouds.distances import measure_distances
from pfp._clouds.preprocess.mesh import sample_faces
from pfp._core.inputs import Cloud
from pfp._matching.option import Typed
from pfp._matching.result import get_sides
from pfp._matching.settings import Settings
from tests.clouds import shapes
from tests.examples import matched

DUCK = shapes.scanned_duck(120, 0)
VIEWS = shapes.scanned_duck(1500, 1), shapes.scanned_duck(1400, 2)


def scale_of(match):
    return np.linalg.det(match.transform) ** (1 / 3)


@pytest.mark.parametrize("unit", [1, 1000, 0.0254, 1.04, 7.3])
@pytest.mark.parametrize("clouds", [(DUCK, shapes.noisy(DUCK, 0.003)), VIEWS], ids=["copy", "samples"])
def test_usual_ratios_are_exact_and_others_are_found(clouds, unit):
    case = disguised(*clouds, 0, unit)
    match = pfp.match_clouds(case.a, case.b)
    assert match.metrics["scale"] == (pytest.approx(unit, rel=3e-3) if unit in (1.04, 7.3) else unit)
    assert scale_of(match) == pytest.approx(match.metrics["scale"], rel=1e-12)


@pytest.mark.parametrize("clouds", [(DUCK, DUCK), VIEWS], ids=["copy", "samples"])
def test_a_given_scale_is_held(clouds):
    case = disguised(*clouds, 0, 3)
    match = pfp.match_clouds(case.a, case.b, scale=3.01, model="rigid")
    assert match.metrics["scale"] == match.settings["scale"] == 3.01
    assert scale_of(match) == pytest.approx(3.01, rel=1e-12)
    assert case.pose_error(match.transform) < 0.01


def test_a_wrong_scale_is_not_undone_by_a_deformation():
    assert not pfp.match_clouds(DUCK, 2 * DUCK, scale=1).found


@pytest.mark.parametrize("scale", [0, -1, np.nan, np.inf, True, "large", [1], Typed(("0",)), Typed(("x",))])
def test_a_scale_must_be_positive(scale):
    with pytest.raises(pfp.InputError, match="positive number"):
        pfp.match_clouds(DUCK, DUCK, scale=scale)


@pytest.mark.parametrize(
    ("seeds", "message"),
    [
        ([(0, 120)], "120 is not a row of the second input, which has rows 0 to 119"),
        ([(-1, 0)], "-1 is not a row of the first input"),
        ([(5, 0)], "no finite point"),
        ([(0.5, 1)], "whole numbers"),
        ([(np.nan, 1)], "whole numbers"),
        ([(1, 2, 3)], "whole numbers"),
        ([(1, 2), (3,)], "whole numbers"),
        ([("a", "b")], "whole numbers"),
        (7, "whole numbers"),
        (Typed(("1,2;3",)), "ROW_A,ROW_B"),
        (io.BytesIO(b"1,2,3\n4,5,6\n"), "two columns"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*skipped")
def test_a_seed_must_be_a_row(seeds, message):
    holed = DUCK.copy()
    holed[5] = np.nan
    with pytest.raises(pfp.InputError, match=message):
        pfp.match_clouds(holed, DUCK, seeds=seeds)


def test_seeds_choose_among_the_poses_of_a_symmetric_cloud(tmp_path):
    cube = shapes.grid(3, 3, 3)
    case = disguised(cube, cube, 0)
    assert "symmetric" in pfp.match_clouds(case.a, case.b).notices[0]
    seeds = [[row, int(np.flatnonzero(case.origin == row)[0])] for row in (0, 2, 24)]
    file = tmp_path / "seeds.csv"
    file.write_text("note,row_b,row_a\n" + "".join(f"corner,{b},{a}\n" for a, b in seeds))
    for given in (seeds, file, Typed(tuple(f"{a}, {b}" for a, b in seeds))):
        match = pfp.match_clouds(case.a, case.b, seeds=given)
        assert case.share_right(match.pairs) == 1
        assert not match.notices
        assert match.settings["seeds"] == seeds


def mesh_of(points):
    return Cloud(name="part", points=points, rows=np.arange(len(points)), faces=ConvexHull(points).simplices)


STONE = mesh_of(shapes.scatter(14, 3, 1) * [90, 60, 40])


@pytest.mark.parametrize("swapped", [False, True])
def test_a_coarse_mesh_against_a_scan_of_one_side(swapped):
    scan = sample_faces(STONE, 9000, 1)
    case = disguised(STONE.points, shapes.noisy(scan[scan[:, 2] > 15], 0.003), 0, 0.001)
    order = slice(None, None, -1 if swapped else 1)
    match = pfp.match_clouds(*(as_obj(STONE.points, STONE.faces), case.b)[order])
    assert case.pose_error(np.linalg.inv(match.transform) if swapped else match.transform) < 0.1
    vertices, points = match.pairs.T[order]
    assert len(vertices) >= 3
    assert np.array_equal((match.points_a, match.points_b)[swapped], STONE.points[vertices])
    assert np.abs(case.pose(STONE.points[vertices]) - case.b[points]).max() < 0.005
    drawn = get_sides(match)[swapped].points
    assert len(drawn) == 5000
    assert measure_distances(drawn, STONE).max() < 1e-9


def test_a_mesh_against_its_own_vertices():
    case = disguised(STONE.points, STONE.points, 0)
    assert case.share_right(pfp.match_clouds(as_obj(STONE.points, STONE.faces), case.b).pairs) == 1


def test_distances_from_a_mesh_are_to_its_faces_edges_and_corners():
    cube, points = mesh_of(shapes.grid(2, 2, 2)), 3 * shapes.scatter(500, 3) - 1
    beyond = np.abs(points - 0.5) - 0.5
    expected = np.linalg.norm(np.maximum(beyond, 0), axis=1) - np.minimum(beyond.max(axis=1), 0)
    assert measure_distances(points, cube) == pytest.approx(expected, abs=1e-4)
    corners = Cloud(name="corners", points=cube.points, rows=cube.rows)
    assert measure_distances(np.array([[0.5, 0.5, 0]]), corners) == pytest.approx([0.5**0.5])


def test_a_tie_shows_the_same_run_whatever_lambda_is():
    """Or a sweep would compare the solver on one problem with appearance alone on another."""
    pair, usual = matched("twins")
    alone = match_pair(pair.a, pair.b, Settings(lam=math.inf))
    assert not usual.found
    assert np.array_equal(alone.stages["appearance"].pairs, usual.stages["appearance"].pairs)
    assert pair.judge(usual.stages["solver"]).sum() >= 0.97 * pair.judge(alone.stages["solver"]).sum()
