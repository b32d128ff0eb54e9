"""A match's pairs as a table that can be joined back to the person's own."""

from __future__ import annotations

from typing import Any

from pfp._formats.output import encode_csv, is_formula
from pfp._matching.result import Match, get_sides


def encode_pairs(match: Match) -> bytes:
    """Write a CSV with one row for each pair: its labels, its score, its coordinates and its tables' ids."""
    axes = "xyz"[: match.points_a.shape[1]]
    header = ["a", "b", "score", *(f"{axis}_{side}" for side in "ab" for axis in axes)]
    columns = match.labels, match.scores.tolist(), match.points_a.tolist(), match.points_b.tolist()
    ids = _collect_ids(match)
    rows = (
        [*pair, score, *a, *b, *own] for pair, score, a, b, *own in zip(*columns, *ids.values(), strict=True)
    )
    return encode_csv([*header, *ids], rows)


def describe_pairs_table(match: Match) -> str:
    """Say what the CSV's columns `a` and `b` hold, which ids follow, and whether any text was escaped."""
    ids = _collect_ids(match)
    texts: list[Any] = [text for values in ids.values() for text in values]
    if match.kind == "graph":
        sentences = ["a and b are the nodes' labels."]
        texts = [label for pair in match.labels for label in pair]
    elif match.kind == "image" and not match.settings.get("landmarks"):
        sentences = ["a and b number the keypoints, from 0."]
    else:
        own = f"; your own ids are in {', '.join(ids)}" if ids else ""
        sentences = [f"a and b count rows from 0, below any header{own}."]
    if any(is_formula(str(text)) for text in texts):
        sentences.append(
            "Text that starts with =, +, - or @ has a ' before it, so that a spreadsheet does not run it; "
            "the JSON file holds it exactly."
        )
    return " ".join(sentences)


def _collect_ids(match: Match) -> dict[str, list[str]]:
    """Return each id column's values for the pairs. A column `id` of the first table is called `id_a`."""
    columns = {}
    for letter, side, rows in zip("ab", get_sides(match), match.pairs.T, strict=True):
        for name, values in side.ids.items():
            prefix = "id_" if name.lower() in ("x", "y", "z") else ""  # x_a is taken
            columns[f"{prefix}{name}_{letter}"] = [values.get(row, "") for row in rows.tolist()]
    return columns
