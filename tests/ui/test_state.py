"""The whole app shows only what belongs to the inputs on screen. No browser is needed for that."""

import io
import random

import networkx as nx
import numpy as np
import PIL.Image
import pytest

from pfp._examples.catalogue import EXAMPLES
from pfp._many.cache import MemoryCache
from pfp._matching.decision import select_alternative
from pfp._matching.result import get_rank
from pfp._saving import encode
from pfp._ui.messages import PageHalted
from tests.many.planted import posed_copies
from tests.ui.headless import Headless

NODES = 14


def edge_list(name):
    """Every file has the same graph, under labels of its own, so a stale annotation is an error."""
    edges = nx.connected_watts_strogatz_graph(NODES, 4, 0.6, seed=3).edges
    return f"{name}.csv", ("source,target\n" + "".join(f"{name}{i},{name}{j}\n" for i, j in edges)).encode()


def node_table(name, file="nodes"):
    rows = "".join(f"{name}{k},{k * k % 11}\n" for k in range(NODES))
    return f"{file}_{name}.csv", f"label,age\n{rows}".encode()


def known_pairs(a, b):
    return f"known_{a}{b}.csv", f"a,b\n{a}0,{b}0\n{a}1,{b}1\n".encode()


def cloud(name, points, header="x,y"):
    return name, "\n".join([header, *(",".join(map(str, row)) for row in points)]).encode()


def photograph(name, pixels):
    PIL.Image.fromarray(pixels).save(stream := io.BytesIO(), "PNG")
    return name, stream.getvalue()


@pytest.fixture
def app():
    return Headless(example="karate")


def test_more_files_are_listed_and_go_with_their_inputs(app):
    app.drop("a", edge_list("p"), edge_list("q")).set("edges", "directed")
    app.drop("seeds", known_pairs("p", "q")).drop("attributes_a", node_table("p"), node_table("q"))
    assert len(app.match.settings["seeds"]) == 2
    assert "Known pairs: known_pq.csv" in app.text
    app.drop("a", edge_list("r"), edge_list("s"))
    assert app.match.settings["seeds"] is None
    assert app.match.settings["attributes"] is None
    assert app.widget("control_edges-").value == "auto"
    assert "known_pq.csv" not in app.text


def test_two_node_tables_go_to_the_graphs_whose_labels_they_hold(app):
    app.drop("a", edge_list("p"), edge_list("q"))
    app.drop("attributes_a", node_table("q", "first"), node_table("p", "second"))
    assert app.session.attachments["attributes_a"].file.name == "second_p.csv"
    assert app.match.settings["attributes"] == ["age"]
    app.press("swap_sides")
    assert "q.csv ↔ p.csv" in app.text
    assert app.match.settings["attributes"] == ["age"]


def test_a_pdf_is_not_explained_as_a_graph(app):
    app.drop("a", ("paper.pdf", b"%PDF-1.4\n1 0 obj\n<< /Type /Catalog >>\nendobj\n%%EOF\n"))
    assert "PDF" in app.app.error[0].value


def test_clouds_with_a_further_column_have_more_settings(app):
    rows = np.random.default_rng(0).uniform(size=(40, 3)).round(3)
    app.drop("a", *(cloud(name, rows, "x,y,intensity") for name in ("a.csv", "b.csv")))
    app.app.session_state["more_settings"] = True
    app.run()
    assert app.widget("control_scale-").value == ""
    assert app.widget("control_attributes-").options == ["intensity"]


def test_an_alternative_keeps_its_name_when_saved_and_ends_with_its_result(app):
    outline = np.cumsum(np.random.default_rng(0).normal(size=(80, 2)), axis=0)
    twice = np.vstack([outline, outline + np.array([60, 0])])
    app.drop("a", cloud("one.csv", outline), cloud("two.csv", twice))
    tie = app.match
    assert get_rank(app.press("Alternative 1").match) == 1
    assert get_rank(app.annotate("seeds", "0,0;20,20;50,50").match) == 0
    app.drop("a", ("first.json", encode(select_alternative(tie, 1), "json")))
    app.drop("b", ("second.json", encode(select_alternative(tie, 2), "json")))
    assert "from second.json" in app.text
    assert [button.label for button in app.app.button if button.proto.type == "primary"] == ["Alternative 2"]
    assert "The best fit" not in app.text
    assert get_rank(app.press("Alternative 1").match) == 1
    assert "This is alternative 1" in app.text


def test_a_download_that_is_not_agreed_to_blocks_nothing(monkeypatch, tmp_path):
    monkeypatch.setattr("huggingface_hub.constants.HF_HUB_CACHE", str(tmp_path))  # read once, at its import
    monkeypatch.delenv("PFP_WEIGHTS", raising=False)
    app = Headless(example="viewpoint", features="learned", keypoints="200")
    assert "88 MB" in app.text
    assert app.press("Cancel").match.found
    pixels = app.shown.input_pair.inputs()[0].pixels
    assert app.back().match is None
    app.drop("a", photograph("a.png", pixels[:300, :300]), photograph("b.png", pixels[30:330, 20:320]))
    assert app.match.found
    assert app.address == {"keypoints": "200"}


def test_a_pin_under_paper_says_that_it_is_not_used():
    app = Headless(example="outline", preset="paper", seeds="3,4", points="60")
    assert "Pin 1: 3 ↔ 4 (not used under paper)" in app.text
    assert any("does not use" in notice for notice in app.match.notices)


