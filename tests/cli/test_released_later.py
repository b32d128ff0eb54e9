"""The names released at 88757c6 and since. As with test_released.py: add to this file, and never adapt it."""

import inspect
import re

import pytest

import pfp
from tests.command import ENVIRONMENT, run_pfp

ARGUMENTS = {
    "match_images": {"features": "auto", "seeds": None, "regions": None, "landmarks": None},
    "match_clouds": {"scale": "auto", "seeds": None, "attributes": None},
    "match_graphs": {"attributes": None, "seeds": None},
}
FLAGS = """--png --aligned --matrix --features --seeds --regions --landmarks --scale --attributes --gif
--fundamental --evidence --alternative"""
EXAMPLES = ["stains_a.png", "lidar_a.ply", "attributes_a.csv", "attributes_nodes_a.csv"]


@pytest.mark.parametrize("name", ARGUMENTS)
def test_arguments_keep_their_names_and_defaults(name):
    taken = inspect.signature(getattr(pfp, name)).parameters
    assert {key: taken[key].default for key in ARGUMENTS[name]} == ARGUMENTS[name]


def test_flags_keep_their_names():
    shown = run_pfp("match", "--help", env=ENVIRONMENT | {"COLUMNS": "200"}).stdout
    assert set(FLAGS.split()) <= set(re.findall(r"--[a-z]+", shown))


def test_examples_keep_their_names(examples):
    assert all((examples / name).is_file() for name in EXAMPLES)


def test_a_match_keeps_its_fields(examples):
    match = pfp.match_clouds(examples / "outline_a.csv", examples / "outline_b.csv")
    assert list(match.stages) == ["appearance", "solver", "checked"]
    assert match.metrics["scale"] > 0
    assert all(
        len(stage.pairs) == len(stage.scores) == len(stage.points_b) for stage in match.stages.values()
    )
    assert match.transfer(match.points_a[:3]).shape == (3, 2)
    assert match.evidence
    assert all(row.name and row.holds for row in match.evidence)
    assert all(isinstance(row.value, float) and isinstance(row.needed, float) for row in match.evidence)
    assert match.alternatives == ()
    assert match.fundamental is None
