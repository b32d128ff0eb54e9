"""How the command reports an error. It loads nothing slow until there is one."""

from __future__ import annotations

import sys


def print_error(message: str) -> None:
    """Print one line on standard error."""
    from pfp._formats.refusals import printable  # late, as its package loads SciPy

    print(f"pfp: {printable(message)}", file=sys.stderr)
