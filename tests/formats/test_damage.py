"""Whatever happens to a file's bytes, reading it gives a sound result or an InputError."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pfp._core.errors import InputError
from pfp._formats import KINDS, load
from tests.formats.samples import EVERYTHING, file

# In these, a cut leaves a shorter file that is just as valid.
WITHOUT_A_LENGTH = (".xyz", ".csv", ".txt", ".edgelist", ".obj", ".net", ".pdb", ".lgl", ".vtk")


def assert_sound_or_refused(data, name, kind=None):
    try:
        loaded = load(file(data, name), kind=kind)
    except InputError as error:
        assert str(error).startswith(f"{name}: ")
        assert "\n" not in str(error)
        return
    if loaded.kind == "image":
        assert loaded.pixels.dtype == np.uint8
    elif loaded.kind == "cloud":
        assert np.isfinite(loaded.points).all()
    else:
        assert loaded.adjacency.shape == (len(loaded.labels),) * 2
        assert np.isfinite(loaded.adjacency.data).all()


@pytest.mark.parametrize("name", EVERYTHING)
def test_truncated_and_altered_bytes(name):
    rng = np.random.default_rng(0)
    original = np.frombuffer(EVERYTHING[name], np.uint8)
    for _ in range(25):
        assert_sound_or_refused(original[: rng.integers(len(original))].tobytes(), name)
        altered = original.copy()
        reach = rng.choice([min(300, len(original)), len(original)])  # headers are where damage does most
        altered[rng.integers(reach, size=3)] = rng.choice([0, 255, ord("9"), rng.integers(256)], size=3)
        assert_sound_or_refused(altered.tobytes(), name)


@pytest.mark.parametrize("name", [name for name in EVERYTHING if not name.endswith(WITHOUT_A_LENGTH)])
@pytest.mark.parametrize("share", [0.3, 0.6, 0.8])
def test_a_cut_is_noticed_where_the_format_has_a_length(name, share):
    data = EVERYTHING[name]
    with pytest.raises(InputError, match=name):
        load(file(data[: int(share * len(data))], name))


CELLS = st.sampled_from(["", "0", "1", "2.5", "1,5", "x", "y", "source", "target", "nan", "#", '"', "a b"])


@pytest.mark.parametrize("kind", [None, *KINDS])
@given(st.lists(st.lists(CELLS, max_size=5), max_size=7), st.sampled_from(",; \t"))
def test_any_table(kind, rows, delimiter):
    assert_sound_or_refused("\n".join(map(delimiter.join, rows)), "table.txt", kind)
