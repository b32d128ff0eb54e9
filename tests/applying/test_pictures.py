import io

import imagecodecs
import numpy as np
import PIL.Image
import pytest
import skimage.data
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import ImageCms, PngImagePlugin

import pfp
from pfp._applying import apply_to_source, encode_aligned
from pfp._formats import NamedBytes
from tests.applying.results import HALF_PIXEL, SIZE, draw_noise, match_pictures, match_points, shift

PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
LABELS = np.kron(np.arange(6).reshape(2, 3) * 40, np.ones((20, 20))).astype(np.uint8)


def make_tiff(samples, **options):
    tifffile.imwrite(stream := io.BytesIO(), samples, **options)
    return NamedBytes("in.tif", stream.getvalue())


def make_file(image, form="PNG", **options):
    image.save(stream := io.BytesIO(), form, **options)
    return NamedBytes(f"in.{form.lower()}", stream.getvalue())


def to_tiff(source, match=None, **options):
    return tifffile.TiffFile(
        io.BytesIO(apply_to_source(match or match_pictures(), source, "out.tif", **options)[0])
    )


def to_png(source, match=None, **options):
    return PIL.Image.open(
        io.BytesIO(apply_to_source(match or match_pictures(), source, "out.png", **options)[0])
    )


@pytest.mark.parametrize(
    ("dtype", "shape", "options"),
    [
        ("uint16", (), {}),
        ("bool", (), {}),
        ("int32", (), {"compression": "lzw", "byteorder": ">"}),
        ("float32", (7,), {"tile": (16, 16)}),
        ("float64", (3,), {"photometric": "minisblack"}),
        ("uint16", (3,), {"photometric": "rgb", "planarconfig": "separate"}),
        ("int16", (6,), {"photometric": "minisblack", "planarconfig": "separate"}),
        ("uint8", (), {"photometric": "miniswhite"}),
        ("uint16", (5,), {"imagej": True, "metadata": {"axes": "CYX"}}),
        ("uint16", (5,), {"imagej": True, "truncate": True}),
        ("float32", (2, 3, 2), {"imagej": True, "metadata": {"axes": "TZCYX"}}),
        ("uint16", (2, 5), {"ome": True, "metadata": {"axes": "ZCYX"}}),
        ("uint8", (2, 5), {"metadata": {"axes": "TCYX"}}),
    ],
)
def test_a_tiff_keeps_its_type_pages_and_bands(dtype, shape, options):
    samples = np.moveaxis(draw_noise(dtype, *shape), (0, 1), (-2, -1))
    source = make_tiff(samples, **options)
    given, moved = tifffile.TiffFile(io.BytesIO(source.data)), to_tiff(source)
    assert moved.asarray().dtype == dtype
    assert_array_equal(moved.asarray(), np.moveaxis(shift(draw_noise(dtype, *shape)), (0, 1), (-2, -1)))
    assert moved.pages[0].photometric == given.pages[0].photometric
    assert moved.series[0].axes.replace("I", "Q") == given.series[0].axes


@pytest.mark.parametrize(
    ("bands", "photometric"), [(3, "rgb"), (4, "rgb"), (4, "separated"), (9, "minisblack")]
)
def test_interleaved_bands_are_all_kept(bands, photometric):
    samples = draw_noise(np.uint16, bands)
    moved = to_tiff(make_tiff(samples, photometric=photometric, planarconfig="contig"))
    assert_array_equal(moved.asarray(), shift(samples))


def test_pages_written_one_by_one_are_a_stack_and_others_are_named():
    pages, stream = np.moveaxis(draw_noise(np.uint8, 2), 2, 0), io.BytesIO()
    with tifffile.TiffWriter(stream) as writer:
        for page in (*pages, np.zeros((7, 9), np.uint8)):
            writer.write(page)
    data, notices = apply_to_source(match_pictures(), NamedBytes("in.tif", stream.getvalue()), "out.tif")
    assert_array_equal(tifffile.imread(io.BytesIO(data)), [shift(page) for page in pages])
    assert "left out 1 page" in notices[0]


