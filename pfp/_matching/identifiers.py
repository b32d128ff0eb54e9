"""Keeps with a result what is needed to join it back to the person's own tables."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pfp._matching.result import Match, Side, get_sides


def attach_identifiers(match: Match, tables: Sequence[Any]) -> Match:
    """Give the sides of a result and its alternatives the ids of their paired rows, and their axes' names.

    `tables` are the two things whose rows `pairs` counts. Clouds and landmarks may have `ids` and `axes`.
    """
    results = match, *match.alternatives
    staged = [stage.pairs for result in results for stage in result.stages.values()]
    pairs = np.vstack([*(result.pairs for result in results), *staged])
    fields: list[dict[str, Any]] = []
    for table, rows in zip(tables, pairs.T, strict=True):
        columns = getattr(table, "ids", {})
        paired = np.unique(rows).tolist() if columns else []
        ids = {name: {row: values[row] for row in paired} for name, values in columns.items()}
        fields.append({"ids": ids, "axes": getattr(table, "axes", ())})

    def attach(result: Match) -> Match:
        a, b = (replace(side, **own) for side, own in zip(get_sides(result), fields, strict=True))
        return replace(result, _sides=(a, b))

    return replace(attach(match), alternatives=tuple(map(attach, match.alternatives)))


def parse_identifiers(side: Side, saved: dict[str, Any]) -> Side:
    """Give a side the ids and the axes' names from its saved record. Older files have neither."""
    ids = {
        name: {int(row): str(value) for row, value in values.items()}
        for name, values in saved.get("ids", {}).items()
    }
    return replace(side, ids=ids, axes=tuple(map(str, saved.get("axes", ()))))
