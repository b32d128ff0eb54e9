"""`pfp.match_many`."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, Unpack

from pfp._api.functions import _build_settings, _Options
from pfp._core.errors import InputError
from pfp._formats import KINDS, Source
from pfp._formats.coordinates import parse_coordinates
from pfp._many.executor import PairExecutor
from pfp._many.pipeline import match_all
from pfp._many.reading import list_sources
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
    channel: int | None = None,
    kind: str | None = None,
    array: str | None = None,
    directed: bool | None = None,
    coordinates: Any = None,
    **options: Unpack[_Options],
) -> Many:
    """Match many photographs, point clouds or graphs, all of one kind, and find which belong together.

    Likely pairs are matched and checked for cycle consistency, and each connected group is refined jointly:
    by bundle adjustment, multiway registration or multi-graph matching.

    Args:
        inputs: 2 to 200 paths, binary files, arrays or graphs. A folder stands for its files, and so does a
            pattern such as "scans/*.ply". An input that cannot be read gets a notice, keeps its number and
            is a group of one.
        preset: "auto" checks every pair. "paper", and "similar" for photographs, check none, so all the
            inputs form one group.
        keypoints: how many to find in each photograph; 4,000 by default under "auto".
        points: how many of each cloud the solver matches.
        model, features, reflection: as in `match_images` and `match_clouds`.
        scale: 1 if all the clouds are in the same units, or "auto".
        attributes: the names of attributes inside the inputs, or a list with a table or an array for each.
        landmarks, regions: a list with an entry for each photograph, as in `match_images`.
        channel: the channel or page of every stack to match on, from 0.
        kind: "image", "cloud" or "graph", for tables and arrays that could be any.
        array, directed: how to read all the inputs, as in `read_graph`.
        coordinates: the columns that are the coordinates of all the clouds, as in `read_cloud`.
        options: the solver's settings, `progress` and `callback`, as in `match_images`; not `seeds`.

    Returns:
        A `Many`, with the `groups`, the `tracks` and each input's matrix in `transforms`.

    Raises:
        InputError: if the inputs are of mixed kinds, too many or too few, or an option does not suit them.

    Example:
        >>> many = pfp.match_many("scans/")
        >>> many.groups  # such as [[0, 1, 3], [2]]
        >>> many.match(0, 1).transform  # from input 0 to input 1
    """
    if "seeds" in options:
        raise InputError("seeds name the nodes of two inputs, so they cannot be given for many")
    if kind is not None:
        check_choice("kind", kind, KINDS)
    own = {"model": model, "features": features, "reflection": reflection or None, "scale": scale}
    own |= {"attributes": attributes, "landmarks": landmarks, "regions": regions, "channel": channel}
    callback = options.get("callback")
    settings, context = _build_settings(
        options, preset=preset, nodes=points if keypoints is None else keypoints, **own
    )
    sources, notices = list_sources(inputs)
    reading = {
        "kind": kind,
        "array": array,
        "directed": directed,
        "coordinates": parse_coordinates(coordinates),
    }
    many = match_all(sources, settings, reading, context, PairExecutor(callback=callback))
    return replace(many, notices=(*notices, *many.notices))
