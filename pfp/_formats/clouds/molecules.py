"""Atoms as points, from the Protein Data Bank's format and the chemists' XYZ."""

from __future__ import annotations

import re

import numpy as np

from pfp._core.errors import InputError
from pfp._formats.errors import quote_text, require_complete
from pfp._formats.numbers import parse_extra_columns, parse_rows
from pfp._formats.parsed import Columns, ParsedCloud, ReadState
from pfp._formats.tables.column_names import find_axis_columns
from pfp._formats.text import split_lines, split_nonblank_lines

_RECORD = re.compile(r"^(?:[^A-Z#\n].{0,5})?(?:ATOM|HETATM).*", re.MULTILINE)
_COORDINATES = re.compile(r"^(?:ATOM[ \d].|HETATM).{24}((?:[ \d-]{4}\.\d{3}){3})", re.MULTILINE)
_ATOM = r"[ \t]*(?:[A-Za-z]{1,3}\d*(?:[ \t]+[-+.\d]\S*){3}|\d{1,3}(?:[ \t]+[-+]?\d*\.\S*){3}[ \t]*$)"
_FRAME = re.compile(rf"\s*(\d{{1,8}})[ \t]*\n(?!{_ATOM})([^\n]*)\n(?={_ATOM})", re.MULTILINE)
_EXTENDED = re.compile(
    r'\s*(\d{1,8})[ \t]*\n[^\n]*\bProperties\s*=\s*"?((?:[^\s:"]+:[SRIL]:\d+:?)+)[^\n]*\n', re.IGNORECASE
)
_PDB_COLUMNS = {
    "atom": (12, 16),
    "residue": (17, 20),
    "chain": (21, 22),
    "residue_number": (22, 26),
    "occupancy": (54, 60),
    "b_factor": (60, 66),
}
_AXES = ("pos[0]", "pos[1]", "pos[2]")
_SYMBOLS = re.findall(
    "[A-Z][a-z]?",
    "XHHeLiBeBCNOFNeNaMgAlSiPSClArKCaScTiVCrMnFeCoNiCuZnGaGeAsSeBrKrRbSrYZrNbMoTcRuRhPdAgCdInSnSbTeIXe"
    "CsBaLaCePrNdPmSmEuGdTbDyHoErTmYbLuHfTaWReOsIrPtAuHgTlPbBiPoAtRnFrRaAcThPaUNpPuAmCmBkCfEsFmMdNoLr"
    "RfDbSgBhHsMtDsRgCnNhFlMcLvTsOg",
)
_ELEMENTS = frozenset([*_SYMBOLS, "D"])  # with a dummy atom, X, and deuterium


def is_pdb(text: str) -> bool:
    return ("ATOM" in text or "HETATM" in text) and bool(_COORDINATES.search(text))


def read_pdb(text: str, state: ReadState) -> ParsedCloud:
    """Reads the atoms of a PDB file's first model, by fixed columns, since coordinates may touch."""
    models = [part for part in re.split(r"\n(?:END|ENDMDL|MODEL)\b", text) if _RECORD.search(part)]
    state.warn_first_only("model", len(models))
    rows, records = [], _RECORD.findall(models[0])
    for record in records:
        if not (placed := _COORDINATES.match(record)):
            raise InputError(f"the record {quote_text(record)} lacks its coordinates in columns 31 to 54")
        rows.append(f"{placed[1][:8]} {placed[1][8:16]} {placed[1][16:]}")
    if len({record[16] for record in records} - {" "}) > 1:
        state.note("some atoms have alternative locations, and each location was read as an atom")

    def read_columns() -> list[np.ndarray]:
        fields = [np.array([r[a:b].strip() for r in records], object) for a, b in _PDB_COLUMNS.values()]
        numbers = [parse_extra_columns([cell or "nan" for cell in field], [0])[0] for field in fields[3:]]
        return [np.array(list(map(_parse_pdb_element, records)), object), *fields[:3], *numbers]

    return ParsedCloud(
        parse_rows(rows, range(3), "atom"), None, Columns(["element", *_PDB_COLUMNS], read_columns), True
    )


def _parse_pdb_element(record: str) -> str:
    """Returns an atom's element, from its own column or else from the atom's name.

    In a name, " CA " is a carbon and "CA  " calcium.
    """
    if (stated := record[76:78].strip().capitalize()) in _ELEMENTS:
        return stated
    name = record[12:16]
    letters = re.sub("[^A-Za-z]", "", name).capitalize()
    is_ion = letters == re.sub("[^A-Za-z]", "", record[17:20]).capitalize()
    has_two = is_ion or (record.startswith("HETATM") and name[0].isalpha() and name[3] == " ")
    return letters[:2] if has_two and letters[:2] in _ELEMENTS else letters[:1]


