"""How a piece of the app's state is declared: its name, its scope, its parser and its default.

A page declares its own controls at the top of its module. A control's name is its name in the address, and is
public.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from enum import IntEnum, auto
from typing import Any

from pfp._formats.coordinates import join_names, split_names


class Scope(IntEnum):
    """What a value is valid for. It is dropped when that changes. A scope depends only on earlier ones."""

    SOURCE = auto()  # which example, and how it is generated: always valid
    READING = auto()  # how the files are read: valid for those files
    ANNOTATION = auto()  # pins, boxes, node tables: valid for the inputs that they were made on
    SETTING = auto()  # the preset, the method and its parameters: always valid
    FOCUS = auto()  # where one looks, such as a stage: valid for the inputs, and no part of the result
    SELECTION = auto()  # an alternative, a node, a track: valid for one result
    VIEW = auto()  # lines or colours, a share, a chapter: always valid


def to_text(value: object) -> str:
    """Spell a value as the address has it."""
    if isinstance(value, list):
        return join_names(map(to_text, value))
    if isinstance(value, bool):
        return str(int(value))
    return f"{value:.9g}" if isinstance(value, float) else str(value)


@dataclass(frozen=True)
class Range:
    """Parses a number between two bounds, inclusive. It must be whole if `low` is an int."""

    low: float
    high: float

    def __call__(self, text: str) -> float:
        value, is_whole = float(text), isinstance(self.low, int)
        if not self.low <= value <= self.high or (is_whole and not value.is_integer()):
            raise ValueError(text)
        return int(value) if is_whole else value


@dataclass(frozen=True)
class OneOf:
    """Parses one of some values, however it is cased or its number spelled. A mapping gives them titles."""

    options: Collection[Any]

    def __call__(self, text: str) -> Any:
        if text in self.options:  # before one that differs from it only in case
            return text
        for option in self.options:
            if isinstance(option, str):
                if option.casefold() == text.strip().casefold():
                    return option
            elif math.isclose(option, float(text)):
                return option
        raise ValueError(text)

    def title(self, option: Any) -> str:
        return self.options[option] if isinstance(self.options, Mapping) else to_text(option)


@dataclass(frozen=True)
class SomeOf(OneOf):
    """Parses a list of such values, with commas between them."""

    def __call__(self, text: str) -> list[Any]:
        return list(dict.fromkeys(OneOf.__call__(self, part) for part in split_names(text) if part))


def parse_switch(text: str) -> bool:
    return OneOf(("1", "true", "0", "false"))(text) in ("1", "true")


@dataclass(frozen=True)
class Control:
    """A named value of the session. Make one with `declare` or `declare_memory`."""

    name: str
    scope: Scope
    parse: Callable[[str], Any] = str.strip  # raises ValueError for a text that does not fit
    default: Any = ""
    side: int | None = None  # 0 or 1, if it describes that input alone and so outlasts the other
    resets: tuple[str, ...] = ()  # the controls that return to their defaults when this one is set
    waits_for_files: bool = False  # whether a link's value is kept for the first files that are dropped
    survives_swap: bool = False  # whether it describes both inputs alike, and so holds in either order
    in_address: bool = True

    def narrow(self, parse: Callable[[str], Any], default: Any) -> Control:
        """Return the same control with the parser and default that the present inputs or method give it."""
        return replace(self, parse=parse, default=default)


CONTROLS: dict[str, Control] = {}  # every name that an address may hold


def declare(
    name: str, scope: Scope, parse: Callable[[str], Any] = str.strip, default: Any = "", **more: Any
) -> Control:
    """Declare a control whose value is kept as text in the address. `more` are other fields of `Control`."""
    control = Control(name, scope, parse, default, **more)
    if CONTROLS.setdefault(name, control).scope != scope:
        raise ValueError(f"the control {name} is declared with two scopes")
    return control


def declare_memory(name: str, scope: Scope, default: Any = None) -> Control:
    """Declare a value of any type that the tab keeps while its scope lasts, and the address does not show."""
    return Control(name, scope, default=default, in_address=False)
