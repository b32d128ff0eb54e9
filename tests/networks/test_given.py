"""Reading node attributes and known pairs."""

import io
import json

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import pfp
from pfp._api.run import match_pair
from pfp._formats import NamedBytes
from pfp._matching.attributes.columns import _fold_case
from pfp._matching.option import Typed
from pfp._matching.settings import Settings
from pfp._networks.given.attributes import list_shared_names, read_attributes
from pfp._networks.given.known import read_known_pairs

LEFT = pfp.read_graph(nx.cycle_graph(["ann", "bob", "cy", "Zoë", "a"]))
RIGHT = pfp.read_graph(nx.cycle_graph(["v", "w", "x", "y", "b"]))
MATRIX = pfp.read_graph(nx.to_numpy_array(nx.cycle_graph(9)), kind="matrix")


def file(text, name="given.csv"):
    return NamedBytes(name, text.encode())


@pytest.mark.parametrize(
    "seeds",
    [
        [("bob", "x"), ("Zoë", "v")],
        {"bob": "x", "Zoë": "v"},
        np.array([["bob", "x"], ["Zoë", "v"]]),
        pd.DataFrame({"left": ["bob", "Zoë"], "right": ["x", "v"]}, index=[5, 9]),
        file("bob,x\nZoë,v\n"),
        file("first graph;second graph\r\nbob;x\r\nZoe\u0308;v\r\n"),
        file("# known\nbob\tx\nZoë\tv"),
        file(",left,right\n0,bob,x\n1,Zoë,v\n"),
        io.StringIO("source target\nbob x\nZoë v\n"),
    ],
)
def test_known_pairs_in_every_form(seeds):
    known = read_known_pairs(seeds, LEFT, RIGHT)
    assert known.pairs.tolist() == [[1, 2], [3, 0]]
    assert not known.notices


@pytest.mark.parametrize(
    "seeds",
    [file("7,0\n2,3"), file("a,b\n7.0,0\n2,3"), [("7", 0.0), (np.int32(2), 3)], np.array([[7, 0], [2, 3]])],
)
def test_a_number_names_a_row_of_a_matrix_and_a_node_of_an_edge_list(seeds):
    edges = pfp.read_graph(file("source,target\n0,1\n1,3\n3,4\n"))
    assert read_known_pairs(seeds, MATRIX, edges).labels == [(7, "0"), (2, "3")]


def test_whole_numbers_in_scientific_notation_name_their_nodes(tmp_path):
    assert read_known_pairs(file("7E+00,0E+00\n2.0E+00,3E+00"), MATRIX, MATRIX).labels == [(7, 0), (2, 3)]
    np.savetxt(tmp_path / "seeds.txt", [[7, 0], [2, 3]])
    assert read_known_pairs(tmp_path / "seeds.txt", MATRIX, MATRIX).labels == [(7, 0), (2, 3)]
    with pytest.raises(pfp.InputError, match="is not a node"):
        read_known_pairs(file("7.5e+00,0\n2,3"), MATRIX, MATRIX)


def test_a_slip_in_the_first_pair_is_not_taken_for_a_second_header():
    with pytest.raises(pfp.InputError, match='"no7" in line 2 is not a node'):
        read_known_pairs(file("a,b\nno7,v\n2,w\n3,x\n4,y\n"), MATRIX, RIGHT)


def test_case_counts_only_for_the_values_that_it_tells_apart():
    assert _fold_case(["Co", "CO", "Na"], ["CO", "NA"]) == ["Co", "CO", "na", "CO", "na"]


def test_a_saved_table_of_matches_serves_as_known_pairs():
    known = read_known_pairs(file("a,b,score\nbob,x,0.9"), LEFT, RIGHT)
    assert known.labels == [("bob", "x")]
    assert '"a,b"' in known.notices[0]


def test_a_word_among_numbers_gets_a_notice():
    table = file(PEOPLE.replace("bob,,", "bob,about 40,"))
    assert '"about 40" is no number' in read_attributes((table, table), LEFT, LEFT).notices[0]


def test_a_header_that_also_names_two_nodes():
    assert read_known_pairs(file("a,b\nbob,x"), LEFT, RIGHT).labels == [("a", "b"), ("bob", "x")]
    assert read_known_pairs(file("a,b\na,x"), LEFT, RIGHT).labels == [("a", "x")]
    assert "n1,n2" in read_known_pairs(file("n1,n2\nbob,x"), LEFT, RIGHT).notices[0]


