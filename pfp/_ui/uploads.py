"""Drop zones. Their files are kept apart from the widgets, which forget them on a change of page."""

from __future__ import annotations

import hashlib
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import streamlit as st
from streamlit.runtime import forward_msg_queue

from pfp._formats import EXTENSIONS, NamedBytes
from pfp._ui import state

OWN_FILES = "files"  # the picker's entry for the uploads
_LABELS = {"a": "First image, cloud or graph", "b": "Second one, of the same kind"}
_MOST_KEPT = 32 * 2**20  # bytes of replaced files that a zone may go on holding


def keep_replies_across_reruns() -> None:
    """Mends a fault in Streamlit that loses a file dropped just as a rerun begins.

    Before it sends a file, the browser asks where to. The reply waits in a queue that every rerun empties of
    all but a few types of message, and the browser never asks again. The same goes for a download.
    """
    if kept := getattr(forward_msg_queue, "_LIFECYCLE_MSG_TYPES", None):
        replies = {"file_urls_response", "backend_operation_response"}
        vars(forward_msg_queue)["_LIFECYCLE_MSG_TYPES"] = kept | replies


@dataclass(frozen=True)
class Upload:
    file: NamedBytes
    digest: str

    @classmethod
    def of(cls, file: NamedBytes) -> Upload:
        return cls(file, hashlib.sha256(file.data).hexdigest())

    @property
    def is_result(self) -> bool:
        return (
            self.file.name.lower().endswith(".json")
            and self.file.data.lstrip(b"\xef\xbb\xbf \r\n")[:1] == b"{"
        )


def uploads() -> dict[str, Upload]:
    return st.session_state.setdefault("uploads", {})


def several() -> tuple[Upload, ...]:
    """The files of a drop of three or more, in the order of their names."""
    return st.session_state.get("several", ())


def zone(key: str, label: str, about: str, take: Callable[[list[Upload]], object]) -> None:
    """Hands each newly dropped file to `take`, once.

    This looks at what the widget holds, because the rerun for a second file can cut a callback short.
    """
    serials, seen = (
        st.session_state.setdefault("zones", Counter()),
        st.session_state.setdefault("seen", set()),
    )
    held = st.file_uploader(label, key=f"drop_{key}-{serials[key]}", accept_multiple_files=True, help=about)
    if new := [file for file in held if file.file_id not in seen]:
        take([Upload.of(NamedBytes(file.name, file.getvalue())) for file in new])
        seen.update(file.file_id for file in new)
    elif sum(file.size for file in held[:-2]) > _MOST_KEPT:
        serials[key] += 1


def name_tag(key: str, name: str | None, forget: Callable[[], Any]) -> None:
    """Lies over the zone drawn just before it."""
    if name is not None:
        with st.container(key=f"held_{key}", horizontal=True, vertical_alignment="center", gap=None):
            st.text(name, width="stretch")
            st.button(
                "",
                icon=":material/close:",
                key=f"remove_{key}",
                on_click=forget,
                type="tertiary",
                help="Remove",
            )


def _set(side: str, upload: Upload | None) -> None:
    st.session_state.pop("several", None)
    uploads().pop(side, None)
    if upload is not None:
        uploads()[side] = upload
    for name in (f"array_{side}", *state.tied_to_the_inputs(), *(("example", "kind") if upload else ())):
        state.choose(name, None)


def _take(side: str, files: list[Upload]) -> None:
    ordered = sorted(files, key=lambda upload: upload.file.name)
    for own, upload in zip("ab" if len(files) > 1 else side, ordered, strict=False):
        _set(own, upload)
    if len(files) > 2:
        uploads().clear()
        st.session_state["several"] = tuple(ordered)
    state.write_address()


def drop_zones(columns: dict[str, Any]) -> None:
    formats = "\n\n".join(
        f"**{kind.capitalize()}s:** {' '.join(names)}" for kind, names in EXTENSIONS.items()
    )
    about = f"{formats}\n\nEither zone takes **both files at once**, **three or more**, or a **JSON result** "
    about += "saved earlier. You can also **paste** a picture."
    for side, column in columns.items():
        with column:
            zone(side, _LABELS[side], about, partial(_take, side))
    for side, column in columns.items():
        with column:
            upload, counted = uploads().get(side), f"{len(several())} files" if several() else None
            name_tag(side, upload.file.name if upload else counted, partial(_set, side, None))
