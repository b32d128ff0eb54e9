"""How a photograph is stored in its file, which COLMAP needs to know: the format and the orientation tag."""

from __future__ import annotations

import io
from contextlib import suppress

from PIL import ExifTags, JpegImagePlugin, PngImagePlugin

from pfp._formats import Source
from pfp._formats.images import png
from pfp._formats.registry import sniff_binary_format
from pfp._formats.sources import is_file, read_bytes

_PNG_ORIENTATION_MARKS = (b"eXIf", b"exif\0", b"XML:com.adobe.xmp\0")


def read_storage(source: Source) -> tuple[str, int]:
    """Read the name of an image file's format, and its EXIF orientation from 1 to 8.

    The format is "" for an array in memory.
    """
    name, orientation = "", None
    if is_file(source):
        with suppress(Exception):  # the reader has already judged the file, and ignored a damaged tag
            data = read_bytes(source)
            name = known.name if (known := sniff_binary_format(data)) else "text"
            if name == "TIFF":
                name, orientation = _read_tiff_storage(data)
            else:
                orientation = _read_orientation(name, data)
    return name, next((value for value in range(1, 9) if value == orientation), 1)


def _read_orientation(format_name: str, data: bytes) -> object:
    """Read the tag as the image readers do. `PIL.Image.open` would warn of a large picture, or refuse it."""
    if format_name == "JPEG":
        return JpegImagePlugin.JpegImageFile(io.BytesIO(data)).getexif().get(ExifTags.Base.Orientation)
    # Pillow decodes a whole PNG in search of the tag.
    if format_name == "PNG" and any(mark in data for mark in _PNG_ORIENTATION_MARKS):
        image = PngImagePlugin.PngImageFile(io.BytesIO(png.strip_metadata(data)))
        return image.getexif().get(ExifTags.Base.Orientation)
    return None


def _read_tiff_storage(data: bytes) -> tuple[str, object]:
    """Read a TIFF's orientation. One with more channels than RGBA counts as another format, as for COLMAP."""
    import tifffile

    with tifffile.TiffFile(io.BytesIO(data)) as tiff:
        page = tiff.pages.first
        return "TIFF" if page.samplesperpixel <= 4 else "multiband TIFF", page.tags.valueof("Orientation")
