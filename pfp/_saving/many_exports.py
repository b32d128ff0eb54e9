"""The files that a `Many` gives: tracks, matrices, a mosaic or a merged cloud, and COLMAP's import."""

from __future__ import annotations

import io
import os
import re
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib.recfunctions import unstructured_to_structured

from pfp._core.errors import InputError
from pfp._core.paths import resolve_path
from pfp._formats.output import encode_csv, write_atomically
from pfp._geometry.transforms import apply_homography
from pfp._matching.many import Many, get_label, get_members, get_track_scores, list_registered_groups
from pfp._saving.exports import encode_matrix
from pfp._saving.many_colmap import describe_colmap_omissions, list_colmap_files
from pfp._saving.many_file import encode_many, parse_many
from pfp._saving.many_folder import Files, Manifest, compute_digest, replace_outputs
from pfp._saving.result_file import read_document

_NOTES = "pfp-notes.txt"


def save(many: Many, path: str | os.PathLike[str]) -> None:
    """Write the one file that the path's extension names, or all of them into a folder."""
    target, files = resolve_path(path), list_files(many)
    if not (extension := target.suffix.lower()) or os.path.isdir(target):  # noqa: PTH112 (pathlib's may raise)
        save_folder(many, target)
        return
    names = {".json": "result.json", ".csv": "tracks.csv", ".png": "mosaic.png", ".ply": "merged.ply"}
    if extension not in names:
        raise InputError(f"{target.name}: the name must end in .json, .csv, .png or .ply, or be a folder's")
    if names[extension] not in files:
        needs = "photographs of a flat scene" if extension == ".png" else "clouds that match rigidly"
        why = explain_unplaced_groups(many) if (extension == ".png") == (many.kind == "image") else []
        raise InputError(
            " ".join([f"{target.name}: there is nothing to write, as that takes {needs}.", *why])
        )
    write_atomically(path, files[names[extension]]())


def save_folder(many: Many, folder: Path, inputs: Iterable[Path] = ()) -> list[str]:
    """Write every file into a folder, in place of an earlier run's, and return their paths within it."""
    files = list_files(many)
    if notes := [*many.notices, *describe_omissions(many)]:
        files[_NOTES] = lambda: "".join(f"{note}\n" for note in notes).encode(errors="replace")
    replace_outputs(folder, files, partial(_list_earlier_outputs, folder), inputs)
    return list(files)


def _list_earlier_outputs(folder: Path) -> Manifest:
    """List what a release that kept no manifest wrote into this folder, by its result.json."""
    try:
        earlier = read_document(folder / "result.json", parse_many)
    except InputError:
        return set()
    # Only the names tell, since a mosaic cannot be made again from the reduced pictures that are saved.
    names = [*list_files(earlier), *(f"colmap/features/{name}.txt" for name in earlier.names)]
    paths = {name: folder / name for name in names if ".." not in Path(name).parts}
    return {(name, compute_digest(path.read_bytes())) for name, path in paths.items() if os.path.isfile(path)}  # noqa: PTH113


def describe_omissions(many: Many) -> list[str]:
    """Say which of the usual outputs a result lacks, and why."""
    return [*explain_unplaced_groups(many), *describe_colmap_omissions(many)]


def explain_unplaced_groups(many: Many) -> list[str]:
    """Say why each group that has no mosaic or merged cloud has none."""
    if many.kind == "graph":
        return []
    merged = "mosaic" if many.kind == "image" else "merged cloud"
    if len(many.groups[0]) < 2:
        return [f"There is no {merged}, as no two inputs match."]
    reasons = []
    for number, group in enumerate(many.groups, 1):
        if len(group) > 1 and many.transforms[group[0]] is None:
            if many.kind == "image":
                why = "no homographies fit all its matches, as when the scene has depth or bends"
            elif get_members(many)[group[0]].model in ("rigid", "affine"):
                why = "no poses agree with all its pairs"
            else:
                why = "its clouds differ in shape, and not only in pose"
            reasons.append(f"Group {number} has no {merged} and no matrices: {why}.")
    return reasons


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
        scores = get_track_scores(many).tolist()
        (tracks, inputs) = np.nonzero(many.tracks >= 0)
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