def is_chemical_xyz(text: str) -> bool:
    """Tells whether the text is a count, a comment and atoms. A comment that names axes is a header."""
    if _EXTENDED.match(text):
        return True
    frame = _FRAME.match(text)
    if not frame or find_axis_columns(frame[2].split()):
        return False
    # With one line too few, the "comment" is the first point of a table.
    return len(split_nonblank_lines(text[frame.end() :])) != int(frame[1]) - 1


def read_chemical_xyz(text: str, state: ReadState) -> ParsedCloud:
    """Reads the atoms of the first frame of a plain or extended XYZ file."""
    frame = (extended := _EXTENDED.match(text)) or _FRAME.match(text)
    assert frame
    count, lines = int(frame[1]), split_nonblank_lines(text[frame.end() :])
    require_complete(count, len(lines), "atoms")
    if len(lines) > count and not lines[count].strip().isdecimal():
        raise InputError(f"{quote_text(lines[count])} follows the {count:,} atoms that the first line counts")
    state.warn_first_only("frame", _count_frames(text))
    lines, width = lines[:count], len(lines[0].split())
    names = _parse_properties(frame[2], width) if extended else ["species", *_AXES]
    names += [f"column {k + 1}" for k in range(len(names), width)]
    points = parse_rows(
        lines, [names.index(axis) for axis in _AXES], "atom", width=len(names) if extended else 0
    )
    others = {name: column for column, name in enumerate(names) if name not in _AXES}
    symbol = next((others[name] for name in ("species", "element", "Z", "numbers") if name in others), None)
    elements = None if symbol is None else _parse_elements([line.split()[symbol] for line in lines])
    if elements is None:
        return ParsedCloud(
            points, None, Columns(list(others), lambda: parse_extra_columns(lines, list(others.values())))
        )
    if not extended:
        del others["species"]
    return ParsedCloud(
        points,
        None,
        Columns(["element", *others], lambda: [elements, *parse_extra_columns(lines, list(others.values()))]),
        True,
    )


def _count_frames(text: str) -> int:
    """Counts the frames. Each has its own count, and a comment that may be empty or a number."""
    lines, position, frames = split_lines(text), 0, 0
    while position < len(lines):
        if lines[position].strip().isdecimal():
            frames += 1
            position += int(lines[position]) + 2
        else:
            position += 1
    return frames


def _parse_properties(declared: str, width: int) -> list[str]:
    """Returns a name for each column of an extended XYZ file, from such as species:S:1:pos:R:3."""
    fields = [(name, int(size)) for name, size in re.findall(r"([^:]+):\w:(\d+)", declared)]
    if (total := sum(size for _, size in fields)) > width:
        raise InputError(f"atom 1 has {width} values where Properties describes {total}")
    names = [
        f"{re.sub('(?i)^pos(itions?)?$', 'pos', name)}[{k}]" if size > 1 else name
        for name, size in fields
        for k in range(size)
    ]
    if not set(_AXES) <= set(names):
        raise InputError(f"the Properties have no pos:R:3 for the coordinates: {quote_text(declared)}")
    return names


def _parse_elements(labels: list[str]) -> np.ndarray | None:
    """Converts symbols, atomic numbers, or names such as C12 and HW1 to elements; None if they are not."""
    distinct = set(labels)
    if all(map(str.isdecimal, distinct)):
        is_row_counter = len(distinct) == len(labels) == max(map(int, distinct)) - min(map(int, distinct)) + 1
        symbols = {n: "" if is_row_counter or int(n) >= len(_SYMBOLS) else _SYMBOLS[int(n)] for n in distinct}
    else:
        letters = {label: re.split("[^A-Za-z]", label)[0] for label in distinct}
        symbols = {label: own.capitalize() for label, own in letters.items()}
        if not _ELEMENTS.issuperset(symbols.values()):  # a force field's names, among which CA is a carbon
            symbols = {
                label: own[0] if own.isupper() and own[0] in "HCNOPS" else symbols[label]
                for label, own in letters.items()
            }
    return (
        np.array([symbols[label] for label in labels], object)
        if _ELEMENTS.issuperset(symbols.values())
        else None
    )
