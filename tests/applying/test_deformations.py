"""The deformation that was verified stays with a result: in both directions, row for row, and in its file."""

import io
import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.transform import Rotation

import pfp
from pfp._applying import apply_to_source
from pfp._clouds.refine import deformation
from pfp._clouds.refine.articulated_warps import AtomWarp, PiecewiseAffineWarp
from pfp._clouds.refine.deformation import Deformation
from pfp._examples.catalogue import EXAMPLES
from pfp._formats import NamedBytes
from pfp._geometry.transforms import Affine
from pfp._saving import encode
from tests.applying.results import match_points

TILT = Rotation.from_euler("xy", [0.5, 0.9]).as_matrix()


@cache
def match_with_gaps(model):
    pair = EXAMPLES["outline"].build()
    a, b = pair.a.points, 2 * pair.a.points[::-1] + 1 if model == "rigid" else pair.b.points
    if model == "flat":
        a, b = np.pad(a, ((0, 0), (0, 1))) @ TILT, 3 * np.pad(b, ((0, 0), (0, 1))) @ TILT.T
    a = np.insert(a, [0, 5, 5, len(a)], np.nan, axis=0)
    return a, pfp.match_clouds(a, b)


def reload(match):
    return pfp.load(io.BytesIO(encode(match, "json")))


@pytest.mark.parametrize(
    ("case", "model"), [("rigid", "rigid"), ("bent", "deformable"), ("flat", "deformable")]
)
def test_aligned_has_a_row_for_each_row_of_the_input(case, model):
    a, match = match_with_gaps(case)
    assert (match.found, match.model) == (True, model)
    assert_array_equal(np.isnan(match.aligned), np.isnan(a))
    errors = np.linalg.norm(match.aligned[match.pairs[:, 0]] - match.points_b, axis=1)
    assert np.median(errors) < 0.01 * np.ptp(match.points_b)
    assert_array_equal(reload(match).aligned, match.aligned)
    assert_allclose(reload(match).transfer(a), match.aligned, atol=1e-9)


@pytest.mark.parametrize("case", ["bent", "flat"])
def test_the_inverse_undoes_a_deformation_off_the_cloud_too(case):
    a, match = match_with_gaps(case)
    points = a + np.random.default_rng(0).normal(0, 0.05 * np.nanstd(a), a.shape)
    assert_allclose(reload(match).transfer(match.transfer(points), inverse=True), points, atol=1e-6)


def build_articulated(kind):
    """A result whose second half has turned, and the points that it was made for."""
    points = np.random.default_rng(0).uniform(0, 1, (200, 3)) + np.repeat([[0, 0, 0], [3, 0, 0]], 100, axis=0)
    warp = PiecewiseAffineWarp(points, np.repeat([0, 1], 100), np.array([np.eye(3), TILT]), np.zeros((2, 3)))
    warp = AtomWarp(points, warp(points)) if kind == "atoms" else warp
    forward = Deformation(Affine(np.eye(3) / 2, np.zeros(3)), warp, Affine(5 * np.eye(3), np.ones(3)))
    return 2 * points, replace(match_points(), transform=None, _warps=(forward, forward.inverse()))


@pytest.mark.parametrize("kind", ["pieces", "atoms"])
def test_an_articulated_result_moves_each_part_and_its_normals_and_back(kind):
    points, match = build_articulated(kind)
    table = io.StringIO()
    np.savetxt(table, np.c_[points, np.tile([0, 0, 1], (200, 1))], header="x y z nx ny nz")
    data = apply_to_source(reload(match), NamedBytes("p.txt", table.getvalue().encode()), "p.txt")[0]
    moved = np.loadtxt(io.BytesIO(data))
    assert_allclose(moved[:, :3], 2.5 * np.r_[points[:100], points[100:] @ TILT.T] + 1, atol=1e-9)
    assert_allclose(moved[:, 3:], np.repeat([[0, 0, 1], TILT[:, 2]], 100, axis=0), atol=1e-6)
    assert_allclose(reload(match).transfer(moved[:, :3], inverse=True), points, atol=1e-9)


@pytest.mark.parametrize("inverse", [False, True])
def test_very_many_points_go_where_few_do(inverse, monkeypatch):
    match = match_with_gaps("bent")[1]
    ends = match.points_b if inverse else match.points_a
    points = np.random.default_rng(0).uniform(ends.min(axis=0), ends.max(axis=0), (5000, 2))
    exact = match.transfer(points, inverse)
    monkeypatch.setattr(deformation, "_MAX_EXACT_POINTS", 100)
    for warp in (deformation.GPWarp, deformation.InverseGPWarp):
        monkeypatch.setattr(warp, "VOXELS", 1500)
    assert 0 < np.abs(match.transfer(points, inverse) - exact).max() < 1e-3 * np.ptp(ends)


@pytest.mark.parametrize(
    "damage",
    [
        lambda saved: saved["warps"].update(type="other"),
        lambda saved: saved["warps"].update(dimensions=3),
        lambda saved: saved["warps"].update(centres=""),
        lambda saved: saved["warps"].update(coefficients=saved["warps"]["centres"]),
        lambda saved: saved["warps"].update(to_target="A" * 96),
        lambda saved: saved["warps"].pop("pose"),
        lambda saved: saved.update(skipped_rows=[10**6]),
        lambda saved: saved.update(skipped_rows=[3, 3]),
        lambda saved: saved["inputs"][1].update(georeference={"tiff": {"256": [1]}}),
    ],
)
def test_a_damaged_map_is_refused(damage):
    damage(saved := json.loads(encode(match_with_gaps("bent")[1], "json")))
    with pytest.raises(pfp.InputError, match="result file is"):
        pfp.load(io.BytesIO(json.dumps(saved).encode()))
