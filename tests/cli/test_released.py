"""Release 0.1.0, used as an outside program would use it. Add to this file; never adapt it to a change.

It imports nothing private, and spells every name out instead of reading it from the package.
"""

import csv
import inspect
import io
import json
import math
import shutil
import socket
from pathlib import Path

import networkx as nx
import numpy as np
import PIL.Image
import pytest
from scipy import sparse

import pfp

SAMPLES = Path(__file__).parents[1] / "samples"
REQUIRED = inspect.Parameter.empty
# Each function's arguments with their defaults: those that may be given by position, in order, then the rest.
FUNCTIONS = {
    "match_images": ({"a": REQUIRED, "b": REQUIRED, "preset": "auto"}, {"keypoints": None, "model": "auto"}),
    "match_clouds": (
        {"a": REQUIRED, "b": REQUIRED, "preset": "auto"},
        {"points": None, "model": "auto", "reflection": False, "arrays": (None, None)},
    ),
    "match_graphs": (
        {"a": REQUIRED, "b": REQUIRED, "preset": "auto"},
        {"directed": None, "kind": "graph", "arrays": (None, None)},
    ),
    "solve": (
        {"A": REQUIRED, "B": REQUIRED, "K": None, "method": "fastpfp", "alpha": None, "lam": 1.0}
        | {"callback": None},
        dict.fromkeys(["max_iter", "tol", "sweeps", "sharpness", "growth", "rounding", "seeds", "start"])
        | {"restarts": 0, "seed": 0, "polish": False, "minimize": False, "literal": False},
    ),
    "read_image": ({"source": REQUIRED}, {}),
    "read_cloud": ({"source": REQUIRED}, {"array": None}),
    "read_graph": ({"source": REQUIRED}, {"array": None, "directed": None, "kind": None}),
    "save": ({"match": REQUIRED, "path": REQUIRED}, {}),
    "load": ({"source": REQUIRED}, {}),
}
METHODS = [
    "fastpfp", "pg", "fastga", "umeyama", "ipfp", "hungarian", "sm", "rrwm", "faq", "fram", "softassign",
]  # fmt: skip
TUNING = {"method": "fastga", "alpha": 0.9, "lam": 2.0, "seed": 3, "restarts": 1, "polish": True}
PARAMETERS = {"max_iter": 20, "tol": 0.02, "sweeps": 15, "sharpness": 12.0, "growth": 0.3}
SETTINGS = {*TUNING, *PARAMETERS, "rounding", "preset", "nodes", "model", "reflection"}
SOLUTION = ["pairs", "scores", "objective", "error", "history", "converged", "method", "seconds"]
ITERATION = ["number", "delta", "objective", "seconds"]
EXAMPLES = {
    "png": ["viewpoint", "zoom", "stereo", "bent", "unrelated"],
    "ply": ["pose", "deformed", "partial"],
    "csv": ["outline", "karate", "novel", "social", "symmetric"],
}
# For each kind: its function, two example files, and what keeps the work small.
KINDS = {
    "image": ("match_images", "viewpoint_a.png", "viewpoint_b.png", {"keypoints": 300}),
    "cloud": ("match_clouds", "pose_a.ply", "pose_b.ply", {"points": 200}),
    "graph": ("match_graphs", "karate_a.csv", "karate_b.csv", {}),
}
KARATE = ("karate_a.csv", "karate_b.csv")
EVERY_FLAG = (
    "--preset Paper --method FastGA --alpha 0.9 --lambda 2 --seed 3 --restarts 1 --polish --model auto "
    "--rounding hungarian --kind edges --undirected --set max_iter=20 --set tol=0.02 --set sweeps=15 "
    "--set sharpness=12 --set growth=0.3"
)


def matched(folder, kind, *preset, **options):
    function, a, b, small = KINDS[kind]
    return getattr(pfp, function)(folder / a, str(folder / b), *preset, **small, **options)


@pytest.fixture(scope="module", params=KINDS)
def match(request, examples):
    return matched(examples, request.param)


