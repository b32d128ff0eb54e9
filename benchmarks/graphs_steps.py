"""What each step of `auto` is worth on networks. Run: python -m benchmarks.graphs_steps DATA

Each step is switched off in turn, on the scoreboard's cases in which it acts.
"""

from __future__ import annotations

import math
import statistics
from collections.abc import Iterator
from contextlib import ExitStack
from fnmatch import fnmatch
from functools import cache, partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

from benchmarks.common import main, print_table
from benchmarks.scoreboard.networks import SETS
from pfp._networks.attempt import Recipe
from pfp._networks.graphs.edges import tempered

_AFFINITY = Recipe.affinity
_NOISY, _WORMS = "knit/*-noisier", "worms/[12]-[48]"
_SEEDED = "social/phone* informed/many-seeds"

# A name → the cases, and what to put in place of which names under pfp._networks.
STEPS: dict[str, tuple[str, dict[str, Any]]] = {
    "regrowing": (
        "roads/euroroad-15 thin/streets-[34]00 knit/communities-100 social/phone*",
        {"regrowth._MOST_ROUNDS": 0},
    ),
    "regrowing-from-a-patch": (
        "thin/grid-15x20",
        {"regrowth._Regions.patch_far_from": lambda regions, centres: regions.best(0.3)},
    ),
    "polish": (
        f"{_NOISY} copies/yeast-5",
        {"alignment.polish": lambda A, B, K, pairs, *_: pairs[np.argsort(pairs[:, 1]), 0]},
    ),
    "shared-neighbours": ("knit/geometric-* copies/yeast-25", {"graphs.edges._MOST_ENRICHED_WORK": 0}),
    "log-weights": (_WORMS, {"graphs.edges.tempered": lambda A: A / np.median(np.abs(A.data))}),
    "degrees": (f"{_NOISY} copies/yeast-5", {"graphs.degrees._EQUAL_DEGREES": 1e-9}),
    "learned-degrees": (
        f"{_SEEDED} large/acm-dblp-seeds",
        {"graphs.degrees._FEWEST_TO_LEARN_FROM": math.inf},
    ),
    "degree-as-attribute": ("large/acm-dblp-attributes", {"graphs.affinity.levels_of": lambda columns: []}),
    "lessons": (
        "informed/*-numbers informed/*-columns informed/misleading",
        {
            "attempt.Recipe.affinity": lambda own, networks: _AFFINITY(
                Recipe(own.grown, weight=own.weight), networks
            )
        },
    ),
    "edges-first": ("informed/*-columns informed/misleading", {"choice._SLIGHT": 1.0}),
    "rarity": ("large/acm-dblp-seeds", {"attempt.by_rarity": lambda A, nats: tempered(A).astype(np.float32)}),
    "colour-refinement": ("symmetric/*", {"alignment.common_names": lambda *_: None}),
    "second-decoy": (_WORMS, {"trust.rivals.BEYOND_RIVALS": -math.inf}),
    "decoy-keeps-hubs": ("unrelated/hubs-*0 unrelated/clustered-*0 fitting/star*", {"trust.rivals._HUBS": 0}),
    "withheld-pairs": (
        "informed/*-seeds",
        {"criteria.by_guessing_at_most": lambda expected: math.inf},
    ),
    "naming": ("informed/names", {"criteria.NAMING_NATS": math.inf}),
}


def _names(data: Path, patterns: str) -> Iterator[str]:
    names = (f"{family}/{case.name}" for family, cases in SETS.items() for case in cases(data, 0))
    return (name for name in names if any(fnmatch(name, pattern) for pattern in patterns.split()))


def _outcome(data: Path, name: str) -> tuple[bool, float]:
    """Whether the result or an alternative is right, and the best share of the true pairs among them."""
    family, wanted = name.split("/")
    case = next(case for case in SETS[family](data, 0) if case.name == wanted)
    match = case.match()
    scores = [case.score(answer) for answer in (match, *match.alternatives)]
    return any(score.outcome == "right" for score in scores), max(score.figure or 0 for score in scores)


_with_every_step = cache(_outcome)


def _step(title: str, data: Path) -> None:
    patterns, replacements = STEPS[title]
    names = list(_names(data, patterns))
    on = [_with_every_step(data, name) for name in names]
    with ExitStack() as stack:
        for name, replacement in replacements.items():
            stack.enter_context(patch(f"pfp._networks.{name}", replacement))
        off = [_outcome(data, name) for name in names]
    rows = [
        [name, *(f"{share:.1%}" for _, share in both)] for name, *both in zip(names, on, off, strict=True)
    ]
    totals = (
        f"{sum(r for r, _ in run)} right, {statistics.mean(s for _, s in run):.1%}" for run in (on, off)
    )
    print_table([title, "With", "Without"], [*rows, ["All", *totals]])


if __name__ == "__main__":
    main(__doc__, {title: partial(_step, title) for title in STEPS})
