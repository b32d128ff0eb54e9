import html
import io
from dataclasses import replace
from functools import cache

import numpy as np
import PIL.Image
import pytest
from PIL.ImageColor import getrgb
from scipy.spatial.transform import Rotation

import pfp
from pfp._api.run import match_pair
from pfp._api.summary import describe_evidence
from pfp._examples.catalogue import EXAMPLES
from pfp._matching.settings import Settings
from pfp._plots.matrix_text import format_matrix
from pfp._plots.style import BLUE, ORANGE
from pfp._saving import encode
from pfp._saving.exports import encode_figure


@cache
def match_example(key):
    pair = EXAMPLES[key].build()
    return (pair.a, pair.b), match_pair(pair.a, pair.b, Settings())


@pytest.mark.parametrize(("key", "within"), [("viewpoint", 4), ("bent", 8)])
def test_the_aligned_image_looks_like_the_second_under_any_model(key, within):
    inputs, match = match_example(key)
    moved = np.asarray(PIL.Image.open(io.BytesIO(encode(match, "aligned", inputs))), float)
    covered = moved[..., 3] == 255
    assert covered.mean() > 0.6
    assert np.abs(moved[..., :3] - inputs[1].pixels)[covered].mean() < within


@pytest.mark.parametrize("key", ["zoom", "pose", "outline", "karate"])
def test_the_png_has_both_inputs_and_the_lines_between_them(key, tmp_path):
    pfp.save(match_example(key)[1], tmp_path / "figure.png")
    pixels = pfp.read_image(tmp_path / "figure.png")
    middle = pixels.shape[1] // 2
    assert all((pixels[:, x] < 250).any() for x in (middle // 2, middle, 3 * middle // 2))


def test_what_a_result_lacks_is_refused_with_the_cause():
    _, match = match_example("karate")
    for form in ("aligned", "matrix"):
        with pytest.raises(pfp.InputError, match="no coordinates"):
            encode(match, form)


def draw(match, **chosen):
    return np.asarray(PIL.Image.open(io.BytesIO(encode_figure(match, **chosen))), int)


def test_the_png_follows_the_share():
    _, match = match_example("outline")
    bare = draw(match, share=0)
    inked = [(draw(match, share=share) != bare).any(axis=2).sum() for share in (10, 20, 100)]
    assert 0 < inked[0] < inked[1] < inked[2]


def test_the_png_follows_the_stage():
    _, match = match_example("outline")
    swapped = replace(match, stages=match.stages | {"checked": match.stages["solver"]})
    assert not np.array_equal(draw(match, stage="solver"), draw(match))
    assert np.array_equal(draw(match, stage="solver"), draw(swapped))


@pytest.mark.parametrize(("verdict", "colour", "absent"), [(1.0, BLUE, ORANGE), (0.0, ORANGE, BLUE)])
def test_the_png_colours_lines_by_the_judge(verdict, colour, absent):
    pixels = draw(
        match_example("outline")[1], share=10, judge=lambda stage: np.full(len(stage.pairs), verdict)
    )
    assert (np.abs(pixels - getrgb(colour)).max(axis=2) < 25).sum() > 1000
    assert not (np.abs(pixels - getrgb(absent)).max(axis=2) < 25).any()


def test_the_png_in_shared_colours_has_no_lines():
    pixels = draw(match_example("outline")[1], as_colours=True)
    assert (pixels[:, pixels.shape[1] // 2] == 255).all()
    assert (np.ptp(pixels, axis=2) > 100).sum() > 1000


def test_a_matrix_in_map_coordinates_loses_nothing():
    matrix = np.eye(4)
    matrix[:3] = np.c_[Rotation.from_euler("z", 0.3).as_matrix(), [1612345.678912, -5412345.123456, 0.1]]
    match = replace(match_example("pose")[1], transform=matrix)
    in_page = encode(match, "html").decode().rpartition("</pre>")[0].rpartition(">")[2]
    for text in (format_matrix(matrix, padded=True), encode(match, "matrix").decode(), in_page):
        assert np.array_equal(np.loadtxt(io.StringIO(text)), matrix)


def test_the_page_has_each_row_of_evidence_with_its_threshold():
    _, match = match_example("pose")
    page = encode(match, "html").decode()
    assert match.evidence
    assert all(html.escape(describe_evidence(row)) in page for row in match.evidence)
