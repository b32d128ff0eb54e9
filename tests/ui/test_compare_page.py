import re

from playwright.sync_api import expect

from pfp._solver import METHODS
from tests.ui.charts import save_chart


def table(tab):
    rows = tab.main.get_by_test_id("stTable").locator("tr").all()
    headings, *cells = (row.locator("th, td").all_inner_texts() for row in rows)
    return {row[0]: dict(zip(headings, row, strict=True)) for row in cells}


def test_it_opens_on_the_solvers_own_pairs_and_they_differ(tab):
    tab.open("compare?compare=pair", None).settle()
    tab.thumbnail("row_sm_100")
    rows = table(tab)
    assert list(rows["FastPFP"])[:2] == ["Algorithm", "Solver's right pairs"]
    right = [int(row["Solver's right pairs"].replace(",", "")) for row in rows.values()]
    assert tab.traces("ranking")[0]["x"] == right
    assert len(set(right)) >= 3 and max(right) > 1.1 * min(right)
    drawn = len(tab.thumbnail("row_fastpfp_100"))
    tab.sees(f"FastPFP · {drawn:,} pairs, {right[0]:,} right")
    tab.sees("Appearance alone")
    assert [float(row["Solver's right pairs"]) for row in save_chart(tab, "ranking")[:-1]] == right
    assert {row["series"] for row in save_chart(tab, "curves")} == set(rows)


def test_on_one_pair(tab):
    tab.open("compare?example=karate&methods=fastpfp,faq,sm", None).settle()
    tab.thumbnail("row_sm_100")
    for method in ("fastpfp", "faq", "sm"):
        assert [len(tab.thumbnail(f"row_{method}_{share}")) for share in (10, 20, 100)] == [4, 7, 34]
    expect(tab.main.locator(".legendtext")).to_have_text(["FastPFP", "FAQ", "Spectral matching"])
    for heading in ("accuracy", "Edges conserved", "Matching error", "Solver time"):
        expect(tab.main.get_by_test_id("stTable")).to_contain_text(heading)


def test_it_says_why_a_method_was_left_out(tab):
    tab.open("compare?example=random-graphs&size=60&methods=lp,pocs", None).settle()
    tab.thumbnail("row_pocs_100")
    tab.sees(re.compile("Linear programming was left out: .*at most 35 nodes"))
    assert list(table(tab)) == ["POCS"]


def test_table_one_sets_the_stated_growth_beside_the_measured(tab):
    tab.open("compare?compare=table&methods=fastpfp,lp,hungarian&patience=0.05", None)
    tab.sees("The growth is that of")
    rows = table(tab)
    for name in ("fastpfp", "lp"):
        row = rows[METHODS[name].title]
        assert (row["Stated time"], row["Stated space"]) == METHODS[name].stated_complexity
        assert re.search(r"\d\.\d", row["Measured growth"])
    right = {title: int(row["Right at 15 nodes"].rstrip("%")) for title, row in rows.items()}
    assert 35 < right["Hungarian"] < 65 and right["FastPFP"] > 75 and right["Linear programming"] >= 90
    assert {row["series"] for row in save_chart(tab, "growth")} == set(rows)
    curves = tab.traces("growth")
    assert [f"{curve['x'][-1]:,}" for curve in curves[::2]] == [
        row["Largest run"].split()[0] for row in rows.values()
    ]


def test_it_runs_the_papers_experiment(tab):
    tab.open("compare?compare=random&largest=200&methods=fastpfp,umeyama", None)
    tab.sees("Umeyama is left out once nodes are deleted")
    errors = tab.curves("error")  # the two methods, for each of the four cases in turn
    assert [curve[1:] for curve in errors[::2]] == [[0, 0, 0]] * 4
    assert errors[1] == [0] * 4 and min(errors[3]) > 0
    assert [float(row["Excess error"]) for row in save_chart(tab, "error")[:4]] == errors[0]
    tab.open("compare?compare=random&largest=200&methods=lp", None)
    tab.sees("Linear programming is left out beyond 35 nodes")