def test_labels_that_differ_only_as_numbers_stay_apart():
    graph = pfp.read_graph(nx.path_graph(["7", "007", (0, 1)]))
    assert read_known_pairs(file('007,7\n"(0, 1)",007'), graph, graph).pairs.tolist() == [[1, 0], [2, 1]]


@pytest.mark.parametrize(
    ("seeds", "message"),
    [
        ([("bob", "x"), ("dan", "v")], '"dan" in pair 2 is not a node'),
        (file("bob,nobody\ncy,v"), r'given\.csv: "nobody" in line 1 is not a node'),
        (file("17,18\nbob,x"), '"17" in line 1'),
        (file("p,q\nbob,x\ncy,x"), 'node "x" .* twice, again in line 3'),
        ([("bob", "x"), ("bob", "v")], 'node "bob" .* twice'),
        ([("x", "bob")], "wrong way round"),
        (file("bob,x,1\ncy,v,2"), "two columns"),
        (("bob", "x"), "must be a pair"),
        (3, "must be a list"),
        ("no such.csv", r"no such\.csv"),
    ],
)
def test_bad_known_pairs(seeds, message):
    with pytest.raises(pfp.InputError, match=message):
        read_known_pairs(seeds, LEFT, RIGHT)


PEOPLE = "id,age,town\nann,30,Oslo\nbob,,Rome\ncy,41.5,NA\nZoë,7,Na\na,2,Oslo\n"
OTHERS = "Town\tnote\tAge\nb\tOslo\t-\t2\ny\tNa\t-\t7\nv\tOslo\t-\t30\nx\t\t-\t41.5\nw\tRome\t-\tNA\n"


def frame(text, **options):
    return pd.read_csv(io.StringIO(text), **options)


@pytest.mark.parametrize(
    "table",
    [
        file(PEOPLE),
        file(PEOPLE.replace(",", ";").replace(".", ",")),
        file(frame(PEOPLE).to_csv()),
        frame(PEOPLE).sample(frac=1, random_state=0),
        frame(PEOPLE, index_col=0),
        frame(PEOPLE).iloc[:, [1, 2, 0]],
        file(frame(PEOPLE).iloc[:, [1, 0, 2]].to_csv(index=False).replace("Oslo", "OSLO")),
        frame(PEOPLE).convert_dtypes(),
    ],
)
def test_columns_pair_by_name_and_rows_by_label(table):
    attributes = read_attributes((table, file(OTHERS, "others.tsv")), LEFT, RIGHT)
    age, town = attributes.columns
    for column, gap in ((age, 1), (town, 2)):
        assert np.array_equal(column.a, column.b, equal_nan=True)
        assert np.flatnonzero(np.isnan(column.a)).tolist() == [gap]
    assert age.ordered
    assert age.a[2] == 41.5
    assert not town.ordered
    assert town.a[0] == town.a[4] != town.a[3]
    assert attributes.notices == ('others.tsv: not using "note", which the other table lacks',)


@pytest.mark.parametrize(
    "values",
    [
        np.arange(10).reshape(5, 2),
        np.arange(5.0),
        list("CCNOH"),
        [["C", 1], ["N", None], ["O", 2], ["H", 0], ["C", 1]],
        sparse.eye_array(5),
    ],
)
def test_arrays_are_in_node_order(values):
    columns = read_attributes((values, values), LEFT, RIGHT).columns
    assert len(columns) == (*np.shape(values), 1)[1]
    assert all(np.array_equal(c.a, c.b, equal_nan=True) and len(set(c.a)) > 1 for c in columns)


def test_a_frames_own_row_numbers_are_not_taken_for_labels():
    table = pd.DataFrame({"node": range(8, -1, -1), "size": range(9)})
    assert read_attributes((table, table), MATRIX, MATRIX).columns[0].a.tolist() == list(range(8, -1, -1))
    with pytest.raises(pfp.InputError, match='"n8"'):
        read_attributes((table.assign(node="n" + table.node.astype(str)), table), MATRIX, MATRIX)


