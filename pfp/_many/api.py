"""`pfp.match_many`."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, Unpack

from pfp._api.functions import _Options, _prepared
from pfp._core.errors import InputError
from pfp._formats import KINDS, Source
from pfp._many.pipeline import match_all
from pfp._many.reading import listed
from pfp._matching.many import Many
from pfp._solver.tuning import check_choice


def match_many(
    inputs: Iterable[Source] | str | os.PathLike[str],
    preset: str = "auto",
    *,
    keypoints: int | None = None,
    points: int | None = None,
    model: str = "auto",
    features: str = "auto",
    reflection: bool = False,
    scale: float | str = "auto",
    attributes: Any = None,
    landmarks: Any = None,
    regions: Any = None,
    kind: str | None = None,
    array: str | None = None,
    directed: bool | None = None,
    **options: Unpack[_Options],
) -> Many:
    """Matches photographs, point clouds or graphs, all of one kind, and finds which belong together.

    Args:
        inputs: up to 200 paths, binary files, arrays or graphs. A folder stands for its files. One that
            cannot be read gets a notice, and is a group of one.
        attributes: the names of attributes inside the inputs, or a list with a table or an array for each.
        landmarks, regions: a list with an entry for each photograph.
        scale: 1 if all the clouds are in the same units, or "auto".
        kind, array, directed: how to read the inputs, as in `read_graph`.
        options: these and the others are as in `match_images`, `match_clouds` and `match_graphs`.
    """
    if "seeds" in options:
        raise InputError("seeds name the nodes of two inputs, so they cannot be given for many")
    if kind is not None:
        check_choice("kind", kind, KINDS)
    own = {"model": model, "features": features, "reflection": reflection or None, "scale": scale}
    own |= {"attributes": attributes, "landmarks": landmarks, "regions": regions}
    callback = options.get("callback")
    settings, context = _prepared(
        options, preset=preset, nodes=points if keypoints is None else keypoints, **own
    )
    sources, notices = listed(inputs)
    reading = {"kind": kind, "array": array, "directed": directed}
    many = match_all(sources, settings, reading, context, callback=callback)
    return replace(many, notices=(*notices, *many.notices))
