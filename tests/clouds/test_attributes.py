"""What is known of points besides their positions."""

import io

import numpy as np
import pytest

import pfp
from benchmarks.clouds import disguised
from benchmarks.clouds_surveys import planted, scattered, surveyed
from tests.clouds import shapes
from tests.clouds.shapes import assert_sound


def named(text, name):
    stream = io.BytesIO(text.encode())
    stream.name = name
    return stream


def molecule(elements, points):
    lines = [f"{element} {x} {y} {z}" for element, (x, y, z) in zip(elements, points, strict=True)]
    return named("\n".join([str(len(lines)), "a molecule", *lines]), "molecule.xyz")


def with_attributes(a, b, own, theirs):
    case = disguised(a, b, 0)
    match = pfp.match_clouds(case.a, case.b, attributes=(own, theirs[case.origin]))
    assert_sound(case, match)
    return case, match


def test_colours_pair_cells_that_positions_cannot():
    rng = np.random.default_rng(0)
    cells, colours = rng.random((120, 3)) * [9, 4, 3], rng.random((120, 3))
    others = rng.normal(shapes.waved(cells, 0.1), 0.4)
    case, match = with_attributes(cells, others, colours, rng.normal(colours, 0.08))
    assert case.share_right(match.pairs) > 0.9
    assert match.strategy == "attributes"
    assert not with_attributes(cells, others, colours, rng.permutation(colours))[1].found


def test_an_attribute_that_follows_the_shape_proves_nothing():
    a, b = (np.random.default_rng(seed).random((100, 3)) * [9, 4, 3] for seed in range(2))
    assert not with_attributes(a, b, a[:, :2], b[:, :2])[1].found


def test_attributes_single_out_the_step_of_a_grid():
    rng = np.random.default_rng(0)
    a, b, truth = surveyed(planted("square", 12, 0, rng), "plot", rng, noise=0.01, missing=0)
    heights = rng.random(len(b))
    case, match = with_attributes(a, b, rng.normal(heights[truth[:, 1]], 0.05), heights)
    assert sorted(zip(match.pairs[:, 0], case.origin[match.pairs[:, 1]], strict=True)) == list(
        map(tuple, truth)
    )


def test_attributes_choose_between_two_copies():
    motif = scattered(30, 2, np.random.default_rng(0))
    kinds = np.array(list("abc" * 10 + "bca" * 10))
    case, match = with_attributes(
        motif, shapes.noisy(np.vstack([motif, motif + 12]), 0.002), kinds[:30], kinds
    )
    assert case.share_right(match.pairs) == 1
    assert not match.alternatives


def test_elements_break_a_molecule_s_symmetry_unasked():
    ring, elements = np.c_[1.4 * shapes.ring(6), np.zeros(6)], np.array(list("NCOCCC"))
    case = disguised(ring, ring, 0, 1)
    match = pfp.match_clouds(molecule(elements, case.a), molecule(elements[case.origin], case.b))
    assert case.share_right(match.pairs) == 1
    assert not match.notices


def test_atoms_of_different_elements_are_never_paired():
    atoms, elements = 9 * shapes.scatter(24, 3), np.array(list("CCNO" * 6))
    changed = np.where(np.arange(24) == 5, "S", elements)
    match = pfp.match_clouds(molecule(elements, atoms), molecule(changed, atoms))
    assert sorted(match.pairs.tolist()) == [[row, row] for row in range(24) if row != 5]
    match = pfp.match_clouds(molecule(elements, atoms), molecule(["Si"] * 24, atoms))
    assert "same_element" in shapes.list_failed(match)


def test_columns_are_named_and_a_missing_one_is_refused():
    def table():
        rows = (f"{x},{y},{row % 7}" for row, (x, y) in enumerate(shapes.scatter(20, 2)))
        return named("\n".join(["x,y,height", *rows]), "trees.csv")

    assert pfp.match_clouds(table(), table(), attributes="height").settings["attributes"] == ["height"]
    with pytest.raises(pfp.InputError, match=r"no column .girth.; it has .height"):
        pfp.match_clouds(table(), table(), attributes="girth")
