"""`pfp.sweep`: its table, its references and its truths."""

import io
import math

import numpy as np
import pandas as pd
import pytest
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

import pfp
from pfp._examples.catalogue import EXAMPLES
from pfp._examples.images import load_photograph
from pfp._formats import load_pair
from pfp._images.graphs.photo_graphs import PhotoGraphs
from pfp._matching.result import Stage
from pfp._matching.settings import Settings
from pfp._studies.references import build_reference

COLUMNS = [
    "pair",
    "method",
    "alpha",
    "lam",
    "stage",
    "matches",
    "correct",
    "precision",
    "recall",
    "iterations",
    "objective",
    "seconds",
]
SHIFT = np.array([[1.0, 0, -20], [0, 1, -12], [0, 0, 1]])


def of_stage(table, stage):
    return table[table.stage == stage]


@pytest.fixture(scope="module")
def crops():
    picture = load_photograph("camera")
    return picture[100:340, 100:400], picture[112:352, 120:420]


@pytest.fixture(scope="module")
def karate():
    """Two graphs, and their true pairs of labels."""
    import networkx

    a = networkx.Graph(networkx.karate_club_graph().edges)
    names = {node: f"n{k}" for k, node in enumerate(np.random.default_rng(0).permutation(34).tolist())}
    b = networkx.Graph(sorted((names[u], names[v]) for u, v in a.edges))
    return a, b, list(names.items())


@pytest.fixture(scope="module")
def clouds():
    """Two clouds, the matrix between them and their true rows."""
    rng = np.random.default_rng(0)
    a, order, matrix = rng.random((120, 3)) * [3, 2, 1], rng.permutation(120), np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = Rotation.from_rotvec([0.3, 1, -2]).as_matrix(), [5, 0, 1]
    return a, (a @ matrix[:3, :3].T + matrix[:3, 3])[order], matrix, np.c_[order, np.arange(120)]


def test_the_table_has_a_row_for_each_pair_setting_and_stage(crops, karate):
    table = pfp.sweep([crops, karate[:2]], [SHIFT, karate[2]], method="fastpfp", alpha=[0.2, 0.5], lam=[0, 1])
    assert list(table.columns) == COLUMNS
    assert table.stage.tolist() == ["appearance", "solver", "checked"] * 8
    assert not table.duplicated(COLUMNS[:5]).any()
    assert np.allclose(table.precision, table.correct / table.matches)
    assert table.recall.between(0, 1).all()


def test_its_figures_are_those_of_a_single_match(crops):
    table = pfp.sweep([crops], [SHIFT], alpha=0.3, lam=3, keypoints=300).set_index("stage")
    match = pfp.match_images(*crops, alpha=0.3, lam=3, keypoints=300)
    for name, stage in match.stages.items():
        errors = np.linalg.norm(stage.points_a + SHIFT[:2, 2] - stage.points_b, axis=1)
        assert (table.matches[name], table.correct[name]) == (len(errors), (errors <= 3).sum())
    assert table.objective["solver"] == match.solution.objective
    assert table.iterations["solver"] == len(match.solution.history)


@pytest.mark.parametrize("has_truth", [True, False])
def test_on_graf_no_alpha_stands_out(data, has_truth):
    """Scored by their own checks, the runs with the worst checks had peaks of a fifth."""
    graf = data / "oxford" / "graf"
    truth = [graf / "H1to3p.xml"] if has_truth else None
    table = pfp.sweep([(graf / "img1.png", graf / "img3.png")], truth, alpha=[0.1, 0.5, 0.8])
    assert of_stage(table, "solver").correct.tolist() == pytest.approx([420] * 3, abs=12)
    assert of_stage(table, "appearance").correct.nunique() == 1
    assert ("no truth" in table.attrs["references"][0]) != has_truth


def test_with_no_truth_a_bad_run_is_not_its_own_judge(clouds, caplog):
    def guess(A, B, K):
        return np.random.default_rng(0).random(K.shape)

    table = of_stage(pfp.sweep([clouds[:2]], method=["fastpfp", guess], preset="paper"), "solver")
    assert table.precision.tolist() == pytest.approx([1, 0], abs=0.05)
    assert "no truth" in caplog.text


def test_with_no_truth_and_no_match_nothing_is_correct():
    pair = EXAMPLES["novel"].build().a, EXAMPLES["social"].build().b
    table = pfp.sweep([pair])
    assert table.correct.isna().all()
    assert of_stage(table, "solver").matches.gt(0).all()


def test_features_and_graphs_are_built_once(crops, monkeypatch):
    built, build = [], PhotoGraphs.from_descriptors
    monkeypatch.setattr(PhotoGraphs, "from_descriptors", lambda *given: built.append(1) or build(*given))
    pfp.sweep([crops], method=["fastpfp", "sm"], alpha=[0.3, 0.6], lam=[0.5, 2])
    assert len(built) == 1


def test_every_form_of_an_images_truth_gives_one_count(crops, tmp_path):
    starts = np.random.default_rng(0).uniform(30, 200, (12, 2))
    rows = np.c_[starts, starts + SHIFT[:2, 2]]
    backwards = pd.DataFrame(rows, columns=["xa", "ya", "xb", "yb"]).iloc[:, ::-1]
    np.savetxt(tmp_path / "H.txt", -2 * SHIFT)
    np.save(tmp_path / "H.npy", SHIFT)
    backwards.to_csv(tmp_path / "rows.csv", index=False)
    numbers = " ".join(map(str, SHIFT.ravel()))
    xml = f"<opencv_storage><H><rows>3</rows><cols>3</cols><data>{numbers}</data></H></opencv_storage>"
    truths = [SHIFT, SHIFT[:2].tolist(), rows, backwards, io.BytesIO(xml.encode()), *tmp_path.iterdir()]
    table = of_stage(pfp.sweep([crops] * len(truths), truths, keypoints=200), "solver")
    assert table.correct.min(skipna=False) == table.correct.max() > 50


