"""A TIFF read whole: every page and band in its own type, and the tags that say what they mean."""

from __future__ import annotations

import io
import json
import math
from typing import Any

import numpy as np
import tifffile
from tifffile import PHOTOMETRIC

from pfp._core.errors import InputError
from pfp._core.limits import require_memory, require_pixels
from pfp._formats.errors import format_count, require_complete
from pfp._formats.images import tiff as matched
from pfp._formats.images.pixels import is_alpha
from pfp._formats.parsed import ReadState
from pfp._formats.whole.raster import Colours, Raster, TiffLayout, orient_pages

_COLOURS: dict[int, Colours] = {
    PHOTOMETRIC.MINISWHITE: "inverted",
    PHOTOMETRIC.MINISBLACK: "grey",
    PHOTOMETRIC.PALETTE: "palette",
    PHOTOMETRIC.SEPARATED: "cmyk",
}
# Document name, make, model, date, artist, copyright, and GDAL's band names, scales and units.
_TEXT_TAGS = (269, 271, 272, 306, 315, 33432, 42112)
_UNKEPT_TAGS = {700: "XMP", 33723: "IPTC", 34377: "Photoshop", 34665: "EXIF", 34853: "GPS"}
_IMAGEJ_SHAPE_KEYS = ("ImageJ", "images", "channels", "slices", "frames")
_IMAGEJ_DRAWINGS = ("ROI", "Overlays", "overlays", "roi")


def read_whole_tiff(data: bytes, state: ReadState) -> Raster | None:
    """Read all the pages that are like the main one. Returns None for codings that only Pillow reads."""
    with tifffile.TiffFile(io.BytesIO(data)) as tiff:
        page = matched.find_main_pages(tiff)[0][0]
        if page.photometric in (PHOTOMETRIC.CFA, PHOTOMETRIC.LINEAR_RAW) or page.dtype.kind == "c":
            raise InputError("it holds a camera's raw data or complex numbers; export it as a plain image")
        if not matched.is_decoded_to_colours(page):
            return None
        require_pixels(page.imagewidth, page.imagelength)
        mask = matched.read_mask_page(tiff, page)  # first: finding the series strips pages of their tags
        pages, axes, shape = _read_pages(tiff, page, len(data), state)
        orientation = page.tags.valueof("Orientation", tiff.pages.first.tags.valueof("Orientation"))
        alpha, premultiplied = matched.find_alpha(page, pages.shape[3])
        if alpha is not None and not (premultiplied or is_alpha(pages[0, :, :, alpha])):
            alpha = None
        if lost := [name for number, name in _UNKEPT_TAGS.items() if number in page.tags]:
            state.note(f"its {' and '.join(lost)} metadata is not kept")
        return Raster(
            pages=orient_pages(pages, orientation),
            colours=_COLOURS.get(page.photometric, "rgb"),
            alpha=alpha,
            premultiplied=premultiplied,
            palette=_read_palette(page),
            no_data=matched.read_no_data_value(page),
            mask=None if mask is None else orient_pages(mask[None] > 0, orientation)[0],
            icc_profile=page.tags.valueof(34675),
            resolution=_read_resolution(page, orientation),
            tiff=TiffLayout(
                axes=axes,
                shape=shape,
                planar=page.planarconfig == tifffile.PLANARCONFIG.SEPARATE,
                compressed=page.compression != tifffile.COMPRESSION.NONE,
                extra_samples=tuple(page.extrasamples),
                imagej=_read_imagej_metadata(tiff, state),
                ome=_read_ome_metadata(tiff, state),
                description=None if tiff.is_imagej or tiff.is_ome else _read_description(page),
                texts={n: text for n in _TEXT_TAGS if isinstance(text := page.tags.valueof(n), str)},
            ),
        )


