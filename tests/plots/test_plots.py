import base64
import io
import json
from dataclasses import replace

import numpy as np
import PIL.Image
import pytest
from PIL.ImageColor import getrgb

import pfp
from pfp._api.run import match_pair
from pfp._examples.catalogue import EXAMPLES
from pfp._matching.result import get_final_stage, get_sides, get_traced_run
from pfp._matching.settings import Settings
from pfp._plots import style
from pfp._plots.correspondences import TRUTH, draw_colour_transfer, select_rows
from pfp._plots.gif import encode_gif
from pfp._plots.kinds import build_scene
from pfp._plots.marks import draw_epipolar_line
from pfp._plots.packing import pack_json
from pfp._plots.playback import draw_frames
from pfp._plots.scene import Framing
from pfp._plots.static import render_bitmap


def match_example(key, **settings):
    pair = EXAMPLES[key].build()
    return match_pair(pair.a, pair.b, Settings(traced=True, **settings)), pair


@pytest.fixture(scope="module")
def photographs():
    return match_example("viewpoint", nodes=200, max_iter=4)


def test_a_gif_has_a_frame_for_each_iteration_and_its_curves_advance(photographs):
    match, pair = photographs
    film, dots = PIL.Image.open(io.BytesIO(encode_gif(match, pair.judge))), []
    assert film.n_frames == len(match.solution.history) == 4
    assert film.info["loop"] == 0
    for number in range(film.n_frames):
        film.seek(number)
        plots = np.asarray(film.convert("RGB"))[:, -300:]
        dots.append(np.nonzero((plots == getrgb(style.MARK)).all(axis=2))[1].mean())
    assert np.diff(dots).min() > 50


@pytest.mark.parametrize(
    ("key", "chosen", "extra_frames"),
    [
        ("outline", {"preset": "paper", "rounding": "hungarian"}, 1),
        ("outline", {"preset": "paper", "polish": True}, 1),
        ("outline", {"preset": "paper"}, 0),
        ("viewpoint", {"nodes": 200}, 0),  # where several keypoints share a node
    ],
)
def test_playback_ends_on_the_solver_stage(key, chosen, extra_frames):
    match, pair = match_example(key, max_iter=2, **chosen)
    solver, judged = match.stages["solver"], []

    def judge(stage):
        judged.append(stage)
        return pair.judge(stage)

    scene = build_scene(match, solver, Framing(flat=True))
    frames = list(draw_frames(scene, get_traced_run(match), judge, TRUTH, solver))
    assert len(frames) == 2 + extra_frames
    assert np.array_equal(judged[-1].pairs, solver.pairs)
    _, caption, lines = frames[-1]
    assert caption.endswith(f"right: {pair.judge(solver).sum():.0f}")
    assert sum(len(trace["x"]) for trace in lines) == 3 * len(solver.pairs)  # two ends and a gap


def test_a_result_without_its_run_has_no_gif():
    with pytest.raises(pfp.InputError, match="no run to animate"):
        encode_gif(pfp.match_graphs(np.eye(3)[[1, 2, 0]], np.eye(3)[[1, 2, 0]]))


def test_orange_and_gold_have_one_meaning():
    for reserved in (style.ORANGE, style.MARK):
        others = [*style.SERIES, *style.CONFIDENCE, style.KEPT, style.LOST, style.CANDIDATE, style.PIN]
        assert min(np.linalg.norm(np.subtract(getrgb(one), getrgb(reserved))) for one in others) > 90


def test_what_agrees_and_what_contradicts_are_shaded_where_they_are(photographs):
    match, halves = photographs[0], np.array([[1, -1]], np.int8)
    match = replace(match, _sides=tuple(replace(side, agreement=halves) for side in get_sides(match)))
    plain, shaded = (
        np.asarray(
            render_bitmap(build_scene(match, get_final_stage(match), Framing(width=200, shaded=shade)), []),
            float,
        )
        for shade in (False, True)
    )
    warmth = np.array_split((shaded - plain) @ [1, 0, -1], 4, axis=1)
    assert [np.sign(part.mean()) for part in warmth] == [-1, 1, -1, 1]


def test_an_epipolar_line_crosses_the_second_picture(photographs):
    sideways = np.array([[0, 0, 0], [0, 0, -1], [0, 1, 0.0]])  # a point keeps its row
    match = replace(photographs[0], fundamental=sideways)
    scene, width = build_scene(match, get_final_stage(match), Framing()), get_sides(match)[1].size[0]
    (line,) = draw_epipolar_line(scene, match, np.array([30.0, 120.0]))
    ends = sorted(zip(line["x"][:2], line["y"][:2], strict=True))
    assert ends == pytest.approx(scene.place_points(1, [[-0.5, 120], [width - 0.5, 120]]), abs=1e-5)
    assert not draw_epipolar_line(scene, match, np.array([30.0, -50.0]))


def test_a_mesh_is_drawn_as_one_and_partners_share_a_colour():
    match, _ = match_example("pose", preset="paper", nodes=800)
    faces = np.arange(60).reshape(-1, 3)
    match = replace(match, _sides=tuple(replace(side, faces=faces) for side in get_sides(match)))
    scene, stage = build_scene(match, get_final_stage(match), Framing()), get_final_stage(match)
    assert [trace["type"] for trace in scene.traces] == ["mesh3d"] * 2
    meshes = scene.build_figure(
        draw_colour_transfer(match, scene, stage, select_rows(scene, stage, 100, True))
    ).data
    colours = []
    for mesh, side, ends in zip(meshes, get_sides(match), (match.points_a, match.points_b), strict=True):
        vertices = np.linalg.norm(side.points - ends[:, None], axis=2).argmin(axis=1)
        colours.append(np.array(mesh.vertexcolor)[vertices].tolist())
    assert colours[0] == colours[1]
    assert len(set(colours[0])) > 30


def test_packing_sends_each_array_once_and_is_strict_json():
    values, pictures = np.array([1.5, np.nan]), {}
    text = pack_json({"x": values, "y": values.copy(), "z": [np.inf], "source": "data:image/png,a"}, pictures)
    sent = json.loads(text, parse_constant=pytest.fail)
    ((kind, data),) = sent["arrays"]
    assert np.array_equal(np.frombuffer(base64.b64decode(data), kind), values, equal_nan=True)
    assert pictures[sent["content"].pop("source")["$picture"]] == "data:image/png,a"
    assert sent["content"] == {"x": {"$array": 0}, "y": {"$array": 0}, "z": [None]}
