"""The mathematics of the Learn page. test_lesson_plan.py has the claims of docs/lesson.md."""

import csv
import itertools

import networkx as nx
import numpy as np
import pytest

import pfp
from benchmarks import transcription
from pfp._plots.lessons.board import serialize_frames
from pfp._studies.lessons import export, frames, optimum, toy
from pfp._studies.lessons.contraction import run_contraction
from pfp._studies.lessons.edge_list import SmallGraph, format_graph, list_labels, parse_graph
from pfp._studies.lessons.exercises import MatchingQuestion, pose_question
from pfp._studies.lessons.optimum import find_optimum
from pfp._studies.lessons.toy import generate_toy, pair_graphs, shuffle_copy
from pfp._studies.lessons.trace import record_run


def type_graphs(a, b):
    return pair_graphs(parse_graph(a), parse_graph(b))


def label(A):
    return SmallGraph(list_labels(len(A), is_numbered=False), A)


PATHS = type_graphs("a-b,b-c,c-d", "1-2,2-3,3-4")
PROBLEMS = {
    "three nodes": type_graphs("a-b,b-c", "1-3,3-2"),
    "symmetric": PATHS,
    "weights": type_graphs("a-b:2,b-c:0.5,c-d:3,a-c", "1-2:3,2-3:0.5,3-4:2,2-4"),
    "smaller copy": generate_toy(9, 1, 2, 0),
    "larger second": type_graphs("a-b,b-c:2", "1-2,2-3:2,3-4,4-5,2-5:3"),
    "twelve nodes": generate_toy(12, 2, 0, 1),
    "no edges": type_graphs('"a","b","c"', "1-2,2-3"),
}


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        ("b-c, a-b", {("a", "b"): 1, ("b", "c"): 1}),
        (" a – b : 2.5;b--c:1e-3,\nb-a:2.5,", {("a", "b"): 2.5, ("b", "c"): 0.001}),
        ("10-9,9-2", {("2", "9"): 1, ("9", "10"): 1}),
        ("Room 1-Room 2, Hall-Room 2", {("Hall", "Room 2"): 1, ("Room 1", "Room 2"): 1}),
        ('"x-1, y:""2"""-<b>é</b>, "z"', {("<b>é</b>", 'x-1, y:"2"'): 1}),
    ],
)
def test_an_edge_list_is_read_and_written_back(text, edges):
    graph = parse_graph(text)
    assert graph.edges == edges
    again = parse_graph(format_graph(graph))
    assert (again.labels, again.edges) == (graph.labels, edges)


@pytest.mark.parametrize(
    "mistake",
    ["cd", "c d", "c-", "-d", "c-d d-e", "c-c", "c->d", "c-d 2", "c-d=2", '"c-d', "b-a:2"]
    + [f"c-d:{weight}" for weight in ("", "x", "0", "-1", "nan", "inf")],
)
def test_a_mistake_is_named(mistake):
    with pytest.raises(pfp.InputError) as caught:
        parse_graph(f"a-b, b-c, {mistake}")
    assert str(caught.value).startswith(f'"{mistake}" ')


@pytest.mark.parametrize("count", [2, 13])
def test_too_few_or_too_many_nodes_are_refused(count):
    with pytest.raises(pfp.InputError, match=f"3 to 12 nodes, not {count}"):
        parse_graph(",".join(f"0-{k}" for k in range(1, count)))


def test_clicked_edits_keep_the_rest_of_the_graph():
    graph = parse_graph("a-b:2,b-d").add_node().toggle_edge(0, 2).toggle_edge(1, 3)
    assert format_graph(graph) == 'a-b:2,a-c,"d"'
    assert format_graph(graph.remove_node(2)) == 'a-b:2,"d"'


@pytest.mark.parametrize("draw", range(8))
def test_a_copy_is_shuffled_and_keeps_the_weights(draw):
    problem = shuffle_copy(parse_graph("1-2:2,2-3:5"), 0, 2, draw)
    assert problem.b.labels == ("a", "b", "c")
    assert problem.measure_error(toy.pair_in_order(problem)) > 0
    assert find_optimum(problem).error == 0


@pytest.mark.parametrize("name", ["smaller copy", "larger second"])
def test_any_two_clicks_leave_a_matching_that_the_link_restores(name):
    problem = PROBLEMS[name]
    pairs = toy.pair_in_order(problem)
    nodes = [(side, node) for side in (0, 1) for node in range(problem.shape[side])]
    for first, second in itertools.permutations(nodes, 2):
        pairs = toy.swap_partners(pairs, first, second)
        X = problem.build_assignment(pairs)
        assert X.any(axis=0).sum() == X.any(axis=1).sum() == min(problem.shape)
        if first[0] < second[0]:
            assert X[first[1], second[1]] == 1
        restored = toy.parse_pairs(problem, toy.format_pairs(problem, pairs))
        assert np.array_equal(problem.build_assignment(restored), X)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("sizes", [(6, 6), (6, 4), (3, 6)])
def test_the_optimum_is_what_trying_everything_finds(seed, sizes):
    rng = np.random.default_rng(seed)
    halves = [np.triu(rng.integers(0, 2 + 2 * (seed % 2), (n, n)), 1) for n in sizes]
    problem = pair_graphs(*(label(1.0 * half + half.T) for half in halves))
    large, small = sorted((problem.A, problem.B), key=len, reverse=True)
    small = np.pad(small, (0, len(large) - len(small)))
    least = min(((large - small[np.ix_(p, p)]) ** 2).sum() for p in itertools.permutations(range(6)))
    assert find_optimum(problem).error == least


