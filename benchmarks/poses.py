"""Shapes in two poses: what the solver adds, and functional maps beside it."""

from __future__ import annotations

import math
import statistics
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import pfp
from benchmarks.common import main, print_table, timed
from benchmarks.scoreboard import poses

Matcher = Callable[[poses.Posed, poses.Posed], np.ndarray | None]  # the pairs, or None for a refusal


def ours(a: poses.Posed, b: poses.Posed, **settings: Any) -> np.ndarray | None:
    match = pfp.match_clouds(a.source(), b.source(), model="articulated", **settings)
    return match.pairs if match.found else None


def functional_maps(a: poses.Posed, b: poses.Posed) -> np.ndarray:
    """Wave kernel signatures, the term that keeps orientation, and ZoomOut from 20 to 60 functions."""
    from pyFM.functional import FunctionalMapping
    from pyFM.mesh import TriMesh

    model = FunctionalMapping(*(TriMesh(one.points, one.faces, area_normalize=True) for one in (b, a)))
    model.preprocess(descr_type="WKS", subsample_step=5, k_process=100, k_descr=100)
    model.fit(K=(20, 20), w_descr=1, w_lap=1e-2, w_dcomm=1e-1, w_orient=1)
    partners = model.get_p2p(model.zoomout_refine(nit=8, step=5))
    return np.column_stack([np.arange(len(partners)), partners])


def _row(data: Path, name: str, matcher: Matcher) -> list[object]:
    outcomes, errors, seconds = Counter[str](), [], []
    for animal, *numbers in poses.PAIRS:
        a, b = (poses.posed(data, animal, number, "remeshed", seed=0) for number in numbers)
        pairs, took = timed(matcher, a, b)
        seconds.append(took)
        if pairs is None:
            outcomes["refused"] += 1
            continue
        score = poses.score_of(data, animal, a, b, pairs)
        outcomes[score.outcome] += 1
        errors.append(score.figure or 0.0)
    counts = [outcomes[outcome] for outcome in ("right", "rough", "refused", "wrong")]
    return [
        name,
        *counts,
        f"{statistics.median(errors or [math.nan]):.3f}",
        f"{statistics.median(seconds):.1f}",
    ]


def _table(matchers: dict[str, Matcher], data: Path) -> None:
    header = ["Remeshed, 8 pairs", "right", "rough", "refused", "wrong", "median error", "seconds"]
    print_table(header, (_row(data, name, matcher) for name, matcher in matchers.items()))


SOLVERS: dict[str, Matcher] = {
    "FastPFP": ours,
    "The Hungarian method": partial(ours, method="hungarian"),
    "λ = ∞": partial(ours, lam=math.inf),
}

if __name__ == "__main__":
    peers: dict[str, Matcher] = {"FastPFP": ours, "pyfmaps": functional_maps}
    main(__doc__, {"solvers": partial(_table, SOLVERS), "peers": partial(_table, peers)})
