"""The `pfp` command. It takes over Ctrl-C first, and only then imports anything slow."""

from __future__ import annotations

import gc
import os
import sys

from pfp._core import interrupts


def main() -> None:
    """Run the command on `sys.argv`, and exit with its status."""
    # Each copy of OpenBLAS starts threads that spin for 2²⁸ cycles when idle, which slows all other work.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "18")
    try:
        interrupts.take_over()
        from pfp._cli.program import run

        status = run(sys.argv[1:])
        interrupts.check()
    except KeyboardInterrupt:
        status = interrupts.INTERRUPTED
    gc.freeze()  # or Python would go through all the libraries' objects, several times, as it shuts down
    sys.exit(status)
