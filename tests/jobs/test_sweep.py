"""`pfp sweep`, and what `pfp batch` says of columns that only a sweep varies."""

import csv

import pandas as pd
import pytest

import pfp
from tests.jobs.lists import write_pairs

KARATE = ("karate_a.csv", "karate_b.csv")
GRID = ("--method", "fastpfp,umeyama", "--lambda", "0", "--lambda", "1")


@pytest.fixture
def study(folder):
    """The command's arguments, for a pair with a truth, a missing file, and a pair with no truth."""
    with (folder / "truth.csv").open("w", newline="") as stream:
        csv.writer(stream).writerows(pfp.match_graphs(*(folder / name for name in KARATE)).labels[:20])
    rows = [(*KARATE, "truth.csv"), ("absent.csv", KARATE[1], ""), (*KARATE, "")]
    return "sweep", *write_pairs(folder, rows, ("a", "b", "truth"))[1:]


@pytest.mark.parametrize("jobs", [1, 2])
def test_it_writes_the_librarys_table_and_goes_on_past_a_bad_pair(command, folder, study, jobs):
    status, _, errors = command(*study, *GRID, "--jobs", jobs)
    assert status == 2
    assert "4 of 12 runs failed; pair 1: absent.csv" in errors
    pairs = [(folder / first, folder / KARATE[1]) for first in (KARATE[0], "absent.csv", KARATE[0])]
    expected = pfp.sweep(pairs, [folder / "truth.csv", None, None], method=["fastpfp", "umeyama"], lam=[0, 1])
    written = pd.read_csv(folder / "out/sweep.csv")
    pd.testing.assert_frame_equal(written.drop(columns="seconds"), expected.drop(columns="seconds"))
    summary = pd.read_csv(folder / "out/sweep_pairs.csv")
    assert summary.reference.dropna().to_dict() == expected.attrs["references"]
    assert summary.error.notna().tolist() == [False, True, False]


def test_it_runs_only_what_is_new_changed_or_damaged(command, folder, study):
    def run(*more):
        return command(*study, "--jobs", 1, *more)[1]

    assert "kept" not in run()
    first = (folder / "out/sweep.csv").read_bytes()
    assert "2 runs on 3 pairs (2 kept" in run()
    assert (folder / "out/sweep.csv").read_bytes() == first
    assert "4 runs on 3 pairs (2 kept" in run("--lambda", "1,inf")
    assert "kept" not in run("--seed", "1")
    (folder / "truth.csv").write_text("\n".join((folder / "truth.csv").read_text().splitlines()[:9]))
    assert "(1 kept" in run()
    for path in (folder / "out/sweep_runs").iterdir():
        path.write_text("[")
    assert "kept" not in run()


def test_it_does_not_write_over_a_truth(command, folder, study):
    status, _, errors = command(*study[:2], "--out", folder / "truth.csv")
    assert status == 2
    assert "would overwrite" in errors


@pytest.mark.parametrize(("flag", "value"), [("--alpha", "0.1,x"), ("--alpha", "0"), ("--method", "best")])
def test_a_bad_value_is_refused_before_any_run(command, folder, study, flag, value):
    assert command(*study, flag, value)[0] == 2
    assert not (folder / "out").exists()


def test_a_batch_names_the_columns_that_it_ignores(command, folder):
    arguments = write_pairs(folder, [(*KARATE, "sm", "0.1", "")], ("a", "b", "method", "Lambda", "Seeds"))
    status, _, errors = command(*arguments, "--jobs", 1)
    assert status == 0
    assert 'ignored: "method", "Lambda".' in errors
    assert "pfp sweep" in errors
