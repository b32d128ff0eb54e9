"""How the command reports an error. It loads nothing slow until there is one."""

from __future__ import annotations

import sys


def print_error(message: str) -> None:
    """Print one line on standard error."""
    from pfp._formats.errors import escape_unprintable  # late, as its package loads SciPy

    print(f"pfp: {escape_unprintable(message)}", file=sys.stderr)
