"""Patterns in the list of inputs, and clouds with missing points."""

import numpy as np
import pytest

import pfp
from pfp._core.patterns import expand_patterns
from tests.many.planted import posed_copies


@pytest.mark.parametrize(
    ("typed", "names"),
    [
        ("*.npy", ["a1.npy", "a2.npy", "a[1].npy"]),
        ("a[2-9].np?", ["a2.npy"]),
        ("a[1].npy", ["a[1].npy"]),
        ("**/b*", ["b.npy"]),
        ("*.ply", ["*.ply"]),
    ],
)
def test_a_pattern_that_names_no_file_is_expanded(tmp_path, typed, names):
    (folder := tmp_path / "Trip [2019]").joinpath("more").mkdir(parents=True)
    for name in ("a2.npy", "a[1].npy", "a1.npy", "._a1.npy", "more/b.npy"):
        (folder / name).touch()
    assert [path.name for path in expand_patterns([folder / typed])] == names


def test_the_library_and_the_command_take_a_pattern(command, tmp_path):
    for number, points in enumerate(posed_copies(3)[0]):
        np.save(tmp_path / f"scan_{number}.npy", points)
    assert pfp.match_many(str(tmp_path / "scan_[02].npy")).names == ["scan_0.npy", "scan_2.npy"]
    assert "scan_0.npy, scan_1.npy, scan_2.npy" in command("many", tmp_path / "*.npy", "--jobs", 1)[1]
    with pytest.raises(pfp.InputError, match="no file or folder matches"):
        pfp.match_many(tmp_path / "*.ply")


def test_missing_points_shift_no_rows(tmp_path):
    clouds = posed_copies(3)[0]
    clouds[0][[5, -1]] = clouds[1][:3] = np.nan
    pfp.save(many := pfp.match_many(clouds), tmp_path)
    pfp.save(many.match(0, 1), tmp_path / "pair.json")
    saved = pfp.load(tmp_path / "result.json").match(0, 1), pfp.load(tmp_path / "pair.json")
    for match in (many.match(0, 1), *saved):
        assert len(match.pairs) > 100
        assert np.array_equal(np.isnan(match.aligned), np.isnan(clouds[0]))
        assert np.allclose(match.aligned[match.pairs[:, 0]], clouds[1][match.pairs[:, 1]], atol=1e-5)
    assert pfp.read_cloud(tmp_path / "merged.ply").shape == (3 * 140 - 5, 3)
