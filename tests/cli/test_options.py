"""Each kind's options mean the same in the library, as flags of both commands, and as a list's columns."""

import csv
import shutil
from dataclasses import dataclass

import numpy as np
import pytest

import pfp
from pfp._api.typed import OPTIONS
from pfp._jobs.runner import Workers
from tests.command import ROOT
from tests.jobs.lists import summary, write_pairs

NODES = 200
PIN, BOX = (100, 100, 100, 100), (0, 0, 300, 250)
PLACES = [(60 + 47 * i % 300, 50 + 89 * i % 280) for i in range(12)]
FILES = {
    "pins.csv": "xa,ya,xb,yb\n100,100,100,100\n",
    "places.csv": "x,y\n" + "".join(f"{x},{y}\n" for x, y in PLACES),
    "fewer.csv": "x,y\n" + "".join(f"{x},{y}\n" for x, y in PLACES[:2:-1]),
    "spots.csv": "x,y\n" + "".join(f"{60 + 47 * i % 300},{50 + 89 * i % 280}\n" for i in range(60)),
    "rows.csv": "0,0\n50,50\n99,99\n",
    "stars.csv": "x,y,size\n" + "".join(f"{x},{x * y % 271},{k % 5}\n" for k, (x, y) in enumerate(PLACES)),
    "ring.csv": "source,target\nu,v\nv,w\nw,x\nx,y\ny,u\n",
    "known.csv": "u,w\nv,x\n",
    "ages_a.csv": "name,age\nu,10\nv,20\nw,30\nx,40\ny,50\n",
    "ages_b.csv": "name,age\nw,10\nx,20\ny,30\nu,40\nv,50\n",
}
IMAGES, CLOUDS, GRAPHS = ("photo.png",) * 2, ("outline.csv",) * 2, ("ring.csv",) * 2
STARS = ("stars.csv",) * 2


@dataclass
class Case:
    inputs: tuple[str, str]
    name: str
    value: object  # as the library takes it
    flags: list[str]  # the flag's value, each time that it is given
    cells: dict[str, str]
    landmarks: str = ""  # a file of them, where the option needs some


CASES = {
    "model": Case(IMAGES, "model", "smooth", ["Smooth"], {"model": "smooth"}),
    "features": Case(IMAGES, "features", "sift", ["sift"], {"features": "sift"}),
    "pins": Case(
        IMAGES, "seeds", [[9] * 4, [80] * 4], ["9,9,9,9", "80,80,80,80"], {"seeds": "9,9,9,9;80,80,80,80"}
    ),
    "pin file": Case(IMAGES, "seeds", [PIN], ["pins.csv"], {"seeds": "pins.csv"}),
    "boxes": Case(IMAGES, "regions", (BOX, BOX), ["0,0,300,250"], {"regions": "0,0,300,250"}),
    "one box": Case(IMAGES, "regions", (None, BOX), ["all", "0,0,300,250"], {"regions_b": "0,0,300,250"}),
    "landmarks": Case(
        IMAGES, "landmarks", (PLACES, PLACES[:2:-1]), ["places.csv", "fewer.csv"],
        {"landmarks": "places.csv", "landmarks_b": "fewer.csv"},
    ),
    "descriptors": Case(
        IMAGES, "descriptors", ("rows.npy",) * 2, ["rows.npy"], {"descriptors": "rows.npy"}, "spots.csv"
    ),
    "channel": Case(IMAGES, "channel", (2, 1), ["2,1"], {"channel": "2,1"}),
    "dense": Case(IMAGES, "dense", True, [], {"dense": "yes"}),
    "reflection": Case(CLOUDS, "reflection", True, [], {"reflection": "TRUE"}),
    "scale": Case(CLOUDS, "scale", 1.0, ["1"], {"scale": "1"}),
    "rows": Case(CLOUDS, "seeds", [(0, 0), (50, 50), (99, 99)], ["0,0;50,50;99,99"], {"seeds": "rows.csv"}),
    "columns": Case(STARS, "attributes", ["size"], ["size"], {"attributes": "size"}),
    "labels": Case(GRAPHS, "seeds", [("u", "w"), ("v", "x")], ["known.csv"], {"seeds": "u,w;v,x"}),
    "tables": Case(
        GRAPHS, "attributes", ("ages_a.csv", "ages_b.csv"), ["ages_a.csv", "ages_b.csv"],
        {"attributes_a": "ages_a.csv", "attributes_b": "ages_b.csv"},
    ),
}  # fmt: skip


@pytest.fixture
def folder(command, examples, tmp_path, monkeypatch):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    np.save(tmp_path / "rows.npy", np.eye(60))
    shutil.copy(examples / "viewpoint_a.png", tmp_path / "photo.png")
    shutil.copy(examples / "outline_a.csv", tmp_path / "outline.csv")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def on_a_thread(monkeypatch):
    """Spares a batch the start of a process."""
    monkeypatch.setattr("pfp._jobs.batch.Processes", lambda work, count: Workers(work))


