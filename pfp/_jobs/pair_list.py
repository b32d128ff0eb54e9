"""The table behind a batch: two files in each row, and any options of the row's own."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pfp._api.typed import OPTIONS, is_per_side, is_switch, read_typed, set_option, takes_files
from pfp._core.errors import InputError
from pfp._core.paths import identify_file, resolve_path
from pfp._formats import NamedBytes, read_cells, read_records
from pfp._formats.errors import prefix_errors, quote_text
from pfp._formats.sources import read_bytes
from pfp._matching.option import Typed
from pfp._matching.settings import Settings
from pfp._solver.tuning import check_choice

_SWITCH = {"yes": True, "true": True, "1": True, "no": False, "false": False, "0": False}


def _list_columns(name: str) -> tuple[str, ...]:
    return (name, f"{name}_a", f"{name}_b") if is_per_side(name) else (name,)


OPTION_COLUMNS = tuple(column for name in OPTIONS for column in _list_columns(name))
_NUMERIC = [name for name, kinds in OPTIONS.items() if any("number" in each.form for each in kinds.values())]


class PairList:
    """A batch's table, with each row as cells by column name. `more_files` are further columns of paths."""

    def __init__(self, path: Path, more_files: tuple[str, ...] = ()) -> None:
        self._path, self._files = resolve_path(path), ("a", "b", *more_files)
        with prefix_errors(self._path.name):
            table = NamedBytes(self._path.name, read_bytes(self._path))  # once, as it may be a pipe
        self.rows = read_records(table, ("a", "b"), (*OPTION_COLUMNS, *more_files), numeric=_NUMERIC)
        header = read_cells(table, columns=("a", "b"), sheet=("pairs",)).header
        self._ignored = [name for name in header if name and name.casefold() not in self.rows[0]]

    def describe_ignored_columns(self) -> str:
        """Name the columns that are not read, in a sentence; nothing if there are none."""
        names = ", ".join(map(quote_text, self._ignored))
        return f"These columns of {self._path.name} are ignored: {names}." if names else ""

    def list_files(self) -> Iterator[Path]:
        """Yield every file that the batch may read."""
        yield self._path
        columns = [column for name in OPTIONS if takes_files(name) for column in _list_columns(name)]
        names = {cells.get(column, "") for cells in self.rows for column in (*self._files, *columns)}
        yield from (self._resolve(name) for name in sorted(names) if name)

    def read_file(self, cells: dict[str, str], column: str) -> NamedBytes:
        """Read the file that a row names in this column."""
        if not (name := cells[column]):
            raise InputError(f"the column {column} is empty")
        with prefix_errors(name):
            return NamedBytes((path := self._resolve(name)).name, read_bytes(path))

    def build_settings(self, cells: dict[str, str], flags: Settings) -> Settings:
        """Build a row's settings.

        A cell replaces the flag of its name, and an empty one leaves it in force.
        """
        settings = flags
        for name in OPTIONS:
            both, *sides = (cells.get(column, "") for column in _list_columns(name))
            if both or any(sides):
                texts = [side or both for side in sides] if any(sides) else [both]
                settings = set_option(
                    settings, name, self._parse_cell(name, texts, dict(flags.options).get(name))
                )
        return settings

    def _parse_cell(self, name: str, texts: list[str], flag: Any) -> Typed | bool:
        if is_switch(name):
            check_choice(name, texts[0].lower(), tuple(_SWITCH))
            return _SWITCH[texts[0].lower()]
        if takes_files(name):
            texts = [
                str(path) if text and identify_file(path := self._resolve(text)) else text for text in texts
            ]
        if all(texts) or flag is None:
            return read_typed(name, texts)
        (own,) = read_typed(name, [texts[0] or texts[1]]).parts  # the flag supplies the other side
        return Typed((own, flag.parts[-1]) if texts[0] else (flag.parts[0], own))

    def _resolve(self, name: str) -> Path:
        """Resolve a name from the list's folder, or failing that from where the command runs."""
        beside, here = resolve_path(name, self._path.parent), resolve_path(name)
        return here if not identify_file(beside) and identify_file(here) else beside
