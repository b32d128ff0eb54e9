"""The files that a `Many` gives: tracks, matrices, a mosaic or a merged cloud, and COLMAP's import."""

from __future__ import annotations

import io
import os
import re
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib.recfunctions import unstructured_to_structured

from pfp._core.errors import InputError
from pfp._core.paths import resolve_path
from pfp._formats.output import encode_csv, make_folder, write_atomically
from pfp._geometry.transforms import apply_homography
from pfp._matching.many import Many, get_label, get_members, get_track_scores, list_registered_groups
from pfp._saving.exports import encode_matrix
from pfp._saving.many_colmap import list_colmap_files
from pfp._saving.many_file import encode_many

Files = dict[str, Callable[[], bytes]]  # by their paths within a folder; each is made when it is wanted


def save(many: Many, path: str | os.PathLike[str]) -> None:
    """Write the one file that the path's extension names, or all of them into a folder."""
    target, files = resolve_path(path), list_files(many)
    if not (extension := target.suffix.lower()) or os.path.isdir(target):  # noqa: PTH112 (pathlib's may raise)
        for name, contents in files.items():
            make_folder((target / name).parent)
            write_atomically(target / name, contents())
        return
    names = {".json": "result.json", ".csv": "tracks.csv", ".png": "mosaic.png", ".ply": "merged.ply"}
    if extension not in names:
        raise InputError(f"{target.name}: the name must end in .json, .csv, .png or .ply, or be a folder's")
    if names[extension] not in files:
        needs = "photographs of a flat scene" if extension == ".png" else "clouds that match rigidly"
        raise InputError(f"{target.name}: there is nothing to write, as that takes {needs}")
    write_atomically(path, files[names[extension]]())


def list_files(many: Many) -> Files:
    """List every file of a result. The first mosaic or merged cloud has a plain name, and others a number."""
    files: Files = {"result.json": partial(encode_many, many), "tracks.csv": partial(encode_tracks, many)}
    stem, extension, make = (
        ("mosaic", "png", encode_mosaic) if many.kind == "image" else ("merged", "ply", encode_merged_cloud)
    )
    for place, group in enumerate(list_registered_groups(many)):
        number = f"-{many.groups.index(group) + 1}" if place else ""
        files[f"{stem}{number}.{extension}"] = partial(make, many, group)
    for k, (name, matrix) in enumerate(zip(many.names, many.transforms, strict=True)):
        if matrix is not None:
            plain = re.sub(r"[^\w.-]+", "_", Path(name).stem)[:60]
            files[f"matrices/{k:03d}_{plain}.txt"] = partial(encode_matrix, matrix)
    return files | {f"colmap/{name}": contents for name, contents in list_colmap_files(many).items()}


def encode_tracks(many: Many) -> bytes:
    """Write a CSV with one row for each node of each track."""
    members = get_members(many)
    axes = "xyz"[: max(member.nodes.points.shape[1] for member in members)]

    def generate_rows() -> Iterator[list[Any]]:
        places = [
            dict(zip(one.nodes.ids.tolist(), one.nodes.points.tolist(), strict=True)) for one in members
        ]
        scores, (tracks, inputs) = get_track_scores(many).tolist(), np.nonzero(many.tracks >= 0)
        for track, k, node in np.column_stack([tracks, inputs, many.tracks[tracks, inputs]]).tolist():
            yield [track, k, members[k].name, get_label(members[k], node), scores[track], *places[k][node]]

    return encode_csv(["track", "input", "name", "node", "score", *axes], generate_rows())


def encode_mosaic(many: Many, group: list[int]) -> bytes:
    """Write a group's mosaic as a PNG."""
    from pfp._plots.many_mosaic import stitch_mosaic  # late: only photographs need OpenCV

    stitch_mosaic(many, group).save(stream := io.BytesIO(), "PNG", compress_level=3)
    return stream.getvalue()


def encode_merged_cloud(many: Many, group: list[int]) -> bytes:
    """Write a group's clouds in their common frame, as a binary PLY in doubles, coloured by scan.

    The prefix `scalar_` makes `input` a scalar field in CloudCompare.
    """
    from pfp._plots.style import SERIES  # late: `import pfp` must not load Plotly

    types = dict.fromkeys("xyz", "double") | dict.fromkeys(("red", "green", "blue", "scalar_input"), "uchar")
    record = np.dtype([(name, {"double": "<f8", "uchar": "u1"}[word]) for name, word in types.items()])
    parts = []
    for place, k in enumerate(group):
        points = np.asarray(get_members(many)[k].points)
        points = apply_homography(np.asarray(many.transforms[k]), points[np.isfinite(points).all(axis=1)])
        columns = np.zeros((len(points), len(types)))
        columns[:, : points.shape[1]] = points
        columns[:, 3:] = *bytes.fromhex(SERIES[place % len(SERIES)][1:]), k
        parts.append(unstructured_to_structured(columns, record))
    properties = "".join(f"property {word} {name}\n" for name, word in types.items())
    header = f"ply\nformat binary_little_endian 1.0\nelement vertex {sum(map(len, parts))}\n{properties}"
    return b"".join([header.encode(), b"end_header\n", *(part.tobytes() for part in parts)])