def test_a_microscopes_names_stay_and_its_pixel_size_follows_the_scale():
    samples, doubled = np.zeros((2, 40, 60), np.uint16), match_pictures(np.diag([2, 2, 1]))
    about = {"axes": "CYX", "unit": "um", "Labels": ["DAPI", "GFP"]}
    moved = to_tiff(make_tiff(samples, imagej=True, metadata=about, resolution=(4, 4)), doubled)
    assert moved.imagej_metadata.items() >= {"unit": "um", "Labels": ["DAPI", "GFP"], "channels": 2}.items()
    assert_allclose(moved.pages[0].resolution, 8)
    about = {"axes": "CYX", "PhysicalSizeX": 0.5, "Channel": {"Name": ["DAPI", "GFP"]}}
    pixels = tifffile.xml2dict(to_tiff(make_tiff(samples, ome=True, metadata=about), doubled).ome_metadata)
    pixels = pixels["OME"]["Image"]["Pixels"]
    assert [channel["Name"] for channel in pixels["Channel"]] == ["DAPI", "GFP"]
    assert pixels["PhysicalSizeX"] == pytest.approx(0.25)


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("channels", [(), (2,), (3,), (4,)])
def test_a_png_keeps_its_depth_and_channels(dtype, channels):
    samples = draw_noise(dtype, *channels)
    source = NamedBytes("in.png", imagecodecs.png_encode(np.ascontiguousarray(samples)))
    data, notices = apply_to_source(match_pictures(), source, "out.png", interpolation="nearest")
    assert_array_equal(imagecodecs.png_decode(data), shift(samples))
    assert not notices


def test_transparent_pixels_do_not_colour_their_neighbours():
    samples = np.full((40, 60, 4), (0, 255, 0, 0), np.uint8)
    samples[:, 30:] = 200, 0, 0, 255
    for convert in (to_png, lambda *given, **options: to_tiff(*given, **options).asarray()):
        moved = convert(
            make_file(PIL.Image.fromarray(samples)), match_pictures(HALF_PIXEL), interpolation="linear"
        )
        assert np.asarray(moved)[9, 30].tolist() == [200, 0, 0, 128]


@pytest.mark.parametrize(
    ("dtype", "mark"), [("int16", "-9999"), ("float32", "-3.4028234663852886e+38"), ("uint8", "0")]
)
def test_no_data_stays_marked_and_is_not_blended(dtype, mark):
    samples = np.full((40, 60), 100, dtype)
    samples[10:20, 10:20] = float(mark)
    source, match = (
        make_tiff(samples, extratags=[(42113, "s", 0, mark)]),
        match_pictures([[1, 0, 4.3], [0, 1, 0], [0, 0, 1]]),
    )
    moved = to_tiff(source, match, interpolation="cubic")
    expected = np.roll(samples, 4, axis=1)
    expected[:, :4] = float(mark)
    assert moved.pages[0].tags[42113].value == mark
    assert_allclose(moved.asarray(), expected, rtol=1e-5)


def test_gdals_mask_page_moves_too():
    stream, mask = io.BytesIO(), draw_noise(bool)
    with tifffile.TiffWriter(stream) as writer:
        writer.write(draw_noise(np.uint8), metadata=None)
        writer.write(mask, subfiletype=4, photometric="mask", metadata=None)
    assert_array_equal(to_tiff(NamedBytes("in.tif", stream.getvalue())).pages[1].asarray(), shift(mask))


@pytest.mark.parametrize("form", ["PNG", "JPEG", "TIFF", "WEBP"])
def test_the_colour_profile_stays(form):
    source = make_file(PIL.Image.fromarray(draw_noise(np.uint8, 3)), form, icc_profile=PROFILE)
    assert to_png(source).info["icc_profile"] == PROFILE
    assert to_tiff(source).pages[0].iccprofile == PROFILE


