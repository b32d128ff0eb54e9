"""Image files through Pillow."""

from __future__ import annotations

import importlib
import io
import re

import numpy as np
from PIL import ExifTags, Image

from pfp._core.errors import InputError
from pfp._core.limits import require_memory, require_pixels
from pfp._formats.errors import require_complete
from pfp._formats.images import png
from pfp._formats.images.pixels import apply_orientation, convert_samples
from pfp._formats.parsed import ParsedImage, ReadState

# Not through `Image.open`, whose limit on pixels and list of plugins belong to the whole program.
OPENERS = {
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
_NATIVE_MODES = ("L", "LA", "RGB", "RGBA", "I", "F", "I;16", "I;16B", "I;16L", "I;16N")
_HEIC_THREAD_MEMORY = 300 * 2**20  # bytes
_ARITHMETIC_JPEG = (b"\xff\xc9", b"\xff\xca")
_FIELD = rb"(?:\s|#[^\n]*\n)+"
PPM_16_BIT = re.compile(rb"P([36])%b(\d+)%b(\d+)%b\d{4,5}\s" % (_FIELD, _FIELD, _FIELD))


def read_image_file(format_name: str, data: bytes, state: ReadState) -> ParsedImage:
    """Decodes the first frame of an image file to upright 8-bit pixels and a mask."""
    if format_name == "TIFF":
        from pfp._formats.images.tiff import read_tiff

        if tiff := read_tiff(data, state):
            return tiff
    elif format_name == "PNG":
        data = png.strip_metadata(data)
    elif format_name == "PGM/PPM":
        state.warn_trailing_data(data, _find_netpbm_end(data))
    if header := PPM_16_BIT.match(data):
        require_pixels(int(header[2]), int(header[3]), bytes_each=24)
        return convert_samples(read_16_bit_ppm(data, header))
    module, _, opener = OPENERS[format_name].rpartition(".")
    try:
        with getattr(importlib.import_module(module), opener)(io.BytesIO(data)) as image:
            return _decode_image(image, data, state)
    except Image.DecompressionBombError as error:  # a GIF checks for itself
        raise InputError(f"the image is too large; scale it down or crop it ({error})") from None


def _decode_image(image: Image.Image, data: bytes, state: ReadState) -> ParsedImage:
    """Decodes an opened image, after checking its size against the limits and the file's length."""
    is_png, (width, height) = image.format == "PNG", image.size
    is_16_bit = is_png and png.has_16_bit_colour(data)
    # Pillow's own copy, the bytes it hands over, and the array made of them.
    require_pixels(width, height, bytes_each=24 if is_16_bit else 4 if image.mode == "L" else 12)
    if image.format == "HEIF":  # which fails as if damaged when its threads cannot start
        require_memory(_HEIC_THREAD_MEMORY + 12 * width * height, "decoding the HEIC file")
    too_few = f"the file is truncated: its header claims {width:,} x {height:,} pixels but it holds fewer"
    # Huffman coding spends at least a bit on each 8 x 8 block, even of a blank image.
    is_short = image.format in ("JPEG", "MPO") and 8 * len(data) < width * height / 64
    if is_short and not any(marker in data for marker in _ARITHMETIC_JPEG):
        raise InputError(too_few)
    state.warn_first_only("frame", _count_frames(image, data))
    image.load()
    samples = png.read_16_bit_samples(image, data) if is_16_bit else extract_samples(image)
    if is_png and not png.is_complete(samples, data):
        raise InputError(too_few)
    return apply_orientation(convert_samples(samples), read_orientation(image))


def read_pillow(image: Image.Image) -> ParsedImage:
    """Converts a Pillow image to upright 8-bit pixels and a mask."""
    return apply_orientation(convert_samples(extract_samples(image)), read_orientation(image))


def _count_frames(image: Image.Image, data: bytes) -> int:
    """Counts the frames, without previews and gain maps.

    A camera's preview and a phone's brightness map are stored as a stereo pair's second view is.
    """
    if entries := getattr(image, "mpinfo", {}).get(0xB002):
        previews = sum("Thumbnail" in entry["Attribute"]["MPType"] for entry in entries)
        gain_maps = 1 if b"HDRGainMap" in data else 0
        return len(entries) - previews - gain_maps
    return getattr(image, "n_frames", 1)


def extract_samples(image: Image.Image) -> np.ndarray:
    """Returns the samples as grey or RGB, with alpha if there is any, at the image's own bit depth."""
    mode = image.mode
    if mode.startswith("I") and "transparency" in image.info:  # 16-bit grey, which no mode with alpha holds
        grey = np.array(image)
        return np.dstack([grey, (grey != image.info["transparency"]) * np.uint16(65535)])
    if mode in ("1", "L", "La"):
        mode = "LA" if image.has_transparency_data else "L"
    elif mode == "RGB" or mode not in _NATIVE_MODES:
        mode = "RGBA" if image.has_transparency_data else "RGB"
    return np.array(image if mode == image.mode else image.convert(mode))


def read_orientation(image: Image.Image) -> object:
    try:
        return image.getexif().get(ExifTags.Base.Orientation)
    except Exception:  # damaged metadata does not spoil the pixels
        return None


def _find_netpbm_end(data: bytes) -> int:
    """Returns the offset at which a binary PGM or PPM image ends. Pillow does not notice a second one."""
    if not (header := re.match(rb"P([56])%b(\d+)%b(\d+)%b(\d+)\s" % (_FIELD, _FIELD, _FIELD), data)):
        return len(data)
    kind, width, height, white = map(int, header.groups())
    return header.end() + width * height * (3 if kind == 6 else 1) * (2 if white > 255 else 1)


def read_16_bit_ppm(data: bytes, header: re.Match[bytes]) -> np.ndarray:
    """Reads the (h, w, 3) samples of a PPM file with more than 8 bits, which Pillow would cut to 8."""
    width, height, body = int(header[2]), int(header[3]), data[header.end() :]
    if header[1] == b"3":
        require_memory(16 * len(body), "reading the numbers")
        samples = np.array(re.sub(rb"#.*", b"", body).split(), np.uint16)
    else:
        samples = np.frombuffer(body, ">u2", len(body) // 2)
    require_complete(width * height, len(samples) // 3, "pixels")
    return samples[: 3 * width * height].reshape(height, width, 3)
