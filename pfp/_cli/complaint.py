"""How the command reports a fault. It loads nothing slow until there is one."""

from __future__ import annotations

import sys


def complain(message: str) -> None:
    from pfp._formats.refusals import printable  # late, as its package loads SciPy

    print(f"pfp: {printable(message)}", file=sys.stderr)
