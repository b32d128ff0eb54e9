"""What each step of matching clouds is worth. Run: python -m benchmarks.clouds_ablation DATA RUN.json

RUN.json is a saved run of the scoreboard. Each step is switched off, and cases it could help are run again.
"""

from __future__ import annotations

import argparse
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from fnmatch import fnmatch
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

from benchmarks.common import print_table
from benchmarks.scoreboard import report
from benchmarks.scoreboard.clouds import SETS
from pfp._matching.cascade import skip_strategies

Switch = Callable[[], AbstractContextManager[Any]]
_BENT = "deformed/[bcfh]*", "points/fish-*"


def _yield_nothing(*_: Any) -> Iterator[Any]:
    return iter(())


def _skip(*strategies: str) -> Switch:
    return partial(skip_strategies, *strategies)


def _replace(target: str, stand_in: Any) -> Switch:
    """Switch off a step within a strategy, by patching a name under pfp._clouds."""
    return partial(patch, f"pfp._clouds.{target}", stand_in)


# A step → how it is switched off, and patterns for the cases.
STEPS: dict[str, tuple[Switch, tuple[str, ...]]] = {
    "Geometric hashing": (
        _skip("geometric_hashing", "affine_hashing"),
        ("points/trees-*-plot", "points/sky*"),
    ),
    "Starts from the principal axes": (_skip("principal_axes"), _BENT),
    "The search for a scale": (_skip("scale_search"), ("scans/*-rescaled",)),
    "The affine model": (
        _replace("pair.CloudPair.may_stretch", False),
        ("points/nuclei*", "patterns/2d*stretched*"),
    ),
    "Poses between symmetric copies": (
        _replace("strategies.global_distances._register_copies", _yield_nothing),
        ("symmetric/*",),
    ),
    "Non-rigid ICP from poses that fit a part": (
        _replace("refine.nonrigid._MAX_STARTS", 0),
        ("deformed/cat*", "points/fish-nohead"),
    ),
    "Regrowing the inliers": (
        _replace("refine.nonrigid.regrow_inliers", lambda fitter, tree, fit, _: fit),
        _BENT,
    ),
    "Non-rigid point-to-plane ICP": (
        _replace("refine.nonrigid._MIN_SURFACE_POINTS", np.inf),
        ("resampled/*bent",),
    ),
    "A slight deformation of a dense cloud": (
        _replace("refine.final._find_slight_deformation", lambda *_: None),
        ("deformed/dense*",),
    ),
    "Further runs on features": (
        _replace("strategies.features._RUNS", 1),
        ("crops-30/*", "ambiguous/two-ducks"),
    ),
    "Competing poses, turned or shifted": (
        _replace("strategies.features.propose_competing_poses", _yield_nothing),
        ("ambiguous/bare*", "ambiguous/pil*"),
    ),
    "Removing outliers": (
        partial(patch, "pfp._geometry.voxel_grid._MIN_POINTS_FOR_OUTLIERS", np.inf),
        ("scans/*-strays",),
    ),
    "Not counting creases": (
        _replace("verify.surface_contact.find_creases", lambda points, *_: np.zeros(len(points), bool)),
        ("unrelated/corners*", "unrelated/rooms-1*"),
    ),
}


def _get_standing(record: report.Record) -> str:
    return (
        "offered"
        if record["outcome"] == "refused" and "right" in record["alternatives"]
        else record["outcome"]
    )


def _ablate_step(step: str, data: Path, saved: report.Records) -> list[object]:
    switch_off, patterns = STEPS[step]
    before, after = [], []
    for name in dict.fromkeys(pattern.split("/")[0] for pattern in patterns):
        for case in SETS[name](data, 0):
            was = saved.get(f"clouds/{name}", {}).get(case.name)
            wanted = any(fnmatch(f"{name}/{case.name}", pattern) for pattern in patterns)
            if wanted and was and _get_standing(was) in ("right", "offered"):
                with switch_off():
                    after.append(_get_standing(report.record_of(case)))
                before.append(_get_standing(was))
    worse = [now for was, now in zip(before, after, strict=True) if now not in (was, "right")]
    return [
        step,
        ", ".join(f"`{pattern}`" for pattern in patterns),
        len(before),
        len(worse),
        worse.count("wrong"),
    ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("run", type=Path)
    parser.add_argument("--only", nargs="+", default=[""], help="the start of a step's name")
    given = parser.parse_args()
    rows = (
        _ablate_step(step, given.data, report.read(given.run))
        for step in STEPS
        if step.startswith(tuple(given.only))
    )
    print_table(["Step", "Cases", "Right or offered with it", "Worse without it", "Of those, wrong"], rows)
