import csv
import io
import json
import math
import re
from dataclasses import replace
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pfp
from pfp._api.run import match_pair
from pfp._examples.catalogue import EXAMPLES
from pfp._matching.criteria import Evidence
from pfp._matching.decision import select_alternative
from pfp._matching.result import get_rank
from pfp._matching.settings import Settings
from pfp._plots.correspondences import plot_correspondences
from pfp._saving import encode

SAMPLES = sorted((Path(__file__).parents[1] / "samples").glob("format*.json"))
HOSTILE = ["=1+1", "<img src=x onerror=alert(1)>", "</script><b>", "007", "**ünï**"]
NOT_SAVED = ("_resamplers", "_unrefined")  # a cache, and a run that only sweeps and comparisons read


def match_example(key, **chosen):
    pair = EXAMPLES[key].build()
    return match_pair(pair.a, pair.b, Settings.from_values(**chosen))


def assert_same(saved, original):
    if hasattr(original, "__dataclass_fields__"):
        for name, value in vars(original).items():
            if name not in NOT_SAVED:
                assert_same(getattr(saved, name), value)
    elif isinstance(original, dict):
        assert saved.keys() == original.keys()
        for key, value in original.items():
            assert_same(saved[key], value)
    elif isinstance(original, tuple):
        for one, other in zip(saved, original, strict=True):
            assert_same(one, other)
    elif isinstance(original, np.ndarray):
        assert saved.shape == original.shape
        assert np.array_equal(saved, original)
    else:
        assert saved == original


def assert_contains(saved, older):
    """A later release may add keys at any depth, and may change nothing else."""
    if isinstance(older, dict):
        for key, value in older.items():
            assert_contains(saved[key], value)
    elif isinstance(older, list) and older and isinstance(older[0], dict):
        for one, other in zip(saved, older, strict=True):
            assert_contains(one, other)
    else:
        assert saved == older


@pytest.mark.parametrize(
    ("key", "chosen"),
    [
        ("viewpoint", {"nodes": 300}),
        ("outline", {}),
        ("pose", {"preset": "paper"}),
        ("karate", {"lam": math.inf}),
    ],
)
def test_a_result_opens_whole(key, chosen, tmp_path):
    match = match_example(key, **chosen)
    pfp.save(match, tmp_path / "result.json")
    assert_same(pfp.load(tmp_path / "result.json"), match)
    json.loads((tmp_path / "result.json").read_text(), parse_constant=pytest.fail)  # no NaN or Infinity


def test_there_is_a_stored_sample_of_each_kind():
    assert {pfp.load(sample).kind for sample in SAMPLES} == {"image", "cloud", "graph"}


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.name)
def test_stored_samples_still_open_and_draw(sample):
    match = pfp.load(sample)
    assert_contains(json.loads(encode(match, "json")), json.loads(sample.read_text()))
    assert sum(
        len(trace.x) for trace in plot_correspondences(match, 100).data if trace.meta == "lines"
    ) == 3 * len(match.pairs)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"[1]", "not a FastPFP result"),
        (b'{"format": 2}', "upgrade"),
        (b'{"format": 1}', "incomplete"),
        (b'{"form', "truncated"),
    ],
)
def test_other_files_are_refused(content, cause, tmp_path):
    (tmp_path / "r.json").write_bytes(content)
    with pytest.raises(pfp.InputError, match=rf"r\.json.*{cause}"):
        pfp.load(tmp_path / "r.json")


@settings(max_examples=150)
@given(st.sampled_from(SAMPLES), st.data())
def test_a_damaged_result_is_refused_or_can_be_drawn(sample, draws):
    document = json.loads(sample.read_text())
    part = draws.draw(st.sampled_from([document, document["solution"], *document["inputs"]]))
    part[draws.draw(st.sampled_from(sorted(part)))] = draws.draw(
        st.sampled_from([None, -1, "x", [], [0, 0], [[1, 99999]], {}])
    )
    try:
        match = pfp.load(io.BytesIO(json.dumps(document).encode()))
    except pfp.InputError:
        return
    rows = encode(match, "csv").decode("utf-8-sig").splitlines()
    assert len(rows) == 1 + len(match.pairs)
    drawn = sum(len(trace.x) for trace in plot_correspondences(match, 100).data if trace.meta == "lines")
    assert drawn == 3 * len(match.pairs)  # two ends and a gap


def test_text_stays_text():
    graph = nx.path_graph(HOSTILE)
    graph.add_edge(HOSTILE[1], HOSTILE[3])
    match = pfp.match_graphs(graph, graph)
    cells = {row[0] for row in csv.reader(encode(match, "csv").decode("utf-8-sig").splitlines()[1:])}
    assert cells == {"'=1+1", *HOSTILE[1:]}
    page = encode(match, "html").decode()
    assert "<img src=x" not in page
    assert "</script><b>" not in page
    assert not re.search(r"<(script|link|img)[^>]*\b(src|href)=\"http", page)
    hover = "".join(text for trace in plot_correspondences(match, 100).data for text in trace.text or ())
    assert "&lt;img src=x" in hover
    assert "<img" not in hover
    assert {a for a, _ in pfp.load(io.BytesIO(encode(match, "json"))).labels} == set(HOSTILE)


def test_tuple_labels_survive():
    match = pfp.match_graphs(nx.grid_2d_graph(2, 3), nx.grid_2d_graph(3, 2))
    assert pfp.load(io.BytesIO(encode(match, "json"))).labels == match.labels


def reopen(match, without=None):
    """Save and load a match, as a release that lacks the key `without` would have saved it."""
    document = json.loads(
        encode(match, "json"), object_hook=lambda part: {key: part[key] for key in part if key != without}
    )
    return pfp.load(io.BytesIO(json.dumps(document).encode()))


@pytest.mark.parametrize("without", [None, "rank"])
@pytest.mark.parametrize(
    ("found", "selected", "ranks"),
    [
        (True, 0, [0, 1, 2]),
        (True, 1, [1, 0, 2]),
        (True, 2, [2, 0, 1]),
        (False, 1, [1, 2]),
        (False, 2, [2, 1]),
    ],
)
def test_a_selected_alternative_keeps_its_rank(found, selected, ranks, without):
    one = replace(pfp.load(SAMPLES[0]), evidence=(), alternatives=())
    others = tuple(replace(one, _rank=rank) for rank in (1, 2))
    match = replace(one, found=found, evidence=(Evidence("lead", 1.2, 1.1, found, ""),), alternatives=others)
    opened = reopen(select_alternative(match, selected) if selected else match, without)
    assert [get_rank(each) for each in (opened, *opened.alternatives)] == ranks


@pytest.mark.parametrize("without", [None, "at_most"])
def test_a_ceiling_opens_as_a_ceiling(without):
    rows = tuple(
        Evidence("measure", value, 2.0, (value < 2) == at_most, "", at_most=at_most)
        for value in (1.0, 3.0)
        for at_most in (False, True)
    )
    assert reopen(replace(pfp.load(SAMPLES[0]), evidence=rows), without).evidence == rows


@pytest.mark.parametrize(("kind", "emptied"), [("cloud", {"points": []}), ("image", {"size": [0, 0]})])
def test_a_saved_input_that_is_empty_is_refused(kind, emptied):
    document = json.loads(SAMPLES[0].with_name(f"format1_{kind}.json").read_text())
    document["inputs"][0] |= emptied
    with pytest.raises(pfp.InputError, match="result"):
        pfp.load(io.BytesIO(json.dumps(document).encode()))