@pytest.fixture
def planted():
    """Two matrices, and the partner in the second of each node of the first."""
    A, order = np.random.default_rng(0).random((12, 12)), np.random.default_rng(1).permutation(12)
    return A + A.T, (A + A.T)[order][:, order], np.argsort(order)


def partners(result):
    return result.pairs[np.argsort(result.pairs[:, 0]), 1].tolist()


def table(path):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


@pytest.mark.parametrize("name", FUNCTIONS)
def test_arguments_keep_their_names_order_and_defaults(name):
    positional, named = FUNCTIONS[name]
    taken = inspect.signature(getattr(pfp, name)).parameters
    leading = [p.name for p in taken.values() if p.kind is p.POSITIONAL_OR_KEYWORD]
    assert leading[: len(positional)] == list(positional)
    assert {key: taken[key].default for key in positional | named} == positional | named
    required = {p.name for p in taken.values() if p.default is REQUIRED and p.kind is not p.VAR_KEYWORD}
    assert required <= positional.keys()


def test_names_and_errors():
    everything = {}
    exec("from pfp import *", everything)
    assert everything.keys() >= {*FUNCTIONS, "InputError", "Iteration", "Match", "Solution"}
    assert isinstance(pfp.__version__, str)
    assert issubclass(pfp.InputError, ValueError)
    with pytest.raises(pfp.InputError, match=r"missing\.png"):
        pfp.match_images("missing.png", "missing.png")
    with pytest.raises(pfp.InputError, match="alpha"):
        pfp.solve(np.eye(3), np.eye(3), alpha=2)


def test_the_fields_of_a_match(match):
    k, d = len(match.pairs), {"image": 2, "cloud": 3, "graph": 0}[match.kind]
    assert isinstance(match, pfp.Match)
    assert match.found is True
    assert match.reason == ""
    assert k > 10
    assert match.pairs.shape == (k, 2)
    assert match.pairs.dtype.kind == "i"
    assert len(set(match.pairs[:, 0])) == len(set(match.pairs[:, 1])) == len(match.labels) == k
    assert 1 >= match.scores[0] >= match.scores[-1] >= 0
    assert (np.diff(match.scores) <= 0).all()
    assert match.points_a.shape == match.points_b.shape == (k, d)
    assert isinstance(match.solution, pfp.Solution)
    assert isinstance(match.notices, tuple)
    assert match.settings.keys() >= SETTINGS
    assert match.settings["preset"] == "auto"
    model, metrics = {
        "image": ("homography", {"residual"}),
        "cloud": ("rigid", {"residual", "overlap"}),
        "graph": (None, {"edges_conserved"}),
    }[match.kind]
    assert match.model == model
    assert match.metrics.keys() >= {"seconds", *metrics}
    assert (match.aligned is not None) == (match.kind == "cloud")
    if match.kind == "graph":
        assert match.transform is None
    else:
        moved = np.column_stack([match.points_a, np.ones(k)]) @ match.transform.T
        misses = np.linalg.norm(moved[:, :d] / moved[:, d:] - match.points_b, axis=1)
        assert np.median(misses) < 0.02 * np.ptp(match.points_b)


def test_indices_are_rows_of_the_input(examples):
    clouds, graphs = matched(examples, "cloud"), matched(examples, "graph")
    a, b = (pfp.read_cloud(examples / name) for name in ("pose_a.ply", "pose_b.ply"))
    assert np.array_equal(clouds.points_a, a[clouds.pairs[:, 0]])
    assert clouds.aligned.shape == a.shape
    assert np.array_equal(clouds.points_b, b[clouds.pairs[:, 1]])
    a, b = (pfp.read_graph(examples / name).labels for name in KARATE)
    assert graphs.labels == [(a[i], b[j]) for i, j in graphs.pairs]


