"""Parses one attribute's values as numbers, dates or categories, however they were written."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from decimal import Decimal
from functools import cache
from numbers import Real
from typing import Any

import numpy as np

from pfp._formats import normalise_name

# Case counts: "Na" is sodium, and "none" may be an answer.
_MISSING = frozenset(
    ["", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NaT", "NULL", "null", "None", "?"]
)
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_DATE = re.compile(r"(\d{4}|\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d?)(?=[ T]|$)")
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
_NAMED_MONTH = re.compile(
    rf"^(\d\d?[ .-]*)?({'|'.join(_MONTHS)})[a-z]*[ .-]+(\d\d?,? )?(\d{{4}})", re.IGNORECASE
)
_WHOLE = re.compile(r"\+?(-?)0*([0-9]+)(?:\.0*)?")
# A spreadsheet's 7E+00. The reader rewrites only NumPy's long form, since a short one may be a node's name.
_SCIENTIFIC = re.compile(r"-?[0-9](?:\.[0-9]*)?[eE]\+[0-9]{2}")


def normalise_label(label: Any) -> str:
    """Returns one text for 7, 7.0, "7", "007" and "7e+00", since a file cannot say which of them it means."""
    text = normalise_name(str(label).strip())
    if _SCIENTIFIC.fullmatch(text):
        text = f"{Decimal(text):f}"
    return "".join(whole.groups()) if (whole := _WHOLE.fullmatch(text)) else text


def find_stray_word(column: np.ndarray) -> str:
    """Returns a text that keeps a column of mostly numbers from being read as numbers, or ""."""
    texts = dict.fromkeys(filter(None, column.tolist())) if column.dtype == object else {}
    words = [text for text in texts if not _NUMBER.fullmatch(text)]
    return words[0] if 0 < 3 * len(words) < len(texts) else ""


def convert_to_text(column: np.ndarray) -> np.ndarray:
    """Returns a column as an object array of text, with "" for NaN."""
    if column.dtype == object:
        return column
    return np.array(
        ["" if math.isnan(value) else normalise_label(value) for value in column.tolist()], object
    )


def parse_column(values: Sequence[Any] | np.ndarray) -> np.ndarray:
    """Returns float64 if all values that are there are numbers, or dates (as days); otherwise text."""
    if isinstance(values, np.ndarray) and values.dtype.kind in "biuf":
        return values.astype(np.float64)
    spelled = cache(_normalise_value)  # a cloud has millions of values, and few categories
    texts = [spelled(value) if isinstance(value, str) else _normalise_value(value) for value in values]
    if all(_NUMBER.fullmatch(text) for text in set(texts) - {"", "inf", "-inf"}):
        return np.array([float(text or "nan") for text in texts])
    days = _parse_dates(set(texts) - {""})
    return np.array([days.get(text, np.nan) for text in texts]) if days else np.array(texts, object)


def _parse_dates(texts: set[str]) -> dict[str, float]:
    """Maps dates to days since 1970, or returns nothing unless all are dates of one form.

    01/02/2024 is ambiguous, and counts only if another date shows which part is the day.
    """
    if not all(_DATE.match(text) or _NAMED_MONTH.match(text) for text in texts):
        return {}
    candidates = []
    for order in ("{0}-{1}-{2}", "{2}-{1}-{0}", "{2}-{0}-{1}"):
        with suppress(ValueError):
            candidates.append({text: _parse_date(text, order) for text in texts})
    if len(candidates) > 1 and all("." in text[:3] for text in texts):
        # With points, the day always comes first.
        return candidates[0]
    return candidates[0] if candidates and candidates[0] == candidates[-1] else {}


def _parse_date(text: str, order: str) -> float:
    """Converts a date to days since 1970. `order` is a format that puts its parts as year, month and day."""
    if named := _NAMED_MONTH.match(text):  # 31 Jan 2024, or January 31, 2024
        day = (named[1] or named[3] or "1").strip(" .,-")
        text = f"{named[4]}-{_MONTHS.index(named[2].lower()) + 1}-{day}{text[named.end() :]}"
    *date, time = _DATE.split(text, maxsplit=1)[1:]
    moment = datetime.fromisoformat(
        order.format(*(part.zfill(2) for part in date)) + re.sub(r"^ (?=\d:)", " 0", time)
    )
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() / 86400


def _normalise_value(value: Any) -> str:
    """Returns a value as canonical text: "" if it is missing, and 1 or 0 for a boolean."""
    text = normalise_label(float(value) if isinstance(value, Real | np.bool_) else value)
    return "" if text in _MISSING else {"true": "1", "false": "0"}.get(text.lower(), text)
