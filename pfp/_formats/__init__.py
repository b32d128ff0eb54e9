"""Reads files and arrays as images, clouds and graphs. The only layer that knows formats and limits."""

from pfp._formats.loading import KINDS, list_arrays, load, load_image, read_cloud, read_graph, read_image
from pfp._formats.pairs import check_pair, load_pair
from pfp._formats.registry import EXTENSIONS
from pfp._formats.sources import NamedBytes, Source
from pfp._formats.tables.cells import Cells, read_cells, read_records
from pfp._formats.tables.lines import normalise_name

__all__ = [
    "EXTENSIONS",
    "KINDS",
    "Cells",
    "NamedBytes",
    "Source",
    "check_pair",
    "list_arrays",
    "load",
    "load_image",
    "load_pair",
    "normalise_name",
    "read_cells",
    "read_cloud",
    "read_graph",
    "read_image",
    "read_records",
]