def test_the_optimum_of_graphs_full_of_ties_is_proven():
    star, cycle = (label(nx.to_numpy_array(graph)) for graph in (nx.star_graph(11), nx.cycle_graph(12)))
    found = find_optimum(pair_graphs(cycle, star))
    assert found.is_proven
    assert found.error == 2 * (11 + 12 - 2 * 2)  # any matching conserves two edges


def test_a_search_that_is_cut_short_says_so(monkeypatch):
    monkeypatch.setattr(optimum, "_MAX_BOUNDS", 1)
    assert not find_optimum(generate_toy(12, 3, 0, 0)).is_proven


@pytest.mark.parametrize(("alpha", "lam"), [(0.5, 0), (0.2, 3)])
@pytest.mark.parametrize("name", PROBLEMS)
def test_the_run_is_the_papers(name, alpha, lam):
    problem = PROBLEMS[name]
    trace = record_run(problem, alpha, lam)
    if len(problem.A) >= len(problem.B):
        _, X, deltas = transcription.fastpfp(problem.A, problem.B, problem.K, alpha, lam)
    else:
        _, transposed, deltas = transcription.fastpfp(problem.B, problem.A, problem.K.T, alpha, lam)
        X = transposed.T
    np.testing.assert_allclose(trace.steps[-1].X, X, atol=1e-8)
    np.testing.assert_allclose([record.delta for record in trace.history], deltas, atol=1e-8)
    assert np.array_equal(trace.pairs, transcription.greedy(X.round(7)))


def test_the_run_is_the_solvers():
    problem = generate_toy(9, 0, 0, 16)
    solution = pfp.solve(problem.A, problem.B, literal=True)
    np.testing.assert_allclose(record_run(problem).steps[-1].X, solution.X, atol=1e-3)


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_chapters_continue_each_other(name):
    trace = record_run(PROBLEMS[name])
    (n, m), iteration = trace.problem.shape, len(trace.steps)
    *_, gradient, projected, _, _, rounded = frames.list_iteration_frames(trace)
    first, *_, last = frames.list_projection_frames(trace, iteration)
    picks = frames.list_rounding_frames(trace)
    assert np.array_equal(first.matrices["Y"][:n, :m], gradient.matrices["G"])
    assert np.array_equal(last.matrices["Y"][:n, :m], projected.matrices["Y"])
    assert np.array_equal(picks[0].matrices["X"], rounded.matrices["X"])
    assert np.array_equal(picks[-1].pairs, rounded.pairs)


@pytest.mark.parametrize(("weight", "is_said"), [(1, False), (1000, True)])
def test_a_projection_that_ends_far_from_sums_of_1_says_so(weight, is_said):
    trace = record_run(type_graphs(f"a-b:{weight},b-c,c-d,b-d", f"1-2,2-3,3-4:{weight},1-3"))
    assert ("is still" in frames.list_projection_frames(trace, 2)[-1].caption) == is_said


@pytest.mark.parametrize("lam", [0, 1e300, np.inf])
def test_extreme_weights_give_finite_numbers(lam):
    trace = record_run(type_graphs("a-b:1e6,b-c:1e-6", "1-2:1e6,2-3:1e6,3-4"), 1.0, lam)
    matrices = serialize_frames(trace, frames.list_iteration_frames(trace))["matrices"]
    assert np.isfinite(matrices).all()


@pytest.mark.parametrize(
    ("guess", "is_right"),
    [("0.125", True), ("1/8", True), ("0,13", True), ("0.0625", False), ("nan", False), ("1/0", False)],
)
def test_a_guess_at_a_cell_is_checked(guess, is_right):
    gradient = frames.list_iteration_frames(record_run(PATHS))[1]
    assert pose_question(PATHS, gradient, (0, 1)).check(guess)[0] == is_right


def test_every_pick_that_ties_is_right():
    following = frames.list_rounding_frames(record_run(PATHS))[1]
    X, question = following.matrices["X"], pose_question(PATHS, following, (0, 0))
    accepted = [[question.check(f"{i},{j}")[0] for j in range(4)] for i in range(4)]
    assert np.array_equal(accepted, np.isclose(X, 1))
    assert np.sum(accepted) > 1


@pytest.mark.parametrize(("pairs", "is_right"), [("", True), ("a-4,b-3,c-2,d-1", True), ("a-2", False)])
def test_every_best_matching_is_right(pairs, is_right):
    question = MatchingQuestion(PATHS, toy.parse_pairs(PATHS, pairs), find_optimum(PATHS))
    assert question.check("")[0] == is_right


def test_the_downloads_keep_labels_as_text():
    problem = type_graphs(r"=1+1-\x{%,\x{%-a_b:0.00002", "1-2,2-3,3-4")
    trace = record_run(problem)
    tables = list(export.list_tables(problem, frames.list_projection_frames(trace, 1), with_attributes=False))
    rows = list(csv.reader(export.encode_tables_as_csv(tables).decode("utf-8-sig").splitlines()))
    assert rows[0] == ["A", "'=1+1", r"\x{%", "a_b"]
    assert [row[0] for row in rows[-4:]] == ["'=1+1", r"\x{%", "a_b", "slack"]
    np.testing.assert_allclose(np.array([row[1:] for row in rows[-4:-1]], float), trace.steps[0].Y, atol=1e-9)
    latex = export.encode_tables_as_latex(tables).decode()
    assert r"\mbox{\textbackslash{}x\{\%} & 1 & 0 & 0.00002 \\" in latex
    assert latex.count(r"\begin{array}") == len(tables)


@pytest.mark.parametrize("name", ["weights", "smaller copy", "larger second"])
def test_where_the_theorem_applies_it_holds(name):
    run = run_contraction(PROBLEMS[name], epsilon=0.9, alpha=0.5)
    assert run.X.shape == PROBLEMS[name].shape
    assert (run.changes <= run.promised + 1e-6).all()
