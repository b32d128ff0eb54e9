"""The paper's experiments, with its figures beside ours. Run: python -m benchmarks.paper DATA

Every run uses the `paper` preset and each method's defaults. Times are the solver's. The tables give each
rival's time and error over FastPFP's; the charts are written to build/paper/.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import plotly.graph_objects as go

import pfp
from benchmarks import clouds
from benchmarks.common import main, print_table
from benchmarks.images import tally
from benchmarks.scoreboard.images_data import SCENES, oxford_pair, pixels_of
from pfp._examples.random_graphs import PAPER_CASES
from pfp._plots.convergence import plot_convergence
from pfp._plots.sweeps import plot_against_size, plot_sweep
from pfp._solver import METHODS
from pfp._solver.warm_up import warm_up
from pfp._studies.trials import PAPER_METHODS, Trial, measure_trial, run_random_graph_trial

CHARTS = Path("build") / "paper"
SIZES = (100, 300, 500, 700, 900, 1100, 1300, 1500)
_ANY_SIZE = PAPER_METHODS[:3]
# The paper's tables, in the order of PAPER_METHODS: seconds, then errors.
_PUBLISHED = {
    "graf": ((13.52, 87.89, 51.60), (5.92, 39.8, 27.5)),
    "wall": ((4.92, 32.25, 19.94), (2.39, 10.1, 13.1)),
    "bark": ((0.52, 2.72, 2.84), (2.21, 2.21, 3.07)),
    "boat": ((1.36, 9.06, 5.59), (1.80, 3.18, 4.77)),
    "Face 1": ((0.69, 15.05, 2.90, 18.40), (0.78, 14.3, 6.30, 12.5)),
    "Face 2": ((0.69, 15.53, 3.06, 18.23), (1.64, 16.2, 6.23, 10.6)),
    "Bunny": ((8.75, 118.55, 21.74, 1027.02), (9.55, 37.4, 29.1, 32.7)),
}
Matcher = Callable[..., pfp.Match]


def _save(name: str, figure: go.Figure) -> None:
    CHARTS.mkdir(parents=True, exist_ok=True)
    figure.update_layout(template="plotly_white").write_html(
        CHARTS / f"{name}.html", include_plotlyjs="directory"
    )


def _titles(methods: Sequence[str]) -> list[str]:
    return [METHODS[name].title for name in methods]


def _total(trials: Sequence[Trial], measure: str) -> float:
    return sum(getattr(trial, measure) for trial in trials)


def random_graphs(data: Path) -> None:
    run_random_graph_trial("Both", 700, "fastpfp")  # so that compiling is not timed
    cases = {
        case: {
            METHODS[name].title: [run_random_graph_trial(case, n, name) for n in SIZES]
            for name in (_ANY_SIZE if deleted else PAPER_METHODS)
        }
        for case, (_, deleted) in PAPER_CASES.items()
    }

    def cell(trials: Sequence[Trial], own: Sequence[Trial]) -> str:
        solved = sum(trial.accuracy == 100 for trial in trials)
        return f"{solved}/{len(SIZES)}, {_total(trials, 'seconds') / _total(own, 'seconds'):.1f}×"

    titles = _titles(PAPER_METHODS)
    print_table(
        ["Sizes solved, time", *titles],
        (
            [case, *(cell(runs[t], runs["FastPFP"]) if t in runs else "" for t in titles)]
            for case, runs in cases.items()
        ),
    )
    for measure in ("error", "seconds"):
        _save(f"random_{measure}", plot_against_size(SIZES, cases, measure))


def _house(data: Path, frame: int) -> Matcher:
    """As in the paper, the graphs of the sequence have no attributes."""
    first, other = (data / "house" / f"house.seq{k}.png" for k in (0, frame))
    return partial(pfp.match_images, first, other, "paper", lam=0)


def _oxford(data: Path, scene: str, number: int = 2) -> Matcher:
    pair = oxford_pair(data, scene, number)
    return partial(pfp.match_images, pixels_of(pair.a), pixels_of(pair.b), "paper")


def house(data: Path) -> None:
    frames = range(1, clouds.HOUSE_FRAMES)
    runs = {
        METHODS[name].title: [measure_trial(_house(data, frame)(method=name), None) for frame in frames]
        for name in _ANY_SIZE
    }
    own = runs["FastPFP"]
    print_table(
        [f"Frame 0 against {len(frames)} others", "Time", "Error", "Frames with less error than FastPFP"],
        (
            [
                title,
                *(
                    f"{_total(trials, measure) / _total(own, measure):.2f}×"
                    for measure in ("seconds", "error")
                ),
                sum((one.error or 0) < (other.error or 0) for one, other in zip(trials, own, strict=True)),
            ]
            for title, trials in runs.items()
        ),
    )
    for measure in ("error", "seconds"):
        chart = plot_against_size(frames, {"House": runs}, measure)
        _save(f"house_{measure}", chart.update_xaxes(title_text="Frame").update_yaxes(title_text=measure))


def _beside_the_paper(
    pairs: Mapping[str, tuple[Matcher, Callable[[pfp.Match], float]]], methods: Sequence[str]
) -> None:
    rows = []
    for name, (matcher, share_right) in pairs.items():
        matches = [matcher(method=method) for method in methods]
        trials = [measure_trial(match, None) for match in matches]
        row = [name, f"{share_right(matches[0]):.0%}"]
        for k in range(1, len(methods)):
            ratios = (
                f"{getattr(trials[k], measure) / getattr(trials[0], measure):.1f}× "
                f"({theirs[k] / theirs[0]:.1f})"
                for measure, theirs in zip(("seconds", "error"), _PUBLISHED[name], strict=True)
            )
            row.append(", ".join([*ratios, f"{share_right(matches[k]):.0%}"]))
        rows.append(row)
    print_table(["Time (the paper's), error (the paper's), right", *_titles(methods)], rows)


def _precision(data: Path, scene: str, number: int, match: pfp.Match) -> float:
    return tally(match.points_a, match.points_b, oxford_pair(data, scene, number).errors).precision


def photographs(data: Path) -> None:
    """The paper does not say which image of each scene it used; these are 1 and 2."""
    pairs = {scene: (_oxford(data, scene), partial(_precision, data, scene, 2)) for scene in SCENES}
    _beside_the_paper(pairs, _ANY_SIZE)


def points(data: Path) -> None:
    """The paper does not say which faces it used; these are the first two."""

    def shuffled(a: np.ndarray, b: np.ndarray) -> tuple[Matcher, Callable[[pfp.Match], float]]:
        origin = np.random.default_rng(0).permutation(len(b))
        matcher = partial(pfp.match_clouds, a, b[origin], "paper")
        return matcher, lambda match: np.mean(origin[match.pairs[:, 1]] == match.pairs[:, 0])

    twins = zip(("Face 1", "Face 2", "Bunny"), [*clouds.faces(data)[:2], clouds.bunny(data)], strict=True)
    _beside_the_paper({name: shuffled(a, b) for name, (a, b) in twins}, PAPER_METHODS)


def _studied(data: Path) -> dict[str, Matcher]:
    return {"House 0-110": _house(data, 110), "graf 1-2": _oxford(data, "graf")}


def _history(match: pfp.Match) -> Sequence[pfp.Iteration]:
    return match.solution.history if match.solution else ()


def converging(data: Path) -> None:
    marks, rows = (5, 10, 20), []
    for name, matcher in _studied(data).items():
        runs = {METHODS[m].title: _history(matcher(method=m, max_iter=20, tol=0)) for m in PAPER_METHODS[:2]}
        _save(f"convergence_{name.split()[0].lower()}", plot_convergence(runs))
        rows += [
            [f"{name}, {title}", *(f"{run[k - 1].delta:.2g}" for k in marks)] for title, run in runs.items()
        ]
    print_table(["Largest change in X", *(f"Iteration {k}" for k in marks)], rows)


def alpha(data: Path) -> None:
    alphas, rows = [0.1, 0.3, 0.5, 0.7, 0.9, 1.0], list[list[Any]]()
    for name, matcher in _studied(data).items():
        trials = [measure_trial(matcher(alpha=value), None) for value in alphas]
        _save(
            f"alpha_{name.split()[0].lower()}",
            plot_sweep("α", [f"{one:g}" for one in alphas], [trials], None),
        )
        rows.append([name, *(f"{t.error:.0f}, {t.iterations if t.converged else 'limit'}" for t in trials)])
    print_table(["Error, iterations", *(f"α = {value:g}" for value in alphas)], rows)


def lambdas(data: Path) -> None:
    values = 0, 0.01, 0.1, 1, 10, math.inf
    print_table(
        ["Matches right", *(f"λ = {value:g}" for value in values)],
        (
            [
                f"{scene} 1-{k}",
                *(f"{_precision(data, scene, k, _oxford(data, scene, k)(lam=v)):.0%}" for v in values),
            ]
            for scene, k in (("graf", 2), *((scene, 4) for scene in SCENES))
        ),
    )


if __name__ == "__main__":
    warm_up(lambda: None, "everything")
    sections = random_graphs, house, photographs, points, converging, alpha, lambdas
    main(__doc__, {section.__name__: section for section in sections})
