import csv
import io
import pickle
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from pfp._core.errors import InputError
from pfp._formats import EXTENSIONS, load, load_pair, read_cloud
from tests.formats.samples import (
    CLOUDS,
    EVERYTHING,
    IMAGES,
    LABELLED_GRAPHS,
    POINTS,
    file,
    load_cloud,
    load_graph,
    rows,
)

EITHER = file("0 1\n1 2\n2 3\n3 0\n", "either.txt")


class Pipe(io.RawIOBase):
    """Cannot seek, and gives a few bytes at a time."""

    def __init__(self, data):
        self._rest = io.BytesIO(data)

    def read(self, size=-1):
        return self._rest.read(50)


def test_paths_streams_and_uploads(tmp_path):
    path = tmp_path / "nuage é 点.ply"
    path.write_bytes(CLOUDS["big.ply"])
    with path.open("rb") as stream:
        stream.read(7)
        upload = pickle.loads(pickle.dumps(file(path.read_bytes(), path.name)))
        for source in (path, str(path), stream, stream, upload):
            assert load(source).name == path.name
            assert_array_equal(read_cloud(source), POINTS)
        assert stream.tell() == 7


@pytest.mark.parametrize("wrap", [io.BytesIO, Pipe])
def test_a_nameless_stream_can_be_read_twice(wrap):
    stream = wrap(CLOUDS["scan.xyz"])
    assert_array_equal(read_cloud(stream), POINTS)
    assert load(stream, name="the first cloud").name == "the first cloud"


def test_what_is_loaded_is_returned_as_it_is():
    cloud = load(POINTS)
    assert load(cloud) is load_cloud(cloud) is load_pair(cloud, POINTS)[0] is cloud
    with pytest.raises(InputError, match="a point cloud, not a graph"):
        load_graph(cloud)


def test_paths_that_are_not_files(tmp_path):
    with pytest.raises(InputError, match=r"^gone\\n\.ply: no such file in "):
        load(tmp_path / "gone\n.ply")
    with pytest.raises(InputError, match="folder"):
        load(tmp_path)


def test_an_ambiguous_table_says_how_it_was_read_and_can_be_overridden():
    source = file("0 1 1\n1 0 2\n1 2 0\n", "three.txt")
    assert load(source).notices[0].startswith("three.txt: read as an adjacency matrix")
    assert "--kind" in load_graph(source).notices[0]
    assert load(source, kind="matrix").adjacency[1, 2] == 2
    assert load(source, kind="edges").labels == ["0", "1", "2"]
    assert load(source, kind="cloud").points.shape == (3, 3)
    assert load(source, kind="cloud").notices == ()
    with pytest.raises(InputError, match="kind must be one of"):
        load(source, kind="mesh")


def test_an_ambiguous_table_follows_its_partner():
    a, _ = load_pair(EITHER, file(rows("{x} {y}")))
    assert a.kind == "cloud"
    assert "read as a point cloud" in a.notices[0]
    _, b = load_pair(file(LABELLED_GRAPHS["g.gml"]), file("10 200\n35 47\n300 81\n"))
    assert b.kind == "graph"
    assert [graph.kind for graph in load_pair(EITHER, EITHER)] == ["graph", "graph"]


@pytest.mark.parametrize(
    ("a", "b", "message"),
    [
        (
            file(IMAGES["a.png"], "a.png"),
            file(rows(), "b.xyz"),
            "a.png is an image but b.xyz is a point cloud",
        ),
        (file(rows("{x} {y}"), "a.xyz"), POINTS, "a.xyz is 2-D but the second input is 3-D"),
        (EITHER, file(IMAGES["a.png"], "b.png"), "either.txt is a graph but b.png is an image"),
    ],
)
def test_pairs_that_cannot_be_matched(a, b, message):
    with pytest.raises(InputError, match=message):
        load_pair(a, b)


@pytest.mark.parametrize("name", ["scan.xyz", "scan.npy", "little.ply"])
def test_one_array_name_serves_an_archive_beside_a_plain_file(name):
    for cloud in load_pair(file(CLOUDS[name]), file(CLOUDS["scan.npz"]), arrays=("points", "points")):
        assert_array_equal(cloud.points, POINTS)


def test_the_advertised_extensions_cover_the_samples():
    for name, data in EVERYTHING.items():
        assert name.removesuffix(".gz").endswith(EXTENSIONS[load(file(data, name)).kind])


def test_reader_libraries_load_only_when_needed():
    heavy = {"pandas", "networkx", "laspy", "pillow_heif", "PIL", "cv2", "tifffile", "scipy.io"}
    heavy |= {"imagecodecs"}
    script = (
        "import sys, types; sys.modules['pfp'] = package = types.ModuleType('pfp');"
        f"package.__path__ = {list(sys.modules['pfp'].__path__)!r};"
        f"import pfp._formats; print(sorted({heavy!r} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"


def test_other_programs_files_read_to_their_expected_size(data):
    with (data / "formats/expected.csv").open() as stream:
        expected = {row["file"]: row["expected"] for row in csv.DictReader(stream)}

    def size(loaded):
        if loaded.kind == "image":
            return "{1}x{0}".format(*loaded.pixels.shape)
        return str(len(loaded.points if loaded.kind == "cloud" else loaded.labels))

    assert {name: size(load(data / "formats" / name)) for name in expected} == expected
    assert np.ptp(load(data / "formats/image/16bit.MM.cropped.tif").pixels) > 200


def test_research_data_is_recognised_unaided(data):
    assert load(data / "house/house1").points.shape == (30, 2)
    assert load(data / "networks/yeast/yeast5_Y2H1.txt").labels == [str(node) for node in range(1004)]
    facebook = load(data / "networks/soc-facebook.txt").adjacency
    assert (facebook.shape[0], facebook.max()) == (4039, 1)
    assert load(data / "networks/celegans/elegans_connectomes.mat", array="Achem").adjacency.shape == (
        279,
        279,
    )
    assert load(data / "clouds/cpd/cpd_data3D_face50.mat", array="Y{50}").points.shape == (392, 3)
