"""Writes a raster as TIFF, losslessly: also as a GeoTIFF, an ImageJ hyperstack or an OME-TIFF."""

from __future__ import annotations

import io
from typing import Any

import numpy as np
import tifffile
from tifffile import EXTRASAMPLE

from pfp._formats.georeference import TIFF_TAGS
from pfp._formats.parsed import ReadState
from pfp._formats.whole.raster import COLOUR_BANDS, Raster

_PHOTOMETRIC = {
    "grey": "minisblack",
    "inverted": "miniswhite",
    "palette": "palette",
    "rgb": "rgb",
    "cmyk": "separated",
}
_GDAL_NO_DATA = 42113
_MAX_CLASSIC_BYTES = 2**32 - 2**28


def encode_tiff(raster: Raster, state: ReadState) -> bytes:
    """Encode every page and band. A file that was compressed, in whatever way, is deflated."""
    layout, (count, height, width, bands) = raster.tiff, raster.pages.shape
    axes, shape = (layout.axes, layout.shape) if layout.axes or count == 1 else ("Q", (count,))
    samples = raster.pages.reshape(*shape, height, width, bands)
    if bands == 1:
        samples, axes = samples[..., 0], f"{axes}YX"
    elif layout.planar:
        samples, axes = np.moveaxis(samples, -1, -3), f"{axes}SYX"
    else:
        axes = f"{axes}YXS"
    is_imagej = layout.imagej is not None and set(axes) <= set("TZCYXS")
    metadata = (layout.imagej if is_imagej else layout.ome) or {}
    is_plain = len(shape) < 2 and axes[0] in "QIYS" and not is_imagej and layout.ome is None
    _note_losses(raster, state)
    stream = io.BytesIO()
    is_big = samples.nbytes > _MAX_CLASSIC_BYTES and not is_imagej
    with tifffile.TiffWriter(stream, bigtiff=is_big, imagej=is_imagej, ome=layout.ome is not None) as writer:
        writer.write(
            samples,
            photometric=_PHOTOMETRIC[raster.colours],
            planarconfig=None if bands == 1 else "separate" if layout.planar else "contig",
            extrasamples=_list_extra_samples(raster) or None,
            colormap=_build_colormap(raster),
            compression="zlib" if layout.compressed else None,
            iccprofile=raster.icc_profile,
            resolution=raster.resolution and raster.resolution[:2],
            resolutionunit=raster.resolution and raster.resolution[2],
            description=layout.description and layout.description.encode(),
            metadata=None if is_plain else metadata | {"axes": axes},
            extratags=_list_tags(raster),
            software=False,
            maxworkers=1,
        )
        if raster.mask is not None:
            writer.write(raster.mask, photometric="mask", subfiletype=4, compression="zlib", metadata=None)
    return stream.getvalue()


def _note_losses(raster: Raster, state: ReadState) -> None:
    if raster.palette is not None and (raster.palette[:, 3] < 65535).any():
        state.warn("a TIFF's palette holds no transparency; write a PNG to keep it")
    if raster.exif or raster.png_chunks:
        state.note("the EXIF, text or gamma metadata is not kept; write a PNG to keep it")


def _list_extra_samples(raster: Raster) -> list[int]:
    """Say what each band after the colours is."""
    extra = range(COLOUR_BANDS[raster.colours], raster.pages.shape[3])
    if len(raster.tiff.extra_samples) == len(extra):
        return list(raster.tiff.extra_samples)
    alpha = EXTRASAMPLE.ASSOCALPHA if raster.premultiplied else EXTRASAMPLE.UNASSALPHA
    return [alpha if band == raster.alpha else EXTRASAMPLE.UNSPECIFIED for band in extra]


def _build_colormap(raster: Raster) -> np.ndarray | None:
    if raster.palette is None:
        return None
    colormap = np.zeros((3, 256**raster.pages.itemsize), np.uint16)
    colormap[:, : len(raster.palette)] = raster.palette[:, :3].T
    return colormap


def _list_tags(raster: Raster) -> list[tuple[Any, ...]]:
    """List the georeference, the no-data value and the texts, as tifffile's extra tags."""
    values: dict[int, Any] = dict(raster.tiff.texts)
    values |= {int(number): value for number, value in (raster.georeference or {}).get("tiff", {}).items()}
    if raster.no_data is not None:
        values[_GDAL_NO_DATA] = repr(float(raster.no_data)).removesuffix(".0")
    return [
        (number, "s", 0, value.encode(errors="replace"), True)
        if isinstance(value, str)
        else (number, TIFF_TAGS[number], len(value), value, True)
        for number, value in values.items()
    ]
