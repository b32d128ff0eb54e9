"""What each step of `auto` is worth on networks. Run: python -m benchmarks.graphs_steps DATA

Each step is switched off in turn, on the scoreboard's cases in which it acts.
"""

from __future__ import annotations

import math
import statistics
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from fnmatch import fnmatch
from functools import cache, partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

import pfp
from benchmarks.common import main, print_table
from benchmarks.scoreboard.networks import SETS
from benchmarks.scoreboard.networks_pairs import KnownNetworks
from pfp._examples.random_graphs import generate_power_law
from pfp._networks.config import AutoConfig
from pfp._networks.matrices.edges import compress_weights

_AFFINITY = AutoConfig.fit_affinity
_NOISY, _WORMS = "knit/*-noisier", "worms/[12]-[48]"
_SEEDED = "social/phone* informed/many-seeds"

# A name → the cases, and what to put in place of which names under pfp._networks.
STEPS: dict[str, tuple[str, dict[str, Any]]] = {
    "large-neighbourhood-search": (
        "roads/euroroad-15 thin/streets-[34]00 knit/communities-100 social/phone*",
        {"refine.large_neighbourhood._MAX_ROUNDS": 0},
    ),
    "lns-from-a-patch": (
        "thin/grid-15x20",
        {"refine.large_neighbourhood._LocalFit.select_patch": lambda fit, centres: fit.select_best(0.3)},
    ),
    "polish": (
        f"{_NOISY} copies/yeast-5",
        {"refine.swaps.polish": lambda A, B, K, pairs, *_: pairs[np.argsort(pairs[:, 1]), 0]},
    ),
    "shared-neighbours": ("knit/geometric-* copies/yeast-25", {"matrices.edges._MAX_ENRICHED_WORK": 0}),
    "log-weights": (_WORMS, {"matrices.edges.compress_weights": lambda A: A / np.median(np.abs(A.data))}),
    "degrees": (f"{_NOISY} copies/yeast-5", {"matrices.degrees._EQUAL_DEGREES_WEIGHT": 1e-9}),
    "learned-degrees": (
        f"{_SEEDED} large/acm-dblp-seeds",
        {"matrices.degrees._MIN_TRAINING_SEEDS": math.inf},
    ),
    "degree-as-attribute": ("large/acm-dblp-attributes", {"matrices.affinity.levels_of": lambda columns: []}),
    "pseudo-seeds": (
        "informed/*-numbers informed/*-columns informed/misleading",
        {
            "config.AutoConfig.fit_affinity": lambda own, networks: _AFFINITY(
                AutoConfig(own.seed_and_extend, own.attribute_weight), networks
            )
        },
    ),
    "edges-first": ("informed/*-columns informed/misleading", {"model_selection._TIE_BREAKING_WEIGHT": 1.0}),
    "idf-weights": (
        "large/acm-dblp-seeds",
        {"strategies.percolation.weight_by_idf": lambda A, _: compress_weights(A).astype(np.float32)},
    ),
    "colour-refinement": ("symmetric/*", {"alignment.find_discrete_colouring": lambda *_: None}),
    "second-null": (_WORMS, {"verify.null_model.MIN_CONCLUSIVE_MARGIN": -math.inf}),
    "null-keeps-hubs": (
        "unrelated/hubs-*0 unrelated/clustered-*0 fitting/star*",
        {"verify.null_model._HUB_SHARE": 0},
    ),
    "cross-validation": (
        "informed/*-seeds",
        {"criteria.bound_lucky_guesses": lambda expected: math.inf},
    ),
    "identified-nodes": ("informed/names", {"criteria.MIN_IDENTIFYING_NATS": math.inf}),
}


def _list_cases(data: Path, patterns: str) -> Iterator[str]:
    names = (f"{family}/{case.name}" for family, cases in SETS.items() for case in cases(data, 0))
    return (name for name in names if any(fnmatch(name, pattern) for pattern in patterns.split()))


def _score_case(data: Path, name: str) -> tuple[bool, float]:
    """Say whether the result or an alternative is right, and give the best share of the true pairs."""
    family, wanted = name.split("/")
    case = next(case for case in SETS[family](data, 0) if case.name == wanted)
    match = case.match()
    scores = [case.score(answer) for answer in (match, *match.alternatives)]
    return any(score.outcome == "right" for score in scores), max(score.figure or 0 for score in scores)


_with_every_step = cache(_score_case)


@contextmanager
def _patch_all(replacements: dict[str, Any]) -> Iterator[None]:
    with ExitStack() as stack:
        for name, replacement in replacements.items():
            stack.enter_context(patch(f"pfp._networks.{name}", replacement))
        yield


def _ablate(title: str, data: Path) -> None:
    patterns, replacements = STEPS[title]
    names = list(_list_cases(data, patterns))
    on = [_with_every_step(data, name) for name in names]
    with _patch_all(replacements):
        off = [_score_case(data, name) for name in names]
    rows = [
        [name, *(f"{share:.1%}" for _, share in both)] for name, *both in zip(names, on, off, strict=True)
    ]
    totals = (
        f"{sum(r for r, _ in run)} right, {statistics.mean(s for _, s in run):.1%}" for run in (on, off)
    )
    print_table([title, "With", "Without"], [*rows, ["All", *totals]])


def _align_without(step: str | None, pair: KnownNetworks) -> str:
    """Align by seed-and-extend, as if the pair were too large for a dense X, and give the share right."""
    replacements = {"limits.MAX_DENSE_NODES": 10, "verify.cross_validation._MAX_COST": 1}
    with _patch_all(replacements | (STEPS[step][1] if step else {})):
        try:
            return f"{pair.share(pair.match().labels):.1%}"
        except pfp.InputError:
            return "cannot start"


def _generate_unseen() -> Iterator[tuple[str, str, KnownNetworks]]:
    """Yield a step of seed-and-extend, and a pair on which it acts and was not set, with its title."""
    for seed, count in ((5, 10), (6, 40), (7, 100)):
        A, B, truth = generate_power_law(1500, 7500, lost=0.1, seed=seed)
        values = np.random.default_rng(seed).choice([f"c{k}" for k in range(count)], 1500)
        options = {"attributes": tuple(values[np.argsort(nodes)] for nodes in truth.T)}
        yield (
            "degree-as-attribute",
            f"{count} categories",
            KnownNetworks(A, B, (dict(truth.tolist()),), options),
        )
    for seed, lost, count in ((5, 0.2, 15), (6, 0.3, 45), (7, 0.4, 100)):
        A, B, truth = generate_power_law(1500, 7500, lost=lost, seed=seed)
        pair = KnownNetworks(A, B, (dict(truth[count:].tolist()),), {"seeds": truth[:count]})
        yield "idf-weights", f"{lost:.0%} lost", pair


def _ablate_on_unseen(data: Path) -> None:
    rows = (
        [step, title, _align_without(None, pair), _align_without(step, pair)]
        for step, title, pair in _generate_unseen()
    )
    print_table(["Step", "Pair", "With", "Without"], rows)


if __name__ == "__main__":
    sections = {title: partial(_ablate, title) for title in STEPS}
    main(__doc__, {**sections, "unseen-pairs": _ablate_on_unseen})
