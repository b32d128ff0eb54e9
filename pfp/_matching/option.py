"""How an option of one kind of input is described.

The flags, the batch list's columns, the sidebar, the saved settings and the manual all read this.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pfp._core.errors import InputError
from pfp._formats import NamedBytes
from pfp._solver.tuning import check_choice


@dataclass(frozen=True)
class Typed:
    """A value as it comes from flags, a batch list or the app: texts and files, in the order given."""

    parts: tuple[str | NamedBytes, ...]


def to_plain(value: Any) -> Any:
    """Convert a value to what JSON will give back: lists and plain numbers."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return [to_plain(item) for item in value] if isinstance(value, list | tuple) else value


@dataclass(frozen=True, kw_only=True)
class Option:
    """One option of one kind of input."""

    name: str  # in the library, the flags, the address and the saved settings
    label: str
    help: str
    presets: tuple[str, ...]  # those that use it
    default: Any = None  # False makes it a switch
    choices: tuple[str, ...] = ()
    form: str = ""  # how it is typed, as in "XA,YA,XB,YB"
    files: bool = False  # whether a file may stand for the text
    per_side: bool = False  # typed once for both inputs, or once for each; the value is then a pair
    # Text → what the library takes. It may raise ValueError. Repeated texts arrive joined by ";".
    parse: Callable[[str], Any] = str
    # (what the library took, input a, input b) → what the pipeline uses. It refuses a bad value.
    read: Callable[[Any, Any, Any], Any] = lambda value, a, b: value
    offered: Callable[[Any, Any], list[str]] = lambda a, b: []  # names in the inputs that the value may list
    record: Callable[[Any], Any] = to_plain  # what the pipeline used → the entry in `Match.settings`

    @property
    def usage(self) -> str:
        """The help, and how to type the value."""
        forms = list(self.choices)
        if self.form:
            forms.append(self.form)
        if self.files:
            forms.append("a file")
        if not forms:
            return self.help
        listed = f"{', '.join(forms[:-1])} or {forms[-1]}" if len(forms) > 1 else forms[0]
        if self.per_side:
            listed += ", once for both inputs, or for A and again for B"
        return f"{self.help} Give {listed}."

    def is_default(self, value: Any) -> bool:
        return value is self.default or (isinstance(value, str) and value == self.default)

    def is_for_another_kind(self, value: Any) -> bool:
        """Say whether this is a file that the option cannot take, as a graphs' node table is for clouds."""
        parts = value.parts if isinstance(value, Typed) and not self.files else ()
        return any(isinstance(part, NamedBytes) for part in parts)

    def convert(self, value: Any) -> Any:
        """Convert a typed value to what the library takes, with the checks that need no inputs."""
        if isinstance(value, Typed):
            value = self._convert_parts(value.parts)
        if self.choices:
            check_choice(self.name, value, self.choices)
        return value

    def _convert_parts(self, parts: tuple[str | NamedBytes, ...]) -> Any:
        if self.choices:
            return str(parts[-1]).lower()
        if self.per_side:
            if len(parts) > 2:
                raise InputError(f"give {self.name} once for both inputs, or twice: for A, then B")
            return self._parse_part(parts[0]), self._parse_part(parts[-1])
        if len(parts) > 1 and not all(isinstance(part, str) for part in parts):
            raise InputError(f"give {self.name} as one file, or as {self.form}")
        return self._parse_part(parts[0] if len(parts) == 1 else ";".join(map(str, parts)))

    def _parse_part(self, part: str | NamedBytes) -> Any:
        try:
            return self.parse(part) if isinstance(part, str) else part
        except ValueError:
            if self.per_side and not part:
                raise InputError(f"{self.name} is given for one input only; give it for both") from None
            wanted = ", or ".join(filter(None, ["a file that exists" if self.files else "", self.form]))
            raise InputError(f"{self.name} must be {wanted}, not {part!r}") from None