def test_rows_may_be_lacking_or_spare_and_numbers_may_be_categories():
    spare, lacking = file(PEOPLE + "hermit,1,Oslo\n"), file("id,age\nv,30\nw,old\n")
    attributes = read_attributes((spare, lacking), LEFT, RIGHT)
    (age,) = attributes.columns
    assert not age.ordered
    assert age.a[0] == age.b[0]
    assert np.isnan(age.b[2:]).all()
    assert '"hermit"' in attributes.notices[0]
    assert "no row for 3 nodes" in attributes.notices[1]


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (
            (file(PEOPLE), file("id,height\nv,2")),
            'no column in common: one has "age", "town", and .* "height"',
        ),
        ((file(PEOPLE + "bob,1,Oslo"), file(OTHERS)), 'node "bob" .* twice, again in line 7'),
        ((file(PEOPLE.replace("cy", "sy")), file(OTHERS)), '"sy" in line 4 is not a node'),
        ((file("id,age,age\nann,1,2"), file(OTHERS)), 'two columns are named "age"'),
        ((file("id\nann\nbob"), file(OTHERS)), "at least one of attributes"),
        ((np.ones((4, 2)), np.ones((5, 2))), "4 rows for 5 nodes"),
        ((np.ones((5, 2)), np.ones((5, 3))), "2 columns and 3"),
        ((np.ones(5), None), "one for each graph"),
        (np.ones((5, 2)), "one for each graph"),
        ("colour", 'no node attribute "colour"'),
        (("left.csv", "right.csv"), r"left\.csv: no such file"),
    ],
)
def test_bad_attributes(tables, message):
    with pytest.raises(pfp.InputError, match=message):
        read_attributes(tables, LEFT, RIGHT)


def ring(elements):
    graph = nx.cycle_graph(len(elements))
    nx.set_node_attributes(graph, {k: {"element": e, "charge": k % 2} for k, e in enumerate(elements)})
    return graph


@pytest.mark.parametrize(
    "names", ["element", ["element"], ("element", "charge"), Typed(("element, charge",))]
)
def test_attributes_inside_a_graph_are_used_when_asked_for(names, tmp_path):
    nx.write_graphml(ring("CCNOCS"), tmp_path / "ring.graphml")
    a, b = pfp.read_graph(tmp_path / "ring.graphml"), pfp.read_graph(ring("NOCSCC"))
    assert sorted(list_shared_names(a, b)) == ["charge", "element"]
    match = match_pair(a, b, Settings.from_values(attributes=names))
    assert dict(match.labels) == {str(k): (k - 2) % 6 for k in range(6)}
    assert match.settings["attributes"][0] == "element"
    assert match.found


def test_attributes_inside_a_graph_are_not_used_unasked():
    plain = pfp.match_graphs(nx.cycle_graph(6), nx.cycle_graph(6))
    assert pfp.match_graphs(ring("CCNOCS"), ring("NOCSCC")).labels == plain.labels


def test_typed_known_pairs_are_kept_and_recorded():
    match = match_pair(LEFT, RIGHT, Settings.from_values(seeds=Typed(("bob, x; cy,w",))))
    assert set(match.labels[:2]) == {("bob", "x"), ("cy", "w")}
    assert match.metrics["edges_conserved"] == 1
    assert json.loads(json.dumps(match.settings))["seeds"] == [["bob", "x"], ["cy", "w"]]
    for name, text in (("seeds", "bob"), ("seeds", "bob,x,y"), ("attributes", "missing.csv")):
        with pytest.raises(pfp.InputError, match=f"{name} must be a file that exists"):
            match_pair(LEFT, RIGHT, Settings.from_values(**{name: Typed((text,))}))


@pytest.mark.parametrize(
    "dates",
    [
        ["2024-01-31", "2024-02-01", "", "2025-01-31 12:00", "2024-01-31T02:00:00+02:00"],
        ["31/01/2024", "1/2/2024", "NA", "31/01/2025 12:00", "31/01/2024 0:00"],
        ["31 Jan 2024", "01-FEB-2024", "", "January 31, 2025 12:00", "31. Jan. 2024"],
        ["1/31/2024", "2/1/2024", "", "1/31/2025 12:00:00", "01/31/2024"],
        pd.Series(
            pd.to_datetime(
                ["2024-01-31", "2024-02-01", None, "2025-01-31 12:00", "2024-01-31"], format="ISO8601"
            )
        ),
    ],
)
def test_dates_are_as_near_as_their_days(dates):
    (column,) = read_attributes((dates, dates), LEFT, RIGHT).columns
    assert column.ordered
    assert np.array_equal(column.a - column.a[0], [0, 1, np.nan, 366.5, 0], equal_nan=True)


def test_dates_that_may_start_with_the_day_or_the_month_stay_categories():
    dates = [f"0{k}/02/2024" for k in range(1, 6)]
    assert not read_attributes((dates, dates), LEFT, RIGHT).columns[0].ordered
    dotted = [date.replace("/", ".") for date in dates]
    assert np.diff(read_attributes((dotted, dotted), LEFT, RIGHT).columns[0].a).tolist() == [1] * 4
