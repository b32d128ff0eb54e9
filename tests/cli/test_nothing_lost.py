"""No input is overwritten, and no work is done for an output that cannot be written."""

import os
import shutil
import sys
from pathlib import Path

import pytest

import pfp
from pfp._cli import commands


@pytest.fixture
def home(command, examples, tmp_path, monkeypatch):
    """The home folder, with two graphs in it. The command runs there."""
    for side in "ab":
        shutil.copy(examples / f"karate_{side}.csv", tmp_path / f"{side}.csv")
    (tmp_path / "list.csv").write_text("a,b\na.csv,b.csv\n")
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def refusal(command, home, monkeypatch):
    """The one line with which a command is refused, before any work and with no file changed."""
    monkeypatch.setattr(commands, "load_pair", pytest.fail)
    monkeypatch.setattr("pfp._jobs.batch.Batch.run", pytest.fail)

    def files():
        return {path: path.read_bytes() for path in home.rglob("*") if path.is_file()}

    def run(arguments):
        before = files()
        status, out, err = command(*arguments.split())
        assert (status, out, err.count("\n")) == (2, "", 1)
        assert files() == before
        return err

    return run


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("~/a.csv b.csv --csv a.csv", "overwrite the input"),
        ("a.csv b.csv --csv ~/b.csv", "overwrite the input"),
        ("a.csv b.csv --csv linked.csv", "overwrite the input a.csv"),
        ("a.csv b.csv --seeds ~/list.csv --csv list.csv", "overwrite the input"),
        ("a.csv b.csv --json new --csv ~/new", "overwrite another output"),
        ("a.csv b.csv --json new --csv nowhere/r.csv", "folder does not exist"),
        ("a.csv b.csv --csv a.csv/r.csv", "folder does not exist"),
        ("a.csv b.csv --csv ~", "it is a folder"),
        (f"a.csv b.csv --csv {'n' * 300}.csv", "cannot be written"),
    ],
    ids=lambda text: text[:50],
)
def test_match_refuses_before_the_work(refusal, home, arguments, cause):
    os.link(home / "a.csv", home / "linked.csv")  # two names for one file, as on a disk that ignores case
    assert cause in refusal(f"match {arguments}")


@pytest.mark.skipif(sys.platform == "win32", reason="links need a privilege there")
def test_a_link_is_the_file_it_leads_to(refusal, home):
    (home / "here").symlink_to(home)
    (home / "soon.csv").symlink_to("new.csv")
    assert "the input" in refusal("match a.csv b.csv --csv here/a.csv")
    assert "another output" in refusal("match a.csv b.csv --json soon.csv --csv new.csv")


@pytest.mark.parametrize("locked", ["old.csv", ".pfp-"], ids=["open in Excel", "read-only folder"])
def test_a_locked_output_is_found_before_the_work(refusal, home, monkeypatch, locked):
    """Simulated, since permissions do not bind root."""

    def guard(method):
        def guarded(path, *mode, **options):
            if path.name.startswith(locked) and "rb" not in (*mode, *options.values()):
                raise PermissionError(13, "Permission denied")
            return method(path, *mode, **options)

        return guarded

    (home / "old.csv").write_text("kept")
    for name in ("open", "touch"):
        monkeypatch.setattr(Path, name, guard(getattr(Path, name)))
    assert "old.csv: cannot be written: Permission denied" in refusal("match a.csv b.csv --csv old.csv")


@pytest.mark.parametrize(
    ("listed", "name"),
    [
        ("a,b\na.csv,b.csv\n", "summary.csv"),
        ("a,b\n~/summary.csv,b.csv\n", "list.csv"),
        ("a,b,seeds\na.csv,b.csv,summary.csv\n", "list.csv"),
        ("a,b\na.csv,b.csv\n0001_a_b.json,b.csv\n", "list.csv"),
    ],
)
def test_batch_overwrites_none_of_its_inputs(refusal, home, listed, name):
    for taken in ("summary.csv", "0001_a_b.json"):
        shutil.copy(home / "a.csv", home / taken)
    (home / name).write_text(listed)
    assert "overwrite the input" in refusal(f"batch ~/{name} --out .")


def test_batch_finds_an_unwritable_summary_before_the_work(refusal, home):
    (home / "out/summary.csv").mkdir(parents=True)
    assert "it is a folder" in refusal("batch list.csv --out out")


def test_a_tilde_is_the_home_folder_in_every_path(command, home, monkeypatch):
    (elsewhere := home / "elsewhere").mkdir()
    monkeypatch.chdir(elsewhere)
    assert command("match", "~/a.csv", "~/b.csv", "--json", "~/r.json")[0] == 0
    assert command("batch", "~/list.csv", "--out", "~/out")[0] == 0
    pfp.save(pfp.load("~/r.json"), "~/r.csv")
    monkeypatch.setattr("pfp._cli.examples.generate_example_files", lambda: [("one", b"1"), ("two", b"2")])
    assert command("examples", "~/demo")[0] == 0
    assert all((home / name).is_file() for name in ("r.csv", "out/0001_a_b.json", "demo/two"))
    assert not any(elsewhere.iterdir())


def test_an_output_that_fails_late_does_not_cost_the_others(command, home, monkeypatch):
    def work_while_the_folder_goes(*arguments, match_pair=commands.match_pair):
        (home / "stick").rmdir()
        return match_pair(*arguments)

    (home / "stick").mkdir()
    monkeypatch.setattr(commands, "match_pair", work_while_the_folder_goes)
    status, out, err = command("match", "a.csv", "b.csv", "--json", "stick/r.json", "--csv", "r.csv")
    assert status == 2
    assert "34 matches" in out
    assert "r.json" in err
    assert (home / "r.csv").is_file()


def test_a_fault_of_our_own_is_not_mistaken_for_no_match(command, home, monkeypatch):
    monkeypatch.setattr(commands, "match_pair", lambda *_: 1 / 0)
    status, _, err = command("match", "a.csv", "b.csv")
    assert status == 3
    assert "ZeroDivisionError" in err
