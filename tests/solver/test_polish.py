import itertools

import numpy as np
import pytest
from scipy import sparse

import pfp
from benchmarks.qaplib_data import best_known, instance
from pfp._solver import tabu
from pfp._solver.polish import polish
from tests.solver.checks import objective


@pytest.mark.parametrize("most_for_tabu", [0, 256])
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize(("sign", "directed"), [(1, False), (1, True), (-1, True)])
def test_no_swap_is_left_that_helps(monkeypatch, most_for_tabu, form, sign, directed):
    monkeypatch.setattr(tabu, "MAX_NODES", most_for_tabu)
    rng = np.random.default_rng(0)
    A, B = (rng.normal(size=(k, k)) * (rng.random((k, k)) < 0.15) for k in (23, 20))
    A, B = (A, B) if directed else (A + A.T, B + B.T)
    K, given = rng.normal(size=(23, 20)), rng.permutation(23)

    def value(rows):
        return sign * objective(A, B, K, 1, np.column_stack([rows[:20], np.arange(20)]))

    rows = polish(form(A), form(B), K, np.column_stack([given[:20], np.arange(20)]), given[:2], sign)
    assert (rows[:2] == given[:2]).all()
    assert value(rows) > value(given)
    rows = np.append(rows, np.setdiff1d(given, rows))
    for i, j in itertools.combinations(range(2, 23), 2):
        swapped = rows.copy()
        swapped[[i, j]] = rows[[j, i]]
        assert value(swapped) <= value(rows) + 1e-9


@pytest.mark.parametrize("name", ["chr12c", "nug20", "tai20b", "tai17a", "kra30a"])
def test_reaches_published_optima(data, name):
    solution = pfp.solve(*instance(data, name), method="faq", minimize=True, restarts=20, polish=True)
    assert 2 * solution.objective == best_known(data, name)
