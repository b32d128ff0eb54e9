"""Writes a raster as PNG, which holds one page of 8- or 16-bit grey or RGB with alpha, or of a palette."""

from __future__ import annotations

import io
import struct
import zlib
from dataclasses import replace

import numpy as np
from PIL import Image

from pfp._formats.parsed import ReadState
from pfp._formats.whole.raster import COLOUR_BANDS, Raster

_HEADER_END = 33  # the signature and the first chunk
_UNITS_IN_A_METRE = {2: 1 / 0.0254, 3: 100.0}  # by TIFF's unit
_ADVICE = "write a TIFF to keep"


def encode_png(raster: Raster, state: ReadState) -> bytes:
    """Encode as much of a raster as PNG holds, and warn of the rest."""
    if len(raster.pages) > 1:
        state.warn(f"a PNG holds only the first of the {len(raster.pages):,} pages; {_ADVICE} them all")
    if raster.georeference:
        state.warn(f"a PNG holds no georeference; {_ADVICE} it")
    if raster.tiff.description or raster.tiff.texts or raster.tiff.imagej or raster.tiff.ome:
        state.note(f"the TIFF's descriptive tags are not kept; {_ADVICE} them")
    if raster.palette is not None and len(raster.palette) <= 256:
        data = _encode_indices(raster.pages[0, :, :, 0], raster.palette, raster.no_data)
    elif raster.pages.dtype == bool and raster.pages.shape[3] == 1:
        data = _save(Image.fromarray(raster.pages[0, :, :, 0] ^ (raster.colours == "inverted")))
    else:
        from imagecodecs import png_encode  # Pillow writes no 16-bit colour

        samples = _convert_samples(raster, state)
        data = bytes(png_encode(np.ascontiguousarray(samples[..., 0] if samples.shape[2] == 1 else samples)))
    if raster.colours == "cmyk":
        raster = replace(raster, icc_profile=None)
    chunks = b"".join(_encode_chunk(name, contents) for name, contents in _list_chunks(raster))
    return data[:_HEADER_END] + chunks + data[_HEADER_END:]


def _encode_indices(indices: np.ndarray, palette: np.ndarray, no_data: float | None) -> bytes:
    entries = (palette >> 8).astype(np.uint8)
    entries[np.arange(len(entries)) == no_data, 3] = 0
    image = Image.fromarray(indices.astype(np.uint8))
    image.putpalette(entries[:, :3].tobytes())
    return _save(image, **({"transparency": entries[:, 3].tobytes()} if (entries[:, 3] < 255).any() else {}))


def _save(image: Image.Image, **options: bytes) -> bytes:
    image.save(stream := io.BytesIO(), "PNG", **options)
    return stream.getvalue()


def _convert_samples(raster: Raster, state: ReadState) -> np.ndarray:
    """Convert the first page to (h, w, 1 to 4) uint8 or uint16, in which no data is transparent."""
    page = raster.pages[0]
    bands = [band for band in range(page.shape[2]) if band != raster.alpha]
    kept = 3 if raster.colours == "grey" and len(bands) == 3 else COLOUR_BANDS[raster.colours]
    if len(bands) > kept:
        state.warn(f"a PNG holds only the first {kept} of the {len(bands)} bands; {_ADVICE} them all")
    if raster.colours == "palette":
        state.warn(
            f"a PNG's palette holds only 256 colours, so the indices were written as grey; {_ADVICE} it"
        )
    colours = page[..., bands[:kept]]
    valid = np.isfinite(colours).all(axis=2)
    if raster.no_data is not None:
        valid &= (colours != raster.no_data).any(axis=2)
    if raster.mask is not None:
        valid &= raster.mask
    opacity = None if raster.alpha is None else _measure_opacity(page[..., raster.alpha])
    colours = _convert_depth(colours, valid, state)
    white = np.iinfo(colours.dtype).max
    if raster.premultiplied and opacity is not None:
        colours = np.rint(colours / opacity.clip(1e-6)[..., None]).clip(0, white).astype(colours.dtype)
    if raster.colours == "inverted":
        colours = white - colours
    if raster.colours == "cmyk":
        state.warn(f"a PNG holds no CMYK, so it was converted to RGB without its profile; {_ADVICE} it")
        light = 1 - colours / np.float32(white)
        colours = np.rint(white * light[..., :3] * light[..., 3:]).astype(colours.dtype)
    if not valid.all():
        state.note(f"pixels with no data were made transparent; {_ADVICE} them marked as such")
        opacity = np.where(valid, 1 if opacity is None else opacity, 0)
    return (
        colours if opacity is None else np.dstack([colours, np.rint(white * opacity).astype(colours.dtype)])
    )


def _measure_opacity(alpha: np.ndarray) -> np.ndarray:
    """Scale an alpha band to run from 0 to 1."""
    top = np.nanmax(alpha)
    opaque = np.iinfo(alpha.dtype).max if alpha.dtype in (np.uint8, np.uint16) else top or 1
    return np.nan_to_num(alpha / np.float32(opaque)).clip(0, 1)


def _convert_depth(colours: np.ndarray, valid: np.ndarray, state: ReadState) -> np.ndarray:
    """Convert samples to uint8 or uint16: as they are if they fit, and otherwise stretched over 16 bits."""
    if colours.dtype in (np.uint8, np.uint16):
        return colours
    values = colours[valid].astype(np.float64)
    low, high = (values.min(), values.max()) if values.size else (0.0, 0.0)
    if low >= 0 and high <= 65535 and not (values % 1).any():
        state.note(f"a PNG holds no {colours.dtype.name}, so the same values were written as uint16")
    else:
        state.warn(
            f"a PNG holds no {colours.dtype.name}, so the values from {low:g} to {high:g} were stretched "
            f"over 16 bits; {_ADVICE} them"
        )
        values = np.rint((values - low) / (high - low or 1) * 65535)
    converted = np.zeros(colours.shape, np.uint16)
    converted[valid] = values
    return converted


def _list_chunks(raster: Raster) -> list[tuple[bytes, bytes]]:
    chunks = list(raster.png_chunks)
    if raster.icc_profile:
        chunks.append((b"iCCP", b"ICC profile\0\0" + zlib.compress(raster.icc_profile)))
    if raster.exif:
        chunks.append((b"eXIf", raster.exif))
    if raster.resolution and (units := _UNITS_IN_A_METRE.get(raster.resolution[2])):
        x, y = (min(round(value * units), 2**31 - 1) for value in raster.resolution[:2])
        chunks.append((b"pHYs", struct.pack(">IIB", x, y, 1)))
    return chunks


def _encode_chunk(name: bytes, contents: bytes) -> bytes:
    return struct.pack(">I", len(contents)) + name + contents + struct.pack(">I", zlib.crc32(name + contents))
