import csv
import json
import os
import re
import shutil
import socket
import subprocess
import sys
from itertools import chain

import numpy as np
import PIL.Image
import pytest

import pfp
from pfp._api.summary import describe_evidence
from pfp._examples.catalogue import EXAMPLES
from pfp._formats import load_pair
from pfp._matching.result import get_rank
from tests.command import ENVIRONMENT, ROOT, pfp_command, run_pfp


def test_match_writes_what_the_library_finds(command, tmp_path):
    outputs = [part for form in ("json", "csv", "html") for part in (f"--{form}", tmp_path / f"out.{form}")]
    status, out, err = command(
        "match", "viewpoint_a.png", "viewpoint_b.png", "--alpha", 0.7, "--set", "sweeps=20", *outputs
    )
    expected = pfp.match_images("viewpoint_a.png", "viewpoint_b.png", alpha=0.7, sweeps=20)
    saved = json.loads((tmp_path / "out.json").read_text())
    assert (status, err) == (0, "")
    assert out.startswith(f"{len(expected.pairs)} matches")
    assert saved["format"] == 1
    assert saved["found"]
    assert saved["pairs"] == expected.pairs.tolist()
    assert (
        saved["settings"].items()
        >= {"alpha": 0.7, "sweeps": 20, "preset": "auto", "method": "fastpfp"}.items()
    )
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text("utf-8-sig").splitlines()))
    assert [[float(row["x_b"]), float(row["y_b"])] for row in rows] == expected.points_b.tolist()
    assert "Convergence" in (tmp_path / "out.html").read_text("utf-8")


def test_the_picture_the_aligned_image_and_the_matrix(command, tmp_path):
    files = {"--png": tmp_path / "r.png", "--aligned": tmp_path / "a.png", "--matrix": tmp_path / "m.txt"}
    pair = ("viewpoint_a.png", "viewpoint_b.png")
    status, out, err = command("match", *pair, "--keypoints", 500, *chain(*files.items()))
    assert (status, err) == (0, "")
    assert "appearance" in out.splitlines()[1]
    assert "solver" in out.splitlines()[1]
    assert np.array_equal(np.loadtxt(files["--matrix"]), pfp.match_images(*pair, keypoints=500).transform)
    assert pfp.read_image(files["--png"]).std() > 20
    first, second = (np.asarray(PIL.Image.open(name).convert("LA")) for name in (files["--aligned"], pair[1]))
    shown = (first[..., 1] == 255) & (first[..., 0] > 0)
    assert first.shape == second.shape
    assert np.corrcoef(first[shown, 0], second[shown, 0])[0, 1] > 0.9


def test_the_aligned_cloud_is_the_first_under_the_matrix(command, tmp_path):
    outputs = ("--aligned", tmp_path / "moved.ply", "--matrix", tmp_path / "m.txt")
    assert command("match", "pose_a.ply", "pose_b.ply", *outputs)[::2] == (0, "")
    matrix = np.loadtxt(tmp_path / "m.txt")
    moved = pfp.read_cloud("pose_a.ply") @ matrix[:3, :3].T + matrix[:3, 3]
    assert np.allclose(pfp.read_cloud(tmp_path / "moved.ply"), moved)
    assert b"scalar_distance" in (tmp_path / "moved.ply").read_bytes()


def test_what_a_result_lacks_is_named_and_the_rest_is_written(command, tmp_path):
    outputs = ("--matrix", tmp_path / "m.txt", "--png", tmp_path / "r.png", "--csv", tmp_path / "r.csv")
    status, out, err = command("match", "karate_a.csv", "karate_b.csv", *outputs)
    assert status == 2
    assert "34 matches" in out
    assert "m.txt was not written" in err
    assert "no coordinates" in err
    assert {path.name for path in tmp_path.iterdir()} == {"r.png", "r.csv"}


def test_no_match_is_status_1_and_still_saved(command, tmp_path):
    np.save(tmp_path / "blank.npy", np.zeros((200, 200, 3), np.uint8))
    forms = ("json", "html", "png", "aligned", "matrix")
    outputs = [part for form in forms for part in (f"--{form}", tmp_path / form)]
    status, out, err = command("match", "zoom_a.png", tmp_path / "blank.npy", *outputs)
    assert status == 1
    assert "No reliable match" in out
    assert not pfp.load(tmp_path / "json").found
    assert [form for form in forms if f"{form} was not written" in err] == ["aligned", "matrix"]
    assert [form for form in forms if (tmp_path / form).exists()] == ["json", "html", "png"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("match missing.png zoom_b.png", "missing.png: no such file"),
        ("match zoom_a.png pose_b.ply", "two images, two clouds or two graphs"),
        ("match outline_a.csv pose_b.ply", "2-D"),
        ("match pose_a.ply", "Missing argument"),
        ("match pose_a.ply pose_b.ply --alpha 2", "alpha"),
        ("match pose_a.ply pose_b.ply --lambda much", "--lambda"),
        ("match pose_a.ply pose_b.ply --method best", "one of fastpfp"),
        ("match pose_a.ply pose_b.ply --model homography", "rigid"),
        ("match pose_a.ply pose_b.ply --set tol", "needs a number"),
        ("match pose_a.ply pose_b.ply --kind film", "--kind"),
        ("match pose_a.ply pose_b.ply --json nowhere/r.json", "folder does not exist"),
        ("match karate_a.csv karate_b.csv --csv karate_a.csv", "overwrite"),
        ("match pose_a.ply pose_b.ply --aligned moved.xyz", "end the name in .ply"),
        ("match pose_a.ply pose_b.ply --seeds gone.csv", "pfp: gone.csv: no such file"),
        ("match pose_a.ply pose_b.ply --seeds 1,2,3", "for clouds, seeds must be"),
        ("match zoom_a.png zoom_b.png --regions all --regions all --regions all", "or twice"),
        ("batch karate_a.csv --out results", "karate_a.csv"),
        ("examples pairs.csv", "cannot make this folder"),
        ("dance", "dance"),
    ],
)
def test_bad_input_is_status_2_and_one_line(command, arguments, cause):
    status, _, err = command(*arguments.split())
    assert status == 2
    assert err.count("\n") == 1
    assert cause in err