def test_pixels_that_no_homography_fits_judge_only_the_matches_near_them(crops):
    match = pfp.match_images(*crops)
    rows = np.c_[match.points_a, match.points_b][:10]
    rows[:4, 2:] += 40
    checked = of_stage(pfp.sweep([crops], [rows]), "checked").iloc[0]
    assert 6 <= checked.correct < 12
    assert 0.4 < checked.precision < 0.8


def test_a_clouds_matrix_and_its_true_rows_agree(clouds, tmp_path):
    a, b, matrix, rows = clouds
    (tmp_path / "rows.csv").write_text("b,a\n" + "".join(f"{j},{i}\n" for i, j in rows))
    table = of_stage(pfp.sweep([(a, b)] * 3, [matrix, rows, tmp_path / "rows.csv"]), "checked")
    assert table[["correct", "recall"]].values.tolist() == [[120, 1]] * 3


def test_a_neighbour_is_wrong_where_little_overlaps_and_nothing_is_noisy():
    points = np.random.default_rng(0).random((200, 2))
    a, b = points[:120], points[80:]
    stage = Stage(np.zeros((40, 2), int), np.ones(40), a[80:], b[KDTree(b).query(a[80:], 2)[1][:, 1]])
    reference = build_reference(load_pair(a, b), np.eye(3), Settings(), None)
    assert reference.judge(stage).mean() < 0.15


def test_a_wrong_truth_scores_nothing(clouds):
    a, b, matrix, rows = clouds
    table = pfp.sweep([(a, b)] * 2, [np.linalg.inv(matrix), rows[:, ::-1]])
    assert table.correct.max() < 6


def test_every_form_of_a_graphs_truth_gives_one_count(karate, tmp_path):
    a, b, pairs = karate
    matrix = np.array([[dict(pairs)[one] == other for other in b] for one in a], float)
    (tmp_path / "truth.csv").write_text("a,b\n" + "".join(f"{i},{j}\n" for i, j in pairs) + "isolated,n99\n")
    table = of_stage(pfp.sweep([(a, b)] * 4, [pairs, dict(pairs), matrix, tmp_path / "truth.csv"]), "checked")
    assert table.correct.min(skipna=False) == table.correct.max() > 24


@pytest.mark.parametrize("kind", ["graph", "cloud"])
def test_seeds_never_count_as_found(kind, karate, clouds):
    a, b, *_, pairs = karate if kind == "graph" else clouds
    checked = of_stage(pfp.sweep([(a, b)], [pairs], seeds=pairs[:10]), "checked").iloc[0]
    assert checked.matches == len(pairs) - 10
    assert checked.recall == checked.correct / (len(pairs) - 10)


def test_a_networks_solver_row_is_from_before_the_repair():
    pair = EXAMPLES["social"].build()
    solver = of_stage(pfp.sweep([(pair.a, pair.b)], method="umeyama"), "solver").iloc[0]
    assert solver.objective < 0.8 * pfp.match_graphs(pair.a, pair.b, method="umeyama").solution.objective


def test_lambdas_are_told_apart_and_run_once_for_all_alphas(clouds, caplog):
    calls = []
    methods = [lambda A, B, K: calls.append(1) or K, lambda A, B, K: -K]
    table = pfp.sweep([clouds[:2]], [clouds[3]], method=methods, alpha=[0.1, 0.5], preset="paper")
    assert table.method.tolist() == ["<lambda>"] * 2 + ["<lambda> 2"] * 2
    assert len(calls) == 1
    assert "has no α" in caplog.text


def test_a_bad_pair_truth_or_run_is_recorded_and_the_rest_go_on(clouds):
    a, b, matrix, _ = clouds
    pairs, truths = [("absent.ply", b), (a, b), (a, b)], [matrix, np.eye(5), matrix]
    table = pfp.sweep(pairs, truths, method=["lp", "fastpfp"], preset="paper")
    assert table.dropna(subset="matches")[["pair", "method"]].values.tolist() == [[2, "fastpfp"]]
    assert set(table.pair) == {0, 1, 2}
    for pair, cause in enumerate(["absent.ply", "4 × 4 matrix", "at most 35 nodes"]):
        assert cause in table.attrs["errors"][pair]


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"alpha": [0.5, 2]}, "alpha must be"),
        ({"lam": []}, "at least one"),
        ({"lam": [math.nan]}, "lambda must be"),
        ({"method": ["fastest"]}, "method must be"),
        ({"tolerance": 0}, "tolerance must be"),
        ({"truth": [None, None]}, "each of the 1 pairs"),
        ({"truth": [np.zeros((4, 4))]}, "singular"),
        ({"truth": [[(0, 500)]]}, "no row 500"),
        ({"truth": ["absent.txt"]}, "absent.txt: no such file"),
        ({"method": lambda A, B, K: K[1:]}, "must return a score for each pair"),
    ],
)
def test_bad_input_is_named(clouds, given, cause):
    with pytest.raises(pfp.InputError, match=cause):
        pfp.sweep([clouds[:2]], preset="paper", **{"truth": [clouds[2]]} | given)
