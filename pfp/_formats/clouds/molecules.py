"""Atoms as points, from the Protein Data Bank's format and the chemists' XYZ."""

from __future__ import annotations

import re

import numpy as np

from pfp._core.errors import InputError
from pfp._formats.numbers import parse_extras, parse_rows
from pfp._formats.reading import Columns, Mesh, Reading
from pfp._formats.refusals import quoted, require_complete
from pfp._formats.tables.names import axis_columns
from pfp._formats.text import filled_lines, split_lines

_RECORD = re.compile(r"^(?:[^A-Z#\n].{0,5})?(?:ATOM|HETATM).*", re.MULTILINE)
_PLACED = re.compile(r"^(?:ATOM[ \d].|HETATM).{24}((?:[ \d-]{4}\.\d{3}){3})", re.MULTILINE)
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
_BY_NUMBER = re.findall(
    "[A-Z][a-z]?",
    "XHHeLiBeBCNOFNeNaMgAlSiPSClArKCaScTiVCrMnFeCoNiCuZnGaGeAsSeBrKrRbSrYZrNbMoTcRuRhPdAgCdInSnSbTeIXe"
    "CsBaLaCePrNdPmSmEuGdTbDyHoErTmYbLuHfTaWReOsIrPtAuHgTlPbBiPoAtRnFrRaAcThPaUNpPuAmCmBkCfEsFmMdNoLr"
    "RfDbSgBhHsMtDsRgCnNhFlMcLvTsOg",
)
_ELEMENTS = frozenset([*_BY_NUMBER, "D"])  # with a dummy atom, X, and deuterium


def is_pdb(text: str) -> bool:
    return ("ATOM" in text or "HETATM" in text) and bool(_PLACED.search(text))


def read_pdb(text: str, reading: Reading) -> Mesh:
    """By column, as neighbouring coordinates may touch."""
    models = [part for part in re.split(r"\n(?:END|ENDMDL|MODEL)\b", text) if _RECORD.search(part)]
    reading.only_first("model", len(models))
    rows, records = [], _RECORD.findall(models[0])
    for record in records:
        if not (placed := _PLACED.match(record)):
            raise InputError(f"the record {quoted(record)} lacks its coordinates in columns 31 to 54")
        rows.append(f"{placed[1][:8]} {placed[1][8:16]} {placed[1][16:]}")
    if len({record[16] for record in records} - {" "}) > 1:
        reading.note("some atoms have alternative locations, and each location was read as an atom")

    def columns() -> list[np.ndarray]:
        fields = [np.array([r[a:b].strip() for r in records], object) for a, b in _PDB_COLUMNS.values()]
        numbers = [parse_extras([cell or "nan" for cell in field], [0])[0] for field in fields[3:]]
        return [np.array(list(map(_pdb_element, records)), object), *fields[:3], *numbers]

    return Mesh(parse_rows(rows, range(3), "atom"), None, Columns(["element", *_PDB_COLUMNS], columns), True)


def _pdb_element(record: str) -> str:
    """Without a column of its own, by the atom's name: " CA " is a carbon, and "CA  " calcium."""
    if (stated := record[76:78].strip().capitalize()) in _ELEMENTS:
        return stated
    name = record[12:16]
    letters = re.sub("[^A-Za-z]", "", name).capitalize()
    is_ion = letters == re.sub("[^A-Za-z]", "", record[17:20]).capitalize()
    has_two = is_ion or (record.startswith("HETATM") and name[0].isalpha() and name[3] == " ")
    return letters[:2] if has_two and letters[:2] in _ELEMENTS else letters[:1]


def is_chemical_xyz(text: str) -> bool:
    """A count, a comment and the atoms. If the comment names the axes, it is a table's header."""
    if _EXTENDED.match(text):
        return True
    frame = _FRAME.match(text)
    if not frame or axis_columns(frame[2].split()):
        return False
    return len(filled_lines(text[frame.end() :])) != int(frame[1]) - 1  # or the "comment" is the first point


def read_chemical_xyz(text: str, reading: Reading) -> Mesh:
    frame = (extended := _EXTENDED.match(text)) or _FRAME.match(text)
    assert frame
    count, lines = int(frame[1]), filled_lines(text[frame.end() :])
    require_complete(count, len(lines), "atoms")
    if len(lines) > count and not lines[count].strip().isdecimal():
        raise InputError(f"{quoted(lines[count])} follows the {count:,} atoms that the first line counts")
    reading.only_first("frame", _frames(text))
    lines, width = lines[:count], len(lines[0].split())
    names = _properties(frame[2], width) if extended else ["species", *_AXES]
    names += [f"column {k + 1}" for k in range(len(names), width)]
    points = parse_rows(
        lines, [names.index(axis) for axis in _AXES], "atom", width=len(names) if extended else 0
    )
    others = {name: column for column, name in enumerate(names) if name not in _AXES}
    symbol = next((others[name] for name in ("species", "element", "Z", "numbers") if name in others), None)
    elements = None if symbol is None else _elements([line.split()[symbol] for line in lines])
    if elements is None:
        return Mesh(points, None, Columns(list(others), lambda: parse_extras(lines, list(others.values()))))
    if not extended:
        del others["species"]
    return Mesh(
        points,
        None,
        Columns(["element", *others], lambda: [elements, *parse_extras(lines, list(others.values()))]),
        True,
    )


def _frames(text: str) -> int:
    """Each has its own count, and a comment that may be empty or a number."""
    lines, position, frames = split_lines(text), 0, 0
    while position < len(lines):
        is_count = lines[position].strip().isdecimal()
        frames += is_count
        position += int(lines[position]) + 2 if is_count else 1
    return frames


def _properties(declared: str, width: int) -> list[str]:
    """A name for each column of an extended file, from such as species:S:1:pos:R:3."""
    fields = [(name, int(size)) for name, size in re.findall(r"([^:]+):\w:(\d+)", declared)]
    if (total := sum(size for _, size in fields)) > width:
        raise InputError(f"atom 1 has {width} values where Properties describes {total}")
    names = [
        f"{re.sub('(?i)^pos(itions?)?$', 'pos', name)}[{k}]" if size > 1 else name
        for name, size in fields
        for k in range(size)
    ]
    if not set(_AXES) <= set(names):
        raise InputError(f"the Properties have no pos:R:3 for the coordinates: {quoted(declared)}")
    return names


def _elements(labels: list[str]) -> np.ndarray | None:
    """From symbols, atomic numbers, or names such as C12 and HW1. None if they are something else."""
    distinct = set(labels)
    if all(map(str.isdecimal, distinct)):
        counts_rows = len(distinct) == len(labels) == max(map(int, distinct)) - min(map(int, distinct)) + 1
        symbols = {
            n: "" if counts_rows or int(n) >= len(_BY_NUMBER) else _BY_NUMBER[int(n)] for n in distinct
        }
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
