"""Below the first screen, for networks: the pairs as a table, and the neighbourhoods of the chosen one."""

from __future__ import annotations

import numpy as np
import streamlit as st

from pfp._api.stages import mark_seeds
from pfp._matching.result import Stage, get_final_stage
from pfp._plots.kinds import plot_close_up
from pfp._plots.scene import Framing
from pfp._ui import state, widgets
from pfp._ui.controls import Scope, declare, parse_switch
from pfp._ui.result.shown import Shown
from pfp._ui.views import draw_chart

_TITLE = "Pairs: a table to search, and each one's neighbourhoods"
_SEARCH = declare("search", Scope.FOCUS)
IS_OPEN = declare("below", Scope.VIEW)
_MAX_ROWS = 20_000


@st.fragment
def show(shown: Shown) -> None:
    is_linked = state.get_session().is_set(_SEARCH)  # a link to a search opens the section
    if (section := widgets.draw_section(IS_OPEN.narrow(parse_switch, is_linked), _TITLE)).open:
        with section:
            _show_pairs(shown)


def _show_pairs(shown: Shown) -> None:
    """Show a searchable table of the pairs, beside the neighbourhoods of the clicked one."""
    match, stage = shown.match, get_final_stage(shown.match)
    listing, picture = st.columns([2, 3], gap="medium")
    with listing:
        wanted = widgets.draw(
            st.text_input,
            _SEARCH,
            "Find a node",
            placeholder="Find a node by its label",
            label_visibility="collapsed",
        )
        labels = [(str(a), str(b)) for a, b in match.labels]
        found = [k for k, (a, b) in enumerate(labels) if wanted.casefold() in f"{a}\n{b}".casefold()]
        found.sort(key=lambda k: wanted not in labels[k])  # the very label first
        rows = np.array(found[:_MAX_ROWS], int)
        table = {
            "First": [labels[k][0] for k in rows],
            "Second": [labels[k][1] for k in rows],
            "Confidence": match.scores[rows],
        }
        if (supplied := mark_seeds(match, stage)).any():
            table["Given"] = supplied[rows]
        bar = st.column_config.ProgressColumn(min_value=0, max_value=1, format="%.2f")
        picked = st.dataframe(
            table,
            height=318,
            hide_index=True,
            column_config={"Confidence": bar},
            on_select="rerun",
            selection_mode="single-cell",
            key=f"pairs_{shown.token}_{wanted}",
        ).selection.cells
        st.caption(f"{len(rows):,} of {len(labels):,} pairs. Click one to see its neighbourhoods.")
    if len(rows):
        row = rows[[min(picked[0][0], len(rows) - 1) if picked else 0]]
        pair = Stage(stage.pairs[row], stage.scores[row], stage.points_a[row], stage.points_b[row])
        with picture:
            st.text(" ↔ ".join(labels[row[0]]))
            draw_chart(
                plot_close_up(match, stage, pair, Framing(width=640, quiet=True)),
                "neighbourhoods",
                toolbar=False,
            )
            st.caption(
                "Neighbours that are each other's partners lie at the same angle. Of a hub's, some are drawn."
            )
