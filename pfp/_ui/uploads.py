"""Drop zones. The session keeps their files, since the widgets forget them on a change of page."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import streamlit as st
from streamlit.runtime import forward_msg_queue

from pfp._formats import EXTENSIONS, NamedBytes
from pfp._ui import state
from pfp._ui.controls import Scope, declare_memory
from pfp._ui.session import Upload

_SERIALS = declare_memory("zones' serial numbers", Scope.VIEW, {})
_TAKEN = declare_memory("files taken from the zones", Scope.VIEW, frozenset())
_LABELS = {"a": "First image, cloud or graph", "b": "Second one, of the same kind"}
_MAX_REPLACED_BYTES = 32 * 2**20  # of replaced files that a zone may go on holding


def keep_replies_across_reruns() -> None:
    """Mend a fault in Streamlit that loses a file dropped just as a rerun begins.

    Before it sends a file, the browser asks where to. The reply waits in a queue that every rerun empties of
    all but a few types of message, and the browser never asks again. The same goes for a download.
    """
    if kept := getattr(forward_msg_queue, "_LIFECYCLE_MSG_TYPES", None):
        replies = {"file_urls_response", "backend_operation_response"}
        vars(forward_msg_queue)["_LIFECYCLE_MSG_TYPES"] = kept | replies


def draw_zone(key: str, label: str, about: str | None, take: Callable[[list[Upload]], object]) -> None:
    """Draw a drop zone, and hand each newly dropped file to `take`, once. With no `about` it has no label.

    This looks at what the widget holds, because the rerun for a second file can cut a callback short.
    """
    session = state.get_session()
    serials, taken = session.read(_SERIALS), session.read(_TAKEN)
    serial = serials.get(key, 0)
    held = st.file_uploader(
        label,
        key=f"drop_{key}-{serial}",
        accept_multiple_files=True,
        help=about,
        label_visibility="visible" if about else "collapsed",
    )
    if new := [file for file in held if file.file_id not in taken]:
        take([Upload.from_file(NamedBytes(file.name, file.getvalue())) for file in new])
        session.set(_TAKEN, taken | {file.file_id for file in new})
    elif sum(file.size for file in held[:-2]) > _MAX_REPLACED_BYTES:
        session.set(_SERIALS, serials | {key: serial + 1})


def draw_name_tag(key: str, name: str, remove: Callable[[], Any]) -> None:
    """Draw a file's name, and a button that removes it, over the zone drawn just before."""
    with st.container(key=f"held_{key}", horizontal=True, vertical_alignment="center", gap=None):
        st.text(name, width="stretch")
        st.button(
            "", icon=":material/close:", key=f"remove_{key}", on_click=remove, type="tertiary", help="Remove"
        )


def describe_formats() -> str:
    """Say, in Markdown, what the inputs' zones take."""
    formats = "\n\n".join(
        f"**{kind.capitalize()}s:** {' '.join(names)}" for kind, names in EXTENSIONS.items()
    )
    return (
        f"{formats}\n\nEither zone takes **both files at once**, **three or more**, or a **JSON result** "
        "saved earlier. One more file joins three or more. You can also **paste** a picture."
    )


def draw_input_zones(first: Any, between: Any, second: Any) -> None:
    """Draw the two inputs' zones in these columns, and between them the button that swaps the files."""
    session, columns = state.get_session(), {"a": first, "b": second}
    for side, column in columns.items():
        with column:
            draw_zone(side, _LABELS[side], None, partial(session.add_files, side))
    for side, column in columns.items():
        with column:
            remove = partial(session.remove_files, side)
            if session.collection:
                draw_name_tag(side, f"{len(session.collection)} files", remove)
            elif side in session.files:
                draw_name_tag(side, session.files[side].file.name, remove)
    between.button(
        "",
        icon=":material/swap_horiz:",
        key="swap_sides",
        on_click=session.swap_files,
        disabled=not session.can_swap,
        type="tertiary",
        help="Swap the two files",
        width="stretch",
    )
    state.write_address()
