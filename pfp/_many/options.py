"""The settings of a collection, and those of one pair in it."""

from __future__ import annotations

import os
from dataclasses import replace
from typing import Any

from pfp._api.run import KINDS
from pfp._core.errors import InputError
from pfp._core.inputs import Kind
from pfp._matching.option import Typed
from pfp._matching.settings import Settings

_KEYPOINTS = 4000  # twice a pair's, as a keypoint must be found again in every photograph of its track


def prepare_settings(settings: Settings, kind: Kind) -> Settings:
    """Fill in the preset's defaults, and refuse options that can only describe two inputs."""
    given = dict(settings.options)
    if has_option(settings, "seeds"):
        raise InputError("seeds name the nodes of two inputs, so they cannot be given for many")
    for name in ("dense", "descriptors"):
        if given.get(name) is not None and given[name] is not False:
            raise InputError(f"{name} is for two photographs, so it cannot be given for many")
    scale = next((option for option in KINDS[kind].options if option.name == "scale"), None)
    if scale and scale.convert(given.get("scale", "auto")) not in ("auto", 1):
        raise InputError("for many clouds the scale is 1, if all are in the same units, or auto")
    if kind == "image" and settings.preset == "auto" and settings.nodes is None:
        settings = replace(settings, nodes=_KEYPOINTS)
    return KINDS[kind].fill_defaults(settings)


def get_channel(settings: Settings) -> int | None:
    """Return the one channel on which all the photographs are to be matched, if it was given."""
    if not has_option(settings, "channel"):
        return None
    option = next(option for option in KINDS["image"].options if option.name == "channel")
    if isinstance(channel := option.convert(settings.get_option("channel")), list | tuple):
        raise InputError("give one channel, for all the photographs")
    return channel


def has_option(settings: Settings, name: str) -> bool:
    """Whether the kind's option of this name was given."""
    return dict(settings.options).get(name) is not None


def is_numbered_by_pixel(kind: str, settings: Settings) -> bool:
    """Whether nodes go by their position. Landmarks, and the patches of `similar`, keep their own numbers."""
    return kind == "image" and settings.preset != "similar" and not has_option(settings, "landmarks")


def select_pair_settings(settings: Settings, kind: Kind, i: int, j: int, count: int) -> Settings:
    """Select the settings of inputs i and j. A per-side option is given once for all, or once for each."""
    per_side = {option.name for option in KINDS[kind].options if option.per_side}
    options = [
        (name, _select_two(name, value, i, j, count) if name in per_side else value)
        for name, value in settings.options
    ]
    return replace(settings, options=tuple(options))


def _select_two(name: str, value: Any, i: int, j: int, count: int) -> Any:
    if isinstance(value, Typed):
        if len(value.parts) == 1:
            return value
        return Typed((_check_count(name, value.parts, count)[i], value.parts[j]))
    if isinstance(value, str) or not hasattr(value, "__len__"):
        return value
    if all(isinstance(part, str) and not os.path.isfile(part) for part in value):  # noqa: PTH113 (pathlib's may raise)
        return value  # the names of attributes
    return _check_count(name, value, count)[i], value[j]


def _check_count(name: str, values: Any, count: int) -> Any:
    if len(values) != count:
        raise InputError(f"give {name} once for each of the {count} inputs, not {len(values)} times")
    return values
