"""The files for COLMAP, taken through pycolmap to a reconstruction."""

import cv2
import numpy as np
import PIL.Image
import pytest
import tifffile
from scipy.spatial.transform import Rotation

import pfp
from benchmarks.many_peers import reconstruct_from_export
from pfp._examples.images import load_photograph
from pfp._saving.many_colmap import explain_colmap_obstacle

LENS = np.array([[480, 0, 199.5], [0, 480, 149.5], [0, 0, 1]])
EYES = np.array([[-0.9, 0, 0], [-0.3, 0.2, 0.2], [0.3, -0.2, 0], [0.9, 0.1, 0.3]])
TURNS = PIL.Image.Transpose
STORED = {2: TURNS.FLIP_LEFT_RIGHT, 3: TURNS.ROTATE_180, 4: TURNS.FLIP_TOP_BOTTOM, 5: TURNS.TRANSPOSE}
STORED |= {6: TURNS.ROTATE_90, 7: TURNS.TRANSVERSE, 8: TURNS.ROTATE_270}


def two_walls_from(eye):
    view, turn = (
        np.zeros((300, 400, 3), np.uint8),
        Rotation.from_euler("y", np.arctan(eye[0] / 4)).as_matrix(),
    )
    for name, start, end in (("astronaut", (-1.5, 3.4), (0, 4.8)), ("coffee", (0, 4.8), (1.5, 3.4))):
        wall = cv2.resize(load_photograph(name), (300, 300), interpolation=cv2.INTER_AREA)
        along = np.subtract(end, start) / 300
        frame = np.column_stack(
            [[along[0], 0, along[1]], [0, 2.4 / 300, 0], [start[0], -1.2, start[1]] - eye]
        )
        cv2.warpPerspective(wall, LENS @ turn @ frame, (400, 300), view, borderMode=cv2.BORDER_TRANSPARENT)
    return view


def store(pixels, path, orientation):
    exif, picture = PIL.Image.Exif(), PIL.Image.fromarray(pixels)
    exif[0x0112], quality = orientation, {"quality": 95} if path.suffix == ".jpg" else {}
    (picture.transpose(STORED[orientation]) if orientation > 1 else picture).save(path, exif=exif, **quality)


def read_as_stored(path):
    return tifffile.imread(path) if path.suffix == ".tif" else np.asarray(PIL.Image.open(path))


def test_colmap_finds_the_cameras(tmp_path):
    pytest.importorskip("pycolmap")
    (tmp_path / "images").mkdir()
    for number, eye in enumerate(EYES):
        store(two_walls_from(eye), tmp_path / "images" / f"{number}.jpg", 6 if number == 2 else 1)
    many = pfp.match_many(tmp_path / "images", keypoints=800)
    assert many.groups == [[0, 1, 2, 3]]
    assert many.match(0, 3).model == "epipolar"
    assert many.transforms[0] is None
    pfp.save(many, tmp_path / "out")
    model = reconstruct_from_export(tmp_path / "images", tmp_path / "out" / "colmap")
    assert model.num_reg_images() == 4
    assert model.num_points3D() > 200
    assert model.compute_mean_reprojection_error() < 0.5
    found = np.array([model.find_image_with_name(f"{k}.jpg").projection_center() for k in range(4)])
    true, got = (np.linalg.norm(eyes[1:] - eyes[0], axis=1) for eyes in (EYES, found))
    assert np.allclose(got / got[-1], true / true[-1], atol=0.05)


@pytest.mark.parametrize(
    ("extension", "orientations"), [("jpg", range(1, 9)), ("png", (3, 6)), ("tif", (2, 8))]
)
def test_keypoints_are_in_the_pixels_as_they_are_stored(tmp_path, extension, orientations):
    pixels = load_photograph("astronaut")[:200, 100:400]
    for orientation in orientations:
        store(pixels, tmp_path / f"{orientation}.{extension}", orientation)
    pfp.save(many := pfp.match_many(tmp_path, keypoints=100), tmp_path / "out")
    for k, name in enumerate(many.names):
        x, y = np.loadtxt(tmp_path / "out/colmap/features" / f"{name}.txt", skiprows=1)[:, :2].astype(int).T
        match = many.match(k, k - 1)
        stored = read_as_stored(tmp_path / name)[y, x][match.pairs[:, 0]].astype(int)
        assert np.abs(stored - pixels[*match.points_a.round().astype(int).T[::-1]]).mean() < 4


def test_names_that_colmap_cannot_take(photographs, tmp_path):
    pfp.save(photographs, tmp_path)
    assert "'input 0'" in explain_colmap_obstacle(photographs)
    assert not (tmp_path / "colmap").exists()
