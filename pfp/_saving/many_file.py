"""A `Many` in the JSON result file. The promise of `result_file.py` holds for it too."""

from __future__ import annotations

import base64
import zlib
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from pfp._core.inputs import Kind
from pfp._core.limits import require_pixels
from pfp._matching.many import Link, Many, Member, get_links, get_members, get_track_scores
from pfp._matching.result import Nodes
from pfp._saving.result_file import encode_document, parse_array, parse_kind, parse_side, serialize_side


def encode_many(many: Many) -> bytes:
    """Write a `Many` as a JSON result file."""
    members = get_members(many)
    document = {
        "dimensions": max(member.nodes.points.shape[1] for member in members),
        "names": many.names,
        "groups": many.groups,
        "transforms": many.transforms,
        "metrics": many.metrics,
        "notices": many.notices,
        "links": list(map(asdict, get_links(many))),
        "tracks": many.tracks,
        "scores": get_track_scores(many),
        "members": list(map(_serialize_member, members)),
    }
    if many.kind == "image":
        document["file_formats"] = [member.file_format for member in members]
        document["masks"] = [None if member.mask is None else _encode_mask(member.mask) for member in members]
    return encode_document(many.kind, many.settings, document)


def _serialize_member(member: Member) -> dict[str, Any]:
    return {
        "input": member.side and serialize_side(member.side),
        "nodes": member.nodes.ids,
        "places": member.nodes.points,
        "model": member.model,
        "orientation": member.orientation,
        "cloud": None if member.points is None else member.points.astype("<f8").tobytes(),
    }


def _encode_mask(mask: np.ndarray) -> dict[str, Any]:
    return {"shape": mask.shape, "bits": zlib.compress(np.packbits(mask).tobytes())}


def _parse_mask(saved: dict[str, Any] | None) -> np.ndarray | None:
    """Unpack a saved mask, inflating no more bytes than its shape allows."""
    if saved is None:
        return None
    height, width = map(int, saved["shape"])
    if min(height, width) < 1:
        raise ValueError("a mask is empty")
    require_pixels(width, height, bytes_each=2)
    try:
        bits = zlib.decompressobj().decompress(
            base64.b64decode(saved["bits"], validate=True), height * width // 8 + 1
        )
    except zlib.error:
        raise ValueError("a mask is damaged") from None
    return np.unpackbits(np.frombuffer(bits, np.uint8))[: height * width].reshape(height, width).view(bool)


def parse_many(saved: dict[str, Any]) -> Many:
    """Build a `Many` from a parsed result file. Raises `ValueError` if its parts do not fit together."""
    (kind, d), metrics = parse_kind(saved), saved["metrics"]
    members = [_parse_member(*one, kind, d) for one in zip(saved["names"], saved["members"], strict=True)]
    if "masks" in saved:  # earlier releases saved neither
        members = [
            replace(member, file_format=str(file_format), mask=_parse_mask(mask))
            for member, file_format, mask in zip(members, saved["file_formats"], saved["masks"], strict=True)
        ]
    tracks = parse_array(saved["tracks"], len(saved["tracks"]), len(members)).astype(np.int64)
    groups = [list(map(int, group)) for group in saved["groups"]]
    links = tuple(Link(int(link["a"]), int(link["b"]), bool(link["kept"])) for link in saved["links"])
    readable = {number for number, member in enumerate(members) if member.side}
    if (
        sorted(number for group in groups for number in group) != list(range(len(members)))
        or len(saved["transforms"]) != len(members)
        or not {end for link in links for end in (link.a, link.b)} <= readable
        or not all(len(group) == 1 or set(group) <= readable for group in groups)
    ):
        raise ValueError("the groups do not fit the inputs")
    for nodes, member in zip(tracks.T, members, strict=True):
        if not np.array_equal(np.sort(nodes[nodes != -1]), member.nodes.ids):
            raise ValueError("a node does not exist")
    return Many(
        kind=kind,
        groups=groups,
        tracks=tracks,
        transforms=[
            None if rows is None else parse_array(rows, d + 1, d + 1) for rows in saved["transforms"]
        ],
        metrics={"seconds": float(metrics["seconds"]), "pairs_tried": int(metrics["pairs_tried"])},
        settings=saved["settings"] | {"lam": float(saved["settings"]["lam"])},
        notices=tuple(map(str, saved["notices"])),
        _scores=parse_array(saved["scores"], len(tracks)),
        _members=tuple(members),
        _links=links,
    )


def _parse_member(name: str, saved: dict[str, Any], kind: Kind, d: int) -> Member:
    """Parse one input of a saved collection, and check that its nodes exist."""
    side = None if saved["input"] is None else parse_side(saved["input"], kind, d or 2)
    ids = parse_array(saved["nodes"], len(saved["nodes"])).astype(np.int64)
    points = None
    if (ids < 0).any() or (kind == "graph" and (ids >= (side.count if side else 0)).any()):
        raise ValueError("a node does not exist")
    if side and kind == "cloud":
        points = np.frombuffer(base64.b64decode(saved["cloud"], validate=True), "<f8").reshape(-1, d)
        if np.isfinite(points).all(axis=1).sum() != side.count:
            raise ValueError("a cloud has the wrong number of points")
    return Member(
        name=str(name),
        side=side,
        nodes=Nodes(ids, parse_array(saved["places"], len(ids), d if side else 0)),
        model=None if saved["model"] is None else str(saved["model"]),
        orientation=range(9).index(saved["orientation"]),
        points=points,
    )
