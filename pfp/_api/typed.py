"""Options as they are typed in flags and batch lists, before the kind of the inputs is known."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

from pfp._api.run import KINDS
from pfp._core.errors import InputError
from pfp._core.paths import identify_file, resolve_path
from pfp._formats import NamedBytes
from pfp._formats.errors import prefix_errors
from pfp._formats.sources import read_bytes
from pfp._matching.option import Option, Typed
from pfp._matching.settings import Settings

# Kinds may share a name, as they do `seeds`, and each reads the value in its own way.
OPTIONS: dict[str, dict[str, Option]] = {}
for _kind in KINDS.values():
    for _option in _kind.options:
        OPTIONS.setdefault(_option.name, {})[_kind.name] = _option


def is_switch(name: str) -> bool:
    return all(option.default is False for option in OPTIONS[name].values())


def takes_files(name: str) -> bool:
    return any(option.files for option in OPTIONS[name].values())


def is_per_side(name: str) -> bool:
    return any(option.per_side for option in OPTIONS[name].values())


def read_typed(name: str, texts: Sequence[str]) -> Typed:
    """Read the texts given for an option, of which any may name a file. Refuse what no kind takes."""
    value = Typed(tuple(map(_read_if_file, texts) if takes_files(name) else texts))
    refusals = {}
    for kind, option in OPTIONS[name].items():
        try:
            option.convert(value)
        except InputError as error:
            refusals[kind] = str(error)
        else:
            return value
    for part in value.parts:
        if takes_files(name) and isinstance(part, str) and re.fullmatch(r"[^,;]+\.[A-Za-z]+", part):
            _read_file(part)  # it was meant as one, and the reader says best what is wrong
    if len(refusals) == 1:
        raise InputError(*refusals.values())
    raise InputError("; ".join(f"for {kind}s, {text}" for kind, text in refusals.items()))


def set_option(settings: Settings, name: str, value: Typed | bool) -> Settings:
    """Return the settings with this option set. A default is left out, as other kinds would note it."""
    others = tuple(item for item in settings.options if item[0] != name)
    last = value.parts[-1] if isinstance(value, Typed) else value
    word = last.lower() if isinstance(last, str) else last
    is_default = any(option.is_default(word) for option in OPTIONS[name].values())
    return replace(settings, options=others if is_default else (*others, (name, value)))


def _read_if_file(text: str) -> str | NamedBytes:
    return _read_file(text) if identify_file(path := resolve_path(text)) and not path.is_dir() else text


def _read_file(text: str) -> NamedBytes:
    with prefix_errors(text):
        return NamedBytes((path := resolve_path(text)).name, read_bytes(path))
