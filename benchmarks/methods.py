"""The paper's Table 1, measured as the Compare page does. Run: python -m benchmarks.methods DATA"""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from benchmarks.common import main, print_table
from pfp._core.context import Context
from pfp._solver import METHODS
from pfp._studies.scaling import COMMON_SIZE, measure_scaling

_PATIENCE = 0.2


def _rows() -> Iterator[list[str]]:
    for name, method in METHODS.items():
        growth = measure_scaling(name, _PATIENCE, 0, Context())
        last = growth.points[-1]
        yield [
            f"`{name}`",
            method.stated_complexity[0] if method.stated_complexity else "",
            f"{growth.exponent:.1f}",
            f"{growth.common.accuracy:.0f}%",
            f"{last.nodes:,} nodes, {last.seconds:.2f} s, {last.accuracy:.0f}%",
        ]


def table(data: Path) -> None:
    print_table(
        ["Method", "Stated time", "Measured power", f"Right at {COMMON_SIZE} nodes", "Largest run"], _rows()
    )


if __name__ == "__main__":
    main(__doc__, {"table": table})
