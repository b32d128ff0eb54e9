"""Turns whatever goes wrong in a reader into one line that names the file and the cause."""

from __future__ import annotations

import logging
import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from pfp._core.errors import InputError

LINE_BREAK = "\0"  # stands for one inside a table's cell; decoding has left no others

_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")
_LOGGERS = ("tifffile", "imagecodecs", "PIL.TiffImagePlugin", "laspy.vlrs.known")


@contextmanager
def prefix_errors(name: str) -> Iterator[None]:
    """Puts the file's name before each InputError, so that readers need only give the cause."""
    try:
        yield
    except InputError as error:
        raise InputError(escape_unprintable(f"{name}: {error}")) from error.__cause__
    except MemoryError:
        raise InputError(
            escape_unprintable(
                f"{name}: ran out of memory while reading; use a smaller input or free some memory"
            )
        ) from None


@contextmanager
def translate_errors(what: str) -> Iterator[None]:
    """Turns any exception of a parser into an InputError which says that `what` is damaged.

    Parsers answer bad bytes with every sort of exception.
    """
    try:
        with suppress_warnings():
            yield
    except (InputError, MemoryError, ImportError):
        raise
    except BaseException as error:
        # A panic in a Rust extension is not an Exception.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        detail = truncate_text(" ".join(str(error).split()), 100) or type(error).__name__
        repeats = "truncated" in detail
        raise InputError(f"the {what} is damaged or truncated{'' if repeats else f' ({detail})'}") from error


def require_complete(claimed: int, held: int, noun: str) -> None:
    """Raises InputError if the file holds fewer items than its header claims."""
    if claimed < 0:
        raise InputError(f"the header is damaged: it claims {claimed:,} {noun}")
    if held < claimed:
        raise InputError(
            f"the file is truncated: its header claims {claimed:,} {noun} but it holds {max(held, 0):,}"
        )


def require_exactly(claimed: int, held: int, noun: str) -> None:
    """Raises InputError unless the file holds just as many items as its header claims."""
    require_complete(claimed, held, noun)
    if held > claimed:
        raise InputError(f"the header describes {claimed:,} {noun} but the file holds {held:,}")


def escape_unprintable(message: str) -> str:
    """Escapes line breaks, and whatever else a terminal would act on or fail to encode."""
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], message)


def truncate_text(text: str, length: int = 40) -> str:
    """Cuts text to at most `length` characters, ending in "..." if it was longer."""
    return text if len(text) <= length else text[: length - 3] + "..."


def quote_text(text: object) -> str:
    """Puts a value in double quotes for a message, truncated if it is long."""
    shown = str(text).replace(LINE_BREAK, "\n").strip()
    return f'"{truncate_text(shown)}"'


def format_count(count: int, noun: str) -> str:
    """Formats a count with its noun: "1 edge", "2,000 edges"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def suggest_kind(kind: str) -> str:
    """Returns the advice on how to override the kind, for a message."""
    return f'set the kind to {kind} (--kind, or "Read the files as" in the app)'


def suggest_coordinates(example: str) -> str:
    """Returns the advice on how to choose a cloud's coordinates, for a message."""
    return f'set the coordinates to {example} (--coordinates, or "Coordinates" in the app)'


class _ThreadFilter(threading.local):
    """A warning filter's pattern, and a logging filter, that match only in the thread that set `match`.

    Both values of `match` are built-in functions, so no thread is suspended halfway down a list that then
    changes.
    """

    match: Any = frozenset[str]().__contains__

    def filter(self, record: logging.LogRecord) -> bool:
        return not self.match("any message")


@contextmanager
def suppress_warnings() -> Iterator[None]:
    """Silences warnings and the parsers' logs, which would be printed beside our own error or notice.

    It holds for this thread alone: `warnings.catch_warnings` would swallow every other thread's warnings too.
    """
    here = _ThreadFilter()
    here.match = id  # true of anything
    filters: Any = warnings.filters
    entry = ("ignore", here, Warning, None, 0)
    filters.insert(0, entry)
    for name in _LOGGERS:
        logging.getLogger(name).addFilter(here)
    try:
        yield
    finally:
        del here.match  # another thread may hold a copy of the list
        with suppress(ValueError):  # or may have reset it
            filters.remove(entry)
        for name in _LOGGERS:
            logging.getLogger(name).removeFilter(here)