def test_a_pngs_text_and_resolution_stay():
    (info := PngImagePlugin.PngInfo()).add_itxt("Author", "Zoë")
    moved = to_png(make_file(PIL.Image.fromarray(LABELS), pnginfo=info, dpi=(300, 300)))
    assert moved.text == {"Author": "Zoë"}
    assert_allclose(moved.info["dpi"], 300, atol=0.01)


@pytest.mark.parametrize("form", ["PNG", "GIF", "TIFF"])
def test_a_palette_mask_keeps_its_indices_and_colours(form):
    image = PIL.Image.fromarray(LABELS)
    image.putpalette(bytes(draw_noise(np.uint8).ravel()[:768]))
    source = make_file(image, form, **({"optimize": False} if form == "GIF" else {}))
    moved = to_png(source, interpolation="linear")
    assert_array_equal(moved, shift(LABELS))
    assert moved.getpalette() == image.getpalette()
    assert_array_equal(to_tiff(source).pages[0].colormap.T.ravel() >> 8, image.getpalette())


def test_a_palettes_transparent_index_fills_the_rest():
    image = PIL.Image.fromarray(LABELS).convert("P")
    moved = to_png(make_file(image, transparency=40))
    assert_array_equal(moved, shift(LABELS, 40))
    assert moved.convert("RGBA").getpixel((0, 0))[3] == 0


