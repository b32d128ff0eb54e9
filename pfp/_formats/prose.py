"""Tells prose from a malformed table, in any language, so that a note is not explained as a bad edge list."""

from __future__ import annotations

import re

from pfp._formats.errors import quote_text
from pfp._formats.tables.column_names import find_axis_columns

# Thai, Lao, Burmese, Khmer, kana and Chinese put no spaces between words. Two characters count as one word.
_UNSPACED = "\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u3040-\u30ff\u3400-\u9fff"
_WORD = re.compile(rf"[{_UNSPACED}]{{1,2}}|[^\s{_UNSPACED}]+")
_SENTENCE_END = re.compile(r"[^\s\d.][.!?…؟۔।։።](?!\S)|[。！？]")
# In prose a space follows each comma, except within a number.
_DELIMITER = re.compile(r"\S[ ]*\t|\||[,;][^\s\d]|\D[,;]\d|\d[,;]\d+[,;]")
_ROW_SIGN = re.compile(rf"\d|{_DELIMITER.pattern}")
_NEUTRAL_STARTS = ("#", "%", "//", "|")  # comments, and the headings and tables of Markdown
_SAMPLE_CHARACTERS = 20_000
_MIN_SENTENCE_WORDS = 3
_MIN_UNPUNCTUATED_WORDS = 8


def is_prose(text: str) -> bool:
    """Tells whether the start of the text is mostly sentences, and not rows of names or numbers."""
    lines = [line.strip() for line in text[:_SAMPLE_CHARACTERS].split("\n")]
    lines = [line for line in lines if line and not line.startswith(_NEUTRAL_STARTS)]
    sentences = [line for line in lines if _is_sentence(line)]
    rows = [line for line in lines if _ROW_SIGN.search(line) and not _is_sentence(line)]
    if len(rows) >= len(sentences) or sum(map(len, sentences)) <= 0.4 * sum(map(len, lines)):
        return False
    words = [word for line in lines for word in _WORD.findall(line)]
    if sum(word[0].isupper() for word in words) > 0.7 * len(words):  # names, as in: New York Los Angeles
        return False
    if any(map(_SENTENCE_END.search, sentences)):
        return True
    # Without full stops it may be a header alone, or an edge list with spaces in names, which then recur.
    if len(words) < _MIN_UNPUNCTUATED_WORDS or find_axis_columns(words):
        return False
    return len(set(words)) > 0.8 * len(words)


def describe_prose(text: str) -> str:
    """Returns the first part of the error for prose, which quotes its first line."""
    first_line = text.lstrip().partition("\n")[0]
    return f"this is prose, not data (it starts with {quote_text(first_line)})"


def _is_sentence(line: str) -> bool:
    words = _WORD.findall(line)
    alphabetic = sum(any(map(str.isalpha, word)) and not any(map(str.isdigit, word)) for word in words)
    return alphabetic >= max(_MIN_SENTENCE_WORDS, 0.6 * len(words)) and not _DELIMITER.search(line)
