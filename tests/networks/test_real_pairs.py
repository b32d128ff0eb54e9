"""Real pairs of networks, with default settings."""

import csv

import pytest

import pfp
from tests.networks.planted import share_right


@pytest.mark.parametrize(
    ("name", "attributes", "seeds", "least"),
    [("douban", True, True, 0.8), ("douban", True, False, 0.75), ("phone-email", False, True, 0.35)],
)
def test_real_pairs(data, name, attributes, seeds, least):
    folder = data / "networks" / name
    truth, given = (
        dict(list(csv.reader((folder / f"{table}.csv").read_text().splitlines()))[1:])
        for table in ("truth", "seeds")
    )
    match = pfp.match_graphs(
        folder / "a_edges.csv",
        folder / "b_edges.csv",
        attributes=(folder / "a_nodes.csv", folder / "b_nodes.csv") if attributes else None,
        seeds=folder / "seeds.csv" if seeds else None,
    )
    given = given if seeds else {}
    right = share_right(match, truth, given)
    assert right >= least
    assert not match.notices
    found = [truth.get(a) == b for a, b in match.labels[len(given) :]]
    assert sum(found[: len(found) // 10]) / (len(found) // 10) > right + 0.15
    assert not seeds or match.metrics["estimated_accuracy"] == pytest.approx(right, abs=0.1)
