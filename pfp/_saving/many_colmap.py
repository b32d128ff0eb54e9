"""Keypoints and matches in the text that COLMAP's `feature_importer` and `matches_importer` read."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from functools import partial
from pathlib import PurePosixPath

import numpy as np

from pfp._formats.registry import get_format_name
from pfp._matching.many import Many, Member, find_shared_tracks, get_members

_NO_DESCRIPTOR = " 0" * 128  # the format demands one, and imported matches need none
_READABLE = ("JPEG", "PNG", "TIFF", "BMP", "PGM/PPM")


def _is_readable(member: Member) -> bool:
    """Whether COLMAP reads a photograph's file. Where its format is not known, the name must tell."""
    name = member.name.lower()
    file_format = member.file_format or get_format_name(PurePosixPath(name).suffix)
    return (not file_format or file_format in _READABLE) and not name.endswith(".gz")


def _list_exported(many: Many) -> list[int]:
    """List the inputs that go to COLMAP. Its importer of matches would stop at one that it had not read."""
    members = get_members(many) if many.kind == "image" else ()
    return [k for k, member in enumerate(members) if member.side and _is_readable(member)]


def _name_unreadable(many: Many) -> str:
    return ", ".join(member.name for member in get_members(many) if member.side and not _is_readable(member))


def describe_colmap_omissions(many: Many) -> list[str]:
    """Say which photographs that matched are missing from the files for COLMAP, and why."""
    if many.kind != "image" or not len(many.tracks):
        return []
    if why := explain_colmap_obstacle(many):
        return [f"There are no files for COLMAP, as {why}."]
    if names := _name_unreadable(many):
        return [f"The files for COLMAP leave out what it cannot read: {names}. Convert those to JPEG or PNG."]
    return []


def explain_colmap_obstacle(many: Many) -> str:
    """Say why photographs that matched cannot be exported; empty if they can."""
    exported = _list_exported(many)
    if many.kind == "image" and len(many.tracks) and (many.tracks[:, exported] >= 0).sum(axis=1).max() < 2:
        return f"it cannot read {_name_unreadable(many)}; convert those to JPEG or PNG"
    names = [get_members(many)[k].name for k in exported]
    for name in names:
        parts = PurePosixPath(name).parts
        if name.split() != [name] or not parts or {"/", ".."} & set(parts) or {"\\", ":"} & set(name):
            return f"its list of matches cannot hold the name {name!r}; rename that file"
        if names.count(name) > 1:
            return f"two inputs are named {name}"
    return ""


def list_colmap_files(many: Many) -> dict[str, Callable[[], bytes]]:
    """List COLMAP's files by path, each with the function that makes it; none if they cannot be exported."""
    if many.kind != "image" or not len(many.tracks) or explain_colmap_obstacle(many):
        return {}
    members = [get_members(many)[k] for k in _list_exported(many)]
    files: dict[str, Callable[[], bytes]] = {
        f"features/{member.name}.txt": partial(_encode_keypoints, member) for member in members
    }
    return files | {"matches.txt": partial(_encode_matches, many)}


def _encode_keypoints(member: Member) -> bytes:
    lines = [f"{x:.3f} {y:.3f} 1 0{_NO_DESCRIPTOR}\n" for x, y in _convert_keypoints(member).tolist()]
    return f"{len(lines)} 128\n{''.join(lines)}".encode()


def _convert_keypoints(member: Member) -> np.ndarray:
    """Convert (k, 2) keypoints to COLMAP's pixels, which ignore EXIF orientation and start at 0.5."""
    assert member.side and member.side.size
    (x, y), (width, height) = (member.nodes.points + 0.5).T, member.side.size
    x = width - x if member.orientation in (2, 3, 6, 7) else x
    y = height - y if member.orientation in (3, 4, 7, 8) else y
    return np.column_stack([y, x] if member.orientation > 4 else [x, y])


def _encode_matches(many: Many) -> bytes:
    members, blocks = get_members(many), []
    for i, j in itertools.combinations(_list_exported(many), 2):
        if len(rows := find_shared_tracks(many, i, j)):
            a, b = (np.searchsorted(members[k].nodes.ids, many.tracks[rows, k]).tolist() for k in (i, j))
            blocks.append(
                f"{members[i].name} {members[j].name}\n" + "".join(map("{} {}\n".format, a, b)) + "\n"
            )
    return "".join(blocks).encode(errors="surrogateescape")
