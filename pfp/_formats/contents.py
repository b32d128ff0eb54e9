"""Working out what a source holds, without reading more of it than that takes."""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import Any, NoReturn

from pfp._core.errors import InputError
from pfp._core.inputs import Input
from pfp._formats import formats
from pfp._formats.arrays.archives import chosen_array, is_archive
from pfp._formats.arrays.meaning import array_content
from pfp._formats.arrays.npy import NPY_MAGIC, read_npy
from pfp._formats.graphs.from_networkx import read_networkx
from pfp._formats.prose import describe_prose, is_prose
from pfp._formats.reading import NOUNS, Content, KindGuess, Reading
from pfp._formats.refusals import parsing, quoted
from pfp._formats.sources import bytes_of, extension_of, is_file
from pfp._formats.tables.meaning import frame_content, table_content
from pfp._formats.text import decode
from pfp._formats.unsupported import SUPPORTED, reject_documents, reject_text_formats


def content_of(source: Any, reading: Reading) -> Content:
    if isinstance(source, Input):
        return _of_one_kind(source.kind, NOUNS[source.kind], lambda: source)
    if is_file(source):
        return _file_content(bytes_of(source), reading)
    if _is_instance(source, "networkx", "Graph"):
        return _of_one_kind("graph", "a NetworkX graph", lambda: read_networkx(source, reading))
    if _is_instance(source, "PIL.Image", "Image"):
        from pfp._formats.images.files import read_pillow

        return _of_one_kind("image", "an image", lambda: read_pillow(source.copy()))
    if _is_instance(source, "pandas", "DataFrame"):
        return frame_content(source, reading)
    return array_content(source, reading)


def _is_instance(source: Any, module: str, name: str) -> bool:
    """Without importing the module: if nobody has, `source` cannot come from it."""
    return isinstance(source, getattr(sys.modules.get(module), name, ()))


def _file_content(data: bytes, reading: Reading) -> Content:
    reject_documents(data)
    if is_archive(data):
        chosen = chosen_array(data, reading)
        return (
            table_content(chosen, "", reading) if isinstance(chosen, str) else array_content(chosen, reading)
        )
    if reading.array is not None:
        reading.note(
            f"the array name {quoted(reading.array)} was ignored: only NPZ, MAT and XLSX files have them"
        )
    if data.startswith(NPY_MAGIC):
        return array_content(read_npy(data, reading), reading)
    extension = extension_of(reading.name)
    if known := formats.binary_format(data, extension):
        return _format_content(known, data, reading)
    text = decode(data, reading)
    if text is None:
        raise InputError(formats.why_unreadable(data, extension))
    if known := formats.text_format(text, extension):
        return _format_content(known, text, reading)
    reject_text_formats(text, extension)
    if is_prose(text) and not _is_usable_table(text, extension):
        return _prose_content(text, extension, reading)
    try:
        return table_content(text, extension, reading)
    except InputError as error:
        if expected := formats.format_name(extension):
            raise InputError(f"not a valid {expected} file, nor a table: {error}") from None
        raise


def _is_usable_table(text: str, extension: str) -> bool:
    """Tells whether text that resembles prose reads as a table all the same, as a list of titles may."""
    try:
        content = table_content(text, extension, Reading(""))
        guess = content.guess()
        value = content.readers[guess.kind]()
    except InputError:
        return False
    if guess.kind != "edges" or extension in formats.EDGE_TABLES:
        return True
    # Any sentence with one comma is an edge. In a real edge list some node has two.
    return bool(((value.adjacency + value.adjacency.T) != 0).sum(axis=1).max() > 1)


def _prose_content(text: str, extension: str, reading: Reading) -> Content:
    """Returns content that is refused as prose, unless the caller insists on an edge list."""

    def reject() -> NoReturn:
        raise InputError(f"{describe_prose(text)}; {SUPPORTED}")

    def read_edges() -> Any:
        return table_content(text, extension, reading).readers["edges"]()

    return Content("prose", reject, {**dict.fromkeys(NOUNS, reject), "edges": read_edges})


def _format_content(known: formats.Format, payload: bytes | str, reading: Reading) -> Content:
    def read() -> Any:
        with parsing(f"{known.name} file"):
            return known.read(payload, reading)

    return _of_one_kind(known.kind, f"{NOUNS[known.kind]} ({known.name})", read)


def _of_one_kind(kind: str, description: str, read: Callable[[], Any]) -> Content:
    # Edges or matrix is a question about tables; a graph file beside one is read as it is.
    kinds = ("graph", "edges", "matrix") if kind == "graph" else (kind,)
    return Content(description, lambda: KindGuess(kind), dict.fromkeys(kinds, read))
