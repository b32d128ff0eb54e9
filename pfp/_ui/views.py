"""Pieces of a result that several pages show."""

from __future__ import annotations

from typing import Any

import numpy as np
import plotly.graph_objects as go
import streamlit as st

from pfp._api.summary import describe_check, describe_refusal, format_percent
from pfp._matching.result import Match
from pfp._matching.settings import Settings
from pfp._plots.correspondences import (
    SHARES,
    count_share,
    draw_lines,
    get_stage,
    plot_correspondences,
    select_rows,
)
from pfp._plots.kinds import build_scene
from pfp._plots.scene import Framing, Scene, Traces
from pfp._plots.static import render_svg
from pfp._plots.style import CONFIG
from pfp._ui.advice import reword_advice
from pfp._ui.input_pair import InputPair
from pfp._ui.messages import say
from pfp._ui.running import match_with_progress


def draw_chart(
    figure: go.Figure, key: str, where: Any = st, still: bool = False, toolbar: bool = True, **keywords: Any
) -> Any:
    # The toolbar would cover the titles of a row of panels.
    bar = "hover" if toolbar and not still and not figure.layout.annotations else False
    config = CONFIG | {"staticPlot": still, "displayModeBar": bar}
    return where.plotly_chart(figure, key=key, config=config, **keywords)


def _draw_thumbnail(scene: Scene, over: Traces, key: str, where: Any) -> None:
    where.container(key=key).image(render_svg(scene, over), width="stretch")


def show_shares(match: Match, verdicts: np.ndarray | None, key: str, stage: str = "checked") -> None:
    """Show 10%, 20% and 100% of a stage's lines. `verdicts` are those of that stage's pairs."""
    pairs = get_stage(match, stage)
    scene = build_scene(match, pairs, Framing(width=330, tallest=170, small=True))
    for column, share in zip(st.columns(3), SHARES, strict=True):
        over = draw_lines(match, scene, pairs, select_rows(scene, pairs, share), verdicts)
        _draw_thumbnail(scene, over, f"{key}_{share}", column)
        column.caption(
            f"**{share}%** · {count_share(share, len(pairs.scores)):,} lines", text_alignment="center"
        )


def _summarise_pairs(match: Match, verdicts: np.ndarray | None) -> str:
    """Count the pairs, and the right ones. It holds figures only, so it is safe as Markdown."""
    line = f"{len(match.pairs):,} matches"
    if verdicts is not None and not np.isnan(verdicts).all():
        line += f", {int(np.nansum(verdicts)):,} right ({format_percent(float(np.nanmean(verdicts)))})"
    if (conserved := match.metrics.get("edges_conserved")) is not None:
        line += f", {format_percent(conserved)} of edges conserved"
    return line


def show_refusal(match: Match, where: Any = st) -> None:
    say(where.warning, f"No reliable match was found: {reword_advice(describe_refusal(match), match.kind)}")


def show_presets_side_by_side(
    input_pair: InputPair, settings: dict[str, Settings], key: str, turn: bool = True
) -> None:
    """Match a pair under two presets, and show their lines in two columns."""
    for column, (preset, chosen) in zip(st.columns(2, border=True), settings.items(), strict=True):
        with column:
            match = match_with_progress(input_pair, chosen)
            verdicts = input_pair.judge_pairs(match)
            st.markdown(f"**{preset}** · {_summarise_pairs(match, verdicts)}")
            if not match.found:
                show_refusal(match)
                continue
            figure = plot_correspondences(match, 20, verdicts=verdicts, framing=Framing(width=480, turn=turn))
            draw_chart(figure, f"{key}_{preset}")
            st.caption(
                "The most confident 20% of the lines. "
                + ("" if match.kind == "graph" else describe_check(match))
            )
