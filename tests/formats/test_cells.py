import numpy as np
import pytest
from numpy.testing import assert_array_equal

from pfp._core.errors import InputError
from pfp._formats import list_arrays, load, read_cells, read_records
from tests.formats.samples import POINTS, file, workbook, written

NODES = [["id", "kind", "size"], ["007", "mill, old", 1.5], ["#tag", None, 1200.25], [7, "inn", None]]
CSV = 'id,kind,size\n007,"mill, old",1.5\n#tag,,1200.25\n7,inn,\n'
NODE_TABLES = {
    "commas": CSV,
    "decimal commas": "id;kind;size\n007;mill, old;1,5\n#tag;;1.200,25\n7;inn\n",
    "title and comments": "Nodes of the town\n# by Ann\n" + CSV.replace("\n7", "\n#checked\n7"),
    "units": CSV.replace("size\n", "size\n,,(m)\n"),
    "two headers": "Node,Facts,\n" + CSV,
    "total": CSV + "Total,,1201.75\n",
    "workbook": workbook(nodes=NODES),
    "workbook with notes": workbook(notes=[["Made by Ann"]], data=NODES),
    "workbook with edges": workbook(Edges=[["source", "target"], ["a", "b"]], Nodes=NODES),
}


@pytest.mark.parametrize("form", NODE_TABLES)
def test_a_table_of_nodes(form):
    cells = read_cells(file(NODE_TABLES[form]), is_header=lambda row: row[0] != "007", sheet=("node",))
    assert (cells.header, len(cells)) == (["id", "kind", "size"], 3)
    assert cells.get_labels(0) == ["007", "#tag", "7"]
    assert cells.get_texts(1) == ["mill, old", "", "inn"]
    assert [cells.is_numeric(column) for column in range(3)] == [False, False, True]
    assert_array_equal(cells.parse_numbers([2]), [[1.5], [1200.25], [np.nan]])


def test_labels_are_spelled_as_an_edge_list_spells_them():
    for content in (
        written(np.savetxt, [[0, 1], [1, 12], [12, 0]]),
        "(0, 0) (0, 1)\n(0, 1) (1, 1)\n(1, 1) (0, 0)\n",
    ):
        assert read_cells(file(content)).get_labels(0) == load(file(content), kind="edges").labels


def test_a_node_may_be_called_total():
    assert read_cells(file("id,size\na,1\nb,2\ntotal,7\n"), is_header=any).get_labels(0) == [
        "a",
        "b",
        "total",
    ]


def test_refusals_name_the_line():
    with pytest.raises(InputError, match=r'^input.txt: line 3 has "two"'):
        read_cells(file("x,y\n1,2\n3,two\n5,6\n"), is_header=any).parse_numbers([0, 1])
    with pytest.raises(InputError, match="line 2 has more values"):
        read_cells(file("a,b\nSmith, J.,c\nd,e\nf,g\n"), is_header=any)


def test_optional_columns_of_records():
    expected = [{"a": "1.png", "b": "2.png", "seeds": ""}]
    book = workbook(other=NODES, list=[["A", "B", "Seeds"], ["1.png", "2.png"]])
    for content in ("Seeds,a,b\n,1.png,2.png\n", book):
        assert read_records(file(content), ("a", "b"), ("seeds", "region")) == expected


def test_sheets_are_offered_as_arrays_are():
    book = file(
        workbook(scan=POINTS.tolist(), empty=[], town=[["from", "to"], [1, 2], [2, "Café"]]), "b.xlsx"
    )
    assert list_arrays(book) == ["scan", "town"]
    assert_array_equal(load(book, array="scan").points, POINTS)
    assert load(book, array="town").labels == ["1", "2", "Café"]
    for read in (load, read_cells):
        with pytest.raises(InputError, match=r"^b.xlsx: .*several sheets: scan \(12 x 3\), town \(3 x 2\)"):
            read(book)


def test_a_sheets_lines_are_its_rows():
    sheet = [[], [None, "Survey"], [None, "x", "y"], [None, 1, 2], [None, 3, "four"], [None, 5, 6]]
    with pytest.raises(InputError, match='line 5 has "four"'):
        load(file(workbook(scan=sheet)))


def test_a_csv_pasted_into_one_column():
    assert load(file(workbook(s=[["x,y"], ["1,2"], ["3,4"], ["5,7"]]))).points.tolist() == [
        [1, 2],
        [3, 4],
        [5, 7],
    ]


@pytest.mark.parametrize("cell", ["=1+2", "#DIV/0!"])
def test_a_cell_without_a_value_is_reported(cell):
    graph = load(file(workbook(s=[["source", "target", "weight"], ["a", "b", cell], ["b", "c", 2]])))
    assert "1 cell with an error or a formula" in graph.notices[0]