def test_a_busy_port_is_refused(command):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        status, _, err = command("app", "--port", listener.getsockname()[1])
    assert status == 2
    assert "cannot listen" in err


def test_examples_read_back_as_they_are_and_overwrite_nothing(command, examples, tmp_path):
    for key, example in EXAMPLES.items():
        a, b = load_pair(*sorted(examples.glob(f"{key}_[ab].*")))
        assert a.kind == b.kind == example.kind
    (tmp_path / "README.md").write_text("mine")
    assert command("examples", tmp_path)[0] == 2
    assert (tmp_path / "README.md").read_text() == "mine"


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_terminal_sees_progress_and_is_told_of_compiling(examples, tmp_path):
    """Also runs from a copy of the package beside which no compiled kernel can be stored."""
    shutil.copytree(ROOT / "pfp", tmp_path / "pfp", ignore=shutil.ignore_patterns("__pycache__"))
    for folder in [path.parent for path in (tmp_path / "pfp").rglob("__init__.py")]:
        (folder / "__pycache__").touch()  # a file in the way stops even root
    blocked = str(tmp_path / "pfp" / "__pycache__")
    environment = ENVIRONMENT | {
        "PYTHONPATH": str(tmp_path),
        "HOME": blocked,
        "XDG_CACHE_HOME": blocked,
        "TERM": "xterm",
        "COLUMNS": "200",
    }
    environment.pop("NUMBA_CACHE_DIR", None)
    screen, terminal = os.openpty()
    arguments = pfp_command("match", examples / "karate_a.csv", examples / "karate_b.csv")
    with subprocess.Popen(
        arguments, env=environment, cwd=tmp_path, stdout=terminal, stderr=terminal
    ) as process:
        os.close(terminal)
        shown = b""
        while b"34 matches" not in shown:
            shown += os.read(screen, 65536)
    os.close(screen)
    assert process.returncode == 0
    assert b"Compiling the solver" in shown
    assert b"0%" in shown


def test_version_and_the_apps_names_for_things(command):
    assert command("--version")[:2] == (0, f"fastpfp {pfp.__version__}\n")
    assert command("match", "zoom_a.png", "zoom_b.png", "--keypoints", 500, "--method", "FastPFP")[0] == 0


def test_help_names_every_command():
    shown = run_pfp().stdout
    listed = set(re.findall(r"^\W+(\w+) {2,}[A-Z]", re.sub(r"\x1b\[[\d;]*m", "", shown), re.M))
    assert listed >= {"match", "many", "batch", "app", "examples", "methods"}


def test_the_run_is_written_as_an_animation(command, tmp_path):
    status, _, err = command("match", "outline_a.csv", "outline_b.csv", "--gif", tmp_path / "run.gif")
    assert (status, err) == (0, "")
    assert PIL.Image.open(tmp_path / "run.gif").n_frames > 2


def test_the_evidence_is_printed_on_request(command):
    match = pfp.match_graphs("karate_a.csv", "karate_b.csv")
    plain, full = (
        command("match", "karate_a.csv", "karate_b.csv", *flag)[1] for flag in ((), ("--evidence",))
    )
    assert match.evidence
    assert f"Strategy: {match.strategy}\n" in full
    assert all(describe_evidence(row) in full for row in match.evidence)
    assert not any(row.text in plain for row in match.evidence)


def test_alternatives_are_listed_and_one_can_be_written(command, tmp_path):
    rng = np.random.default_rng(0)
    motif = rng.random((40, 2))
    np.save(tmp_path / "one.npy", motif)
    np.save(tmp_path / "two.npy", rng.permutation(np.vstack([motif, motif[:, ::-1] * [1, -1] + 3])))
    pair = tmp_path / "one.npy", tmp_path / "two.npy"
    status, out, _ = command("match", *pair, "--json", tmp_path / "tied.json")
    tied = pfp.load(tmp_path / "tied.json")
    assert status == 1
    assert len(tied.alternatives) == 2
    assert "Alternative 2: 40 matches" in out
    assert "--alternative N" in out
    assert "--seeds" in out
    assert command("match", *pair, "--alternative", 2, "--json", tmp_path / "second.json")[0] == 0
    second = pfp.load(tmp_path / "second.json")
    assert np.array_equal(second.pairs, tied.alternatives[1].pairs)
    assert [get_rank(one) for one in (second, *second.alternatives)] == [2, 1]
    status, _, err = command("match", *pair, "--alternative", 3)
    assert status == 2
    assert "there is no alternative 3" in err
