"""Decodes bytes to text, whichever program and system saved them. Every text format comes through here."""

from __future__ import annotations

import codecs
import re

from pfp._core.errors import InputError
from pfp._core.limits import require_memory
from pfp._formats.parsed import ReadState

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_LEGACY = ["cp1250", "cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "cp950"]
_STRAY = re.compile(r"[\udc80-\udcff]")
_SNIFF_BYTES = 4096


def decode_text(data: bytes, state: ReadState) -> str | None:
    """Sniffs the encoding and returns the text with plain line feeds, or None if the bytes are not text."""
    encoding = _sniff_unicode_encoding(data)
    if _CONTROL.search(data[:_SNIFF_BYTES].decode(encoding or "latin-1", errors="ignore").rstrip("\0")):
        return None
    require_memory(2 * len(data), "reading the file")
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(
                f"the {encoding.upper()} text is damaged or cut at byte {error.start:,}"
            ) from None
        text, encoding = _decode_legacy(data, error.start)
        state.note(f"not UTF-8, so read as {encoding}; if names look wrong, save the file as UTF-8")
    text = text.replace("\ufeff", "").rstrip("\0\x1a")  # files joined with cat have marks inside
    if "\0" in text:
        raise InputError("the text is damaged: it has zero bytes in it")
    if not text or text.isspace():
        raise InputError("the file is empty")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _sniff_unicode_encoding(data: bytes) -> str | None:
    """Returns the encoding that a byte-order mark or the pattern of zero bytes shows, or None."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # UTF-16 without a mark: digits and delimiters leave every other byte zero.
    even, odd = data[0:_SNIFF_BYTES:2], data[1:_SNIFF_BYTES:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > len(high) / 4 and low.count(0) < high.count(0) / 10:
            return encoding
    return None


def _decode_legacy(data: bytes, first_odd_byte: int) -> tuple[str, str]:
    """Decodes text that is not valid UTF-8, and returns it with the name of the encoding used."""
    text = data.decode("utf-8", errors="surrogateescape")
    strays = len(text) - len(data.decode("utf-8", errors="ignore"))
    if len(text) - len(text.encode("ascii", errors="ignore")) >= 2 * strays:
        # UTF-8, edited in an old program.
        mended = _STRAY.sub(lambda stray: bytes([ord(stray[0]) & 0xFF]).decode("cp1252", "replace"), text)
        return mended, "a mix of UTF-8 and cp1252"
    encoding = _sniff_code_page(data, first_odd_byte)
    return data.decode(encoding, errors="replace"), encoding


def _sniff_code_page(data: bytes, first_odd_byte: int) -> str:
    """Returns the encoding that an XML declaration names, or else the likeliest code page."""
    if (declared := _DECLARED.match(data)) and not declared[1].lower().startswith(b"utf"):
        try:
            return codecs.lookup(declared[1].decode()).name
        except LookupError:
            pass
    start = data.rfind(b"\n", 0, first_odd_byte) + 1
    sample = b"\n".join(line for line in data[start : start + 10**6].splitlines() if not line.isascii())
    # Western text has an accent here and there, which detectors often take for a rarer code page.
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", sample):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=["cp1252", *_LEGACY]).best()
    return best.encoding if best else "cp1252"


def split_lines(text: str) -> list[str]:
    """Splits at line feeds only: `splitlines` also breaks at characters that a label may hold."""
    require_memory(len(text) + 80 * text.count("\n"), "reading the file")
    lines = text.split("\n")
    require_memory(30 * max(map(len, lines)), "reading the file's longest line")  # which is split into words
    return lines


def split_nonblank_lines(text: str, comment: str | None = None) -> list[str]:
    """Returns the lines that are not blank once whatever follows `comment` is removed."""
    if comment and comment in text:
        text = re.sub(f"{comment}.*", "", text)
    return list(filter(str.strip, split_lines(text)))
