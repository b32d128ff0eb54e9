"""What docs/studies.md says of its worked study."""

import re

import pytest

from tests.command import ROOT

PAGE = (ROOT / "docs" / "studies.md").read_text("utf-8")


@pytest.fixture(scope="module")
def solver():
    names = {}
    exec(re.search(r"```python\n(.*?)```", PAGE, re.DOTALL)[1], names)
    return names["solver"]


@pytest.fixture(scope="module")
def precision(solver):
    return solver.pivot_table(index="lam", columns="alpha", values="precision")


def test_the_printed_table_is_the_result(precision):
    rows = re.findall(r"^\| λ = \S+ \| (.*) \|$", PAGE, re.MULTILINE)
    printed = [float(cell) for row in rows for cell in row.split("|")]
    assert printed == pytest.approx(precision.values.ravel().tolist(), abs=0.03)


def test_alpha_changes_the_iterations_and_hardly_the_result(solver, precision):
    iterations = solver[solver.lam == 1].groupby("alpha").iterations.mean()
    assert iterations[0.1] > 1.15 * iterations[1]
    assert (precision.max(axis=1) - precision.min(axis=1)).max() < 0.02


def test_a_middling_lambda_is_best_and_the_edges_alone_are_far_worse(precision):
    usual = precision[0.5]
    assert usual[[0.1, 1, 10]].min() > 0.9 * usual.max()
    assert usual[1] > usual[float("inf")]
    assert usual[0] < 0.5 * usual[1]
