"""Sniffs what a source holds, without reading more of it than that takes."""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import Any, NoReturn

from pfp._core.errors import InputError
from pfp._core.inputs import Input
from pfp._formats import registry
from pfp._formats.arrays.archives import is_archive, select_array
from pfp._formats.arrays.npy import NPY_MAGIC, read_npy
from pfp._formats.arrays.sniffing import sniff_array
from pfp._formats.errors import quote_text, translate_errors
from pfp._formats.georeference import read_georeference
from pfp._formats.graphs.building import read_networkx
from pfp._formats.parsed import KIND_NOUNS, Content, KindGuess, ReadState
from pfp._formats.prose import describe_prose, is_prose
from pfp._formats.sources import get_extension, is_file, read_bytes
from pfp._formats.tables.sniffing import sniff_data_frame, sniff_table
from pfp._formats.text import decode_text
from pfp._formats.unsupported import SUPPORTED, reject_documents, reject_text_formats


def sniff_source(source: Any, state: ReadState) -> Content:
    """Recognises a file, array, data frame, Pillow image or NetworkX graph, and returns its readers."""
    if isinstance(source, Input):
        return _wrap_reader(source.kind, KIND_NOUNS[source.kind], lambda: source)
    if is_file(source):
        return _sniff_file(read_bytes(source), state)
    if _is_instance(source, "networkx", "Graph"):
        return _wrap_reader("graph", "a NetworkX graph", lambda: read_networkx(source, state))
    if _is_instance(source, "PIL.Image", "Image"):
        from pfp._formats.images.files import read_pillow

        return _wrap_reader("image", "an image", lambda: read_pillow(source.copy()))
    if _is_instance(source, "pandas", "DataFrame"):
        return sniff_data_frame(source, state)
    return sniff_array(source, state)


def _is_instance(source: Any, module: str, name: str) -> bool:
    """Tests a type without importing its module: if nobody has, `source` cannot come from it."""
    return isinstance(source, getattr(sys.modules.get(module), name, ()))


def _sniff_file(data: bytes, state: ReadState) -> Content:
    """Recognises a file: as an archive, a binary format, a text format, or failing those a table."""
    reject_documents(data)
    if is_archive(data):
        chosen = select_array(data, state)
        return sniff_table(chosen, "", state) if isinstance(chosen, str) else sniff_array(chosen, state)
    if state.array is not None:
        state.note(
            f"the array name {quote_text(state.array)} was ignored: only NPZ, MAT and XLSX files have them"
        )
    if data.startswith(NPY_MAGIC):
        return sniff_array(read_npy(data, state), state)
    extension = get_extension(state.name)
    if known := registry.sniff_binary_format(data, extension):
        state.georeference = read_georeference(data)
        return _wrap_format(known, data, state)
    text = decode_text(data, state)
    if text is None:
        raise InputError(registry.explain_unreadable(data, extension))
    if known := registry.sniff_text_format(text, extension):
        return _wrap_format(known, text, state)
    reject_text_formats(text, extension)
    if is_prose(text) and not _is_usable_table(text, extension):
        return _wrap_prose(text, extension, state)
    try:
        return sniff_table(text, extension, state)
    except InputError as error:
        if expected := registry.get_format_name(extension):
            raise InputError(f"not a valid {expected} file, nor a table: {error}") from None
        raise


def _is_usable_table(text: str, extension: str) -> bool:
    """Tells whether text that resembles prose reads as a table all the same, as a list of titles may."""
    try:
        content = sniff_table(text, extension, ReadState(""))
        guess = content.guess()
        value = content.readers[guess.kind]()
    except InputError:
        return False
    if guess.kind != "edges" or extension in registry.EDGE_TABLES:
        return True
    # Any sentence with one comma is an edge. In a real edge list some node has two.
    return bool(((value.adjacency + value.adjacency.T) != 0).sum(axis=1).max() > 1)


def _wrap_prose(text: str, extension: str, state: ReadState) -> Content:
    """Returns content that is refused as prose, unless the caller insists on an edge list."""

    def reject() -> NoReturn:
        raise InputError(f"{describe_prose(text)}; {SUPPORTED}")

    def read_edges() -> Any:
        return sniff_table(text, extension, state).readers["edges"]()

    return Content("prose", reject, {**dict.fromkeys(KIND_NOUNS, reject), "edges": read_edges})


def _wrap_format(known: registry.Format, payload: bytes | str, state: ReadState) -> Content:
    """Returns the content of a file in a known format, to be parsed when it is asked for."""

    def read() -> Any:
        with translate_errors(f"{known.name} file"):
            return known.read(payload, state)

    return _wrap_reader(known.kind, f"{KIND_NOUNS[known.kind]} ({known.name})", read)


def _wrap_reader(kind: str, description: str, read: Callable[[], Any]) -> Content:
    """Returns content that can be read as one kind only."""
    # Edges or matrix is a question about tables; a graph file beside one is read as it is.
    kinds = ("graph", "edges", "matrix") if kind == "graph" else (kind,)
    return Content(description, lambda: KindGuess(kind), dict.fromkeys(kinds, read))
