"""XLSX as the standard allows it to be written, and not only as openpyxl writes it."""

import datetime

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_array_equal
from openpyxl.utils.datetime import CALENDAR_MAC_1904, CALENDAR_WINDOWS_1900

from pfp._core.errors import InputError
from pfp._formats import load, read_cells, read_cloud
from pfp._formats.tables import workbook_parts
from tests.formats.samples import POINTS, file, raw_workbook, workbook, written


def merged(lines, *ranges):
    book = openpyxl.Workbook()
    for line in lines:
        book.active.append(line)
    for each in ranges:
        book.active.merge_cells(each)
    return file(written(book.save))


def test_a_source_merged_down_its_edges():
    lines = [
        ["Who knows whom"],
        ["source", "target", "weight"],
        ["ann", "bob", 2],
        [None, "cy"],
        [None, "di", 5],
    ]
    graph = load(merged([*lines, ["Total", None, 9]], "A1:C1", "A3:A5", "C3:C4", "A6:B6"))
    assert graph.labels == ["ann", "bob", "cy", "di"]
    assert graph.adjacency.toarray()[0].tolist() == [0, 2, 2, 5]
    assert "3 cells took the value of a cell merged" in graph.notices[0]


def test_attributes_merged_down_and_across():
    lines = [["id", "team", "home"], ["ann", "red"], ["bob"], ["cy", "blue", "green"]]
    cells = read_cells(merged(lines, "B2:C3"), is_header=lambda row: row[0] == "id")
    assert [cells.get_texts(1), cells.get_texts(2)] == [["red", "red", "blue"], ["red", "red", "green"]]


def test_cells_merged_only_to_be_larger_repeat_nothing():
    lines = [line for x, y, z in POINTS.tolist() for line in ([x, None, y, None, z], [])]
    ranges = [f"{a}{row}:{b}{row + 1}" for row in range(1, 24, 2) for a, b in ("AB", "CD", "EF")]
    assert_array_equal(load(merged(lines, *ranges)).points, POINTS)


@pytest.mark.parametrize("prefix", ["", "x:"])
def test_cells_and_rows_need_not_say_where_they_are(prefix):
    body = """
        <row><c t="s"><v>0</v></c><c t="inlineStr"><is><t>y</t></is></c></row>
        <row><c><v>1</v></c><c t='n'><v>2.0</v></c></row>
        <row r='4'><c><v>3E0</v></c><c r='B4'><f>2*2</f><v>4</v></c></row>
        <row><c s="0"/><c><v>6</v></c></row>
        <row><c><v>7</v></c><c t="str"><v>8.5</v></c></row>"""
    cloud = load(file(raw_workbook(body, "<si><t>x</t></si>", prefix)))
    assert (cloud.points.tolist(), cloud.rows.tolist()) == ([[1, 2], [3, 4], [7, 8.5]], [0, 2, 4])


def test_texts_in_runs_with_a_phonetic_guide_or_escapes():
    texts = (
        "<si><r><rPr><b/></rPr><t>New</t></r>\n<r><t xml:space='preserve'> York</t></r></si>"
        "<si><t>東京</t><rPh sb='0' eb='2'><t>トウキョウ</t></rPh></si>"
        "<si><t>a_x000D_\nb &amp; _x005F_x0041_</t></si><si><t/></si>"
    )
    body = "".join(f'<row><c><v>{k}.0</v></c><c t="s"><v>{k}</v></c></row>' for k in range(4))
    cells = read_cells(file(raw_workbook(body, texts)))
    assert cells.get_texts(0) == ["0", "1", "2", "3"]
    assert cells.get_texts(1) == ["New York", "東京", "a\nb & _x0041_", ""]


@pytest.mark.parametrize("epoch", [CALENDAR_WINDOWS_1900, CALENDAR_MAC_1904])
def test_dates_are_told_from_numbers_by_their_format(epoch):
    day, book = datetime.datetime(2024, 2, 29), openpyxl.Workbook()
    book.epoch = epoch
    cases = [
        (day, "mm-dd-yy", "2024-02-29"),
        (day, "[$-407]D. MMMM YYYY;@", "2024-02-29"),
        (day.replace(hour=10, second=1), "yyyy-mm-dd h:mm", "2024-02-29 10:00:01"),
        (datetime.time(10, 30), "h:mm", "10:30:00"),
        (1.5, "[h]:mm", "1.5"),
        (45351, '0 "days"', "45351"),
        (45351, r"[Red]0.0\ \m_s", "45351"),
        (45351, "0.00E+00", "45351"),
        (True, "General", "TRUE"),
    ]
    for row, (value, code, _) in enumerate(cases, 1):
        book.active.cell(row, 1, row)
        book.active.cell(row, 2, value).number_format = code
    cells = read_cells(file(written(book.save)))
    assert cells.get_texts(1) == [text for *_, text in cases]


