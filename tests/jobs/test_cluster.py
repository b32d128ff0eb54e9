"""Batches on a Dask scheduler and workers that these tests start on loopback."""

import os
import signal
import subprocess
import sys
from contextlib import ExitStack

import numpy as np
import pytest
from distributed import Client

import pfp
from tests.command import ENVIRONMENT, as_in_a_terminal, free_port, pfp_command, wait_for_port, wait_until
from tests.jobs.lists import results, summary, write_pairs

SOCIAL = ("social_a.csv", "social_b.csv")


class Dask:
    def __init__(self, stack, elsewhere):
        self._stack, self._elsewhere, port = stack, elsewhere, free_port()
        self.address = f"tcp://127.0.0.1:{port}"
        self.scheduler = self._server("dask_scheduler", "--host", self.address)
        wait_for_port(port, self.scheduler)

    def _start(self, command, env=ENVIRONMENT, **options):
        process = self._stack.enter_context(subprocess.Popen(command, env=env, **options))
        self._stack.callback(process.kill)
        return process

    def _server(self, module, *arguments, **options):
        loopback = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", f"distributed.cli.{module}", *arguments, *loopback]
        return self._start(command, cwd=self._elsewhere, stderr=subprocess.DEVNULL, **options)

    def worker(self, **options):
        return self._server(
            "dask_worker", self.address, "--host", "127.0.0.1", "--nthreads", "1", "--no-nanny", **options
        )

    def batch(self, folder, **options):
        """With relative names, which mean nothing in the workers' own folder."""
        command = pfp_command("batch", "pairs.csv", "--out", "out", "--scheduler", self.address)
        return self._start(command, cwd=folder, stderr=subprocess.PIPE, text=True, **options)


@pytest.fixture
def dask(tmp_path_factory):
    with ExitStack() as stack:
        yield Dask(stack, tmp_path_factory.mktemp("workers"))


def test_a_sweep_takes_its_truth_to_the_worker(dask, folder):
    dask.worker()
    (folder / "truth.csv").write_text("a,b\n0,n0\n1,n1\n")
    _, *arguments = write_pairs(folder, [("karate_a.csv", "karate_b.csv", "truth.csv")], ("a", "b", "truth"))
    script = pfp_command("sweep", *arguments, "--lambda", "0,1", "--scheduler", dask.address)
    done = subprocess.run(script, env=ENVIRONMENT, capture_output=True, text=True, check=True, timeout=180)
    assert "2 runs on 1 pair" in done.stdout
    assert "2 true pairs (truth.csv)" in (folder / "out/sweep_pairs.csv").read_text("utf-8-sig")


def test_a_cluster_needs_no_shared_disk_and_survives_losing_a_worker(dask, folder):
    workers = [dask.worker(), dask.worker()]
    np.save(folder / "large.npy", np.zeros((2200, 2200, 3), np.uint8))  # past what Dask calls a large graph
    write_pairs(folder, [SOCIAL] * 8 + [("karate_a.csv", "large.npy")])
    with Client(dask.address, timeout=90) as client:
        client.wait_for_workers(2, timeout=90)
        batch = dask.batch(folder)
        wait_until(lambda: results(folder) and all(client.processing().values()))
        workers[0].kill()
        assert len(results(folder)) < 8
        (line,) = batch.communicate(timeout=180)[1].splitlines()
        assert batch.returncode == 2
        assert "row 9" in line
        assert len(client.nthreads()) == 1
    assert [row["status"] for row in summary(folder)] == ["matched"] * 8 + ["error"]


@pytest.mark.parametrize(
    ("package", "cause"),
    [
        ("raise ModuleNotFoundError('no pfp here')", "cannot import pfp (no pfp here)"),
        (f"__version__ = {pfp.__version__!r}", "has another release"),
    ],
    ids=["none", "another"],
)
def test_a_worker_without_this_release_is_named(dask, folder, tmp_path_factory, package, cause):
    (other := tmp_path_factory.mktemp("other") / "pfp").mkdir()
    (other / "__init__.py").write_text(package)
    write_pairs(folder, [SOCIAL] * 3)
    batch = dask.batch(folder)
    assert "no workers" in batch.stderr.readline()
    dask.worker(env=ENVIRONMENT | {"PYTHONPATH": str(other.parent)})
    (line,) = batch.stderr.readlines()
    assert batch.wait(60) == 2
    assert "the Dask worker at tcp://127.0.0.1:" in line
    assert cause in line
    assert [row["status"] for row in summary(folder)] == ["pending"] * 3


def test_no_workers_and_a_lost_scheduler_get_a_line_each(dask, folder):
    write_pairs(folder, [SOCIAL] * 200)
    batch = dask.batch(folder)
    assert "no workers" in batch.stderr.readline()
    dask.worker()
    wait_until(lambda: results(folder))
    dask.scheduler.kill()
    (line,) = batch.stderr.readlines()
    assert batch.wait(60) == 2
    assert "lost the Dask scheduler" in line
    statuses = [row["status"] for row in summary(folder)]
    assert set(statuses) == {"matched", "pending"}
    assert statuses.count("matched") == len(results(folder))


@pytest.mark.skipif(sys.platform == "win32", reason="sends signals")
def test_ctrl_c_does_not_wait_for_a_silent_scheduler(dask, folder):
    write_pairs(folder, [SOCIAL])
    batch = dask.batch(folder, **as_in_a_terminal())
    assert "no workers" in batch.stderr.readline()
    dask.scheduler.send_signal(signal.SIGSTOP)
    os.killpg(batch.pid, signal.SIGINT)
    assert (batch.stderr.read(), batch.wait(60)) == ("", 130)
    assert [row["status"] for row in summary(folder)] == ["pending"]


def test_many_photographs_on_a_cluster(dask, command, tmp_path):
    dask.worker()
    arguments = "many", "tiles_1.jpg", "tiles_5.jpg", "tiles_6.jpg", "--keypoints", 300, "--csv"
    assert command(*arguments, tmp_path / "there.csv", "--scheduler", dask.address)[0] == 0
    assert command(*arguments, tmp_path / "here.csv", "--jobs", 1)[0] == 0
    assert (tmp_path / "there.csv").read_bytes() == (tmp_path / "here.csv").read_bytes()
