"""The XML parts of an XLSX archive, streamed within limits: a few kilobytes can unpack to gigabytes."""

from __future__ import annotations

import io
import zipfile
from collections.abc import Iterable, Iterator
from typing import Any
from xml.etree.ElementTree import Element, XMLPullParser

from pfp._core.errors import InputError
from pfp._core.limits import MAX_SHEET_COLUMNS, MAX_WORKBOOK_ELEMENTS, require_memory

_BLOCK_BYTES = 2**14
# Between two rows, strings or tables of styles. They are held in memory; a full row has about 100,000.
_MAX_PENDING_TAGS = 2_000_000


class Parts:
    """The parts of one workbook, by their names."""

    def __init__(self, data: bytes) -> None:
        self._archive = zipfile.ZipFile(io.BytesIO(data))
        self._members = {_normalise_path(m.filename): m for m in self._archive.infolist()}
        self._elements = 0

    def __contains__(self, part: str) -> bool:
        return _normalise_path(part) in self._members

    def require_size(self, parts: Iterable[str]) -> None:
        """Refuses the workbook if these parts bring it over the limit. It counts, without parsing."""
        for part in parts:
            for block in self._iter_blocks(part):
                self._elements += block.count(b"<") - block.count(b"</")
                if self._elements > MAX_WORKBOOK_ELEMENTS:
                    raise InputError(
                        f"the workbook is over the limit of about {MAX_WORKBOOK_ELEMENTS // 2:,} cells; "
                        "save the sheet that is needed as CSV"
                    )

    def iter_elements(self, part: str, *tags: str) -> Iterator[Element]:
        """Streams the elements of a part that have these tags, in any namespace. A missing part has none."""
        if part not in self:
            return
        parser: Any = XMLPullParser()
        endings, pending = tuple(f"}}{tag}" for tag in tags), 0
        for block in self._iter_blocks(part):
            pending += block.count(b"<")
            if pending > _MAX_PENDING_TAGS and "row" in tags:
                raise make_width_error()
            if pending > _MAX_PENDING_TAGS:
                raise InputError(
                    f"the workbook's {part} is over the limit of {_MAX_PENDING_TAGS:,} tags in a record"
                )
            parser.feed(block)
            for _, element in parser.read_events():
                if element.tag.endswith(endings) or element.tag in tags:
                    pending = 0
                    yield element
                    element.clear()
        parser.close()

    def _iter_blocks(self, part: str) -> Iterator[bytes]:
        if member := self._members.get(_normalise_path(part)):
            require_memory(8 * member.file_size, "unpacking the workbook")
            with self._archive.open(member) as stream:
                while block := stream.read(_BLOCK_BYTES):
                    yield block


def make_width_error() -> InputError:
    return InputError(f"a row of the workbook is over Excel's own limit of {MAX_SHEET_COLUMNS:,} columns")


def _normalise_path(part: str) -> str:
    """Normalises a part's name, which writers give from the root or the workbook's folder, in any case."""
    return part.lower().replace("\\", "/").lstrip("./").removeprefix("xl/")
