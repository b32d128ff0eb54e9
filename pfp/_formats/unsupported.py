"""Recognises files that FastPFP does not read, so that the error can say what they are."""

from __future__ import annotations

import io
import re
import zipfile
from contextlib import suppress

from pfp._core.errors import InputError
from pfp._formats.errors import quote_text

SUPPORTED = (
    "FastPFP reads images (such as JPEG or PNG), point clouds (PLY, LAS, XYZ), graphs (GraphML, GML) "
    "and tables (CSV, XLSX)"
)
_EXPORT_CONTENT = "export a picture in it as PNG or JPEG, or a table as CSV"
_EXPORT = "export the graph as GraphML or as an edge list"

# These may consist of text alone, and no table starts as they do.
_DOCUMENT_SIGNATURES = {
    rb"(?:\xef\xbb\xbf)?\s*%PDF-": f"a PDF document; {_EXPORT_CONTENT}",
    rb"%!PS|\xc5\xd0\xd3\xc6": f"a PostScript document; {_EXPORT_CONTENT}",
    rb"\{\\rtf": f"an RTF document; {_EXPORT_CONTENT}",
    rb"(?:%[^\n]*\n|\s)*+\\documentclass": f"a LaTeX document; {_EXPORT_CONTENT}",
    rb"#! ?/(?:usr/|bin/)": f"a script; {SUPPORTED}",
}
# These hold only for binary data: a table may well start with "MZ" or "ID3".
_BINARY_SIGNATURES = {
    rb"\x80[\x02-\x05]": "a Python pickle, which is never loaded as it can run code; use numpy.save",
    rb"\xd0\xcf\x11\xe0": "an old or locked Excel or Word document; save the table as XLSX or CSV",
    rb"\x89HDF": "an HDF5 file; save the array as NPY or CSV",
    rb"BZh|\xfd7zXZ|7z\xbc\xaf|Rar!|\x28\xb5\x2f\xfd|\x04\x22\x4d\x18|MSCF|\x1f\x8b": (
        "a compressed archive; unpack it first"
    ),
    rb".{257}ustar": "a TAR archive; unpack it first",
    rb"ID3|fLaC|OggS|RIFF....WAVE|....ftypM4A": f"a sound recording; {SUPPORTED}",
    rb"....ftyp|RIFF....AVI |\x1a\x45\xdf\xa3": "a video; export one frame as PNG or JPEG",
    rb"ASTM-E57|glTF": "a 3-D format that FastPFP does not read; export it as PLY or LAS",
    rb"MZ|\x7fELF|[\xce\xcf]\xfa\xed\xfe|\xca\xfe\xba\xbe|\0asm": f"a program; {SUPPORTED}",
    rb"SQLite format 3|PAR1|ARROW1": "a database or a binary table; export the table as CSV",
}
# Office documents are ZIP archives, each with a member that tells which it is.
_ZIP_MEMBERS = {
    "word/document.xml": f"a Word document; {_EXPORT_CONTENT}",
    "ppt/presentation.xml": f"a PowerPoint presentation; {_EXPORT_CONTENT}",
    "Index/Document.iwa": f"a Pages, Numbers or Keynote document; {_EXPORT_CONTENT}",
    "META-INF/container.xml": f"an e-book; {_EXPORT_CONTENT}",
    "META-INF/MANIFEST.MF": f"a program; {SUPPORTED}",
}
_OPEN_DOCUMENT = re.compile(rb".{30}mimetypeapplication/vnd\.oasis\.opendocument\.(?!spreadsheet)", re.DOTALL)

# Formats that are better named than quoted, and those whose every line would pass for a table's.
_TEXT_SIGNATURES = {
    r"""<(?:[?!]|\w+(?:>\s*<|\s+[\w:]+=))|\{\s*"|\[\s*[\[{]""": "HTML, XML and JSON are not read",
    r'(?:strict\s+)?(?:di)?graph(?:\s+(?:\w+|"[^"]*"))?\s*\{(?![\'}])': f"DOT files are not read; {_EXPORT}",
    r"nodedef>": f"GDF files are not read; {_EXPORT}",
    r"dl[\s,]+(?:n|nr|nm|format)\s*=": f"UCINET DL files are not read; {_EXPORT}",
    r"\*(?:node|tie) data": f"VNA files are not read; {_EXPORT}",
    r"(?:c\b.*\n\s*)*+p (?:w?cnf|min|aux) ": "this sort of DIMACS problem is not read",
    r"(?:#.*\n\s*)*+1 \d (?:\S+ ){4}-1\s*\n": "SWC neurons are not read; save x, y and z as CSV",
    r">.*\n[a-z]{8,}\n": "sequences are not read",
    r"#[^\n]*\n# GMT ": f"NetworkX's adjacency list files are not read; {_EXPORT}",
    r"(?:\d+(?: [^\d\s][^\n]*)?\n)+#\n\d+ \d": f"TGF files are not read; {_EXPORT}",
}
_EXTENSIONS = {".sif": "Cytoscape SIF", ".adjlist": "adjacency list", ".tgf": "TGF", ".metis": "METIS"}


def reject_text_formats(text: str, extension: str) -> None:
    """Raises InputError if the text is in a known format that is not read."""
    head = text[:20_000].lstrip()
    causes = [cause for start, cause in _TEXT_SIGNATURES.items() if re.match(start, head, re.IGNORECASE)]
    if extension in _EXTENSIONS:
        causes.append(f"{_EXTENSIONS[extension]} files are not read; {_EXPORT}")
    if causes:
        first_line = head.partition("\n")[0]
        raise InputError(f"{causes[0]} (it starts with {quote_text(first_line)})")


def reject_documents(data: bytes) -> None:
    """Raises InputError for a document that would otherwise pass for a text table or an NPZ file."""
    description = _match_signature(_DOCUMENT_SIGNATURES, data)
    if data.startswith(b"PK\x03\x04"):
        description = _describe_zip(data)
    if description:
        raise InputError(f"this is {description}")


def describe_binary(data: bytes) -> str | None:
    """Says what binary data is and what to give instead, or returns None if it has no known signature."""
    return _match_signature(_BINARY_SIGNATURES, data)


def _match_signature(signatures: dict[bytes, str], data: bytes) -> str | None:
    return next((text for start, text in signatures.items() if re.match(start, data, re.DOTALL)), None)


def _describe_zip(data: bytes) -> str | None:
    """Says which kind of document a ZIP archive is, or returns None if it is none."""
    if _OPEN_DOCUMENT.match(data):
        return f"an OpenDocument text, drawing or presentation; {_EXPORT_CONTENT}"
    with suppress(Exception):  # a damaged archive is reported by the NPZ or XLSX reader
        members = zipfile.ZipFile(io.BytesIO(data)).namelist()
        return next((text for member, text in _ZIP_MEMBERS.items() if member in members), None)
    return None
