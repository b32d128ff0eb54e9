"""Writes points as LAS or LAZ. From such a file, the point format, every dimension and the records stay."""

from __future__ import annotations

import base64
import io
import math
from typing import Any

import laspy
import numpy as np

from pfp._core.errors import InputError
from pfp._formats.clouds.las import repair_header
from pfp._formats.errors import format_count, quote_text
from pfp._formats.georeference import LAS_OWNER, LAS_WKT_RECORD
from pfp._formats.parsed import ReadState
from pfp._formats.whole.points import MovedPoints, make_unique

_MAX_STEPS = 2**31 - 2  # of a coordinate, from the offset
_DATE = slice(90, 94)
_COLOURS = ("red", "green", "blue")
_PROJECTION_OWNERS = (LAS_OWNER, "liblas")


def encode_las(moved: MovedPoints, state: ReadState, compressed: bool = False) -> bytes:
    """Encode the points and their columns, in the coordinate system of the frame that they are now in."""
    if compressed and not laspy.LazBackend.Lazrs.is_available():
        raise InputError(
            "LAZ needs the package lazrs, which is not installed; run pip install lazrs, or write LAS"
        )
    if moved.source.faces is not None:
        state.warn("a LAS file holds no faces; write PLY to keep them")
    points = np.pad(moved.points, ((0, 0), (0, 3 - moved.points.shape[1])))
    finite = np.isfinite(points).all(axis=1)
    if not finite.all():
        state.warn(f"a LAS file holds no NaN, so it lacks {format_count(int((~finite).sum()), 'point')}")
    if moved.source.las is None:
        las, scales = _build_records(moved.columns, len(points), state), np.zeros(3)
    else:
        las = _copy_records(moved.source.las, state)
        for name, values in moved.changed.items():
            _set_column(las, name, values)
        # In larger units the old step would be too coarse.
        scales = las.header.scales * 10.0 ** min(0, round(math.log10(moved.scale)))
    header, records = las.header, las.points.array[finite]
    _place_points(header, records, points[finite], scales, state)
    _set_projection(header, (moved.georeference or {}).get("las"), state)
    las = laspy.LasData(header, laspy.PackedPointRecord(records, header.point_format))
    las.update_header()
    las.write(stream := io.BytesIO(), do_compress=compressed, laz_backend=laspy.LazBackend.Lazrs)
    with stream.getbuffer() as data:  # laspy writes today's, and the same input must give the same file
        data[_DATE] = moved.source.las[_DATE] if moved.source.las else bytes([1, 0, 0xB2, 0x07])
    return stream.getvalue()


def _copy_records(data: bytes, state: ReadState) -> Any:
    stream = repair_header(data, int.from_bytes(data[100:104], "little"))
    las = laspy.read(stream, laz_backend=laspy.LazBackend.Lazrs)
    if _remove_records(las.header, ("copc",)):
        state.note("its COPC index no longer holds, and was left out")
    if las.header.point_format.has_waveform_packet:
        state.warn("its waveforms were not moved with the points")
    return las


def _set_column(las: Any, name: str, values: np.ndarray) -> None:
    """Set a dimension or, by a name such as normal_0, one element of a dimension that has several."""
    if name in las.point_format.dimension_names:
        las[name] = values
        return
    name, _, element = name.rpartition("_")
    whole = np.array(las[name])
    whole[:, int(element)] = values
    las[name] = whole


def _build_records(columns: dict[str, np.ndarray], count: int, state: ReadState) -> Any:
    """Make LAS 1.4 records. A column goes in the dimension of its name if it fits, or in an extra one."""
    if texts := [name for name, values in columns.items() if values.dtype.kind not in "biuf"]:
        state.warn(
            f"a LAS file holds no text, so {quote_text(', '.join(texts))} is left out; write CSV to keep it"
        )
    numbers = {name: values for name, values in columns.items() if name not in texts}
    colours = [name for name in numbers if name.lower() in _COLOURS]
    if len(colours) == 3 and (top := max(np.nanmax(numbers[name], initial=0) for name in colours)) < 256:
        gain = 65535.0 if top <= 1 and numbers[colours[0]].dtype.kind == "f" else 256.0  # LAS has 16 bits
        numbers |= {name: np.rint(np.nan_to_num(numbers[name]) * np.float64(gain)) for name in colours}
    header = laspy.LasHeader(version="1.4", point_format=7 if len(colours) == 3 else 6)
    standard = {each.name: each for each in list(header.point_format.dimensions)[3:]}
    taken, placed = {*standard, *"xyzXYZ"}, {}
    for name, values in numbers.items():
        if name.lower() in standard and name.lower() not in placed and _fits(values, standard[name.lower()]):
            placed[name.lower()] = values if name.lower() == "gps_time" else values.astype(np.int64)
            continue
        dtype = {"b1": "u1", "f2": "f4"}.get(values.dtype.str[1:], values.dtype.str[1:])
        own = make_unique(name.encode("ascii", "replace").decode()[:28] or "column", taken)
        header.add_extra_dim(laspy.ExtraBytesParams(own, dtype))
        taken.add(own)
        placed[own] = values
    las = laspy.LasData(header, laspy.ScaleAwarePointRecord.zeros(count, header=header))
    for name, values in placed.items():
        las[name] = values
    return las


def _fits(values: np.ndarray, dimension: Any) -> bool:
    if dimension.kind == laspy.DimensionKind.FloatingPoint:
        return True
    return bool(((values >= dimension.min) & (values <= dimension.max) & (values % 1 == 0)).all())


def _place_points(
    header: Any, records: np.ndarray, points: np.ndarray, scales: np.ndarray, state: ReadState
) -> None:
    """Store (n, 3) points as 32-bit steps from the offsets. A scale grows only if they would not fit."""
    low, high = (points.min(axis=0), points.max(axis=0)) if len(points) else (np.zeros(3), np.zeros(3))
    finest = 10.0 ** np.ceil(np.log10(((high - low).max() or 1.0) / _MAX_STEPS))
    needed = np.where((high - low) / _MAX_STEPS < scales, scales, finest)
    if scales.any() and (needed != header.scales).any():
        state.note(f"its coordinates are now stored in steps of {needed.max():g}, to suit the new units")
    header.scales = needed
    if (np.maximum(np.abs(low - header.offsets), np.abs(high - header.offsets)) > _MAX_STEPS * needed).any():
        header.offsets = np.round((low + high) / 2 / (1000 * needed)) * (1000 * needed)
    for axis, name in enumerate("XYZ"):
        records[name] = np.rint((points[:, axis] - header.offsets[axis]) / needed[axis])


def _set_projection(header: Any, records: dict[str, str] | None, state: ReadState) -> None:
    """Give the file the target's coordinate system, if that has one."""
    if not records:
        if any(record.user_id == LAS_OWNER for record in [*header.vlrs, *(header.evlrs or ())]):
            state.note(
                "the target names no coordinate system, so the file's own was kept; check that it holds"
            )
        return
    _remove_records(header, _PROJECTION_OWNERS)
    header.vlrs.extend(
        laspy.VLR(LAS_OWNER, int(n), "", base64.b64decode(text)) for n, text in records.items()
    )
    if header.version.minor >= 4:
        header.global_encoding.wkt = str(LAS_WKT_RECORD) in records


def _remove_records(header: Any, owners: tuple[str, ...]) -> bool:
    """Remove the variable-length records of these owners, and say whether there were any."""
    found = False
    for records in (header.vlrs, header.evlrs or []):
        found |= any(record.user_id in owners for record in records)
        records[:] = [record for record in records if record.user_id not in owners]
    return found
