"""TIFF through tifffile. Pillow gets byte order, sign, polarity, planes and thumbnails wrong in silence."""

from __future__ import annotations

import io
import math
from collections.abc import Iterable
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
import tifffile
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC

from pfp._core.errors import InputError
from pfp._core.inputs import Stack
from pfp._core.limits import require_memory, require_pixels
from pfp._formats.errors import require_complete, translate_errors
from pfp._formats.images.pixels import (
    apply_orientation,
    composite_alpha,
    compute_mask,
    is_alpha,
    scale_to_uint8,
)
from pfp._formats.parsed import ParsedImage, ReadState
from pfp._formats.tables.dialect import parse_any_number

_MAX_PAGES = 64
_MAX_THUMBNAIL_SIDE = 256
_GDAL_NO_DATA = 42113
_PLAIN = (PHOTOMETRIC.MINISWHITE, PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.RGB, PHOTOMETRIC.PALETTE)


def read_tiff(
    data: bytes, state: ReadState, page_number: int = 0, band: int | None = None
) -> ParsedImage | None:
    """Reads one of a TIFF's main pages, or one band of it.

    Returns None for codings that only Pillow turns into RGB, such as Lab.
    """
    with tifffile.TiffFile(io.BytesIO(data)) as tiff:
        pages, frames = find_main_pages(tiff)
        page: Any = pages[page_number] if page_number < len(pages) else tiff.pages[page_number - frames]
        if page.photometric in (PHOTOMETRIC.CFA, PHOTOMETRIC.LINEAR_RAW):
            raise InputError("this is a camera's raw file; develop it and export it as PNG, JPEG or TIFF")
        if not is_decoded_to_colours(page):
            return None
        area = max(1, page.imagewidth * page.imagelength)
        require_pixels(page.imagewidth, page.imagelength, bytes_each=3 * page.nbytes // area + 4)
        require_memory(3 * math.prod(page.chunks) * page.dtype.itemsize, "unpacking a tile of the image")
        if page.dtype.kind == "c":
            raise InputError("its samples are complex numbers; save their magnitude as an image")
        ends = (start + size for start, size in zip(page.dataoffsets, page.databytecounts, strict=True))
        require_complete(max(ends), len(data), "bytes")
        if not page.is_contiguous:
            require_complete(math.prod(page.chunked), len(page.dataoffsets), "strips or tiles")
        planes = page.asarray(squeeze=False, maxworkers=1)  # plane, depth, row, column, sample
        # ImageJ gives a stack above 4 GB, or when told to, one directory and a count.
        stacked = (tiff.imagej_metadata or {}).get("images", 1)
        earlier = len(state.notices)
        state.warn_first_only(
            "frame", max(frames * page.imagedepth, stacked if isinstance(stacked, int) else 1)
        )
        samples = np.moveaxis(planes[:, 0], 0, -1).reshape(*planes.shape[2:4], -1)
        orientation = page.tags.valueof("Orientation", tiff.pages.first.tags.valueof("Orientation"))
        image = _convert_page(samples, page, read_mask_page(tiff, page), state, band)
        count = frames if frames > 1 else _count_measured_bands(samples, page)
        if count > 1:
            stack = Stack(count, partial(_read_channel, data, frames > 1), tuple(state.notices[earlier:]))
            image = image._replace(stack=stack)
        return apply_orientation(image, orientation)


def _read_channel(data: bytes, is_page: bool, channel: int) -> ParsedImage:
    """Reads a page of a TIFF that has several, or else a band of its one page."""
    state = ReadState("")
    with translate_errors("TIFF file"), np.errstate(all="ignore"):
        image = read_tiff(data, state, channel) if is_page else read_tiff(data, state, band=channel)
    if image is None:
        raise InputError(f"the colours of page {channel} cannot be read")
    return image


def _count_measured_bands(samples: np.ndarray, page: Any) -> int:
    """Counts the bands of (h, w, bands) samples that may be matched one by one; 1 for a plain picture."""
    if page.photometric not in _PLAIN[:3]:
        return 1
    bands, alpha = samples.shape[2], find_alpha(page, samples.shape[2])[0]
    if alpha == bands - 1 and is_alpha(samples[..., -1]):
        bands -= 1
    return 1 if page.photometric == PHOTOMETRIC.RGB and bands == 3 else bands


def find_alpha(page: Any, bands: int) -> tuple[int | None, bool]:
    """Returns the band that is labelled as alpha, if any, and whether the colours are premultiplied by it."""
    extras = dict(enumerate(page.extrasamples, bands - len(page.extrasamples)))
    if page.photometric == PHOTOMETRIC.RGB and bands == 4 and not extras:
        return 3, False
    alpha = next((band for band, meaning in extras.items() if meaning != EXTRASAMPLE.UNSPECIFIED), None)
    return alpha, alpha is not None and extras[alpha] == EXTRASAMPLE.ASSOCALPHA


def find_main_pages(tiff: tifffile.TiffFile) -> tuple[list[Any], int]:
    """Returns the first pages that are no thumbnail or mask, and how many such pages there are in all."""
    if not tiff.pages:
        raise InputError("the image is damaged or truncated: it has no pages")
    pages: list[Any] = list(islice(tiff.pages, _MAX_PAGES))
    unseen = len(tiff.pages) - len(pages)
    if pages[0].is_reduced or pages[0].imagewidth <= _MAX_THUMBNAIL_SIDE:
        pages[1:1] = pages[0].pages or []
    full = [page for page in pages if not (page.is_reduced or page.is_mask)]
    if len(full) > 1 and _is_thumbnail(full[0], full[1]):
        del full[0]
    return full or [max(pages, key=lambda page: page.size)], len(full) + unseen


def _is_thumbnail(small: Any, large: Any) -> bool:
    """Tells a thumbnail by its size and aspect ratio, since not every program flags one."""
    scale = small.imagewidth / large.imagewidth
    same_shape = abs(small.imagelength - scale * large.imagelength) <= 1
    return same_shape and scale <= 0.25 and max(small.imagewidth, small.imagelength) <= _MAX_THUMBNAIL_SIDE


def is_decoded_to_colours(page: Any) -> bool:
    """Tells whether tifffile gives the page as grey, RGB, palette indices or CMYK."""
    if page.compression == COMPRESSION.OJPEG:
        return False
    if page.photometric == PHOTOMETRIC.YCBCR:
        return page.compression == COMPRESSION.JPEG and page.planarconfig == tifffile.PLANARCONFIG.CONTIG
    return page.photometric in (*_PLAIN, PHOTOMETRIC.SEPARATED)


def read_mask_page(tiff: tifffile.TiffFile, page: Any) -> np.ndarray | None:
    """Returns the (h, w) mask that has a page of its own, or None.

    GDAL keeps it in a page of its own where the compression, such as JPEG, would blur it.
    """
    others: Iterable[Any] = islice(tiff.pages, _MAX_PAGES)
    size = page.imagelength, page.imagewidth
    return next(
        (other.asarray(maxworkers=1) for other in others if other.is_mask and other.shape == size), None
    )


def read_no_data_value(page: Any) -> float | None:
    return parse_any_number(str(page.tags.valueof(_GDAL_NO_DATA, "none declared")))


def _convert_page(
    samples: np.ndarray, page: Any, separate_mask: np.ndarray | None, state: ReadState, band: int | None
) -> ParsedImage:
    """Converts a page's (h, w, bands) samples, or one band of them, to 8-bit pixels and a mask."""
    alpha, premultiplied = find_alpha(page, samples.shape[2])
    if band is None:
        colours = _select_colour_bands(
            samples if alpha is None else np.delete(samples, alpha, 2), page, state
        )
    else:
        colours = samples[..., band]
        if alpha is not None and not is_alpha(samples[..., alpha]):
            alpha = None
    mask = compute_mask(
        colours, separate_mask if alpha is None else samples[..., alpha], read_no_data_value(page)
    )
    pixels = _convert_colours(colours, mask, page)
    if alpha is not None:
        pixels = composite_alpha(pixels, samples[..., alpha], premultiplied)
    return ParsedImage(pixels, mask)


def _select_colour_bands(samples: np.ndarray, page: Any, state: ReadState) -> np.ndarray:
    """Returns grey or palette indices as (h, w), RGB as (h, w, 3), or CMYK as (h, w, 4)."""
    bands = samples.shape[2]
    if page.photometric == PHOTOMETRIC.SEPARATED and bands >= 4:
        return samples[..., :4]
    # Satellite images call their bands grey, and the first three are then usually the visible ones.
    is_colour = bands > 2 and (page.photometric not in _PLAIN[:2] or np.diff(samples[..., :3]).any())
    if bands > (3 if is_colour else 1):
        state.note(f"of {bands} bands, {'the first three were' if is_colour else 'the first was'} read")
    return samples[..., :3] if is_colour else samples[..., 0]


def _convert_colours(samples: np.ndarray, mask: np.ndarray | None, page: Any) -> np.ndarray:
    """Converts samples to 8-bit grey or RGB, by the page's photometric interpretation."""
    if page.photometric == PHOTOMETRIC.PALETTE:
        palette = page.colormap.T >> (8 if page.colormap.max() > 255 else 0)
        return palette.astype(np.uint8).take(samples, axis=0)
    if samples.dtype == np.uint8 and np.max(page.bitspersample) < 8:
        samples = np.rint(samples * (255 / (2 ** np.array(page.bitspersample) - 1))).astype(np.uint8)
    elif samples.dtype == bool:
        samples = samples * np.uint8(255)
    if samples.shape[2:] == (4,):
        full = 1 if samples.dtype.kind == "f" else np.iinfo(samples.dtype).max
        light = 1 - samples / np.float32(full)
        return np.rint(255 * (light[..., :3] * light[..., 3:]).clip(0, 1)).astype(np.uint8)
    pixels = scale_to_uint8(samples, mask)
    return 255 - pixels if page.photometric == PHOTOMETRIC.MINISWHITE else pixels
