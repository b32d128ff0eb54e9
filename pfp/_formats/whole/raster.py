"""A picture or a stack, with its samples as they are stored and what gives them meaning."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from pfp._core.inputs import Image
from pfp._formats.georeference import Georeference

Colours = Literal["grey", "inverted", "palette", "rgb", "cmyk"]
COLOUR_BANDS: dict[Colours, int] = {"grey": 1, "inverted": 1, "palette": 1, "rgb": 3, "cmyk": 4}


@dataclass(frozen=True, eq=False)
class TiffLayout:
    """How a TIFF was stored and described, so that a new one can be like it."""

    axes: str = ""  # of the pages, in tifffile's letters, such as "TZC"
    shape: tuple[int, ...] = ()
    planar: bool = False
    compressed: bool = True
    extra_samples: tuple[int, ...] = ()
    imagej: dict[str, Any] | None = None
    ome: dict[str, Any] | None = None
    description: str | None = None
    texts: Mapping[int, str] = field(default_factory=dict)  # by tag


@dataclass(frozen=True, eq=False, kw_only=True)
class Raster:
    """An upright image of any type, with any number of pages and bands."""

    pages: np.ndarray  # (pages, h, w, bands)
    colours: Colours  # what the leading bands are; "inverted" is grey in which 0 is white
    alpha: int | None = None  # the band
    premultiplied: bool = False
    palette: np.ndarray | None = None  # (n, 4) uint16 RGBA
    no_data: float | None = None
    mask: np.ndarray | None = None  # (h, w) bool: GDAL's mask, which has a page of its own
    icc_profile: bytes | None = None
    resolution: tuple[float, float, int] | None = None  # pixels to a unit, in x and y, and TIFF's unit
    georeference: Georeference | None = None
    exif: bytes | None = None  # less the orientation, which has been applied
    png_chunks: tuple[tuple[bytes, bytes], ...] = ()  # names and contents: text, gamma and colour space
    tiff: TiffLayout = field(default_factory=TiffLayout)

    @classmethod
    def from_pages(cls, pages: np.ndarray, has_alpha: bool = False, **rest: Any) -> Raster:
        """Make a grey or RGB raster of (pages, h, w, bands) samples, whose last band may be alpha."""
        bands = pages.shape[3]
        colours: Colours = "rgb" if bands - int(has_alpha) == 3 else "grey"
        return cls(pages=pages, colours=colours, alpha=bands - 1 if has_alpha else None, **rest)

    @classmethod
    def from_image(cls, image: Image) -> Raster:
        """Make a raster of the 8-bit picture that was matched, for want of its file."""
        if image.mask is None:
            return cls.from_pages(np.atleast_3d(image.pixels)[None])
        return cls.from_pages(np.dstack([image.pixels, image.mask * np.uint8(255)])[None], has_alpha=True)

    @property
    def size(self) -> tuple[int, int]:
        """Width and height."""
        return self.pages.shape[2], self.pages.shape[1]


def orient_pages(pages: np.ndarray, orientation: object) -> np.ndarray:
    """Rotate and flip (pages, h, w, ...) samples as an EXIF orientation from 1 to 8 says."""
    if orientation in (5, 6, 7, 8):
        pages = pages.swapaxes(1, 2)
    if orientation in (2, 3, 6, 7):
        pages = pages[:, :, ::-1]
    if orientation in (3, 4, 7, 8):
        pages = pages[:, ::-1]
    return pages
