"""What Pillow does not do for PNG: notice missing pixels, keep 16-bit colour, and bear large metadata."""

from __future__ import annotations

import io
import struct
import zlib
from collections.abc import Iterator

import numpy as np
from PIL import Image, PngImagePlugin

from pfp._core.errors import InputError

_CHANNELS = {0: 1, 2: 3, 3: 1, 4: 2, 6: 4}  # by colour type
_GREY_AND_ALPHA = 4
_DEPTH, _COLOUR_TYPE = 24, 25  # offsets in the file
_METADATA = (b"tEXt", b"zTXt", b"iTXt", b"iCCP")
MAY_HOLD_ORIENTATION = (b"Raw profile type exif\0", b"XML:com.adobe.xmp\0", b"exif\0")


def iter_chunks(data: bytes) -> Iterator[tuple[bytes, memoryview]]:
    """Yields each chunk's name, and all of it: length, name, contents and checksum."""
    position, name = 8, b""
    while position + 8 <= len(data) and name != b"IEND":
        size, name = struct.unpack_from(">I4s", data, position)
        yield name, memoryview(data)[position : position + size + 12]
        position += size + 12


def strip_metadata(data: bytes) -> bytes:
    """Removes text and colour profiles, except what may hold the orientation.

    Pillow refuses a file whose text or colour profile unpacks to over a megabyte.
    """
    kept = [
        chunk for name, chunk in iter_chunks(data) if name not in _METADATA or _is_needed(bytes(chunk[8:]))
    ]
    return b"".join([data[:8], *kept])


def _is_needed(text: bytes) -> bool:
    """Tells whether a text chunk may hold the orientation and is small enough for Pillow."""
    if not text.startswith(MAY_HOLD_ORIENTATION):
        return False
    start = max(0, text.find(b"\0x", 0, 100)) + 1  # packed text begins with x
    try:
        unpacked = zlib.decompressobj().decompress(text[start:], PngImagePlugin.MAX_TEXT_CHUNK)
    except zlib.error:
        return True
    return len(unpacked) < PngImagePlugin.MAX_TEXT_CHUNK


def is_complete(samples: np.ndarray, data: bytes) -> bool:
    """Tells whether the file has data for every row. Raises InputError if that fails its checksum."""
    pixel_chunks = [chunk for name, chunk in iter_chunks(data) if name == b"IDAT"]
    if any(zlib.crc32(chunk[4:-4]).to_bytes(4, "big") != chunk[-4:] for chunk in pixel_chunks):
        raise InputError("the PNG file is damaged or truncated: its pixels fail their checksum")
    height, width = samples.shape[:2]
    if (samples[-1] != samples[-1, 0]).any():
        return True  # the last row was reached, so there is no need to unpack everything again
    needed = height * (1 + (width * data[_DEPTH] * _CHANNELS[data[_COLOUR_TYPE]] + 7) // 8)
    stream = zlib.decompressobj()
    for chunk in pixel_chunks:
        packed = bytes(chunk[8:-4])
        while needed > 0 and (unpacked := stream.decompress(packed, 2**22)):
            needed -= len(unpacked)
            packed = stream.unconsumed_tail
    return needed <= 0


def has_16_bit_colour(data: bytes) -> bool:
    return data[_DEPTH] == 16 and data[_COLOUR_TYPE] != 0


def read_16_bit_samples(image: Image.Image, data: bytes) -> np.ndarray:
    """Returns (h, w, c) uint16 samples, of which Pillow alone keeps only the high byte."""

    def decode_as(layout: str) -> np.ndarray:
        with PngImagePlugin.PngImageFile(io.BytesIO(data)) as again:
            again.tile = [tile._replace(args=layout) for tile in again.tile]
            return np.array(again)

    if data[_COLOUR_TYPE] == _GREY_AND_ALPHA:
        return decode_as("RGBA").view(">u2").astype(np.uint16)
    # Told that the samples are little-endian, Pillow keeps the other byte.
    samples = np.asarray(image).astype(np.uint16) << 8 | decode_as(f"{image.mode};16L")
    if image.mode == "RGB" and "transparency" in image.info:
        is_visible = (samples != image.info["transparency"]).any(axis=2)
        return np.dstack([samples, is_visible * np.uint16(65535)])
    return samples
