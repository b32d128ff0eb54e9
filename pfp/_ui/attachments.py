"""More files: landmarks, pins, node tables and known pairs, each attached to the inputs on screen."""

from __future__ import annotations

from functools import partial

import streamlit as st

from pfp._api.run import KINDS
from pfp._core.errors import InputError
from pfp._core.inputs import Graph, Input
from pfp._formats import read_cells
from pfp._matching.option import Option
from pfp._ui import state
from pfp._ui.controls import Control
from pfp._ui.input_pair import InputPair
from pfp._ui.session import Upload, sort_by_name
from pfp._ui.settings_form import declare_option
from pfp._ui.uploads import draw_name_tag, draw_zone


def label_option(option: Option, control: Control) -> str:
    return option.label + {None: "", 0: ", first input", 1: ", second input"}[control.side]


def _count_labels(upload: Upload, graph: Graph) -> int:
    """Count the graph's labels in whichever column of a table has most of them."""
    try:
        cells = read_cells(upload.file, is_header=lambda row: False, sheet=("node", "vert", "attrib"))
    except InputError:  # matching will say what is wrong with it
        return 0
    labels = set(map(str, graph.labels))
    return max((len(labels.intersection(cells.get_texts(k))) for k in range(cells.width)), default=0)


def assign_to_sides(uploads: list[Upload], a: Input, b: Input) -> list[Upload]:
    """Order two files for two inputs: node tables by the labels that they hold, and otherwise by name."""
    first, second = sort_by_name(uploads)[:2]
    if isinstance(a, Graph) and isinstance(b, Graph):
        crossed = _count_labels(second, a) + _count_labels(first, b)
        if crossed > _count_labels(first, a) + _count_labels(second, b):
            return [second, first]
    return [first, second]


def _attach(input_pair: InputPair, controls: list[Control], own: Control, uploads: list[Upload]) -> None:
    """Attach what was dropped on the zone of `own`, which is one of an option's `controls`."""
    session = state.get_session()
    if len(controls) == 2 and len(uploads) > 1:
        for control, upload in zip(controls, assign_to_sides(uploads, *input_pair.inputs()), strict=True):
            session.attach(control, upload)
    else:
        session.attach(own, sort_by_name(uploads)[0])


def draw_zones(input_pair: InputPair) -> None:
    """Draw a button that counts the attached files, and opens a zone for each option that a file can give."""
    session = state.get_session()
    attached = session.attachments
    label = f"More files ({len(attached)})" if attached else "More files"
    with st.popover(label, icon=":material/add:", width="stretch", key="add_files"):
        for option in (one for one in KINDS[input_pair.kind].options if one.files):
            controls = declare_option(option)
            for control in controls:
                with st.container(key=f"zone_{control.name}", width=380):
                    take = partial(_attach, input_pair, controls, control)
                    draw_zone(control.name, label_option(option, control), option.help, take)
                    if upload := attached.get(control.name):
                        draw_name_tag(control.name, upload.file.name, partial(session.attach, control, None))
    if session.attachments != attached:
        st.rerun()  # for the count and the names


def show_attached(input_pair: InputPair) -> None:
    """Say which files are attached, since they are out of sight and change the result."""
    attached, parts = state.get_session().attachments, []
    for option in KINDS[input_pair.kind].options:
        controls = declare_option(option)
        if names := [attached[control.name].file.name for control in controls if control.name in attached]:
            waiting = "" if len(names) == len(controls) else " (not used until the other input has one too)"
            parts.append(f"{option.label}: {', '.join(names)}{waiting}.")
    if parts:
        st.container(key="attached").text(" ".join(parts))