def test_a_collection_takes_one_more_file_and_outlasts_a_look_at_a_pair(app):
    files = [cloud(f"{k}.csv", points, "x,y,z") for k, points in enumerate(posed_copies(4)[0])]
    assert app.drop("a", *files[:3]).many.groups == [[0, 1, 2]]
    whole = app.drop("b", files[3]).many
    assert whole.groups == [[0, 1, 2, 3]]
    app.app.multiselect[0].set_value([0, 3])
    app.run().press("Open this pair").set("preset", "paper")
    assert app.match.settings["preset"] == "paper"
    assert app.press("Back to all 4 files").many is whole


def test_a_collection_that_was_stopped_continues_from_its_finished_pairs(app, monkeypatch):
    save_pair, caches = MemoryCache.save_pair, []

    def save_and_stop_once(cache, *pair):
        save_pair(cache, *pair)
        caches.append(cache)
        if len(caches) == 1:
            raise PageHalted  # ends the run half way, as Stop does

    monkeypatch.setattr(MemoryCache, "save_pair", save_and_stop_once)
    assert app.drop("a", *map(edge_list, "pqr")).many is None
    assert app.run().many.groups == [[0, 1, 2]]
    assert caches[0].hits >= 1


def test_a_page_that_needs_a_pair_says_so_of_a_collection():
    app = Headless("compare", example="ring")
    assert "needs a pair" in app.text
    assert not app.app.get("plotly_chart")
    assert app.address == {"example": "ring"}


def test_a_link_says_what_it_used_instead():
    app = Headless("match", **{"example": "nope", "alpah": "0.2", "lambda": "2", "keypoints": "100"})
    assert app.match.settings["lam"] == app.widget("control_lambda-").value == 2
    assert "example=nope cannot be used here, so galaxies is used" in app.text
    assert "alpah=0.2" in app.text
    assert app.address == {"lambda": "2", "keypoints": "100"}
    assert "alpah" not in app.set("alpha", 0.3).text


def test_the_evidence_shows_its_thresholds():
    app = Headless(example="outline")
    shown = "".join(one.proto.body for one in app.app.get("html"))
    assert shown.count(" needed)") + shown.count(" allowed)") >= len(app.match.evidence) > 0


def act_at_random(app, draw):
    names = [upload.file.name[0] for _, upload in sorted(app.session.files.items())]
    actions = {
        "set": lambda: app.annotate(*draw.choice([("preset", "paper"), ("preset", None), ("alpha", 0.3)])),
        "change page": lambda: app.go("learn" if app.page == "home" else "home"),
    }
    if len(app.history) > 1:
        actions["Back"] = app.back
    if app.page == "home":
        actions["drop one"] = lambda: app.drop(draw.choice("ab"), edge_list(draw.choice("pqrs")))
        actions["drop two"] = lambda: app.drop("a", *map(edge_list, draw.sample("pqrs", 2)))
    if app.page == "home" and app.session.can_swap:
        side = draw.randrange(2)
        actions |= {
            "remove": lambda: app.press(f"remove_{'ab'[side]}"),
            "swap": lambda: app.press("swap_sides"),
            "known pairs": lambda: app.drop("seeds", known_pairs(*names)),
            "node tables": lambda: app.drop("attributes_a", *map(node_table, names)),
            "node table": lambda: app.drop(f"attributes_{'ab'[side]}", node_table(names[side])),
            "typed pair": lambda: app.annotate("seeds", f"{names[0]}2,{names[1]}2"),
            "edges": lambda: app.set("edges", draw.choice(["directed", "undirected"])),
        }
    name = draw.choice(list(actions))
    actions[name]()
    return name


def open_afresh(app):
    """A new tab, given the files that are named on this one's screen, and its address."""
    fresh, screen = Headless(example="karate"), app.text
    pair = [text.value[0] for side in "ab" for text in app.app.get_by_key(f"held_{side}").text]
    for side, name in zip("ab", pair, strict=True):
        fresh.drop(side, edge_list(name))
    for zone, file in {
        "seeds": known_pairs(*pair),
        "attributes_a": node_table(pair[0]),
        "attributes_b": node_table(pair[1]),
    }.items():
        if any(getattr(one, "key", None) == f"held_{zone}" for one in app.app):
            assert file[0] in screen
            fresh.drop(zone, file)
    return fresh.follow(**app.address)


@pytest.mark.parametrize("seed", range(3))
def test_after_any_actions_the_result_is_that_of_a_fresh_tab(app, monkeypatch, seed):
    # The first example is slow, and only fills the screen while a zone is empty.
    monkeypatch.setattr("pfp._ui.picker.EXAMPLES", {"karate": EXAMPLES["karate"]})
    draw, done = random.Random(seed), []
    app.drop("a", edge_list("p"), edge_list("q"))
    while len(done) < 14 or not (app.page == "home" and app.session.can_swap):
        done.append(act_at_random(app, draw))
        assert not app.app.error, done
    fresh = open_afresh(app)
    assert fresh.match.settings == app.match.settings, done
    assert fresh.match.labels == app.match.labels, done
    assert fresh.match.scores.tolist() == app.match.scores.tolist(), done
    assert fresh.address == app.address, done