def match_in_library(case):
    given = {case.name: case.value}
    if case.landmarks:
        given["landmarks"] = case.landmarks, case.landmarks
    if case.inputs == IMAGES:
        return pfp.match_images(*IMAGES, keypoints=NODES, **given)
    return (
        pfp.match_clouds(*case.inputs, points=NODES, **given)
        if case.inputs in (CLOUDS, STARS)
        else pfp.match_graphs(*GRAPHS, **given)
    )


def load_results(folder):
    return [pfp.load(folder / "out" / row["result"]) for row in summary(folder)]


def test_every_option_has_a_case_and_a_line_in_the_manual():
    kinds = {IMAGES: "image", CLOUDS: "cloud", STARS: "cloud", GRAPHS: "graph"}
    options = {(name, kind) for name in OPTIONS for kind in OPTIONS[name]}
    assert options - {(case.name, kinds[case.inputs]) for case in CASES.values()} == {("model", "cloud")}
    manual = (ROOT / "docs/command.md").read_text("utf-8")
    for name, taken_by in OPTIONS.items():
        assert f"| `--{name}` | {', '.join(f'{kind}s' for kind in taken_by)} |" in manual


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_a_flag_or_a_cell_is_the_librarys_argument(command, folder, on_a_thread, case):
    expected = match_in_library(case)
    flags = [f"--{case.name}={text}" for text in case.flags] or [f"--{case.name}"]
    needed = [f"--landmarks={case.landmarks}"] if case.landmarks else []
    flags += needed
    assert command("match", *case.inputs, "--nodes", NODES, *flags, "--json", "r.json")[::2] == (0, "")
    assert command(*write_pairs(folder, [case.inputs]), "--nodes", NODES, *flags)[::2] == (0, "")
    results = [pfp.load("r.json"), *load_results(folder)]
    shutil.rmtree(folder / "out")
    listed = write_pairs(folder, [(*case.inputs, *case.cells.values())], ("a", "b", *case.cells))
    assert command(*listed, "--nodes", NODES, *needed)[::2] == (0, "")
    for match in (*results, *load_results(folder)):
        assert match.settings[case.name] == expected.settings[case.name] not in (None, "auto", False)
        assert np.array_equal(match.pairs, expected.pairs)
        assert match.notices == expected.notices


def test_a_rows_files_are_found_beside_the_list_and_count_in_its_fingerprint(command, folder, monkeypatch):
    header = ("a", "b", "Attributes_A", "Attributes_B", "seeds")
    rows = [(*GRAPHS, "ages_a.csv", "ages_b.csv", ""), (*GRAPHS, "", "", "known.csv"), (*GRAPHS, "", "", "")]
    arguments = (*write_pairs(folder, rows, header), "--jobs", 1)
    monkeypatch.chdir(folder.parent)
    assert command(*arguments)[0] == 0
    by_age, by_seeds, plain = load_results(folder)
    assert dict(by_age.labels) == dict(by_seeds.labels) == dict(zip("uvwxy", "wxyuv", strict=True))
    assert plain.settings["attributes"] is plain.settings["seeds"] is None
    (folder / "ages_b.csv").write_text(FILES["ages_a.csv"])
    assert "2 kept" in command(*arguments)[1]
    assert all(a == b for a, b in load_results(folder)[0].labels)


def test_a_cell_replaces_the_flag_and_an_empty_one_leaves_it(command, folder, on_a_thread):
    header = ("a", "b", "reflection", "attributes_b")
    rows = [(*CLOUDS, "no", ""), (*CLOUDS, "", ""), (*GRAPHS, "no", "ages_b.csv"), (*GRAPHS, "no", "")]
    assert command(*write_pairs(folder, rows, header), "--reflection", "--attributes", "ages_a.csv")[0] == 0
    refused, allowed, turned, same = load_results(folder)
    assert (refused.settings["reflection"], allowed.settings["reflection"]) == (False, True)
    assert (dict(turned.labels)["u"], dict(same.labels)["u"]) == ("w", "u")
    assert "attributes does not apply" in " ".join(allowed.notices)
    assert "reflection" not in " ".join(same.notices)


def test_a_bad_cell_fails_its_own_row_only(command, folder, on_a_thread):
    header = ("a", "b", "attributes_a", "seeds", "reflection")
    causes = {
        ("ages_a.csv", "", ""): "one input only",
        ("", "gone.csv", ""): "gone.csv",
        ("", "u,z", ""): '"z"',
    }
    causes |= {("", "", "perhaps"): "perhaps", ("", "", ""): ""}
    assert command(*write_pairs(folder, [(*GRAPHS, *cells) for cells in causes], header))[0] == 2
    assert [row["status"] for row in summary(folder)] == ["error"] * 4 + ["matched"]
    assert all(cause in row["message"] for cause, row in zip(causes.values(), summary(folder), strict=True))


def test_the_examples_list_names_files_that_match(command, examples, on_a_thread, tmp_path):
    with (examples / "pairs.csv").open(encoding="utf-8-sig", newline="") as stream:
        header, *rows = csv.reader(stream)
    assert all((examples / name).is_file() for row in rows for name in row if name)
    with_tables = [row for row in rows if row[header.index("attributes_a")]]
    assert command(*write_pairs(tmp_path, with_tables, header))[::2] == (0, "")
    assert all(match.settings["attributes"] for match in load_results(tmp_path))
