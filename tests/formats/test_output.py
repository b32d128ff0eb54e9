import csv
import io
import os

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from pfp._core.errors import InputError
from pfp._formats import read_cloud
from pfp._formats.output import encode_csv, encode_ply, write_atomically
from tests.formats.samples import POINTS, file


def test_a_new_file_gets_the_usual_permissions_and_an_old_one_keeps_its_own(tmp_path):
    usual, result = tmp_path / "usual", tmp_path / "result"
    usual.write_bytes(b"")
    write_atomically(result, b"one")
    assert result.stat().st_mode == usual.stat().st_mode
    usual.chmod(0o600)
    mode = usual.stat().st_mode
    write_atomically(usual, b"two")
    assert (usual.read_bytes(), usual.stat().st_mode) == (b"two", mode)


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def disk_full(_):
        raise OSError(28, "No space left on device")

    path = tmp_path / "result.csv"
    path.write_bytes(b"old")
    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(InputError, match=r"result\.csv: cannot be written: No space left"):
        write_atomically(path, b"new")
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_bytes() == b"old"


@pytest.mark.parametrize("place", ["missing/result.csv", "."])
def test_an_unwritable_place(tmp_path, place):
    with pytest.raises(InputError, match="cannot be written"):
        write_atomically(tmp_path / place, b"data")


def test_csv_text_stays_text_and_numbers_stay_numbers():
    formulas = ["=1+1", "+SUM(A1)", "-2+3", "@cmd", " =1", "\t=1"]
    harmless = [-1.5, np.float32(-0.5), np.int8(-3), "-1.5", "Zoë", 'a,"b"\nc', "007"]
    data = encode_csv(["=name"], [[cell] for cell in formulas + harmless])
    assert data.startswith(b"\xef\xbb\xbf")
    cells = [cell for (cell,) in csv.reader(io.StringIO(data.decode("utf-8-sig"), newline=""))]
    assert cells == ["'=name", *(f"'{cell}" for cell in formulas), *map(str, harmless)]


def test_a_written_cloud_reads_back_exactly():
    points = POINTS / 3 + 5e6
    assert_array_equal(read_cloud(file(encode_ply(points))), points)
    assert_array_equal(read_cloud(file(encode_ply(points[:, :2]))), points * [1, 1, 0])


def test_distances_are_a_fourth_property():
    distances = np.arange(len(POINTS)) / 7
    data = encode_ply(POINTS, distances)
    header, _, body = data.partition(b"end_header\n")
    assert header.endswith(b"property double z\nproperty double scalar_distance\n")
    assert_array_equal(np.frombuffer(body, "<f8")[3::4], distances)
    assert_array_equal(read_cloud(file(data)), POINTS)