@pytest.mark.parametrize(
    ("book", "cause"),
    [
        (raw_workbook("<row/>").replace(b"xl/sheet.xml", b"xl/other.xml"), "lacks the sheet"),
        (raw_workbook('<row r="0"><c><v>1</v></c></row>'), "not numbered from 1"),
        (raw_workbook('<row><c t="s"><v>1</v></c></row>'), "damaged"),
        (workbook(sums=[["=1+1", "=2+2"]]), "never calculated"),
    ],
    ids=["part", "row", "text", "formulas"],
)
def test_refusals(book, cause):
    with pytest.raises(InputError, match=cause):
        load(file(book))


def test_an_error_in_another_sheet_is_not_this_ones():
    book = workbook(scan=POINTS.tolist(), sums=[[1, "=1/0"], [2, 3]])
    cloud = load(file(book), array="scan")
    assert np.array_equal(cloud.points, POINTS) and not cloud.notices


def test_escapes_of_any_character():
    texts = "<si><t>_x6771__x4EAC_</t></si><si><t>_xD83D__xDE00_</t></si><si><t>a_xD800_</t></si>"
    body = "".join(f'<row><c><v>{k}</v></c><c t="s"><v>{k}</v></c></row>' for k in range(3))
    assert read_cells(file(raw_workbook(body, texts))).get_texts(1) == ["東京", "😀", "a\ufffd"]


@pytest.mark.parametrize(
    ("stored", "expected"),
    [
        ("2024-02-29T00:00:00", "2024-02-29"),
        ("2024-02-29T00:00:00.000Z", "2024-02-29"),
        ("2024-02-29", "2024-02-29"),
        ("2024-02-29T10:00:01", "2024-02-29 10:00:01"),
        ("10:30:00.000", "10:30:00"),
    ],
)
def test_a_date_stored_as_text_reads_as_one_stored_as_a_number(stored, expected):
    book = raw_workbook(f'<row><c><v>1</v></c><c t="d"><v>{stored}</v></c></row>')
    assert read_cells(file(book)).get_texts(1) == [expected]


def with_third_cells(cells, settings='<calcPr fullCalcOnLoad="1"/>'):
    body = "".join(
        f"<row><c><v>{k}.5</v></c><c><v>0</v></c><c>{cell}</c></row>" for k, cell in enumerate(cells)
    )
    return file(raw_workbook(body, settings=settings))


ZERO = "<f>A1*2</f><v>0</v>"


@pytest.mark.parametrize(
    "cells", [[ZERO] * 3, ['<f t="array" ref="C1:C3">A1:A3</f><v>0</v>', *["<v>0</v>"] * 2]]
)
def test_placeholders_for_formulas_are_not_data(cells):
    with pytest.warns(UserWarning, match="3 cells with an error or a formula that was never calculated"):
        assert read_cloud(with_third_cells(cells)).tolist() == [[0.5, 0], [1.5, 0], [2.5, 0]]


def test_a_zero_among_other_results_is_kept_with_a_warning():
    with pytest.warns(UserWarning, match="2 formulas with the result 0"):
        assert read_cloud(with_third_cells([ZERO, ZERO, "<f>1+1</f><v>2</v>"]))[:, 2].tolist() == [0, 0, 2]


def test_zeros_that_were_calculated_are_data():
    cloud = load(with_third_cells([ZERO] * 3, '<calcPr calcId="191029"/>'), kind="cloud")
    assert cloud.points[:, 2].tolist() == [0, 0, 0]
    assert cloud.notices == ()


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (f"<row>{'<c/>' * 16_385}</row>", "16,384 columns"),
        ('<row><c r="XFE1"><v>1</v></c></row>', "16,384 columns"),
        (f"<row>{'<c/>' * 60_000}", "16,384 columns"),  # before the row's end, which is missing
        (f"<row><c>{'<is>' * 60_000}", "16,384 columns"),
        ('<row r="1048577"><c><v>1</v></c></row>', "1,048,576 rows"),
        (f"<row>{'<c/>' * 1000}</row>" * 100 + "<", "50,000 cells"),  # before any of it is parsed
    ],
    ids=["cells", "letters", "open row", "nested", "rows", "all"],
)
def test_a_workbook_over_a_limit_is_refused_early(body, cause, monkeypatch):
    monkeypatch.setattr(workbook_parts, "_MAX_PENDING_TAGS", 50_000)
    monkeypatch.setattr(workbook_parts, "MAX_WORKBOOK_ELEMENTS", 100_000)
    with pytest.raises(InputError, match=cause):
        load(file(raw_workbook(body)))


def test_a_row_as_wide_as_excel_allows_is_read():
    book = raw_workbook(f"<row>{'<c><v>1</v></c>' * 16_384}</row>" * 2)
    assert read_cells(file(book)).width == 16_384
