import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse

from pfp._core.errors import InputError
from pfp._formats import load, read_graph
from tests.formats.samples import (
    ADJACENCY,
    BARE_GRAPHS,
    GRAPH,
    LABELLED_GRAPHS,
    file,
    load_graph,
    networkx_bytes,
    rows,
    written,
)


def edges(graph):
    entries = graph.adjacency.todok().items()
    return {(graph.labels[i], graph.labels[j]): weight for (i, j), weight in entries}


def both_ways(weights):
    return weights | {(b, a): weight for (a, b), weight in weights.items()}


@pytest.mark.parametrize("name", LABELLED_GRAPHS)
def test_every_format_keeps_labels_and_weights(name):
    graph = load(file(LABELLED_GRAPHS[name], "upload"))
    assert graph.labels == list(GRAPH)
    assert_array_equal(graph.adjacency.toarray(), ADJACENCY)


@pytest.mark.parametrize(
    "source",
    [
        *(file(data, name) for name, data in BARE_GRAPHS.items()),
        ADJACENCY.tolist(),
        ADJACENCY.astype(np.float16),
        sparse.lil_matrix(ADJACENCY),
    ],
)
def test_bare_matrices_are_numbered_from_zero(source):
    graph = load(source)
    assert graph.labels == [0, 1, 2, 3]
    assert isinstance(graph.adjacency, sparse.csr_array)
    assert_array_equal(graph.adjacency.toarray(), ADJACENCY)


@pytest.mark.parametrize(
    "text",
    [
        "a b 2\nb c 1.5\nc d 1\n",
        "a b 2\nb c 1,5\nc d\n",
        "a;b;2\nb;c;1,5\nc;d;\n",
        "c d\na b 2\nb c 1.5\n",
        "Weight,Target,Source\n2,b,a\n1.5,c,b\n1,d,c\n",
        "My network\n\nfrom, to, km\na, b, 2\nb, c, 1.5\nc, d, 1\n",
        "who whom strength\na b 2 # old\nb c 1.5\n# c a 7\nc d 1\n",
        ",p,q,weight\n0,a,b,2\n1,b,c,1.5\n2,c,d,1\n",
        "node1\tnode2\tyear\tscore\na\tb\t1999\t2\nb\tc\t2000\t1.5\nc\td\t2001\t1\n",
        ",a,b,c,d\na,0,2,0,0\nb,2,0,1.5,0\nc,0,1.5,0,1\nd,0,0,1,0\nTotal,2,3.5,2.5,1\n",
        "3\na b 2\nb c 1.5\nc d 1\n",
        "4 3\na b 2\nb c 1.5\nc d 1\n",
        "a b 2\nb a 2\nb c 1.5\nc b 1.5\nc d 1\nd c 1\n",
        "a b 1.5\na b 0.5\nb c 1.5\nc d 1\n",
        "d,c,b,a,\n0,0,2,0,a\n0,1.5,0,2,b\n1,0,1.5,0,c\n0,1,0,0,d\n",
        "a,b,c,d\n0,2,0,0\n2,0,1.5,0\n0,1.5,0,1\n0,0,1,0\n",
        "a 0 2 0 0\nb 2 0 1.5 0\nc 0 1.5 0 1\nd 0 0 1 0\n",
        "a b c d\na 0 2 0 0\nb 2 0 1.5 0\nc 0 1.5 0 1\nd 0 0 1 0\n",
        "Distances\nnode;d;c;b;a\na;;;2;\nb;;1,5;;2\nc;1;;1,5;\nd;;1;;\n",
    ],
)
def test_tables_of_one_graph(text):
    assert edges(load(file(text))) == both_ways({("a", "b"): 2, ("b", "c"): 1.5, ("c", "d"): 1})


@pytest.mark.parametrize(
    "labels",
    [
        ["007", "7", "07"],
        ["NA", "null", "nan"],
        ["1.0", "1.50", "x"],
        ["x", "y", "z"],
        ["alice", "1", "2"],
        ["arm", "head", "tail"],
        ["n1", "n2", "n3"],
        ["node1", "node2", "node3"],
        ["New York", "Los Angeles", "San Juan"],
        ["=1+1", "<b>bold</b>", "**star**"],
        ["#python", "#rust", "#go"],
        ["sp|P1|A", "sp|P2|B", "sp|P3|C"],
        ['5" disk', "it's", "C# code"],
    ],
)
@pytest.mark.parametrize("header", ["", "source,target\n"])
@pytest.mark.parametrize("delimiter", [",", "\t"])
def test_labels_stay_as_written(labels, header, delimiter):
    text = (header + "{0},{1}\n{1},{2}\n{2},{0}\n".format(*labels)).replace(",", delimiter)
    graph = read_graph(file(text), kind="edges")
    assert graph.labels == labels
    assert graph.adjacency.nnz == 6


