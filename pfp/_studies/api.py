"""`pfp.sweep`: methods, α and λ over many pairs, as one tidy table."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from pfp._api.typed import OPTIONS
from pfp._core.context import Context
from pfp._core.errors import InputError
from pfp._formats import KINDS, load_pair
from pfp._formats.sources import is_file
from pfp._matching.settings import Settings
from pfp._solver import PARAMETERS, Scorer
from pfp._solver.tuning import check_choice, check_number
from pfp._studies.grid import (
    COLUMNS,
    Outcome,
    get_reference,
    join_errors,
    list_cells,
    list_notices,
    list_rows,
    run_cells,
)

if TYPE_CHECKING:
    import pandas

_SHARED = {"preset", "nodes", "seed", "rounding", "restarts", "polish", *PARAMETERS}
_NODES = ("keypoints", "points")
_READING = ("kind", "arrays", "directed", "coordinates")


def sweep(
    pairs: Iterable[Any],
    truth: Iterable[Any] | None = None,
    *,
    method: str | Scorer | Iterable[str | Scorer] | None = None,
    alpha: float | Iterable[float] | None = None,
    lam: float | Iterable[float] = 1.0,
    tolerance: float | None = None,
    **options: Any,
) -> pandas.DataFrame:
    """Run every combination of method, α and λ on every pair, and score each stage of each run.

    All the runs of a pair are scored against one reference: its truth, or else the checked result of the
    default settings. Seeds are never counted. A pair's features and graphs are built once.

    Args:
        pairs: (a, b) for each pair: images, clouds or graphs, in any form that the `match_` functions take.
        truth: for each pair, a matrix from a to b, rows of true pairs, a file of either, or None. A row is
            (xa, ya, xb, yb) for images, two row numbers for clouds or landmarks, and two labels for graphs.
        method, alpha, lam: one value or several. A method is a name, or a function of A, B and K.
        tolerance: how far from its true position a match may end, in b's units. By default 3 px, and for
            clouds at most three point spacings.
        options: as in `match_images`, `match_clouds` and `match_graphs`, for all the pairs.

    Returns:
        A row for each pair, setting and stage ("appearance", "solver", "checked"), with the columns pair
        (from 0), method, alpha, lam, stage, matches, correct, precision, recall, iterations, objective and
        seconds. A pair or a run that fails has rows of NaN. `attrs["errors"]` has the reasons and
        `attrs["references"]` what each pair was scored against, both by pair.

    Raises:
        InputError: for a bad setting, or if no run at all succeeds.

    Example:
        table = pfp.sweep([("1.png", "2.png")], truth=["H1to2.txt"], lam=[0, 1, 10])
        print(table[table.stage == "solver"].groupby("lam").precision.mean())
    """
    import pandas  # late: nothing else in the library needs it

    sources = _check_pairs(pairs)
    cells = list_cells(*map(_as_list, (method, alpha, lam)))
    truths = _check_truths(truth, len(sources))
    if tolerance is not None:
        check_number("tolerance", tolerance, 0, np.inf, above=True)
    progress, callback = options.pop("progress", None), options.pop("callback", None)
    reading = {name: options.pop(name) for name in _READING if name in options}
    if reading.get("kind") is not None:
        check_choice("kind", reading["kind"], KINDS)
    shared, results, done = _build_settings(options), list[list[Outcome]](), 0

    def report(message: str, share: float) -> None:
        progress(f"Pair {len(results) + 1} of {len(sources)}: {message}", done / (len(sources) * len(cells)))

    make_context = partial(Context, progress and report, callback)
    for pair, known in zip(sources, truths, strict=True):
        outcomes = []
        try:
            for outcome in run_cells(
                load_pair(*pair, **reading), known, shared, cells, make_context, tolerance
            ):
                outcomes.append(outcome)
                done += 1
        except InputError as error:
            outcomes = [Outcome.from_error(cell, str(error)) for cell in cells]
        results.append(outcomes)
        done = len(results) * len(cells)
    if not any(outcome.trial for outcomes in results for outcome in outcomes):
        raise InputError(results[0][0].error)
    if progress:
        progress("Done", 1.0)
    rows = [row for pair, outcomes in enumerate(results) for row in list_rows(pair, outcomes)]
    table = pandas.DataFrame(rows, columns=COLUMNS)
    numeric = [column for column in COLUMNS if column not in ("method", "stage")]
    table[numeric] = table[numeric].apply(pandas.to_numeric)
    table.attrs = {
        "references": {pair: text for pair, one in enumerate(results) if (text := get_reference(one))},
        "errors": {pair: text for pair, one in enumerate(results) if (text := join_errors(one))},
    }
    for pair, reason in table.attrs["errors"].items():
        logging.getLogger("pfp").warning("Pair %d failed: %s", pair, reason)
    for notice in list_notices(results, cells):
        logging.getLogger("pfp").warning(notice)
    return table


def _as_list(value: Any) -> list[Any]:
    return list(value) if np.iterable(value) and not isinstance(value, str) else [value]


def _check_pairs(pairs: Any) -> list[Any]:
    listed = [] if is_file(pairs) or not np.iterable(pairs) else list(pairs)
    if not listed or not all(isinstance(pair, list | tuple) and len(pair) == 2 for pair in listed):
        raise InputError("pairs must be a list of at least one (a, b), as in [(a, b)]")
    return listed


def _check_truths(truth: Any, count: int) -> list[Any]:
    if truth is None:
        return [None] * count
    is_single = is_file(truth) or isinstance(truth, Mapping) or hasattr(truth, "columns")
    if is_single or getattr(truth, "ndim", 0) == 2 or not np.iterable(truth):
        truth = [truth]
    if len(listed := list(truth)) != count:
        raise InputError(
            f"truth must be a list with an entry for each of the {count} pairs, not {len(listed)}"
        )
    return listed


def _build_settings(options: dict[str, Any]) -> Settings:
    """Build the settings that all runs share, less any option that is at its default."""
    if unknown := options.keys() - {*_SHARED, *_NODES, *OPTIONS}:
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
    return Settings.from_values(
        **{
            "nodes" if name in _NODES else name: value
            for name, value in options.items()
            if value is not None and not any(one.is_default(value) for one in OPTIONS.get(name, {}).values())
        }
    )
