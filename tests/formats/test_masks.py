"""Where an image has no picture."""

import io

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal
from PIL import Image

from pfp._core.errors import InputError
from pfp._formats import load_image
from tests.formats.samples import PICTURE, file, image_bytes, written

GREY = np.tile(np.arange(256).reshape(16, 16), (2, 3))
SHOWN = np.ones(GREY.shape, bool)
SHOWN[:12, :20] = False
RGBA = np.dstack([GREY, GREY, GREY, 255 * SHOWN]).astype(np.uint8)


def geotiff(samples, no_data, **options):
    return file(written(tifffile.imwrite, samples, extratags=[(42113, "s", 0, no_data)], **options))


def with_mask_page():
    stream = io.BytesIO()
    with tifffile.TiffWriter(stream) as tiff:
        tiff.write(RGBA[..., :3])
        tiff.write(SHOWN, photometric="mask", subfiletype=4)
    return file(stream.getvalue())


MASKED = {
    "RGBA array": RGBA,
    "channels first": RGBA.transpose(2, 0, 1) / 255,
    "Pillow": Image.fromarray(RGBA[..., 2:]),
    "NaN": np.where(SHOWN, GREY + 900.0, np.nan),
    "NaN in one colour": np.dstack([GREY, GREY, np.where(SHOWN, GREY, np.nan)]),
    "masked array": np.ma.array(np.where(SHOWN, GREY + 900, 0), mask=~SHOWN),
    "PNG": file(image_bytes(RGBA, "PNG")),
    "16-bit PNG": file(image_bytes(((GREY + 900) * SHOWN).astype(np.uint16), "PNG", transparency=0)),
    "WebP": file(image_bytes(RGBA, "WEBP", lossless=True)),
    "hidden tones": np.dstack([(GREY + 900) * SHOWN, 65535 * SHOWN]).astype(np.uint16),
    "TIFF alpha": file(written(tifffile.imwrite, RGBA, extrasamples=["unassalpha"])),
    "TIFF mask page": with_mask_page(),
    "no data -999": geotiff(np.where(SHOWN, GREY / 100, -999).astype("f4"), "-999"),
    "no data 0": geotiff(((GREY + 900) * SHOWN).astype("u2"), "0"),
    "no data 32767": geotiff(np.where(SHOWN, GREY - 90, 32767).astype("i2"), "32767"),
    "no data rounded": geotiff(np.where(SHOWN, GREY, np.finfo("f4").min).astype("f4"), "-3.40282346639e+038"),
    "no data nan": geotiff(np.where(SHOWN, GREY, np.nan), "nan"),
}


@pytest.mark.parametrize("name", MASKED)
def test_what_is_masked_does_not_affect_the_range(name):
    image = load_image(MASKED[name])
    assert_array_equal(image.mask, SHOWN)
    assert_array_equal(np.atleast_3d(image.pixels)[SHOWN, 0], GREY[SHOWN])
    assert not image.notices


@pytest.mark.parametrize(
    "source",
    [
        PICTURE,
        PICTURE / 255,
        np.dstack([GREY, np.zeros_like(GREY)]),
        np.dstack([GREY, 1 + GREY // 2]),
        np.dstack([GREY, GREY, np.full(GREY.shape, np.nan)]),
        geotiff(GREY.astype("u1"), "-9999"),
        geotiff(np.dstack([GREY * 0, GREY, 255 - GREY]).astype("u1"), "0"),
    ],
    ids=["bytes", "floats", "unused alpha", "translucent", "empty band", "unused mark", "pure colours"],
)
def test_a_whole_picture_has_no_mask(source):
    assert load_image(source).mask is None


def test_the_mask_turns_with_the_picture():
    exif = Image.Exif()
    exif[0x0112] = 6
    assert_array_equal(load_image(file(image_bytes(RGBA, "PNG", exif=exif))).mask, np.rot90(SHOWN, -1))


def test_a_tile_with_no_data_at_all_is_refused():
    with pytest.raises(InputError, match="no data"):
        load_image(geotiff(np.full((8, 8), -999, "i2"), "-999"))


def test_an_imagej_stack_with_one_directory_gets_its_notice():
    stack = written(tifffile.imwrite, np.array([GREY] * 5, "u1"), imagej=True, truncate=True)
    assert "only the first frame of 5" in load_image(file(stack)).notices[0]
