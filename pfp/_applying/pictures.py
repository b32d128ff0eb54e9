"""Warps a raster whole, so that its labels, transparency and missing data mean what they did."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pfp._formats.parsed import ReadState
from pfp._formats.whole.raster import Raster
from pfp._geometry.resampling import Resampler, convert_type
from pfp._matching.result import Match, get_resampler, get_sides, get_stored_warps, get_warps

# A mask is flat, with clean steps between its regions. Of its pixels, and of those that are edges:
_MAX_LABEL_EDGE_SHARE, _MIN_CLEAN_EDGE_SHARE = 0.2, 0.6
_SURVEYED_ROWS = 200
_MAX_UNMAPPED = 0.01  # of the target, before it is worth a notice
_MIN_RESCALING = 0.02  # less than this leaves the pixel size as it is


def warp_raster(
    match: Match, raster: Raster, inverse: bool, interpolation: str | None, state: ReadState
) -> Raster:
    """Lay every page on the target's grid. By default labels get the nearest pixel, and the rest linear."""
    resampler = get_resampler(match, raster.size, inverse)
    interpolation = _choose_interpolation(raster, interpolation, state)
    if match.transform is None and get_stored_warps(match) is None and resampler.unmapped > _MAX_UNMAPPED:
        state.warn(
            f"{resampler.unmapped:.0%} of the target is far from every match and was left blank; "
            "match with dense=True (--dense) to map all of it"
        )
    fill = _choose_fill(raster)
    pages = np.stack([_warp_page(resampler, page, raster, interpolation, fill) for page in raster.pages])
    target = get_sides(match)[0 if inverse else 1]
    georeference = target.georeference if "tiff" in (target.georeference or {}) else None
    if raster.georeference and not georeference:
        state.warn(
            f"its georeference no longer holds and was left out; the result has none for {target.name}"
        )
    mask = None if raster.mask is None else resampler.resample(raster.mask, "nearest")
    moved = replace(raster, pages=pages, mask=mask, georeference=georeference)
    return _rescale_calibration(moved, _measure_scale(match, inverse))


def add_transparency(raster: Raster) -> Raster:
    """Convert one page of up to 8 bits to RGBA, so that it is transparent where nothing lands."""
    pages, is_grey = raster.pages, raster.colours == "grey" and raster.pages.shape[3] == 1
    if len(pages) > 1 or pages.dtype not in (np.uint8, bool) or raster.alpha is not None:
        return raster
    if raster.palette is not None:
        entries = (raster.palette >> 8).astype(np.uint8)
        return replace(
            raster, pages=entries.take(pages[..., 0], 0, mode="clip"), colours="rgb", alpha=3, palette=None
        )
    if raster.no_data is not None or not (is_grey or (raster.colours == "rgb" and pages.shape[3] == 3)):
        return raster
    pages = pages * np.uint8(255) if pages.dtype == bool else pages
    if is_grey and not raster.icc_profile:  # a grey profile is not valid for RGB
        pages, raster = pages.repeat(3, axis=3), replace(raster, colours="rgb")
    return replace(raster, pages=np.insert(pages, pages.shape[3], 255, axis=3), alpha=pages.shape[3])


def _choose_interpolation(raster: Raster, asked: str | None, state: ReadState) -> str:
    if raster.colours == "palette":
        if asked not in (None, "nearest"):
            state.note("a palette's indices cannot be interpolated, so the nearest was taken")
        return "nearest"
    if asked is None and _holds_labels(raster):
        state.note("it looks like a mask of labels, so the nearest pixel was taken; to blend, choose linear")
        return "nearest"
    return asked or "linear"


