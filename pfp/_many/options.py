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


def for_many(settings: Settings, kind: Kind) -> Settings:
    """With the preset's choices filled in. Refuses what can only be said of two inputs."""
    given = dict(settings.options)
    if settings_have(settings, "seeds"):
        raise InputError("seeds name the nodes of two inputs, so they cannot be given for many")
    scale = next((option for option in KINDS[kind].options if option.name == "scale"), None)
    if scale and scale.taken(given.get("scale", "auto")) not in ("auto", 1):
        raise InputError("for many clouds the scale is 1, if all are in the same units, or auto")
    if kind == "image" and settings.preset == "auto" and settings.nodes is None:
        settings = replace(settings, nodes=_KEYPOINTS)
    return KINDS[kind].with_defaults(settings)


def settings_have(settings: Settings, name: str) -> bool:
    return dict(settings.options).get(name) is not None


def for_pair(settings: Settings, kind: Kind, i: int, j: int, count: int) -> Settings:
    """An option that a pair takes for each side is given once for all the inputs, or once for each."""
    per_side = {option.name for option in KINDS[kind].options if option.per_side}
    options = [
        (name, _of_two(name, value, i, j, count) if name in per_side else value)
        for name, value in settings.options
    ]
    return replace(settings, options=tuple(options))


def _of_two(name: str, value: Any, i: int, j: int, count: int) -> Any:
    if isinstance(value, Typed):
        if len(value.parts) == 1:
            return value
        return Typed((_counted(name, value.parts, count)[i], value.parts[j]))
    if isinstance(value, str) or not hasattr(value, "__len__"):
        return value
    if all(isinstance(part, str) and not os.path.isfile(part) for part in value):  # noqa: PTH113 (pathlib's may raise)
        return value  # the names of attributes
    return _counted(name, value, count)[i], value[j]


def _counted(name: str, values: Any, count: int) -> Any:
    if len(values) != count:
        raise InputError(f"give {name} once for each of the {count} inputs, not {len(values)} times")
    return values
