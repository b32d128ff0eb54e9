"""Files and arrays in; images, clouds and graphs out. The only layer that knows formats and limits."""

from pfp._io.formats import EXTENSIONS
from pfp._io.loading import (
    KINDS,
    list_arrays,
    load,
    load_cloud,
    load_graph,
    load_image,
    read_cloud,
    read_graph,
    read_image,
)
from pfp._io.pairs import check_pair, load_pair
from pfp._io.sources import NamedBytes, Source
from pfp._io.tables.records import read_records

__all__ = [
    "EXTENSIONS",
    "KINDS",
    "NamedBytes",
    "Source",
    "check_pair",
    "list_arrays",
    "load",
    "load_cloud",
    "load_graph",
    "load_image",
    "load_pair",
    "read_cloud",
    "read_graph",
    "read_image",
    "read_records",
]
