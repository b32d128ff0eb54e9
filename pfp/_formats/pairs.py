"""Loads two sources as inputs that can be matched with each other."""

from __future__ import annotations

from typing import Any

from pfp._core.errors import InputError
from pfp._core.inputs import Cloud, Input
from pfp._formats.coordinates import join_names, parse_pair_coordinates
from pfp._formats.errors import escape_unprintable, suggest_coordinates
from pfp._formats.loading import OpenedSource, get_base_kind
from pfp._formats.parsed import KIND_NOUNS
from pfp._formats.sources import Source


def load_pair(
    a: Source,
    b: Source,
    *,
    kind: str | None = None,
    arrays: tuple[str | None, str | None] = (None, None),
    directed: bool | None = None,
    coordinates: Any = None,
    names: tuple[str, str] = ("the first input", "the second input"),
) -> tuple[Input, Input]:
    """Reads both sources as one kind. A table that could be several things follows its partner.

    `coordinates` names the columns of clouds: one list for both, or a pair of which either may be None.
    """
    axes = parse_pair_coordinates(coordinates)
    first = OpenedSource(a, names[0], arrays[0], directed, axes[0])
    second = OpenedSource(b, names[1], arrays[1], directed, axes[1])
    if kind is None:
        pair = _read_with_partner(first, second), _read_with_partner(second, first)
    else:
        pair = first.read(kind), second.read(kind)
    check_pair(*pair)
    return pair


def _read_with_partner(own: OpenedSource, partner: OpenedSource) -> Input:
    """Reads a source as its likeliest kind, or as its partner's if its own is ambiguous."""
    mine, theirs = own.guess(), partner.guess()
    # If both are ambiguous the cloud wins: any table of numbers can be one.
    follows = not mine.sure and (theirs.sure or theirs.kind == "cloud")
    if follows and own.allows(get_base_kind(theirs.kind)):
        return own.read(get_base_kind(theirs.kind), guessed=True)
    return own.read(None)


def check_pair(a: Input, b: Input) -> None:
    """Refuses two inputs that cannot be matched with each other, naming both."""
    if a.kind != b.kind:
        problem = f"{a.name} is {KIND_NOUNS[a.kind]} but {b.name} is {KIND_NOUNS[b.kind]}"
        raise InputError(escape_unprintable(f"{problem}; give two images, two clouds or two graphs"))
    if isinstance(a, Cloud) and isinstance(b, Cloud) and a.points.shape[1] != b.points.shape[1]:
        problem = f"{a.name} is {a.points.shape[1]}-D but {b.name} is {b.points.shape[1]}-D"
        advice = "give two clouds with the same number of coordinates"
        if axes := max(a, b, key=lambda cloud: cloud.points.shape[1]).axes:
            advice += f", or {suggest_coordinates(join_names(axes[:2]))}"
        raise InputError(escape_unprintable(f"{problem}; {advice}"))
