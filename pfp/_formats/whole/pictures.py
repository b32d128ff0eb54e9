"""An image file read whole: every frame at its own depth, with its palette, profile and metadata."""

from __future__ import annotations

import contextlib
import importlib
import io
import zlib
from dataclasses import replace

import numpy as np
from PIL import ExifTags, Image

from pfp._core.limits import require_memory
from pfp._formats.georeference import read_georeference
from pfp._formats.images import files, png
from pfp._formats.parsed import ReadState
from pfp._formats.whole.raster import Raster, orient_pages

_KEPT_CHUNKS = (b"gAMA", b"cHRM", b"sRGB", b"cICP", b"tEXt", b"zTXt", b"iTXt")
_MAX_PROFILE_BYTES = 64 * 2**20
_INCH = 2  # as TIFF numbers the units


def read_raster(format_name: str, data: bytes, state: ReadState) -> Raster:
    """Read an image file in one of the formats that are matched."""
    if format_name == "TIFF":
        from pfp._formats.whole.tiff import read_whole_tiff

        if raster := read_whole_tiff(data, state):
            return replace(raster, georeference=read_georeference(data))
        state.note("its colours were converted to RGB")
    files.read_image_file(format_name, data, ReadState(""))  # for its checks of size and damage
    if header := files.PPM_16_BIT.match(data):
        return Raster.from_pages(files.read_16_bit_ppm(data, header).astype(np.uint16)[None])
    module, _, opener = files.OPENERS[format_name].rpartition(".")
    stream = io.BytesIO(png.strip_metadata(data) if format_name == "PNG" else data)
    with getattr(importlib.import_module(module), opener)(stream) as image:
        if format_name == "PNG":
            return _read_png(image, data, state)
        if (depth := image.info.get("bit_depth", 8)) > 8:
            state.warn(f"its {depth} bits were read as 8")
        return read_pillow_image(image, 1 if image.format == "MPO" else getattr(image, "n_frames", 1))


def read_pillow_image(image: Image.Image, frames: int = 1, samples: np.ndarray | None = None) -> Raster:
    """Convert the first frames of a Pillow image. `samples` stand in for its own, if they are deeper."""
    require_memory(12 * frames * image.width * image.height, "reading all of its frames")
    image.load()
    if samples is not None:
        raster = Raster.from_pages(samples[None], has_alpha=samples.shape[2] in (2, 4))
    elif frames > 1:
        raster = Raster.from_pages(_read_frames(image, frames), has_alpha=True)
    elif image.mode == "P":
        raster = Raster(
            pages=np.array(image)[None, ..., None], colours="palette", palette=_read_palette(image)
        )
    elif image.mode == "CMYK":
        raster = Raster(pages=np.array(image)[None], colours="cmyk")
    else:
        is_bits = image.mode == "1" and not image.has_transparency_data
        samples = np.atleast_3d(np.array(image) > 0 if is_bits else files.extract_samples(image))
        raster = Raster.from_pages(samples[None], has_alpha=samples.shape[2] in (2, 4))
    orientation, dpi = files.read_orientation(image), image.info.get("dpi")
    if dpi and orientation in (5, 6, 7, 8):
        dpi = dpi[::-1]
    return replace(
        raster,
        pages=orient_pages(raster.pages, orientation),
        icc_profile=image.info.get("icc_profile") or None,
        resolution=(float(dpi[0]), float(dpi[1]), _INCH) if dpi and min(dpi) > 0 else None,
        exif=_read_exif(image),
    )


def _read_png(image: Image.Image, data: bytes, state: ReadState) -> Raster:
    """Read a PNG, with the profile and the text that are too large for Pillow to be given."""
    frames = getattr(image, "n_frames", 1)
    if png.has_16_bit_colour(data):
        state.warn_first_only("frame", frames)
        raster = read_pillow_image(image, 1, png.read_16_bit_samples(image, png.strip_metadata(data)))
    else:
        raster = read_pillow_image(image, frames)
    chunks = [(name, bytes(chunk[8:-4])) for name, chunk in png.iter_chunks(data)]
    profile = None
    for contents in (contents for name, contents in chunks if name == b"iCCP"):
        with contextlib.suppress(zlib.error):
            profile = zlib.decompressobj().decompress(contents.partition(b"\0")[2][1:], _MAX_PROFILE_BYTES)
    kept = tuple(
        (name, contents)
        for name, contents in chunks
        if name in _KEPT_CHUNKS and not contents.startswith(png.MAY_HOLD_ORIENTATION)
    )
    return replace(raster, icc_profile=profile, png_chunks=kept)


def _read_frames(image: Image.Image, count: int) -> np.ndarray:
    """Return an animation as (frames, h, w, 4) RGBA, since each frame may have a palette of its own."""
    frames = []
    for number in range(count):
        image.seek(number)
        frames.append(np.array(image.convert("RGBA")))
    return np.stack([frame for frame in frames if frame.shape == frames[0].shape])


def _read_palette(image: Image.Image) -> np.ndarray:
    palette = np.reshape(image.getpalette("RGBA") or [], (-1, 4)).astype(np.uint16)
    transparency = image.info.get("transparency")
    if isinstance(transparency, bytes):
        palette[: len(transparency), 3] = list(transparency[: len(palette)])
    elif isinstance(transparency, int):
        palette[transparency : transparency + 1, 3] = 0
    return palette * np.uint16(257)


def _read_exif(image: Image.Image) -> bytes | None:
    with contextlib.suppress(Exception):  # damaged metadata does not spoil the pixels
        exif = Image.Exif()
        exif.load(image.info["exif"])
        exif.pop(ExifTags.Base.Orientation, None)
        return exif.tobytes().removeprefix(b"Exif\0\0") if len(exif) else None
    return None
