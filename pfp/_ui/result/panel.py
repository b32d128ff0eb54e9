"""The first screen: the stages, the large figure with its three shares, and the run beside them."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import plotly.graph_objects as go
import streamlit as st

from pfp._api.run import KINDS
from pfp._api.summary import percent
from pfp._matching.result import Stage, inside_of, sides_of
from pfp._plots import correspondences as drawing
from pfp._plots import inside as opened
from pfp._plots.convergence import convergence_beside
from pfp._plots.correspondences import SHARES, count_at, stage_named
from pfp._plots.kinds import scene_of
from pfp._plots.playback import playback
from pfp._plots.scene import Framing, Scene
from pfp._studies.inspection import case_for, partners_in
from pfp._ui import state
from pfp._ui.messages import say
from pfp._ui.result import stages, steering, why
from pfp._ui.result.shown import Shown
from pfp._ui.views import chart, thumbnail

_VIEWS = {"lines": "Lines", "colours": "Colours", "graphs": "Graphs", "play": "Play"}
_COLUMNS = 2.7, 1
_SAME_COLOUR = "Partners have the same colour, so a right match paints both sides alike."


@st.fragment
def show(shown: Shown) -> None:
    steering.rerun_if_steered()
    match, name = shown.match, stages.cards(shown)
    stage = stage_named(match, name)
    with st.container(key="lesson"):
        if sentence := stages.lesson(shown):
            st.markdown(sentence)
        if name != "checked" and not match.found and len(stage.pairs):
            st.warning("Unchecked candidates, not matches. Some or all are wrong.")
        for notice in match.notices:
            say(st.info, notice)
    view, tool, judged, turn = _toolbar(shown, name)
    verdicts = shown.verdicts(stage) if judged else None
    if view == "play":
        _play(shown, judged, turn)
        return
    left, right = st.columns(_COLUMNS, gap="medium")
    with left:
        large, below, small = st.container(gap=None), st.container(key="hint"), st.container(gap=None)
        thumbnails = small.container()
        with small:
            share = _share(stage)
    scene = scene_of(match, stage, Framing(tallest=344, quiet=view != "lines", turn=turn))
    with large:
        _figure(shown, stage, verdicts, scene, view, tool, share, below, right)
    with thumbnails:  # last, so that the browser draws the large figure first
        _thumbnails(shown, stage, verdicts, view, turn)


def _toolbar(shown: Shown, name: str) -> tuple[str, str, bool, bool]:
    match, inside = shown.match, inside_of(shown.match)
    has = {
        "graphs": inside is not None or match.kind == "graph",
        "play": bool(inside and inside.trace.frames),
    }
    views, tools = [view for view in _VIEWS if has.get(view, True)], steering.tools_for(shown)
    with st.container(horizontal=True, vertical_alignment="center", gap="medium", key="toolbar"):
        usual = "graphs" if state.value("stage") == "keypoints" and has["graphs"] else "lines"
        view = state.segment("view", "View", views, usual, format_func=_VIEWS.get)
        tool = tools[0] if tools else ""
        if len(tools) > 1 and view != "play":
            tool = state.segment("tool", "A click", tools, tool, format_func=steering.TITLES.get)
        judged = shown.judge is not None and (shown.known or name != "checked" or view == "play")
        if judged and view in ("lines", "play"):
            label = "Right and wrong" if shown.known else "Agreement"
            judged = state.switch("truth", label, True, help="Off: colour by confidence.")
        about = "Rotates the second cloud, for display only, so that right lines run parallel."
        turn = match.kind == "cloud" and match.found and state.switch("turn", "Face alike", True, help=about)
    return view, tool, judged, turn


def _over(shown: Shown, scene: Scene, stage: Stage, rows: np.ndarray, verdicts: Any, view: str) -> Any:
    if view == "colours":
        return drawing.shared_colours(shown.match, scene, stage, rows)
    return drawing.lines(shown.match, scene, stage, rows, verdicts, shown.words)


def _thumbnails(shown: Shown, stage: Stage, verdicts: np.ndarray | None, view: str, turn: bool) -> None:
    if not len(stage.pairs):
        return
    scene = scene_of(
        shown.match, stage, Framing(width=250, tallest=112, small=True, quiet=view == "colours", turn=turn)
    )
    for column, share in zip(st.columns(3, gap="xsmall"), SHARES, strict=True):
        over = _over(
            shown, scene, stage, drawing.shown_at(scene, stage, share, view == "colours"), verdicts, view
        )
        thumbnail(scene, over, f"view_{share}", column)


def _share(stage: Stage) -> int:
    if not len(stage.pairs):
        return SHARES[-1]
    titles = {share: f"**{share}%** · {count_at(share, len(stage.pairs)):,} pairs" for share in SHARES}
    return state.segment("share", "Most confident", SHARES, 20, format_func=titles.get, width="stretch")


def _figure(
    shown: Shown,
    stage: Stage,
    verdicts: np.ndarray | None,
    scene: Scene,
    view: str,
    tool: str,
    share: int,
    below: Any,
    beside: Any,
) -> None:
    match, inside, case = shown.match, inside_of(shown.match), None
    rows = drawing.shown_at(scene, stage, 0 if view == "graphs" else share, view == "colours")
    partners = partners_in(inside, stage) if inside else (np.empty(0), np.empty(0))

    def node_at(click: np.ndarray) -> int:
        assert inside is not None
        return opened.node_clicked(
            scene, inside, stage, rows if view == "lines" else rows[:0], partners[0], click
        )

    steering.listen(shown, scene, tool, "lines", node_at)
    steering.rerun_if_steered()
    marks, hint = steering.marks_and_hint(shown, scene, tool)
    if inside and tool == "why" and (node := state.index("why", len(inside.a.ids))) is not None:
        case = case_for(inside, node, int(partners[0][node]) if partners[0][node] >= 0 else None)

    over = _over(shown, scene, stage, rows, verdicts, view)
    if view == "graphs" and inside and match.kind != "graph":
        over, hint = opened.graphs(scene, inside, partners, case.node if case else None)
    elif inside and case:
        over = [trace | {"opacity": 0.3 * trace.get("opacity", 1)} for trace in over]
        over += opened.spotlight(scene, inside, case)
        scene = scene_of(match, stage, replace(scene.framing, quiet=True))
    figure = scene.figure(over + marks)
    figure.update_layout(meta=f"{[(side.name, side.size or side.count) for side in sides_of(match)]}")
    if tool == "box":
        figure.update_layout(dragmode=False)
    if tool == "why":  # in three dimensions, only what answers to the pointer can be clicked
        figure.update_traces(hoverinfo="none", selector={"meta": "lines", "type": "scatter3d"})
    chart(figure, "lines")
    with below:
        st.caption(
            " ".join(
                [
                    _SAME_COLOUR * (view == "colours"),
                    hint,
                    drawing.sampling_note(scene, stage, view == "colours"),
                ]
            )
        )
        steering.listing()
    with beside:
        if inside and case:
            why.show(match, inside, stage, case, scene.framing.turn)
        else:
            _run(shown)


def _play(shown: Shown, judged: bool, turn: bool) -> None:
    match, inside = shown.match, inside_of(shown.match)
    assert inside is not None and match.solution is not None
    scene = scene_of(match, match.stages["solver"], Framing(flat=True, quiet=True, turn=turn))
    judge = shown.verdicts if judged else lambda stage: None
    chart(playback(scene, inside, match.solution.history, judge, shown.words), "playback", toolbar=False)
    key = f"Blue: {shown.words[0]}. Orange: {shown.words[2]}." * judged
    st.caption(f"Each frame is the answer had the run ended there. A line is as firm as X is. {key}")


def _run(shown: Shown) -> None:
    match, before = shown.match, shown.before
    a, b = sides_of(match)
    figures: list[tuple[str, str, str | None, str | None]] = []
    if (solution := match.solution) is not None:
        chart(
            go.Figure(*convergence_beside(solution.history, before.history, 350)),
            "convergence",
            toolbar=False,
        )
        more = len(solution.history) - len(before.history or solution.history)
        ending = "It converged." if solution.converged else "It stopped at its iteration limit."
        figures.append(
            (
                "Iterations",
                f"{len(solution.history)}{'' if solution.converged else '+'}",
                f"{more:+}" if more else None,
                ending,
            )
        )
        ratio = solution.error / before.error - 1 if before.error else 0
        error = f"{solution.error:,.0f}" if 100 <= solution.error < 1e6 else f"{solution.error:.3g}"
        about = "‖A − XBXᵀ‖² on the solver's graphs. Each preset builds its own."
        figures.append(("Error", error, f"{ratio:+.1%}" if abs(ratio) >= 5e-4 else None, about))
    about = f"The {KINDS[match.kind].noun} the solver saw, of {a.count:,} and {b.count:,}."
    figures.append(("Nodes", f"{a.nodes:,} × {b.nodes:,}", None, about))
    figures.append(("Time", f"{match.metrics.get('seconds', 0):.2f} s", None, "The whole pipeline."))
    for metric, label, explanation in (
        ("edges_conserved", "Edges kept", "The share conserved, of the graph with fewer edges."),
        ("estimated_accuracy", "Likely right", "Estimated from known pairs that were withheld."),
    ):
        if metric in match.metrics:
            figures.append((label, percent(match.metrics[metric]), None, explanation))
    with st.container(horizontal=True, key="figures", gap="xsmall"):
        for label, value, change, reason in figures:
            st.metric(label, value, change, delta_color="off", delta_arrow="off", help=reason, width=108)
