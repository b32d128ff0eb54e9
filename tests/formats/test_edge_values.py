"""Values that are not numbers where a graph's numbers stand: booleans, missing weights, nested records."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from pfp._core.errors import InputError
from pfp._formats import load
from tests.formats.samples import file, load_cloud, load_graph, workbook

NAMES = ["ann", "bob", "cy", "di", "ed"]
LINKS = np.triu(np.random.default_rng(0).random((5, 5)) < 0.6, 1)


@pytest.mark.parametrize("size", [3, 5])
@pytest.mark.parametrize(
    "write",
    [
        lambda frame: frame,
        lambda frame: file(frame.to_csv()),
        lambda frame: file(frame.to_csv(index=False)),
        lambda frame: file(frame.replace({True: "TRUE", False: "FALSE"}).to_csv(sep=";", quoting=1)),
        lambda frame: file(frame.to_csv(sep=" ", index_label=False, lineterminator="\r\n")),
        lambda frame: file(workbook(sheet=[[None, *frame], *frame.reset_index().to_numpy().tolist()])),
    ],
    ids=["frame", "pandas", "no index", "quoted", "R", "xlsx"],
)
def test_a_labelled_matrix_of_booleans(write, size):
    graph = load(write(pd.DataFrame(LINKS, NAMES, NAMES).iloc[:size, :size]))
    assert graph.labels == NAMES[:size]
    assert_array_equal(graph.adjacency.toarray(), LINKS[:size, :size])


def test_a_matrix_of_booleans_with_a_further_column_is_refused():
    with pytest.raises(InputError, match="square"):
        load(pd.DataFrame(LINKS, NAMES, NAMES).assign(note="new").to_csv().encode())


def test_a_bare_matrix_of_booleans():
    assert_array_equal(
        load(file(pd.DataFrame(LINKS).to_csv(index=False, header=False))).adjacency.toarray(), LINKS
    )


@pytest.mark.parametrize(
    "text",
    [
        "source,target\ntrue,false\nfalse,false\n",
        "true false\nfalse maybe\n",
        ",true,false\ntrue,0,1\nfalse,1,0\n",
    ],
)
def test_nodes_may_still_be_called_true_and_false(text):
    assert load_graph(file(text)).labels[:2] == ["true", "false"]


def with_missing_weight():
    return nx.Graph([("a", "b", {"weight": 2.5}), ("b", "c", {"weight": np.nan})])


@pytest.mark.parametrize(
    "source",
    [
        *(file(f"source,target,weight\na,b,2.5\nb,c,{gap}\n") for gap in ("", "NaN", "n/a", "NULL", "#N/A")),
        file("from;to;weight\na;b;2,5\nb;c;NA\n"),
        file("a b 2.5\nb c nan\n"),
        file("\n".join(nx.generate_graphml(with_missing_weight()))),
        file("\n".join(nx.generate_gml(with_missing_weight()))),
        with_missing_weight(),
        nx.to_pandas_edgelist(with_missing_weight()),
    ],
)
def test_a_missing_weight_is_one_with_a_notice(source):
    graph = load_graph(source)
    assert graph.adjacency.toarray()[1].tolist() == [2.5, 0, 1]
    assert any("the weight 1 to 1 edge" in notice for notice in graph.notices)


def test_edges_whose_weights_are_all_missing_have_none():
    assert load_graph(file("a b NA\nb c NA\nb c NA\n")).adjacency.toarray()[1].tolist() == [1, 0, 1]


def test_a_line_break_in_a_cell_is_shown_and_kept_as_one():
    with pytest.raises(InputError, match=r'line 3 has "very\\nheavy"'):
        load_graph(file('source,target,weight\na,b,1\nb,c,"very\nheavy"\nc,d,2\n'))
    assert load_cloud(file('x,y,note\n0,0,"a\nb"\n1,0,c\n0,2,c\n')).columns["note"][0] == "a\nb"


@pytest.mark.parametrize(
    "nest",
    [
        lambda n: f"graph [ node [ id 0 ] node [ id 1 ] {'a [ ' * n}{'] ' * n}]",
        lambda n: f"<graphml><graph><node id='0'/><node id='1'/>{'<a>' * n}{'</a>' * n}</graph></graphml>",
    ],
    ids=["gml", "xml"],
)
def test_nesting_has_a_limit(nest):
    assert len(load(file(nest(990))).labels) == 2
    with pytest.raises(InputError, match="limit of 1,000 levels"):
        load(file(nest(1001)))