def _holds_labels(raster: Raster) -> bool:
    """Tell a mask from a picture, whose edges are many, or smoothed over more than one pixel."""
    step = 1 + raster.pages.shape[1] * len(raster.pages) // _SURVEYED_ROWS
    rows = raster.pages[:, :: min(step, raster.pages.shape[1] // 2 + 1)]
    if rows.dtype.kind == "b":
        return True
    if rows.dtype.kind == "f":
        rows = np.nan_to_num(rows)
        if (rows % 1).any():
            return False
    edges = (rows[:, :, 1:] != rows[:, :, :-1]).any(axis=3)
    if not edges.any():  # the regions are few and small, or are bands: look at every row, and down
        edges = (raster.pages[:, 1:] != raster.pages[:, :-1]).any(axis=3).swapaxes(1, 2)
    clean = edges[..., 1:-1] & ~edges[..., :-2] & ~edges[..., 2:]
    count = np.count_nonzero(edges)
    return bool(
        0 < count < _MAX_LABEL_EDGE_SHARE * edges.size and clean.sum() > _MIN_CLEAN_EDGE_SHARE * count
    )


def _choose_fill(raster: Raster) -> np.ndarray:
    """Choose each band's value where nothing lands: the file's own mark for that, or else 0."""
    dtype = raster.pages.dtype
    fill = np.zeros(raster.pages.shape[3], dtype)
    if raster.no_data is not None and (dtype.kind == "f" or _is_held(raster.no_data, dtype)):
        with np.errstate(over="ignore"):
            fill[:] = raster.no_data
    elif raster.palette is not None:
        fill[:] = np.argmin(raster.palette[:, 3])
    elif dtype.kind == "f" and np.isnan(raster.pages.min()):
        fill[:] = np.nan
    if raster.alpha is not None:
        fill[raster.alpha] = 0
    return fill


def _is_held(value: float, dtype: np.dtype) -> bool:
    return dtype.kind in "iu" and value % 1 == 0 and np.iinfo(dtype).min <= value <= np.iinfo(dtype).max


def _warp_page(
    resampler: Resampler, page: np.ndarray, raster: Raster, interpolation: str, fill: np.ndarray
) -> np.ndarray:
    """Warp (h, w, bands) samples. What is transparent or has no data must not colour its neighbours."""
    alpha = None if raster.alpha is None or raster.premultiplied else page[..., raster.alpha, None]
    valid = None if interpolation == "nearest" else _find_valid_samples(page, raster)
    if interpolation == "nearest" or (valid is None and (alpha is None or alpha.min() == alpha.max())):
        moved = resampler.resample(page, interpolation, fill)
        has_data = resampler.inside[..., None] > 0
    else:
        weights = np.ones((*page.shape[:2], 1), np.float32) if alpha is None else alpha.astype(np.float32)
        moved, coverage = resampler.resample_weighted(
            page, weights if valid is None else weights * valid, interpolation
        )
        has_data = coverage >= 0.5 if alpha is None else coverage > 0
        np.copyto(moved, fill, where=~has_data)
        if alpha is not None:
            moved[..., raster.alpha] = convert_type(coverage[..., -1].clip(0, np.nanmax(alpha)), page.dtype)
    if interpolation != "nearest" and raster.no_data is not None and _is_held(raster.no_data, page.dtype):
        # Rounding, or a cubic's overshoot, must not turn data into the mark for none.
        beside = raster.no_data + (-1 if raster.no_data == np.iinfo(page.dtype).max else 1)
        np.copyto(moved, page.dtype.type(beside), where=has_data & _find_marked(moved, raster.no_data))
    return moved


def _find_valid_samples(page: np.ndarray, raster: Raster) -> np.ndarray | None:
    """Give (h, w, 1) or (h, w, bands) flags of the samples that hold data; None if all do."""
    valid = np.ones((*page.shape[:2], 1), bool) if raster.mask is None else raster.mask[..., None]
    if raster.no_data is not None:
        valid = valid & ~_find_marked(page, raster.no_data)
    if page.dtype.kind == "f" and np.isnan(page.min()):
        valid = valid & ~np.isnan(page)
    return None if valid.all() else valid


def _find_marked(page: np.ndarray, no_data: float) -> np.ndarray:
    """Flag the samples marked as no data. Where the mark is a colour's value too, all bands must have it."""
    with np.errstate(over="ignore"):
        marked = page == no_data
    return marked.all(axis=2, keepdims=True) if no_data == 0 or page.dtype == np.uint8 else marked


def _measure_scale(match: Match, inverse: bool) -> float:
    """Measure the target's pixels to one of the source's, over the matches."""
    points = (match.points_b if inverse else match.points_a)[:2000]
    moved = get_warps(match)[1 if inverse else 0](points)
    known = np.isfinite(moved).all(axis=1)
    before, after = (float(each[known].var(axis=0).sum()) if known.any() else 0.0 for each in (points, moved))
    return float(np.sqrt(after / before)) if before and after else 1.0


def _rescale_calibration(raster: Raster, scale: float) -> Raster:
    """Change the pixel size with the picture's, so that lengths measure as they did."""
    if abs(scale - 1) < _MIN_RESCALING:
        return raster
    if raster.resolution:
        x, y, unit = raster.resolution
        raster = replace(raster, resolution=(x * scale, y * scale, unit))
    if ome := raster.tiff.ome:
        sizes = {key: float(ome[key]) / scale for key in ("PhysicalSizeX", "PhysicalSizeY") if key in ome}
        raster = replace(raster, tiff=replace(raster.tiff, ome=ome | sizes))
    return raster