@pytest.mark.parametrize("kind", KINDS)
def test_every_shared_argument_of_a_match(examples, kind):
    given, steps, stages = TUNING | PARAMETERS | {"rounding": "hungarian"}, [], []
    heard = {"callback": steps.append, "progress": lambda message, share: stages.append((message, share))}
    match = matched(examples, kind, "paper", **given, **heard)
    assert match.found
    assert match.model is None
    assert match.solution.method == "fastga"
    assert match.settings.items() >= (given | {"preset": "paper"}).items()
    assert steps
    assert all(isinstance(step, pfp.Iteration) for step in steps)
    assert stages
    assert all(isinstance(message, str) and 0 <= share <= 1 for message, share in stages)


@pytest.mark.parametrize("listener", ["callback", "progress"])
def test_an_exception_from_a_listener_ends_the_work(examples, listener):
    with pytest.raises(ZeroDivisionError):
        matched(examples, "graph", **{listener: lambda *_: 1 / 0})


@pytest.mark.parametrize(
    ("kind", "model"),
    [
        ("image", "homography"),
        ("image", "epipolar"),
        ("image", "smooth"),
        ("cloud", "rigid"),
        ("cloud", "deformable"),
    ],
)
def test_every_model(examples, kind, model):
    files = {"image": ("stereo_a.png", "stereo_b.png"), "cloud": ("outline_a.csv", "outline_b.csv")}[kind]
    function, *own, small = KINDS[kind]
    a, b = (examples / name for name in (own if model in ("homography", "rigid") else files))
    match = getattr(pfp, function)(a, b, model=model, **small)
    assert match.found
    assert match.model == match.settings["model"] == model


def test_arrays_streams_and_networkx_are_inputs(examples, planted, tmp_path):
    pixels = pfp.read_image(examples / "viewpoint_a.png")
    assert pixels.dtype == np.uint8
    assert np.array_equal(pixels, PIL.Image.open(examples / "viewpoint_a.png"))
    with (examples / "viewpoint_b.png").open("rb") as stream:
        assert pfp.match_images(pixels, stream, keypoints=300).found

    points = np.random.default_rng(0).random((60, 3)) * [1, 2, 3]
    np.savez(tmp_path / "two.npz", left=points, right=points[::-1] * [-1, 1, 1])
    read = pfp.read_cloud(tmp_path / "two.npz", array="left")
    assert read.dtype == np.float64
    assert np.array_equal(read, points)
    mirrored = pfp.match_clouds(*[tmp_path / "two.npz"] * 2, arrays=("left", "right"), reflection=True)
    assert partners(mirrored) == list(range(60))[::-1]
    assert mirrored.settings["reflection"] is True

    A, B, truth = planted
    assert partners(pfp.match_graphs(nx.from_numpy_array(A), sparse.csr_array(B))) == truth.tolist()
    np.savez(tmp_path / "two.npz", left=A, right=B)
    named = pfp.match_graphs(*[tmp_path / "two.npz"] * 2, arrays=("left", "right"), kind="matrix")
    assert partners(named) == truth.tolist()
    graph = pfp.read_graph(io.BytesIO(b"x,y\ny,z\nz,w\n"), kind="edges", directed=True)
    assert sparse.issparse(graph.adjacency)
    assert graph.adjacency.nnz == 3
    assert graph.labels == list("xyzw")
    assert pfp.match_graphs(graph, graph, directed=True).labels.count(("x", "x")) == 1


@pytest.mark.parametrize("method", METHODS)
def test_every_method_solves(planted, method):
    A, B, truth = planted
    solution = pfp.solve(A, B, np.eye(12)[truth], method, None, 10.0)
    assert solution.method == method
    assert partners(solution) == truth.tolist()


def test_the_fields_of_a_solution(planted):
    A, B, truth = planted
    steps = []
    solution = pfp.solve(A, sparse.csr_array(B), np.eye(12)[truth], "fastpfp", 0.5, 3.0, steps.append)
    assert solution.objective == pytest.approx((A**2).sum() / 2 + 3 * 12, rel=1e-5)
    assert solution.error == pytest.approx(0, abs=1e-3)
    assert solution.converged
    assert solution.seconds > 0
    assert solution.scores.shape == (12,)
    assert len(solution.history) == len(steps) > 0
    step = pfp.Iteration(*range(4))
    assert [getattr(step, name) for name in ITERATION] == list(range(4))
    rebuilt = pfp.Solution(*(getattr(solution, name) for name in SOLUTION))
    assert all(getattr(rebuilt, name) is getattr(solution, name) for name in SOLUTION)