def _read_pages(
    tiff: tifffile.TiffFile, main: Any, length: int, state: ReadState
) -> tuple[np.ndarray, str, tuple[int, ...]]:
    """Return the (pages, h, w, bands) samples, with the axes and the shape that the pages have."""

    def describe(page: Any) -> tuple[Any, ...]:
        return page.shaped, page.dtype, page.photometric

    series = [each for each in tiff.series if not (each.keyframe.is_mask or each.keyframe.is_reduced)]
    alike = [each for each in series if describe(each.keyframe) == describe(main)]
    if others := sum(len(each) for each in series if each not in alike):
        state.warn(f"left out {format_count(others, 'page')} of another size or type")
    if any(each.is_pyramidal for each in alike) or any(each.keyframe.is_reduced for each in tiff.series):
        state.note("its reduced copies (overviews) are not kept")
    parts = alike or [main]
    require_memory(3 * sum(part.nbytes for part in parts), "reading all of its pages")
    for page in (page for each in alike for page in each if page is not None):
        require_complete(max(np.add(page.dataoffsets, page.databytecounts)), length, "bytes")
    planes, _, height, width, bands = main.shaped
    # Each is (page, depth, row, column, sample, plane).
    stacks = [np.moveaxis(part.asarray(maxworkers=1).reshape(-1, *main.shaped), 1, -1) for part in parts]
    pages = (stacks[0] if len(stacks) == 1 else np.concatenate(stacks)).reshape(
        -1, height, width, planes * bands
    )
    stated = (tiff.imagej_metadata or {}).get("images", 0)
    require_complete(stated if isinstance(stated, int) else 0, len(pages) * planes * bands, "images")
    leading = [
        (axis, count) for axis, count in zip(parts[0].axes, parts[0].shape, strict=True) if axis not in "YXS"
    ]
    if len(parts) > 1 or math.prod(count for _, count in leading) != len(pages):
        leading = [("Q", len(pages))]
    return pages, "".join(axis for axis, _ in leading), tuple(count for _, count in leading)


def _read_palette(page: Any) -> np.ndarray | None:
    if page.photometric != PHOTOMETRIC.PALETTE:
        return None
    colours = page.colormap.T.astype(np.uint16) * np.uint16(1 if page.colormap.max() > 255 else 257)
    return np.insert(colours, 3, 65535, axis=1)


def _read_resolution(page: Any, orientation: object) -> tuple[float, float, int] | None:
    x, y = page.resolution[::-1] if orientation in (5, 6, 7, 8) else page.resolution
    is_unset = (x, y) == (1, 1) and page.resolutionunit == tifffile.RESUNIT.NONE
    return None if is_unset or "XResolution" not in page.tags else (x, y, int(page.resolutionunit))


def _read_description(page: Any) -> str | None:
    """Return the description, less the shape that tifffile puts there and that will no longer hold."""
    if not page.is_shaped:
        return str(page.description1 or page.description) or None
    own = json.loads(page.description) if page.description.startswith("{") else {}
    own = {key: value for key, value in own.items() if key not in ("shape", "axes", "truncated")}
    return page.description1 or (json.dumps(own) if own else None)


def _read_imagej_metadata(tiff: tifffile.TiffFile, state: ReadState) -> dict[str, Any] | None:
    if not (metadata := tiff.imagej_metadata):
        return None
    if any(key in metadata for key in _IMAGEJ_DRAWINGS):
        state.warn("ImageJ's regions and overlays are not kept")
    return {key: value for key, value in metadata.items() if key not in _IMAGEJ_SHAPE_KEYS + _IMAGEJ_DRAWINGS}


def _read_ome_metadata(tiff: tifffile.TiffFile, state: ReadState) -> dict[str, Any] | None:
    """Return the channels and the calibration, as tifffile's OME writer takes them."""
    if not tiff.is_ome or not tiff.ome_metadata:
        return None
    from xml.etree import ElementTree

    state.note("of its OME metadata, the axes, the channels and the calibration are kept")
    pixels = ElementTree.fromstring(tiff.ome_metadata).find(".//{*}Pixels")
    if pixels is None:
        return {}
    kept: dict[str, Any] = {
        key: value for key, value in pixels.items() if key.startswith(("Physical", "TimeInc"))
    }
    channels = [dict(channel.items()) for channel in pixels.findall("{*}Channel")]
    shared = set.intersection(*map(set, channels)) - {"ID", "SamplesPerPixel"} if channels else set()
    return kept | {"Channel": {key: [channel[key] for channel in channels] for key in sorted(shared)}}
