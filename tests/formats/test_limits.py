import gzip
import io
import json
import struct
import subprocess
import sys

import numpy as np
import pytest
import scipy.io
import tifffile

from pfp._core import limits
from pfp._core.errors import InputError
from pfp._formats import load
from tests.formats.samples import CLOUDS, IMAGES, file, pcd, ply, raw_workbook, workbook, written

CAPPED = """
import json, resource, sys
resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31))
from pfp._core.errors import InputError
from pfp._formats import load
refusals = {}
for path in sys.argv[1:]:
    try:
        load(path)
    except InputError as error:
        name, refusals[name] = str(error).split(": ", 1)
print(json.dumps(refusals))
"""


def npy_claiming(*shape):
    return written(
        np.lib.format.write_array_header_1_0, {"descr": "<f8", "fortran_order": False, "shape": shape}
    )


def patched(data, offset, layout, *values):
    new = struct.pack(layout, *values)
    return data[:offset] + new + data[offset + len(new) :]


def with_huge_tiles():
    stream = io.BytesIO(
        written(tifffile.imwrite, np.zeros((16, 16), np.uint8), tile=(16, 16), compression="zlib")
    )
    with tifffile.TiffFile(stream) as tiff:
        for name in ("TileWidth", "TileLength"):
            tiff.pages.first.tags[name].overwrite(60_000)
    return stream.getvalue()


CELL = written(scipy.io.savemat, {"c": np.array([1, "a"], object)})
ONE = "<c><v>1</v></c>"
OVER_LIMIT = {
    "wide.bmp": (patched(IMAGES["a.bmp"], 18, "<ii", 20_000, 20_000), "250 megapixels"),
    "heavy.bmp": (patched(IMAGES["a.bmp"], 18, "<ii", 15_000, 15_000), "GB of memory"),
    "wide.gif": (patched(IMAGES["a.gif"], 6, "<HH", 60_000, 60_000), "250 megapixels"),
    "many.ply": (ply("binary_little_endian", count=10**9), "limit of 20,000,000"),
    "many.pcd": (pcd("binary_compressed", 10**9), "limit of 20,000,000"),
    "many.off": (b"OFF\n1000000000 0 0\n", "limit of 20,000,000"),
    "many.laz": (patched(CLOUDS["scan.laz"], 107, "<I", 10**9), "limit of 20,000,000"),
    "many.npy": (npy_claiming(10**9, 3), "limit of 20,000,000"),
    "many.xyz": (b"1 2\n" * 20_100_000, "limit of 20,000,000"),
    "full.npy": (npy_claiming(10**5, 10**5), "limit"),
    "full.csv": ((b"0," * 25_000 + b"0\n") * 5, "limit of 20,000"),
    "many.mtx": (b"%%MatrixMarket matrix coordinate real general\n2000000000 2000000000 0\n", "limit of 5,"),
    "full.mtx": (b"%%MatrixMarket matrix array real general\n30000 30000\n", "limit of 20,000"),
    "corner.xlsx": (workbook(sheet=[[1, 2], *[[]] * 200_000, {"XFD": 1}]), "GB of memory"),
    "unplaced.xlsx": (raw_workbook(f'<row>{ONE * 2000}</row><row r="1000000">{ONE}</row>'), "GB of memory"),
    "note.xlsx": (
        raw_workbook('<row><c t="s"><v>0</v></c></row>' * 10_000, f"<si><t>{'note ' * 60_000}</t></si>"),
        "3,000,000,000 characters",
    ),
    "keys.graphml": (
        f"<graphml>{'<key/>' * 20_000}<graph>{'<node/>' * 20_000}</graph></graphml>".encode(),
        "GB of",
    ),
    "cells.mat": (patched(CELL, 160, "<ii", 1, 10**8), "100,000,000 cells"),
    "line.txt.gz": (gzip.compress(b"12 " * 10**6) * 30, "longest line"),
    "tile.tif": (with_huge_tiles(), "unpacking a tile"),
    "many.col": (b"p edge 2000000000 0\n", "limit of 5,"),
    "many.vtk": (CLOUDS["binary.vtk"].replace(b"POINTS 12", b"POINTS 1000000000"), "limit of 20,000,000"),
    "many.net": (b"*Vertices 2000000000\n*Edges\n", "limit of 5,"),
}


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a cap on address space")
def test_what_is_over_a_limit_is_refused_under_a_two_gigabyte_cap(tmp_path, pytestconfig):
    for name, (data, _) in OVER_LIMIT.items():
        (tmp_path / name).write_bytes(data)
    with (tmp_path / "huge.ply").open("wb") as stream:
        stream.truncate(3 * 2**30)  # a hole, which takes no disk
    command = [sys.executable, "-c", CAPPED, *map(str, tmp_path.iterdir())]
    refusals = json.loads(subprocess.check_output(command, cwd=pytestconfig.rootpath))
    for path in tmp_path.iterdir():
        path.unlink()
    assert "GB of memory" in refusals["huge.ply"]
    for name, (_, cause) in OVER_LIMIT.items():
        assert cause in refusals[name], name


def test_dense_problems(monkeypatch):
    monkeypatch.setattr(limits, "available_memory", lambda: 10**9)
    limits.require_dense(20_000, 100, "the match")
    with pytest.raises(InputError, match=r"the match is too large: 20,001 nodes.*20,000"):
        limits.require_dense(100, 20_001, "the match")
    with pytest.raises(InputError, match=r"needs about 1.6 GB of memory and 1.0 GB is free; use a smaller"):
        limits.require_dense(10_000, 10_000, "the match")


@pytest.mark.parametrize(
    ("membership", "folder", "names"),
    [
        ("0::/job/step", "job", ("memory.max", "memory.current", "inactive_file")),
        (
            "4:memory:/job",
            "memory",
            ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
        ),
    ],
)
def test_a_containers_limit_is_honoured(tmp_path, monkeypatch, membership, folder, names):
    (tmp_path / "cgroup").write_text(membership)
    (tmp_path / folder).mkdir()
    for name, content in ((names[0], "5000"), (names[1], "3000"), ("memory.stat", f"{names[2]} 1000")):
        (tmp_path / folder / name).write_text(content)
    monkeypatch.setattr(limits, "_CGROUP_ROOT", tmp_path)
    monkeypatch.setattr(limits, "_CGROUP_MEMBERSHIP", tmp_path / "cgroup")
    assert limits.available_memory() == 3000


def test_running_out_of_memory_is_a_refusal(monkeypatch):
    def exhausted(*_, **__):
        raise MemoryError

    monkeypatch.setattr(np, "loadtxt", exhausted)
    with pytest.raises(InputError, match=r"scan\.xyz: ran out of memory"):
        load(file(CLOUDS["scan.xyz"], "scan.xyz"))
