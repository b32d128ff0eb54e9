"""What a format's specification allows is read, or is said to have been left out."""

import re
import struct

import laspy
import networkx as nx
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal

from pfp._core.errors import InputError
from pfp._formats import load
from tests.formats.samples import (
    CLOUDS,
    EVERYTHING,
    LABELLED_GRAPHS,
    PDB,
    PICTURE,
    POINTS,
    file,
    networkx_bytes,
    rows,
    written,
)


def weighted(name):
    graph = nx.Graph([("a", "b", {name: 2.5}), ("b", "c", {name: 4.0})])
    return [networkx_bytes(write, graph) for write in (nx.write_graphml, nx.write_gexf, nx.write_gml)]


def withheld():
    scan = laspy.read(CLOUDS["scan.las"])
    scan.withheld = np.arange(12) < 2
    return written(scan.write)


NOTICES = [
    *((2 * EVERYTHING[name], "bytes beyond") for name in ("binary.pcd", "compressed.pcd", "little.ply")),
    *((2 * EVERYTHING[name], "bytes beyond") for name in ("scan.npy", "a.ppm")),
    (CLOUDS["scan.las"][:107] + struct.pack("<I", 9) + CLOUDS["scan.las"][111:], "90 bytes beyond"),
    (withheld(), "marks 2 of its points as withheld"),
    (2 * CLOUDS["ascii.ply"], 'what follows the rows .* "ply"'),
    (CLOUDS["mesh.off"] + b"3 1 2 3\n", "follows the 12 vertices and 1 face"),
    (CLOUDS["mesh.obj"] + b"cstype bezier\ndeg 3\ncurv 0 1 1 2 3 4\nend\n", "only the control points"),
    (f"MODEL 1\n{PDB}MODEL 2\n{PDB}", "first model of 2"),
    (PDB.replace("CA  ALA", "CA AALA", 1).replace("CA  ALA", "CA BALA", 1), "alternative locations"),
    (CLOUDS["ascii.vtk"] + b"LINES 1 3\n2 0 7\n", "1 cell, such as lines"),
    (
        CLOUDS["ascii.vtk"]
        .partition(b"POLYGONS")[0]
        .replace(b"POLYDATA", b"STRUCTURED_GRID\nDIMENSIONS 3 4 1"),
        "structured grid, only the points",
    ),
    (written(np.savez, edges=list(nx.path_graph(9).edges), weights=np.ones(8)), r"and not weights \(8\)"),
    *((data, 'to use "length" as the weight') for data in weighted("length")),
    ("x1,y1,x2,y2\n" + rows("{x},{y},{z},{i}"), 'from "x1, y1", and not from "x2, y2"'),
    ("source,target,weight\na,b,0\nb,c,1\n", "left out 1 edge of weight 0"),
    ('*Vertices 3\n1 "a"\n2 "a"\n*Edges\n1 2\n2 3\n', 'several nodes are called "a"'),
    ('*Vertices 3\n*Arcs :1 "likes"\n1 2\n*Arcs :2 "hates"\n2 3\n', "2 relations"),
    ("*Vertices 2\n*Arcs\n1 2\n*Partition p\n*Vertices 2\n1\n2\n*Network b\n", r'nothing from "\*Partition"'),
    ("%%MatrixMarket matrix coordinate pattern general\n3 3 1\n1 2 7\n", 'banner says "pattern"'),
    (LABELLED_GRAPHS["g.gexf"].replace(b"<edge ", b'<edge start="2001" ', 1), "times were ignored"),
    (LABELLED_GRAPHS["g.gexf"].replace(b"</gexf>", b"<graph/></gexf>"), "first graph of 2"),
    (
        written(
            tifffile.imwrite, np.dstack([PICTURE, PICTURE[..., :2]]), photometric="rgb", extrasamples=[2, 0]
        ),
        "of 4 bands",
    ),
]


@pytest.mark.parametrize(("content", "notice"), NOTICES, ids=[notice for _, notice in NOTICES])
def test_what_is_left_out_is_named(content, notice):
    assert re.search(notice, " ".join(load(file(content)).notices))


@pytest.mark.parametrize("name", [name for name in EVERYTHING if not name.endswith((".txt", ".pts"))])
def test_an_ordinary_file_gets_no_notice(name):
    assert not load(file(EVERYTHING[name], name)).notices


TWICE = nx.MultiGraph([("a", "b", {"weight": 5}), ("a", "b", {"weight": 2}), ("b", "c", {"weight": 1})])
PARALLEL = {
    **{
        write.__name__: networkx_bytes(write, TWICE)
        for write in (nx.write_graphml, nx.write_gexf, nx.write_gml)
    },
    "gexf, with one id": networkx_bytes(nx.write_gexf, TWICE).replace(b'id="1"', b'id="0"'),
    "leda": "LEDA.GRAPH\nstring\nint\n-2\n3\n|{}|\n|{}|\n|{}|\n3\n1 2 0 |{5}|\n2 1 0 |{2}|\n2 3 0 |{1}|\n",
    "pajek": "*Vertices 3\n*Edges\n1 2 5\n2 1 2\n2 3\n",
    "dimacs": "p edge 3 3\ne 1 2 5\ne 1 2 2\ne 2 3\n",
    "lgl": "# a\nb 5\nb 2\n# b\nc 1\n",
    "mtx": "%%MatrixMarket matrix coordinate real symmetric\n3 3 3\n2 1 5\n2 1 2\n3 2 1\n",
    "csv": "source,target,weight\na,b,5\na,b,2\nb,c,1\n",
}


@pytest.mark.parametrize("name", PARALLEL)
def test_parallel_edges_are_added_in_every_format(name):
    graph = load(file(PARALLEL[name]))
    assert graph.adjacency.toarray().tolist() == [[0, 7, 0], [7, 0, 1], [0, 1, 0]]
    assert "their weights were added" in graph.notices[0]


@pytest.mark.parametrize("content", weighted("Weight") + weighted("value"))
def test_weights_under_their_other_names(content):
    assert load(file(content)).adjacency.data.tolist() == [2.5, 2.5, 4, 4]


@pytest.mark.parametrize(
    "text",
    [
        "p sp 3 2\na 1 2\ne 2 3\n",
        '<graphml><graph edgedefault="directed"><edge source="a" target="b"/><node id="a"><graph '
        'edgedefault="undirected"><node id="b"/><node id="c"/><edge source="b" target="c"/></graph></node>'
        "</graph></graphml>",
    ],
)
def test_an_undirected_edge_among_directed_ones(text):
    assert load(file(text)).adjacency.toarray().tolist() == [[0, 1, 0], [0, 0, 1], [0, 1, 0]]


def test_what_dimacs_says_of_its_nodes_and_obj_of_its_colours():
    assert load(file("p edge 3 1\nn 1 7\nn 3 2.5\ne 1 2\n"))._attributes == {"value": [7, None, 2.5]}
    assert_array_equal(load(file(rows("v {x} {y} {z} 0 {i} 1"))).columns["green"], range(len(POINTS)))


def test_complex_samples_are_not_cut_to_their_real_part():
    with pytest.raises(InputError, match="complex numbers"):
        load(file(written(tifffile.imwrite, PICTURE[..., 0] * 1j)))
