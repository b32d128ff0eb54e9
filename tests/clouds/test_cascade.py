"""The cascade: what each strategy is needed for, and that a new one needs only its own class."""

import ast

import networkx as nx
import numpy as np
import pytest

import pfp
from pfp._clouds import cascade
from pfp._clouds.hypothesis import InitialPose, SolverRun
from pfp._clouds.refine.articulated_warps import AtomWarp, PiecewiseAffineWarp
from pfp._clouds.strategies.base import CoarseRegistration, Proposal
from pfp._geometry.estimation import fit_similarity
from pfp._matching.cascade import skip_strategies
from tests.clouds import shapes
from tests.command import ROOT

POINTS = shapes.scatter(60, 3)


def test_a_later_strategy_takes_over_from_one_that_is_skipped():
    assert shapes.assert_right(POINTS, POINTS).strategy == "global_distances"
    with skip_strategies("global_distances"):
        assert shapes.assert_right(POINTS, POINTS).strategy == "geometric_hashing"


def test_principal_axes_find_a_strong_bend_that_the_flat_start_misses():
    points = shapes.scatter(120, 3, 16)
    bent = shapes.waved(points, 0.35)
    assert shapes.assert_right(points, bent, pose=16).strategy == "principal_axes"


def test_a_new_strategy_is_refined_verified_and_named(monkeypatch):
    class Radii(CoarseRegistration):
        def solve(self, pair, pool, context):
            rows = [np.argsort(np.linalg.norm(side.points, axis=1)) for side in (pair.a, pair.b)]
            a, b = pair.a.points[rows[0]], pair.b.points[rows[1]]
            solution = pfp.solve(*(np.linalg.norm(p - p[:, None], axis=2) for p in (a, b)))
            yield Proposal(SolverRun(solution, *rows), [InitialPose(fit_similarity(a, b), 0.1, True)])

    monkeypatch.setattr(cascade, "LIKELY", (Radii("radii"), *cascade.LIKELY))
    assert shapes.assert_right(POINTS, POINTS).strategy == "radii"


def test_a_piecewise_warp_moves_other_points_with_the_nearest_piece():
    quarter_turn = np.array([[0.0, -1], [1, 0]])
    anchors, linear = np.array([[-1.0, 0], [1, 0]]), np.array([quarter_turn, np.eye(2)])
    warp = PiecewiseAffineWarp(anchors, np.array([1, 0]), linear, np.array([[0.0, 0], [0, 5]]))
    assert warp(np.array([[2.0, 0], [-3, 1]])) == pytest.approx(np.array([[0, 2], [-3, 6]]))


def test_an_atom_warp_is_exact_on_atoms_and_defined_everywhere():
    target = shapes.waved(POINTS, 0.1)
    warp = AtomWarp(POINTS, target)
    assert np.array_equal(warp(POINTS), target)
    assert np.isfinite(warp(POINTS + 100)).all()


def test_an_atom_warp_carries_the_points_between_atoms_along():
    between = POINTS + 0.01
    assert AtomWarp(POINTS, 2 * POINTS + 1)(between) == pytest.approx(2 * between + 1)


def test_the_folders_import_one_way():
    root, graph = ROOT / "pfp" / "_clouds", nx.DiGraph()
    for path in root.rglob("*.py"):
        owner = path.relative_to(root).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("pfp._clouds."):
                graph.add_edge(owner, node.module.split(".")[2])
    assert graph.has_edge("strategies", "verify")
    assert not [group for group in nx.strongly_connected_components(graph) if len(group) > 1]
