"""The table of file formats, and the signature by which each is recognised."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from pfp._formats.clouds import kitti, las, molecules, obj, off, pcd, ply, stl, vtk
from pfp._formats.graphs import dimacs, gml, leda, lgl, matrix_market, pajek, xml_graphs
from pfp._formats.parsed import ReadState
from pfp._formats.unsupported import SUPPORTED, describe_binary


class Format(NamedTuple):
    """A file format. `recognises` and `read` take bytes for a binary format, and text for a text format."""

    name: str
    kind: str
    extensions: tuple[str, ...]
    recognises: Callable[[Any], object]
    read: Callable[[Any, ReadState], Any]
    needs_extension: bool = False  # where the content alone proves too little


def _define_image_format(name: str, extensions: str, signature: bytes) -> Format:
    """Defines an image format by its space-separated extensions and a pattern for its first bytes."""

    def read(data: bytes, state: ReadState) -> Any:
        from pfp._formats.images.files import read_image_file  # Pillow loads only when there is an image

        return read_image_file(name, data, state)

    return Format(name, "image", tuple(extensions.split()), re.compile(signature, re.DOTALL).match, read)


# The plain forms hold nothing but digits, which tells them from a table of points named P1, P2...
_NETPBM = rb"P(?:[4-6]|[1-3](?![\d\s.-]{1,200}[A-Za-z]))(?:(?:\s|#[^\n]*\n)+\d+){2}\s"
_BINARY = (
    _define_image_format("JPEG", ".jpg .jpeg", rb"\xff\xd8\xff"),
    _define_image_format("PNG", ".png", rb"\x89PNG"),
    _define_image_format("TIFF", ".tif .tiff", rb"II[*+]\0|MM\0[*+]"),
    _define_image_format("WebP", ".webp", rb"RIFF....WEBP"),
    _define_image_format("BMP", ".bmp", rb"BM.{12}[\x0c-\x7c]\0\0\0"),
    _define_image_format("PGM/PPM", ".pgm .ppm .pbm .pnm", _NETPBM),
    _define_image_format("GIF", ".gif", rb"GIF8[79]a"),
    _define_image_format("AVIF", ".avif", rb"....ftyp(?:avi[fs]|m[is]f1.{4,20}avif)"),
    _define_image_format("HEIC", ".heic .heif", rb"....ftyp(?:he[iv][cxms]|m[is]f1)"),
    Format("PLY", "cloud", (".ply",), ply.SIGNATURE.match, ply.read_ply),
    Format("PCD", "cloud", (".pcd",), pcd.SIGNATURE.match, pcd.read_pcd),
    Format("VTK", "cloud", (".vtk",), vtk.SIGNATURE.match, vtk.read_vtk),
    Format("LAS/LAZ", "cloud", (".las", ".laz"), las.SIGNATURE.match, las.read_las),
    Format("STL", "cloud", (".stl",), stl.is_binary_stl, stl.read_binary_stl),
    Format("KITTI", "cloud", (".bin",), kitti.sniff_scan_width, kitti.read_scan, needs_extension=True),
)
_TEXT = (
    Format("PLY", "cloud", (".ply",), ply.is_ascii_ply, lambda text, r: ply.read_ply(text.encode(), r)),
    Format("PCD", "cloud", (".pcd",), pcd.is_ascii_pcd, lambda text, r: pcd.read_pcd(text.encode(), r)),
    Format("OFF", "cloud", (".off",), off.SIGNATURE.match, off.read_off),
    Format("STL", "cloud", (".stl",), stl.ASCII_SIGNATURE.match, stl.read_ascii_stl),
    Format("VTK", "cloud", (".vtk",), vtk.is_ascii_vtk, lambda text, r: vtk.read_vtk(text.encode(), r)),
    Format("GEXF", "graph", (".gexf",), partial(xml_graphs.has_root, "gexf"), xml_graphs.read_gexf),
    Format("LEDA", "graph", (".gw", ".lgr", ".leda"), leda.SIGNATURE.match, leda.read_leda),
    Format("DIMACS", "graph", (".col", ".clq", ".gr", ".dimacs"), dimacs.SIGNATURE.match, dimacs.read_dimacs),
    Format(
        "GraphML", "graph", (".graphml",), partial(xml_graphs.has_root, "graphml"), xml_graphs.read_graphml
    ),
    Format("Matrix Market", "graph", (".mtx",), matrix_market.SIGNATURE.match, matrix_market.read_mtx),
    Format("Pajek", "graph", (".net", ".paj"), pajek.is_pajek, pajek.read_pajek),
    Format("GML", "graph", (".gml",), gml.is_gml, gml.read_gml),
    Format("OBJ", "cloud", (".obj",), obj.is_obj, obj.read_obj),
    Format("PDB", "cloud", (".pdb", ".ent"), molecules.is_pdb, molecules.read_pdb),
    Format("XYZ", "cloud", (), molecules.is_chemical_xyz, molecules.read_chemical_xyz),
    Format("LGL", "graph", (".lgl",), lgl.SIGNATURE.match, lgl.read_lgl, needs_extension=True),
    Format("LGL", "graph", (), lgl.is_lgl, lgl.read_lgl),
)
_CONTAINERS = {".npy": "NPY", ".npz": "NPZ", ".mat": "MAT", ".xlsx": "XLSX"}
_NAMES = {extension: known.name for known in _BINARY + _TEXT for extension in known.extensions} | _CONTAINERS
_TABLES = (".csv", ".tsv", ".txt")
CLOUD_TABLES = (".xyz", ".pts", ".asc")
EDGE_TABLES = (".edges", ".edgelist")


def _list_extensions(kind: str, *more: str) -> tuple[str, ...]:
    own = [extension for known in _BINARY + _TEXT if known.kind == kind for extension in known.extensions]
    return tuple(dict.fromkeys([*own, *more]))


EXTENSIONS = {
    "image": _list_extensions("image"),
    "cloud": _list_extensions("cloud", *CLOUD_TABLES, *_TABLES, *_CONTAINERS),
    "graph": _list_extensions("graph", *EDGE_TABLES, *_TABLES, *_CONTAINERS),
}


def sniff_binary_format(data: bytes, extension: str = "") -> Format | None:
    return _find_format(_BINARY, data, extension)


def sniff_text_format(text: str, extension: str = "") -> Format | None:
    return _find_format(_TEXT, text, extension)


def _find_format(formats: tuple[Format, ...], payload: bytes | str, extension: str) -> Format | None:
    """Returns the first of the formats that recognises the bytes or text, or None."""
    possible = (known for known in formats if extension in known.extensions or not known.needs_extension)
    return next((known for known in possible if known.recognises(payload)), None)


def has_signature(data: bytes) -> bool:
    """Tells whether the file's first bytes say what it is, as those of tables and arrays do not."""
    return bool(sniff_binary_format(data) or sniff_text_format(data[:4096].decode("latin-1")))


def get_format_name(extension: str) -> str | None:
    """Returns the name of the format that an extension stands for; None for tables and unknown ones."""
    return _NAMES.get(extension)


def explain_unreadable(data: bytes, extension: str) -> str:
    """Returns the cause to give for binary data of no known format."""
    if description := describe_binary(data):
        return f"this is {description}"
    if extension == ".stl" and (cause := stl.describe_size_mismatch(data)):
        return cause
    if expected := get_format_name(extension):
        return f"not a valid {expected} file: its first bytes are damaged, or it is in another format"
    if extension in _TABLES + CLOUD_TABLES + EDGE_TABLES:
        return "not a text table: it has zero bytes or other binary data in it"
    return f"not an image, cloud or graph in a known format, nor a text table; {SUPPORTED}"
