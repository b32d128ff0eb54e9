"""A result as one HTML file that needs no network."""

from __future__ import annotations

import html

from pfp._api.summary import describe_evidence, describe_stages, describe_verdict, list_settings
from pfp._matching.result import Match, get_final_stage, get_sides
from pfp._plots.convergence import plot_convergence
from pfp._plots.correspondences import SHARES, count_share, describe_sampling, plot_correspondences
from pfp._plots.kinds import build_scene
from pfp._plots.matrix_text import format_matrix
from pfp._plots.scene import Framing
from pfp._plots.style import CONFIG

_STYLE = (
    "body{font:16px/1.5 system-ui,sans-serif;max-width:1100px;margin:2rem auto;padding:0 1rem;color:#222}"
)


def _list_evidence(match: Match) -> list[str]:
    if not match.evidence:
        return []
    rows = "".join(
        f"<li><b>{'Holds' if row.holds else 'Fails'}:</b> {html.escape(describe_evidence(row))}</li>"
        for row in match.evidence
    )
    strategy = f"<p>Strategy: {html.escape(match.strategy)}</p>" if match.strategy else ""
    return [f"<h2>Evidence</h2>{strategy}<ul>{rows}</ul>"]


def _list_matrices(match: Match) -> list[str]:
    matrices = {
        "Transform from the first to the second": match.transform,
        "Fundamental matrix": match.fundamental,
    }
    return [
        f'<h2>{title}</h2><pre style="overflow:auto">{format_matrix(matrix, padded=True)}</pre>'
        for title, matrix in matrices.items()
        if matrix is not None
    ]


def encode_html(match: Match) -> bytes:
    """Write a page with the verdict, a figure for each share, convergence, evidence and the matrices."""
    framing, final = Framing(width=1100, tallest=560), get_final_stage(match)
    figures = {
        f"{share}%: the {count_share(share, len(match.pairs)):,} most confident": plot_correspondences(
            match, share, framing=framing
        )
        for share in (SHARES if match.found else ())
    } or {
        "Unchecked candidates, not matches": plot_correspondences(match, 100, stage="solver", framing=framing)
    }
    if match.solution is not None:
        figures["Convergence"] = plot_convergence({"": match.solution.history}, height=320)
    settings = ", ".join(list_settings(match))
    sampled = describe_sampling(build_scene(match, final, framing), final)
    notes = [
        describe_verdict(match),
        describe_stages(match),
        *match.notices,
        sampled,
        f"Settings: {settings}.",
    ]
    body = [f"<p>{html.escape(note)}</p>" for note in notes if note]
    for k, (title, figure) in enumerate(figures.items()):
        figure.update_layout(template="plotly_white")
        body += [
            f"<h2>{title}</h2>",
            figure.to_html(CONFIG, include_plotlyjs=k == 0, full_html=False, div_id=f"figure{k}"),
        ]
    body += _list_evidence(match) + _list_matrices(match)
    title = html.escape(" and ".join(side.name for side in get_sides(match)))
    head = f'<meta charset="utf-8"><title>{title}</title><style>{_STYLE}</style>'
    content = f"<h1>{title}</h1>{''.join(body)}"
    page = f'<!doctype html>\n<html lang="en"><head>{head}</head><body>{content}</body></html>\n'
    return page.encode(errors="replace")
