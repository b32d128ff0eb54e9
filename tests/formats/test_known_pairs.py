"""A header sets the order of known pairs, pins and landmarks alike, or is refused."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from pfp._clouds.options import read_seeds
from pfp._core.errors import InputError
from pfp._formats import load, load_image, read_records
from pfp._images.inputs.annotations import read_landmarks, read_pins
from pfp._networks.given.known import read_known_pairs
from tests.formats.samples import PICTURE, POINTS, file, load_cloud, workbook, written


def named(loaded, *names):
    return [replace(loaded, name=name) for name in names]


GRAPHS = named(load(nx.cycle_graph(12)), "yeast.csv", "human.csv")
CLOUDS = named(load_cloud(POINTS), "yeast.ply", "human.ply")
IMAGES = named(load_image(PICTURE), "day.png", "night.png")
PAIRS, PINS = [[3, 7], [4, 9], [5, 2]], np.array([[1.5, 2, 3, 4], [5, 6, 7, 8], [9, 10, 11, 12]])
KINDS = {
    "graph": lambda seeds: read_known_pairs(seeds, *GRAPHS).pairs.tolist(),
    "cloud": lambda seeds: read_seeds(seeds, *CLOUDS).tolist(),
}


def forms(frame):
    header = " ".join(frame.columns)
    yield frame
    yield file(frame.to_csv(index=False))
    yield file(frame.to_csv(sep=";", decimal=","))
    yield file(workbook(seeds=[list(frame), *frame.to_numpy().tolist()]))
    if header.count(" ") < frame.shape[1]:
        yield file(written(np.savetxt, frame, header=f"made by hand\n{header}"))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "header",
    [
        "a,b", "Source,Target", "from,to", "left,right", "row_a,row_b", "nodeA,nodeB", "ida,idb", "G1,G2",
        "id (a),id (b)", "graph 0,graph 1", "i,j", "yeast,human", "yeast_gene,Human protein",
    ],
)  # fmt: skip
def test_pairs_in_the_order_that_the_header_gives(kind, header):
    frame = pd.DataFrame(PAIRS, columns=header.split(","))
    for ordered in (frame, frame.iloc[:, ::-1], frame.assign(score_a=0.5, x_b=1).iloc[:, [2, 1, 3, 0]]):
        for seeds in forms(ordered):
            assert KINDS[kind](seeds) == PAIRS


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "top", ["", "id,id\n", "node,node.1\n", "# run 1\n", "# known pairs\n", "Seeds\na,b\n"]
)
def test_pairs_in_the_usual_order(kind, top):
    assert KINDS[kind](file(top + "3,7\n4,9\n5,2\n")) == KINDS[kind](pd.DataFrame(PAIRS)) == PAIRS


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("header", ["fixed,moving", "a,a2,score", "b,weight", "x,y", "a,b,a"])
def test_a_header_that_cannot_be_understood_is_refused(kind, header):
    names = header.split(",")
    frame = pd.DataFrame(np.tile(PAIRS, 2)[:, : len(names)], columns=names)
    for seeds in (frame, file(frame.to_csv(index=False))):
        with pytest.raises(
            InputError, match=f'"{header}" does not say which column is which; name them a and b'
        ):
            KINDS[kind](seeds)


def test_a_and_b_are_the_inputs_in_order_whatever_their_files_are_called():
    assert read_known_pairs(file("a,b\n3,7\n"), *named(GRAPHS[0], "b.csv", "a.csv")).labels == [(3, 7)]
    assert read_known_pairs(file("g1,g2\n3,7\n"), *named(GRAPHS[0], "g2.csv", "g1.csv")).labels == [(7, 3)]
    assert read_known_pairs(file("g_noisy,g\n3,7\n"), *named(GRAPHS[0], "g.csv", "g_noisy.csv")).labels == [
        (7, 3)
    ]


@pytest.mark.parametrize("files", [("right.png", "left.png"), ("hall_right.png", "hall_left.png")])
def test_a_side_that_is_also_a_files_name_means_that_file(files):
    pins = file("x_left,y_left,x_right,y_right\n1,2,3,4\n")
    assert read_pins(pins, *named(IMAGES[0], *files)) == ((3, 4, 1, 2),)


def test_a_saved_table_of_matches_serves_every_kind():
    saved = file("a,b,score,x_a,y_a,x_b,y_b\n3,7,0.9,1,2,4,5\n")
    assert KINDS["graph"](saved) == KINDS["cloud"](saved) == [[3, 7]]
    assert read_pins(saved, *IMAGES) == ((1, 2, 4, 5),)


def test_a_first_pair_is_not_lost_as_a_header():
    letters = load(nx.cycle_graph(["a", "b", "c", "v2", "u1"]))
    known = read_known_pairs(file("b,a\nc,c\n"), letters, letters)
    assert known.labels == [("b", "a"), ("c", "c")] and "for a pair and not a header" in known.notices[0]
    assert read_known_pairs(file("b,a\nb,c\n"), letters, letters).labels == [("c", "b")]
    assert read_known_pairs(file("v2,u1\nc,c\n"), letters, letters).labels == [("v2", "u1"), ("c", "c")]


def test_a_quoted_label_is_no_comment():
    graph = load(nx.cycle_graph(["1", "2", "3", "#4"]))
    for seeds in ('1,2\n"#4",3\n2,1\n', workbook(s=[["# seeds"], [1, 2], ["#4", 3], [2, 1]])):
        assert read_known_pairs(file(seeds), graph, graph).labels == [("1", "2"), ("#4", "3"), ("2", "1")]
    assert read_known_pairs(file('"#4","#4"\n'), graph, graph).labels == [("#4", "#4")]
    known = read_known_pairs(file("1,2\n#4,3\n2,1\n"), graph, graph)
    assert len(known.labels) == 2 and "skipped as comments" in known.notices[0]


@pytest.mark.parametrize(
    "header",
    [
        "xa,ya,xb,yb", "x1,y1,x2,y2", "X0,Y0,X1,Y1", "ax,ay,bx,by", "src_x,src_y,dst_x,dst_y", "u1,v1,u2,v2",
        "col_a,row_a,col_b,row_b", "day x,day y,night x,night y",
        "x_left (px),y_left (px),x_right (px),y_right (px)",
    ],
)  # fmt: skip
@pytest.mark.parametrize("order", [[0, 1, 2, 3], [1, 0, 3, 2], [0, 2, 1, 3], [2, 3, 0, 1]])
def test_pins_in_the_order_that_the_header_gives(header, order):
    for pins in forms(pd.DataFrame(PINS, columns=header.split(",")).iloc[:, order]):
        assert np.array_equal(read_pins(pins, *IMAGES), PINS)


@pytest.mark.parametrize("header", ["x,y,x,y", "x,y,x.1,y.1", "x,y,x',y'", "x,y,x2,y2", "0,1,2,3"])
def test_pins_whose_header_tells_the_sides_by_their_order(header):
    assert np.array_equal(
        read_pins(file(written(np.savetxt, PINS, "%g", ",", header=header, comments="")), *IMAGES), PINS
    )


@pytest.mark.parametrize("top", ["y x y x", "Pins\nya xa yb xb", "# y x y x", "% y1, x1, y2, x2"])
@pytest.mark.parametrize("delimiter", " ;")
def test_a_header_in_a_comment_or_with_another_delimiter(top, delimiter):
    pins = file(f"{top}\n" + "1,5 2 3 4\n5 6 7 8,5\n".replace(" ", delimiter))
    assert read_pins(pins, *IMAGES) == ((2, 1.5, 4, 3), (6, 5, 8.5, 7))


@pytest.mark.parametrize("header", ["p,q,r,s", "x1,y1,x1,y2", "x,y,w,h", "xa,ya,xb,z"])
def test_pins_under_a_header_that_cannot_be_understood(header):
    with pytest.raises(InputError, match="name them xa, ya, xb and yb"):
        read_pins(file(f"{header}\n1,2,3,4\n"), *IMAGES)


@pytest.mark.parametrize("header", ["y,x", "row,col", "v,u", "axis-0,axis-1", "ya,xa", "pos_y,pos_x"])
def test_landmarks_in_the_order_that_the_header_gives(header):
    frame = pd.DataFrame(PINS[:, 1::-1], columns=header.split(","))
    for marks in read_landmarks((frame, file(frame.to_csv())), *IMAGES):
        assert np.array_equal(marks.points, PINS[:, :2])


def test_one_table_of_landmarks_serves_both_images():
    both = file(pd.DataFrame(PINS[:, ::-1], columns=["y_b", "x_b", "y_a", "x_a"]).to_csv())
    assert np.array_equal(np.hstack([marks.points for marks in read_landmarks((both, both), *IMAGES)]), PINS)
    with pytest.raises(InputError, match=r'"down,across" does not say .* x and y'):
        read_landmarks((file("down,across\n1,2\n3,4\n5,6\n"), both), *IMAGES)


def test_a_decimal_comma_in_a_list_of_pairs():
    def scales(text):
        return [
            (row["scale"], row["seeds"])
            for row in read_records(file(text), ("a", "b"), ("scale", "seeds"), ["scale"])
        ]

    assert scales("a;b;scale;seeds\np;q;1,0;1,0\np;q;1,000;\n") == [("1.0", "1,0"), ("1.000", "")]
    assert scales('a,b,scale,seeds\np,q,"0,001",\np,q,"1,000",\n') == [("0.001", ""), ("1,000", "")]
