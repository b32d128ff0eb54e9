import pytest

import pfp
from pfp._examples.collections import generate_tiles
from pfp._examples.images import load_photograph
from tests.many.planted import posed_copies, sample_graphs


@pytest.fixture(scope="package")
def photographs():
    """Six tiles of one picture, and a stranger."""
    views = [pixels for pixels, _ in generate_tiles()]
    return pfp.match_many([*views, load_photograph("chelsea")[:120, :150]], keypoints=500, features="sift")


@pytest.fixture(scope="package")
def clouds():
    return pfp.match_many(posed_copies(4)[0])


@pytest.fixture(scope="package")
def networks():
    """Two families, in turn."""
    return pfp.match_many(
        [graph for pair in zip(sample_graphs(3, 1), sample_graphs(3, 2), strict=True) for graph in pair]
    )
