"""Ctrl-C at the worst moments. A hook in the process presses it, so that each moment is exact."""

import os
import signal
import subprocess
import sys

import pytest

from tests.command import ENVIRONMENT, ROOT, as_in_a_terminal, free_port, pfp_command, wait_for_port

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="sends signals")

HOOK = """
import os, signal, sys, time

def press(event, arguments):
    if {moment}:
        os.killpg(0, signal.SIGINT)  # the command's own group: itself and its workers
        time.sleep(0.3)

sys.addaudithook(press)
"""
IMPORTING = 'event == "import" and arguments[0] == "numpy"'
SCRIPT = [sys.executable, "-c", "from pfp._cli import main; main()"]  # what pip writes as `pfp`


@pytest.fixture
def interrupted(examples, tmp_path):
    """Runs a command that gets Ctrl-C at a moment, and returns the names of the files it left."""

    def run(command, moment, **variables):
        (tmp_path / "sitecustomize.py").write_text(HOOK.format(moment=moment))
        (folder := tmp_path / "here").mkdir()
        environment = ENVIRONMENT | {"PYTHONPATH": f"{ROOT}{os.pathsep}{tmp_path}", **variables}
        ended = subprocess.run(
            command, env=environment, cwd=folder, capture_output=True, timeout=120, **as_in_a_terminal()
        )
        assert (ended.returncode, ended.stderr) == (130, b"")
        return [path.name for path in folder.rglob("*") if path.is_file()]

    return run


@pytest.fixture
def match(examples):
    return ["match", examples / "karate_a.csv", examples / "karate_b.csv", "--json", "r.json"]


@pytest.mark.parametrize("start", [pfp_command(), SCRIPT], ids=["module", "script"])
def test_while_importing(interrupted, match, start):
    assert interrupted([*start, *match], IMPORTING) == []


def test_inside_the_compiler(interrupted, match, tmp_path):
    """In a call back from LLVM, where an exception is printed and then lost."""
    in_callback = "frame.f_code.co_name == '_raw_object_cache_notify'"
    moment = f"event == 'import' and sys.setprofile(lambda frame, *_: {in_callback} and sys.audit('now'))"
    moment += " or event == 'now'"
    assert interrupted(pfp_command(*match), moment, NUMBA_CACHE_DIR=str(tmp_path / "empty")) == []


def test_while_trying_the_outputs(interrupted, match):
    assert interrupted(pfp_command(*match), 'event == "os.remove" and ".pfp-" in arguments[0]') == []


def test_while_writing(interrupted, match):
    assert interrupted(pfp_command(*match), 'event == "os.rename" and ".pfp-" in arguments[0]') == ["r.json"]


def test_while_a_worker_starts(interrupted, examples):
    command = pfp_command("batch", examples / "pairs.csv", "--out", "out", "--jobs", 1)
    in_worker = '"--multiprocessing-fork" in sys.orig_argv'
    moment = f'event == "import" and arguments[0].startswith("pfp") and {in_worker}'
    assert interrupted(command, moment) == ["summary.csv"]


def test_once_the_work_is_done_it_changes_nothing(match, tmp_path):
    late = "class Late:\n def __del__(self, press=os.killpg): press(0, 2)\n"
    code = f"import os\n{late}kept_until_shutdown = Late()\n{SCRIPT[-1]}"
    command = [sys.executable, "-c", code, *match]
    ended = subprocess.run(command, env=ENVIRONMENT, cwd=tmp_path, capture_output=True, **as_in_a_terminal())
    assert (ended.returncode, ended.stderr) == (0, b"")


def test_while_the_app_serves():
    command = pfp_command("app", "--no-browser", "--port", port := free_port())
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(command, env=ENVIRONMENT, **pipes, **as_in_a_terminal()) as server:
        try:
            wait_for_port(port, server)
            next(line for line in server.stdout if b"URL" in line)
            os.killpg(server.pid, signal.SIGINT)
            assert server.wait(60) == 130
            assert b"Traceback" not in server.stdout.read()
        finally:
            server.kill()