@pytest.mark.parametrize(
    "labels", [LABELS, LABELS.astype(np.float32), np.dstack([LABELS, LABELS // 2, LABELS])]
)
def test_labels_are_not_blended_unless_that_is_asked_for(labels):
    source, match = make_tiff(labels), match_pictures(HALF_PIXEL)
    assert set(np.unique(to_tiff(source, match).asarray())) == set(np.unique(labels))
    assert set(np.unique(to_tiff(source, match, interpolation="linear").asarray())) > set(np.unique(labels))


def test_a_photograph_is_blended():
    samples, match = draw_noise(np.uint8), match_pictures(HALF_PIXEL)
    assert_array_equal(to_tiff(make_tiff(samples), match).asarray(), match.warp(samples))


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("form", ["JPEG", "PNG", "TIFF"])
def test_the_orientation_is_applied_once(form, orientation):
    exif = PIL.Image.Exif()
    exif.update({274: orientation, 271: "Maker"})
    samples = draw_noise(np.uint8, size=SIZE[::-1] if orientation > 4 else SIZE)
    source = make_file(PIL.Image.fromarray(samples), form, exif=exif)
    data = apply_to_source(match_pictures(), source, "out.png")[0]
    assert_array_equal(pfp.read_image(io.BytesIO(data)), shift(pfp.read_image(source)))
    assert form == "TIFF" or PIL.Image.open(io.BytesIO(data)).getexif()[271] == "Maker"


def make_geotiff(samples, easting):
    keys = (1, 1, 0, 1, 3072, 0, 1, 32633)
    tags = [(33550, "d", 3, (2, 2, 0)), (33922, "d", 6, (0, 0, 0, easting, 6e6, 0)), (34735, "H", 8, keys)]
    return make_tiff(samples, extratags=[*tags, (34737, "s", 0, "WGS 84 / UTM zone 33N|")])


def test_a_geotiff_takes_the_georeference_of_its_target_from_a_saved_result(tmp_path):
    astronaut = skimage.data.astronaut()
    a, b = make_geotiff(astronaut[:256, :256], 1000.5), make_geotiff(astronaut[20:276, 10:266], 7000.25)
    pfp.save(pfp.match_images(a, b, keypoints=200), tmp_path / "result.json")
    match = pfp.load(tmp_path / "result.json")
    for source, target, inverse in ((a, b, False), (b, a, True)):
        expected = tifffile.TiffFile(io.BytesIO(target.data)).geotiff_metadata
        assert to_tiff(source, match, inverse=inverse).geotiff_metadata == expected
    assert "holds no georeference" in apply_to_source(match, a, "out.png")[1][0]


def test_a_georeference_that_no_longer_holds_is_dropped():
    data, notices = apply_to_source(match_pictures(), make_geotiff(draw_noise(np.uint8), 0), "out.tif")
    assert not tifffile.TiffFile(io.BytesIO(data)).is_geotiff
    assert "georeference no longer holds" in notices[0]


@pytest.mark.parametrize(
    ("samples", "options", "loss"),
    [
        (draw_noise(np.float32), {}, "stretched over 16 bits"),
        (np.moveaxis(draw_noise(np.uint8, 5), 2, 0), {}, "first of the 5 pages"),
        (draw_noise(np.uint8, 6), {"planarconfig": "contig", "photometric": "minisblack"}, "of the 6 bands"),
        (draw_noise(np.uint8, 4), {"photometric": "separated"}, "no CMYK"),
    ],
)
def test_what_a_png_cannot_hold_is_a_warning(samples, options, loss, tmp_path):
    with pytest.warns(UserWarning, match=loss):
        pfp.apply(match_pictures(), make_tiff(samples, **options), tmp_path / "out.png")
    assert pfp.read_image(tmp_path / "out.png").shape[:2] == (40, 60)


def test_wide_labels_that_fit_keep_their_values_in_a_png():
    assert_array_equal(to_png(make_tiff(LABELS * np.int32(300))), shift(LABELS * np.int32(300)))


def test_every_frame_of_an_animation_is_kept():
    frames = [PIL.Image.new("RGB", SIZE, colour) for colour in ("red", "blue")]
    moved = to_tiff(make_file(frames[0], "GIF", save_all=True, append_images=frames[1:])).asarray()
    assert moved[:, 20, 20].tolist() == [[255, 0, 0, 255], [0, 0, 255, 255]]


@pytest.mark.parametrize("axis", [0, 2])
def test_an_array_has_its_channels_first_or_last(axis):
    samples = draw_noise(np.float32, 5)
    assert_array_equal(to_tiff(np.moveaxis(samples, 2, axis)).asarray(), np.moveaxis(shift(samples), 2, axis))


def test_the_aligned_png_is_transparent_where_nothing_lands_and_a_tiff_keeps_its_channels():
    samples = draw_noise(np.uint8, 3)
    data = encode_aligned(match_pictures(), make_tiff(samples), "out.png")[0]
    assert_array_equal(imagecodecs.png_decode(data), shift(np.insert(samples, 3, 255, axis=2)))
    data = encode_aligned(match_pictures(), make_tiff(samples), "out.tif")[0]
    assert_array_equal(tifffile.imread(io.BytesIO(data)), shift(samples))


@pytest.mark.parametrize(
    ("match", "source", "name", "cause"),
    [
        (match_pictures(), make_tiff(np.zeros((41, 60))), "out.tif", "in.tif: the picture is 60 x 41"),
        (match_pictures(), make_tiff(LABELS), "out.jpg", "end the name in .png, .tif"),
        (match_pictures(), NamedBytes("in.tif", make_tiff(LABELS).data[:900]), "out.tif", "truncated"),
        (match_points(), make_tiff(LABELS), "out.tif", "moves points and not pictures"),
        ("result.json", make_tiff(LABELS), "out.tif", "not a str"),
    ],
)
def test_the_wrong_size_or_kind_is_refused(match, source, name, cause, tmp_path):
    with pytest.raises(pfp.InputError, match=cause):
        pfp.apply(match, source, tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_the_source_is_never_overwritten(tmp_path):
    (path := tmp_path / "in.tif").write_bytes(make_tiff(LABELS).data)
    with path.open("rb") as stream:
        for source in (path, str(tmp_path / "." / "in.tif"), stream):
            with pytest.raises(pfp.InputError, match="overwrite"):
                pfp.apply(match_pictures(), source, path)
    assert_array_equal(tifffile.imread(path), LABELS)
