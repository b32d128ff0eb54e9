"""Under the large figure: how the run converged, and its figures."""

from __future__ import annotations

from typing import Any

from pfp._api.run import KINDS
from pfp._api.summary import format_percent
from pfp._matching.result import get_sides
from pfp._plots.convergence import draw_viewer_curves
from pfp._ui.result.shown import Shown


def draw_curves(shown: Shown) -> dict[str, Any] | None:
    """Draw the convergence plots, or return None if the solver did not run."""
    solution = shown.match.solution
    return None if solution is None else draw_viewer_curves(solution.history, shown.before.history)


def list_figures(shown: Shown) -> list[tuple[str, str, str, str]]:
    """List each figure's label, value, change since the previous run, and tooltip."""
    match, before, rows = shown.match, shown.before, []
    a, b = get_sides(match)
    if (solution := match.solution) is not None:
        more = len(solution.history) - len(before.history or solution.history)
        ending = "It converged." if solution.converged else "It stopped at its iteration limit."
        ending = f"How often the solver updated the assignment matrix X. {ending}"
        count = f"{len(solution.history)}{'' if solution.converged else '+'}"
        rows.append(("Iterations", count, f"{more:+}" if more else "", ending))
        ratio = solution.error / before.error - 1 if before.error else 0
        error = f"{solution.error:,.0f}" if 100 <= solution.error < 1e6 else f"{solution.error:.3g}"
        about = (
            "The paper's matching error: how much the edges of the solver's two graphs differ under "
            "X, as a squared Frobenius norm. It is 0 only for exact copies. Compare it within one preset."
        )
        rows.append(("‖A − XBXᵀ‖²", error, f"{ratio:+.1%}" if abs(ratio) >= 5e-4 else "", about))
    about = f"The {KINDS[match.kind].noun} the solver saw, of {a.count:,} and {b.count:,}."
    rows.append(("Nodes", f"{a.nodes:,} × {b.nodes:,}", "", about))
    rows.append(
        (
            "Time",
            f"{match.metrics.get('seconds', 0):.2f} s",
            "",
            "For the whole matching, not the solver alone.",
        )
    )
    for metric, label, explanation in (
        (
            "edges_conserved",
            "Edges kept",
            "Edge correctness: the share of the sparser graph's edges that map onto edges.",
        ),
        ("estimated_accuracy", "Likely right", "Estimated by cross-validation on held-out known pairs."),
    ):
        if metric in match.metrics:
            rows.append((label, format_percent(match.metrics[metric]), "", explanation))
    return rows
