"""Image files through Pillow."""

from __future__ import annotations

import importlib
import io

import numpy as np
from PIL import ExifTags, Image

from pfp._core.errors import InputError
from pfp._core.limits import require_memory, require_pixels
from pfp._formats.images import png
from pfp._formats.images.netpbm import DEEP_PPM, deep_ppm_samples, picture_end
from pfp._formats.images.tones import picture_of, upright
from pfp._formats.reading import Picture, Reading

# Not through `Image.open`, whose limit on pixels and list of plugins belong to the whole program.
_OPENERS = {
    "JPEG": "PIL.JpegImagePlugin.jpeg_factory",
    "PNG": "PIL.PngImagePlugin.PngImageFile",
    "TIFF": "PIL.TiffImagePlugin.TiffImageFile",
    "WebP": "PIL.WebPImagePlugin.WebPImageFile",
    "BMP": "PIL.BmpImagePlugin.BmpImageFile",
    "PGM/PPM": "PIL.PpmImagePlugin.PpmImageFile",
    "GIF": "PIL.GifImagePlugin.GifImageFile",
    "AVIF": "PIL.AvifImagePlugin.AvifImageFile",
    "HEIC": "pillow_heif.HeifImageFile",
}
_AS_THEY_ARE = ("L", "LA", "RGB", "RGBA", "I", "F", "I;16", "I;16B", "I;16L", "I;16N")
_HEIC_THREADS = 300 * 2**20  # bytes
_ARITHMETIC_JPEG = (b"\xff\xc9", b"\xff\xca")


def read_image_file(format_name: str, data: bytes, reading: Reading) -> Picture:
    if format_name == "TIFF":
        from pfp._formats.images.tiff import read_tiff

        if tiff := read_tiff(data, reading):
            return tiff
    elif format_name == "PNG":
        data = png.without_metadata(data)
    elif format_name == "PGM/PPM":
        reading.left_over(data, picture_end(data))
    if header := DEEP_PPM.match(data):
        require_pixels(int(header[2]), int(header[3]), bytes_each=24)
        return picture_of(deep_ppm_samples(data, header))
    module, _, opener = _OPENERS[format_name].rpartition(".")
    try:
        with getattr(importlib.import_module(module), opener)(io.BytesIO(data)) as picture:
            return _decoded(picture, data, reading)
    except Image.DecompressionBombError as error:  # a GIF checks for itself
        raise InputError(f"the image is too large; scale it down or crop it ({error})") from None


def _decoded(picture: Image.Image, data: bytes, reading: Reading) -> Picture:
    is_png, (width, height) = picture.format == "PNG", picture.size
    is_deep = is_png and png.has_deep_colour(data)
    # Pillow's own copy, the bytes it hands over, and the array made of them.
    require_pixels(width, height, bytes_each=24 if is_deep else 4 if picture.mode == "L" else 12)
    if picture.format == "HEIF":  # which fails as if damaged when its threads cannot start
        require_memory(_HEIC_THREADS + 12 * width * height, "decoding the HEIC file")
    too_few = f"the file is truncated: its header claims {width:,} x {height:,} pixels but it holds fewer"
    # Huffman coding spends at least a bit on each 8 x 8 block, even of a blank picture.
    is_short = picture.format in ("JPEG", "MPO") and 8 * len(data) < width * height / 64
    if is_short and not any(marker in data for marker in _ARITHMETIC_JPEG):
        raise InputError(too_few)
    reading.only_first("frame", _frames(picture, data))
    picture.load()
    samples = png.deep_samples(picture, data) if is_deep else _samples(picture)
    if is_png and not png.holds_every_pixel(samples, data):
        raise InputError(too_few)
    return upright(picture_of(samples), _orientation(picture))


def read_pillow(picture: Image.Image) -> Picture:
    return upright(picture_of(_samples(picture)), _orientation(picture))


def _frames(picture: Image.Image, data: bytes) -> int:
    """A camera's preview and a phone's brightness map are stored as a stereo pair's second view is."""
    if entries := getattr(picture, "mpinfo", {}).get(0xB002):
        previews = sum("Thumbnail" in entry["Attribute"]["MPType"] for entry in entries)
        return len(entries) - previews - (b"HDRGainMap" in data)
    return getattr(picture, "n_frames", 1)


def _samples(picture: Image.Image) -> np.ndarray:
    mode = picture.mode
    if mode.startswith("I") and "transparency" in picture.info:  # 16-bit grey, which no mode with alpha holds
        grey = np.array(picture)
        return np.dstack([grey, (grey != picture.info["transparency"]) * np.uint16(65535)])
    if mode in ("1", "L", "La"):
        mode = "LA" if picture.has_transparency_data else "L"
    elif mode == "RGB" or mode not in _AS_THEY_ARE:
        mode = "RGBA" if picture.has_transparency_data else "RGB"
    return np.array(picture if mode == picture.mode else picture.convert(mode))


def _orientation(picture: Image.Image) -> object:
    try:
        return picture.getexif().get(ExifTags.Base.Orientation)
    except Exception:  # damaged metadata does not spoil the pixels
        return None