def test_the_other_arguments_of_solve(planted):
    A, B, truth = planted
    other = np.roll(truth, 1)
    assert partners(pfp.solve(A, B, np.eye(12)[other], lam=math.inf)) == other.tolist()
    assert partners(pfp.solve(A, B, seeds=[[0, other[0]]]))[0] == other[0]
    assert partners(pfp.solve(A, B, start=np.eye(12)[truth], literal=True)) == truth.tolist()
    assert len(pfp.solve(A, B, max_iter=2, tol=0, sweeps=5, rounding="greedy").history) == 2
    assert len(pfp.solve(A[:8, :8], B, method="fastga", sharpness=5, growth=0.5).pairs) == 8
    least = pfp.solve(A, B, method="faq", minimize=True, restarts=3, seed=1, polish=True)
    assert least.objective < np.sum(A * B) / 2


def test_result_files(match, tmp_path):
    for form in ("json", "csv", "html"):
        pfp.save(match, str(tmp_path / f"result.{form}"))
    saved = json.loads((tmp_path / "result.json").read_bytes())
    sample = json.loads((SAMPLES / f"format1_{match.kind}.json").read_bytes())
    assert saved["format"] >= 1
    assert saved.keys() >= sample.keys()
    for key in ("settings", "metrics", "solution", "unchecked"):
        assert set(saved[key] or ()) >= set(sample[key] or ())
    assert all(side.keys() >= sample["inputs"][0].keys() for side in saved["inputs"])
    assert list(saved["solution"]["history"][0]) == ITERATION
    assert pfp.load(tmp_path / "result.json").pairs.tolist() == saved["pairs"] == match.pairs.tolist()
    axes = {"image": "xy", "cloud": "xyz", "graph": ""}[match.kind]
    header = ["a", "b", "score", *(f"{axis}_{side}" for side in "ab" for axis in axes)]
    rows = table(tmp_path / "result.csv")
    assert list(rows[0])[: len(header)] == header
    assert [(row["a"], row["b"]) for row in rows] == [(str(a), str(b)) for a, b in match.labels]
    assert b"<html" in (tmp_path / "result.html").read_bytes()


@pytest.mark.parametrize("kind", KINDS)
def test_format_1_files_open_whole(kind):
    data = (SAMPLES / f"format1_{kind}.json").read_bytes()
    saved, match = json.loads(data), pfp.load(io.BytesIO(data))
    for key in ("kind", "found", "reason", "model", "metrics", "settings"):
        assert getattr(match, key) == saved[key]
    for key in ("pairs", "scores", "points_a", "points_b", "transform", "aligned", "notices"):
        assert np.asarray(getattr(match, key)).tolist() == saved[key]
    assert kind != "graph" or list(map(list, match.labels)) == saved["labels"]
    for key in set(SOLUTION) - {"history"}:
        assert np.asarray(getattr(match.solution, key)).tolist() == saved["solution"][key]
    steps = [{name: getattr(step, name) for name in ITERATION} for step in match.solution.history]
    assert steps == saved["solution"]["history"]


def test_the_example_files(examples):
    pairs = {(f"{key}_a.{form}", f"{key}_b.{form}") for form, keys in EXAMPLES.items() for key in keys}
    assert {(row["a"], row["b"]) for row in table(examples / "pairs.csv")} >= pairs
    assert {path.name for path in examples.iterdir()} >= {"README.md", *(n for pair in pairs for n in pair)}


