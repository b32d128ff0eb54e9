import io

import numpy as np
import PIL.Image
import pytest

import pfp
from pfp._api.run import match_pair
from pfp._examples.catalogue import EXAMPLES
from pfp._matching.settings import Settings
from pfp._plots import overlays
from pfp._saving import encode


def matched(key):
    pair = EXAMPLES[key].build()
    return (pair.a, pair.b), match_pair(pair.a, pair.b, Settings())


@pytest.mark.parametrize(("key", "within"), [("viewpoint", 4), ("bent", 8)])
def test_the_aligned_image_looks_like_the_second_under_any_model(key, within):
    inputs, match = matched(key)
    moved = np.asarray(PIL.Image.open(io.BytesIO(encode(match, "aligned", inputs))), float)
    covered = moved[..., 3] == 255
    assert covered.mean() > 0.6 and np.abs(moved[..., :3] - inputs[1].pixels)[covered].mean() < within


def test_the_blend_and_the_checkerboard_mix_the_two_pictures():
    _, match = matched("viewpoint")
    a, b = overlays.pictures_of(match)
    moved = overlays.aligned(match, a, b.size)
    only_a, only_b = (np.asarray(overlays.blended(moved, b, share), float) for share in (1, 0))
    assert 0 < np.abs(only_a - only_b).mean() < 5
    squares = np.asarray(overlays.checkerboard(moved, b, 2), float)
    assert (squares[:256, :256] == only_b[:256, :256]).all() and (
        squares[:256, 256:] == only_a[:256, 256:]
    ).all()


@pytest.mark.parametrize("key", ["zoom", "pose", "outline", "karate"])
def test_the_png_has_both_inputs_and_the_lines_between_them(key, tmp_path):
    pfp.save(matched(key)[1], tmp_path / "figure.png")
    pixels = pfp.read_image(tmp_path / "figure.png")
    middle = pixels.shape[1] // 2
    assert all((pixels[:, x] < 250).any() for x in (middle // 2, middle, 3 * middle // 2))


def test_what_a_result_lacks_is_refused_with_the_cause():
    _, match = matched("karate")
    for form in ("aligned", "matrix"):
        with pytest.raises(pfp.InputError, match="no coordinates"):
            encode(match, form)