def test_numbered_nodes_are_in_order_of_number():
    assert read_graph(file("10 2\n2 0\n0 1\n")).labels == ["0", "1", "2", "10"]


@pytest.mark.parametrize("text", ["a b\nc\nb b\n", "source,target\na,b\nc,\nb,b\n", "a\nb\nc\na b\nb b\n"])
def test_isolated_nodes_and_self_loops(text):
    graph = load(file(text))
    assert graph.labels == ["a", "b", "c"]
    assert edges(graph) == both_ways({("a", "b"): 1, ("b", "b"): 1})


def test_a_repeated_edge_without_weights_counts_once():
    graph = load(file("a b\na b\nb c\n"))
    assert edges(graph) == both_ways({("a", "b"): 1, ("b", "c"): 1})
    assert "repeated" in graph.notices[0]


def test_direction_of_an_edge_list():
    source = file("a b 2\nb a 3\nb c 1\n")
    assert edges(load(source, directed=True)) == {("a", "b"): 2, ("b", "a"): 3, ("b", "c"): 1}
    assert edges(load(source)) == both_ways({("a", "b"): 3, ("b", "c"): 1})
    assert "--directed" in load(source).notices[0]


ARROWS = nx.DiGraph([("a", "b"), ("b", "c")])


@pytest.mark.parametrize(
    "source",
    [
        ARROWS,
        nx.to_pandas_adjacency(ARROWS),
        *(file(networkx_bytes(write, ARROWS)) for write in (nx.write_graphml, nx.write_gml, nx.write_pajek)),
        file(
            "graph [ directed 0 node [ id a ] node [ id b ] node [ id c ] "
            "edge [ source a target b directed 1 ] edge [ source b target c directed 1 ] ]"
        ),
        file("Source,Target,Type\na,b,Directed\nb,c,Directed\n"),
        file("# Directed graph: g.txt\n# FromNodeId\tToNodeId\na\tb\nb\tc\n"),
        file('*Vertices 3\n1 "a"\n2 "b"\n3 "c"\n*Arcslist\n1 2\n2 3\n'),
        file("*vertices 3\n1 a\n2 b\n3 c\n*matrix\n0 1 0\n0 0 1\n0 0 0\n"),
    ],
)
def test_a_declared_direction_is_kept_unless_turned_off(source):
    arrows = {("a", "b"): 1, ("b", "c"): 1}
    assert edges(load(source)) == arrows
    assert edges(load(source, directed=False)) == both_ways(arrows)


def test_pajek_with_unlisted_vertices_and_both_sorts_of_edge():
    graph = load(file("*Vertices 4\n*Arcs\n1 2 c Blue\n*Edges\n2 3 5\n"))
    assert graph.labels == ["1", "2", "3", "4"]
    assert edges(graph) == {("1", "2"): 1, ("2", "3"): 5, ("3", "2"): 5}


def test_graphml_names_kept_beside_numbered_ids():
    numbered = nx.convert_node_labels_to_integers(GRAPH, label_attribute="name")
    assert load(file(networkx_bytes(nx.write_graphml, numbered))).labels == list(GRAPH)


def test_networkx_nodes_are_kept_as_objects_and_parallel_edges_add_up():
    graph = nx.MultiGraph([((0, 1), 7, {"weight": 2}), (7, (0, 1), {"weight": 3})])
    graph.add_node("alone")
    assert read_graph(graph).labels == [(0, 1), 7, "alone"]
    assert edges(read_graph(graph)) == both_ways({((0, 1), 7): 5})


@pytest.mark.parametrize("index", [True, False])
def test_a_matrix_that_pandas_saved(index):
    graph = load(file(pd.DataFrame(ADJACENCY.astype(int)).to_csv(index=index)))
    assert graph.labels == ["0", "1", "2", "3"]
    assert_array_equal(graph.adjacency.toarray(), ADJACENCY.astype(int))


def test_a_blank_diagonal_is_not_a_header():
    assert load(file(",3,4,5\n3,,1,2\n4,1,,6\n5,2,6,\n")).adjacency.shape == (4, 4)


def test_an_array_of_edges():
    assert edges(read_graph(np.array([[0, 1], [1, 2], [2, 3]]))) == both_ways(
        {(0, 1): 1, (1, 2): 1, (2, 3): 1}
    )