def test_every_flag_of_match(command, planted, tmp_path):
    def saved(*arguments):
        assert command("match", *arguments, "--json", tmp_path / "r.json")[::2] == (0, "")
        return json.loads((tmp_path / "r.json").read_bytes())

    others = ("--csv", tmp_path / "r.csv", "--html", tmp_path / "r.html")
    expected = TUNING | PARAMETERS | {"preset": "paper", "rounding": "hungarian", "model": "auto"}
    assert saved(*KARATE, *EVERY_FLAG.split(), *others)["settings"].items() >= expected.items()
    assert len(table(tmp_path / "r.csv")) == 34
    assert (tmp_path / "r.html").is_file()
    flags = ("--lambda", "inf", "--no-polish", "--directed", "--kind", "graph")
    settings = saved("karate_a.csv", "karate_a.csv", *flags)["settings"]
    assert (settings["lam"], settings["polish"]) == ("inf", False)
    for flag in ("--nodes", "--keypoints", "--points"):
        assert (
            saved("outline_a.csv", "outline_b.csv", flag, 40, "--preset", "paper")["settings"]["nodes"] == 40
        )
    flags = ("--model", "rigid", "--reflection", "--kind", "cloud")
    settings = saved("outline_a.csv", "outline_a.csv", *flags)["settings"]
    assert (settings["model"], settings["reflection"]) == ("rigid", True)

    A, B, truth = planted
    np.savez(tmp_path / "two.npz", left=A, right=B)
    both = (*[tmp_path / "two.npz"] * 2, "--kind", "matrix", "--array", "left")
    assert [j for _, j in sorted(saved(*both)["pairs"])] == list(range(12))
    assert [j for _, j in sorted(saved(*both, "--array", "right")["pairs"])] == truth.tolist()


def test_exit_codes(command, tmp_path):
    status, out, err = command("match", "unrelated_a.png", "unrelated_b.png", "--json", tmp_path / "r.json")
    refused = pfp.load(tmp_path / "r.json")
    assert (status, err) == (1, "")
    assert out.startswith("No reliable match")
    assert not refused.found
    assert refused.reason
    assert refused.pairs.shape == (0, 2)
    for arguments in (
        ("match", "missing.png", "zoom_b.png"),
        ("match", *KARATE, "--no-such-flag"),
        ("match",),
    ):
        status, out, err = command(*arguments)
        assert (status, out, err.count("\n")) == (2, "", 1)


def test_batch(command, examples, tmp_path):
    for name in KARATE:
        shutil.copy(examples / name, tmp_path)
    (tmp_path / "list.csv").write_text("a,b,note\nkarate_a.csv,karate_b.csv,mine\ngone.csv,karate_b.csv,\n")
    arguments = ("batch", tmp_path / "list.csv", "--out", tmp_path / "out", "--jobs", 1, *EVERY_FLAG.split())
    assert command(*arguments, "--nodes", 50, "--reflection")[0] == 2
    done, failed = table(tmp_path / "out/summary.csv")
    columns = ["row", "a", "b", "status", "matches", "model", "seconds", "result", "message"]
    assert list(done)[: len(columns)] == columns
    assert (done["row"], done["matches"]) == ("1", "34")
    assert (done["status"], failed["status"]) == ("matched", "error")
    assert "gone.csv" in failed["message"]
    assert done["result"] == "0001_karate_a_karate_b.json"
    saved = json.loads((tmp_path / "out" / done["result"]).read_bytes())
    assert saved["fingerprint"]
    assert saved["settings"].items() >= (TUNING | PARAMETERS).items()


def test_the_other_commands(command):
    assert command("--version") == (0, f"fastpfp {pfp.__version__}\n", "")
    status, out, _ = command("methods")
    assert status == 0
    assert set(out.splitlines()) >= set(METHODS)
    assert "--scheduler" in command("batch", "--help")[1]
    with socket.create_server(("127.0.0.1", 0)) as busy:
        status, _, err = command(
            "app", "--port", busy.getsockname()[1], "--host", "127.0.0.1", "--no-browser"
        )
    assert status == 2
    assert "cannot listen" in err
