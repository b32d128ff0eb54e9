import os
import signal
import subprocess
import sys

import numpy as np
import psutil
import pytest
from threadpoolctl import threadpool_info

import pfp
from pfp._jobs.runner import Processes, WorkerLost, count_cores, run_jobs
from tests.command import ENVIRONMENT, as_in_a_terminal, pfp_command, wait_until
from tests.jobs.lists import results, summary, write_pairs


def test_a_row_with_a_name_missing_does_not_stop_the_others(command, folder):
    status, _, err = command(*write_pairs(folder, [("karate_a.csv", ""), ("karate_a.csv", "karate_b.csv")]))
    assert status == 2
    assert "row 1: the column b is empty" in err
    assert [row["status"] for row in summary(folder)] == ["error", "matched"]


def test_bad_pairs_are_recorded_and_a_second_run_redoes_only_what_changed(command, folder):
    (folder / "empty.ply").touch()
    np.save(folder / "blank.npy", np.zeros((99, 99, 3), np.uint8))
    karate, social = ("karate_a.csv", "karate_b.csv"), ("social_a.csv", "social_b.csv")
    rows = [
        karate,
        ("=gone.png", "zoom_a.png"),
        ("empty.ply", "empty.ply"),
        ("zoom_a.png", "karate_a.csv"),
        ("zoom_a.png", "blank.npy"),
        social,
        karate,
    ]
    arguments = write_pairs(folder, rows)
    status, _, err = command(*arguments, "--jobs", 2)
    table = summary(folder)
    assert status == 2
    assert err.count("\n") == 1
    assert [row["status"] for row in table] == [
        "matched",
        "error",
        "error",
        "error",
        "no match",
        "matched",
        "matched",
    ]
    assert table[1]["a"] == "'=gone.png"
    assert "empty.ply" in table[2]["message"]
    expected = pfp.match_graphs(*(folder / name for name in karate))
    assert np.array_equal(pfp.load(folder / "out" / table[0]["result"]).pairs, expected.pairs)
    assert table[0]["strategy"] == expected.strategy

    before = results(folder)
    (folder / "out" / table[6]["result"]).write_text('{"format": 1')
    with (folder / "social_b.csv").open("a") as edges:
        edges.write("n0,newcomer,1\r\n")
    assert "2 kept" in command(*arguments, "--jobs", 1)[1]
    assert {name for name, stamp in results(folder).items() if stamp != before[name]} == {
        table[5]["result"],
        table[6]["result"],
    }
    assert "kept" not in command(*write_pairs(folder, [karate]), "--seed", 1)[1]


@pytest.mark.skipif(sys.platform == "win32", reason="sends a signal")
def test_an_interrupted_run_leaves_whole_files_and_resumes(command, folder):
    arguments = write_pairs(folder, [("social_a.csv", "social_b.csv")] * 6)
    with subprocess.Popen(
        pfp_command(*arguments, "--jobs", 1), env=ENVIRONMENT, stderr=subprocess.PIPE, **as_in_a_terminal()
    ) as process:
        wait_until(lambda: results(folder))
        children = psutil.Process(process.pid).children()
        os.killpg(process.pid, signal.SIGINT)
        assert process.communicate()[1] == b""
    before = results(folder)
    assert process.returncode == 130
    assert 0 < len(before) < 6
    assert summary(folder)[-1]["status"] == "pending"
    wait_until(
        lambda: not any(child.is_running() and child.status() != psutil.STATUS_ZOMBIE for child in children)
    )
    assert command(*arguments, "--jobs", 1)[0] == 0
    assert len(results(folder)) == 6
    assert results(folder).items() >= before.items()


def threads_unless_told_to_die(job):
    if job == "die":
        os._exit(1)
    return {pool["num_threads"] for pool in threadpool_info()}


def test_local_workers_share_the_cores_and_survive_a_crash():
    outcomes = dict(run_jobs(Processes(threads_unless_told_to_die, 2), ["one", "die", "two", "three"]))
    assert isinstance(outcomes.pop("die"), WorkerLost)
    share = {max(1, count_cores() // 2)} if threadpool_info() else set()  # Apple's BLAS has no limit to set
    assert outcomes == dict.fromkeys(["one", "two", "three"], share)


def test_windows_gets_no_more_processes_than_it_can_wait_for(monkeypatch):
    assert Processes(abs, 128).capacity() == (61 if sys.platform == "win32" else 128)
    monkeypatch.setattr(sys, "platform", "win32")
    assert Processes(abs, 128).capacity() == 61