def test_the_callers_matrix_is_left_alone():
    matrix = sparse.csr_array(([0.0, 1.0], ([0, 1], [1, 0])), shape=(2, 2))
    assert (read_graph(matrix).adjacency.nnz, matrix.nnz) == (1, 2)


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (file("a b 1\nb c heavy\nc d 2\n"), 'line 2 has "heavy"'),
        (file("a b 1\nb c inf\nc d 2\n"), 'line 2 has the weight "inf"'),
        (file("%%MatrixMarket matrix coordinate real general\n3 3 1\n1 2 nan\n"), "NaN"),
        (file("*Vertices 2\n*Matrix\n0 nan\n1 0\n"), "NaN"),
        (file("a b\nNew York b\nb c\n"), "quotes"),
        (file("source,target\na,b\nSmith, J.,b\n"), "line 3 has 3 values"),
        (file(rows()), "point cloud, not a graph"),
        (file("0 1 0 0 1 1\n1 0 1 0 0 0\n0 1 0 1 0 0\n0 0 1 0 1 0\n"), "square"),
        (file("%%MatrixMarket matrix coordinate real general\n3 3 9\n1 2 1\n"), "claims 9 entries"),
        (file("%%MatrixMarket matrix coordinate real general\n3 3 1\n1 4 1\n"), "outside the matrix"),
        (file("%%MatrixMarket matrix coordinate real general\n3 4 1\n1 2 1\n"), "square"),
        (file("graph [ node [ id 1 ] edge [ source 1 target 2 ] ]"), 'node "2", which is not declared'),
        (file("*Vertices 2\n*Edges\n1 3\n"), "vertex 3"),
        (file('<!DOCTYPE g [<!ENTITY e SYSTEM "other.txt">]><graphml>&e;</graphml>'), "entities"),
        (file("digraph G {\n a -> b;\n b -> c;\n}\n"), "DOT files are not read"),
        (file("nodedef> name,label\na,A\nb,B\nedgedef> node1,node2\na,b\n"), "GDF files"),
        (file("dl\nformat=edgelist1\nn=2\ndata:\na b 1\n"), "DL files"),
        (file("a pp b\nb pp c\n", "g.sif"), "SIF files"),
        (file("0 1 2\n1 2\n2\n", "g.adjlist"), "adjacency list files"),
        (file("source,weight\na,1\nb,2\nc,1\n"), "needs a source and a target"),
        (file("Id,Label,timeset\n0,a,\n1,b,\n2,c,\n"), "table of nodes"),
        (np.ones((4, 3)), "square"),
        (np.full((3, 3), np.nan), "NaN"),
        (nx.Graph(), "too few nodes"),
    ],
)
def test_refusals(source, cause):
    with pytest.raises(InputError, match=cause):
        load_graph(source)


@pytest.mark.parametrize(
    ("text", "weight"),
    [
        ("graph [ directed 1 node [ id 0 ] node [ id 1 ] edge [ source 0 target 1 weight 1e-05 ] ]", 1e-5),
        ("%%MatrixMarket matrix coordinate real general\n2 2 1\n1 2 2,5 ", 2.5),
        ("%%MatrixMarket matrix coordinate real general\n2 2 1\n1 2 2.5D+02\n", 250),
        (
            '<graphml><key id="w" for="edge" attr.name="weight"><default>2</default></key>'
            '<graph edgedefault="directed"><edge source="a" target="b"/></graph></graphml>',
            2,
        ),
    ],
)
def test_weights_that_other_readers_get_wrong(text, weight):
    assert load(file(text)).adjacency.toarray().tolist() == [[0, weight], [0, 0]]


CLUB = nx.Graph(nx.karate_club_graph().edges)
FAMILIES = nx.florentine_families_graph()
FAR_CLUB = nx.relabel_nodes(CLUB, lambda node: node + 1000)
RING = nx.cycle_graph(range(101, 109))
PAIRS = nx.Graph([(10, 200), (35, 47), (300, 81)])
GRID = nx.grid_2d_graph(3, 3)
EXPORTS = {
    "savetxt": (CLUB, written(np.savetxt, CLUB.edges)),
    "matlab -ascii": (CLUB, written(np.savetxt, CLUB.edges, fmt="%16.7e")),
    "ids from 1000": (FAR_CLUB, "\n".join(nx.generate_edgelist(FAR_CLUB, data=False))),
    "ids from 101": (RING, "\n".join(nx.generate_edgelist(RING, data=False))),
    "empty dicts": (PAIRS, "\n".join(nx.generate_edgelist(PAIRS))),
    "tuples": (GRID, "\n".join(nx.generate_edgelist(GRID))),
    "pandas": (FAMILIES, pd.DataFrame(list(FAMILIES.edges)).to_csv(index=False)),
    "pandas twice": (CLUB, pd.DataFrame(list(CLUB.edges)).reset_index(names="Unnamed: 0").to_csv()),
    "matlab table": (FAMILIES, "EndNodes_1,EndNodes_2\n" + "\n".join(map(",".join, FAMILIES.edges))),
}


@pytest.mark.parametrize("form", EXPORTS)
def test_edge_lists_as_programs_export_them(form):
    graph, content = EXPORTS[form]
    assert edges(load(file(content))) == both_ways({(str(a), str(b)): 1 for a, b in graph.edges})


def test_a_source_column_that_may_be_an_index_is_reported():
    with pytest.warns(UserWarning, match="first column counts the rows"):
        read_graph(file(pd.DataFrame(list(CLUB.edges)).to_csv(header=False)))
