"""The Match page for three or more files."""

from __future__ import annotations

import io
import zipfile
from collections import Counter
from collections.abc import Callable, Hashable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import streamlit as st

from pfp._api.many_summary import describe_collection, describe_groups
from pfp._core.errors import InputError
from pfp._core.inputs import Kind, Memo
from pfp._formats import NamedBytes, load
from pfp._formats.errors import truncate_text
from pfp._formats.registry import has_signature
from pfp._many.cache import MemoryCache
from pfp._many.pipeline import match_all
from pfp._many.reading import list_sources
from pfp._matching.many import Many, get_label, get_links, get_members, list_registered_groups
from pfp._plots import many as figures
from pfp._plots.many_previews import Preview, draw_previews
from pfp._saving.many_exports import Files, describe_omissions, list_files
from pfp._ui import picker, sidebar, state, tab, widgets
from pfp._ui.controls import OneOf, Range, Scope, declare, declare_memory
from pfp._ui.messages import say
from pfp._ui.picker import Collection
from pfp._ui.result import page
from pfp._ui.result.shown import Shown
from pfp._ui.running import run_stoppable
from pfp._ui.views import draw_chart

_MAX_SHOWN = 24  # inputs in which a point is shown
_MAX_NOTICES = 3  # that stand open
_GROUP, _INPUT, _TRACK = (declare(name, Scope.SELECTION) for name in ("group", "input", "track"))
_CLICKS = declare_memory("clicks on the collection's figures", Scope.VIEW, Counter())


def show(collection: Collection) -> None:
    """Draw the collection's settings, match it, and show the result."""
    files = list_sources(collection.files)[0]
    with st.sidebar:
        asked_kind = picker.ask_kind(collection.files)
        kind = tab.get_memo("kind of many", 1).get(
            (collection.key, asked_kind), lambda: _detect_kind(collection.files, asked_kind)
        )
        are_tables = kind == "cloud" and not all(has_signature(file.data) for file in collection.files)
        reading = {
            "kind": asked_kind,
            "directed": picker.ask_directed() if kind == "graph" else None,
            "coordinates": picker.ask_coordinates() if are_tables else None,
        }
    settings = sidebar.show_collection_settings(kind)
    cache = tab.get_memo("pairs of many", 1).get(None, MemoryCache)  # for Continue, and for one more file
    key = collection.key, settings, *reading.values()
    if (many := run_stoppable(key, partial(match_all, files, settings, reading, cache=cache))) is not None:
        _show_result(many, collection.description)


def show_saved(many: Many) -> None:
    """Show a saved collection. Without the files, an open pair is shown as the tracks have it."""
    if (pair := picker.read_open_pair(len(many.names))) is None:
        _show_result(many, "")
        return
    st.button(
        f"Back to all {len(many.names)} inputs", icon=":material/arrow_back:", on_click=picker.close_pair
    )
    page.show(Shown(_derive(many, pair, lambda: many.match(*pair)), None), st.container(key="answer"))


def _detect_kind(files: tuple[NamedBytes, ...], asked_kind: str | None) -> Kind:
    for file in sorted(files, key=lambda file: not has_signature(file.data)):
        with suppress(InputError):
            return load(file, kind=asked_kind).kind
    return "image"  # matching will say what is wrong with them


def _derive(many: Many, name: Hashable, make: Callable[[], Any]) -> Any:
    """Compute, or recall, something that is kept while this result is on screen."""
    return tab.get_memo("many", 1).get(many, lambda: Memo(8)).get(name, make)


def _show_result(many: Many, description: str) -> None:
    """Show a collection's verdict, view graph, merged result, tracks and downloads."""
    pictures = _derive(many, "portraits", lambda: draw_previews(many))
    placed = list_registered_groups(many)
    if len(many.tracks):
        st.markdown(f"**{describe_collection(many)}**")  # made of figures only
    else:
        st.warning(describe_collection(many))
    if description:
        st.caption(description)
    _show_notices(many)
    left, right = st.columns(2) if placed else (st.container(), None)
    with left:
        figure = _derive(many, "web", lambda: figures.plot_view_graph(many, pictures, 1.1 if placed else 2.2))
        _draw_clickable(figure, "web", _open_node_or_link)
        about = "A link is as thick as its matches. **Click a link** to open that pair."
        if not all(link.kept for link in get_links(many)):
            about += " A dotted one disagrees with the others."
        st.caption(about)
    if right:
        with right:
            _show_merged(many, placed)
    if len(many.tracks):
        _show_track(many, pictures)
    with st.expander("Groups, and any pair"):
        st.text("\n".join(describe_groups(many)))
        pair = st.multiselect(
            "Two inputs", list(pictures), format_func=_make_titles(many).__getitem__, max_selections=2
        )
        st.button("Open this pair", on_click=picker.open_pair, args=pair, disabled=len(pair) != 2)
    _draw_downloads(many)


def _make_titles(many: Many) -> dict[int, str]:
    names = many.names
    return {k: f"{name} ({k})" if names.count(name) > 1 else name for k, name in enumerate(names)}


def _show_notices(many: Many) -> None:
    unread = [notice for notice in many.notices if notice.startswith("Left out")]
    others = [notice for notice in many.notices if notice not in unread]
    if unread:
        say(st.warning, " ".join(f"{notice.rstrip('.')}." for notice in unread))
    with st.expander(f"{len(others)} notes") if len(others) > _MAX_NOTICES else st.container():
        for notice in others:
            say(st.info, notice)


def _draw_clickable(figure: Any, name: str, follow: Callable[..., object]) -> None:
    """Draw a chart, and give `follow` a clicked marker's custom data. A new key lets it be clicked again."""
    clicks = state.read(_CLICKS)
    key = f"{name}-{clicks[name]}"

    def take_click() -> None:
        state.choose(_CLICKS, clicks + Counter([name]))
        for point in state.get_widget_value(key).selection.points[:1]:
            if numbers := point.get("customdata"):
                follow(*map(int, numbers.values() if isinstance(numbers, dict) else numbers))

    with st.container(key=name):
        draw_chart(figure, key, on_select=take_click, selection_mode="points")


def _open_node_or_link(first: int, second: int | None = None) -> None:
    if second is None:
        state.choose(_INPUT, first)
    else:
        picker.open_pair(first, second)


def _show_merged(many: Many, placed: list[list[int]]) -> None:
    """Show the mosaic or the merged cloud of one registered group."""
    numbers = [many.groups.index(group) + 1 for group in placed]
    figure = st.container(key="together")
    number = numbers[0]
    if len(numbers) > 1:
        titles = {n: f"Group {n}, with {many.names[many.groups[n - 1][0]]}" for n in numbers}
        control = _GROUP.narrow(OneOf(titles), number)
        number = widgets.draw(st.selectbox, control, "Group", label_visibility="collapsed")
    group = many.groups[number - 1]
    if many.kind == "cloud":
        draw_chart(_derive(many, number, lambda: figures.plot_merged_cloud(many, group)), "merged", figure)
        st.caption("The merged cloud, coloured by scan.")
    else:
        draw_chart(_derive(many, number, lambda: figures.plot_mosaic(many, group)), "mosaic", figure)
        st.caption(f"The mosaic of {len(group)} photographs of a flat scene.")


def _show_track(many: Many, pictures: dict[int, Preview]) -> None:
    """Let a person click a point, and show it in every input that has it."""
    st.subheader("One point in every input", anchor=False)
    members, lengths = get_members(many), (many.tracks >= 0).sum(axis=1)
    tracked = [k for k in pictures if len(members[k].nodes.ids)]
    left, right = st.columns(2)
    with left:
        first = int(np.argmax(many.tracks[lengths.argmax()] >= 0))
        titles = {k: title for k, title in _make_titles(many).items() if k in tracked}
        k = widgets.draw(
            st.selectbox, _INPUT.narrow(OneOf(titles), first), "Input", label_visibility="collapsed"
        )
        track = state.read(_TRACK.narrow(Range(0, len(many.tracks) - 1), None))
        if track is None or many.tracks[track, k] < 0:
            track = int(np.argmax(lengths * (many.tracks[:, k] >= 0)))
        _draw_clickable(
            figures.plot_tracks(many, k, pictures[k], track), "nodes", partial(state.choose, _TRACK)
        )
        st.caption("**Click a point.** The greener it is, the more inputs have it.")
    seen_in = np.flatnonzero(many.tracks[track] >= 0).tolist()
    right.text(f"Track {track} is in {len(seen_in)} of the {len(many.names)} inputs.")
    with right.container(key="sightings", horizontal=True, gap="small"):
        for k in seen_in[:_MAX_SHOWN]:
            node = int(many.tracks[track, k])
            row = int(np.searchsorted(members[k].nodes.ids, node))
            label = f"\n{truncate_text(str(get_label(members[k], node)), 16)}" if many.kind == "graph" else ""
            with st.container(width=130, gap=None):
                st.image(pictures[k].mark_node(row, close_up=many.kind == "image"), width=130)
                st.text(truncate_text(many.names[k].rpartition("/")[2], 16) + label)
    if len(seen_in) > _MAX_SHOWN:
        right.caption(f"The first {_MAX_SHOWN} are shown.")


def _zip_files(files: Files, folder: str = "") -> bytes:
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, contents in files.items():
            if name.startswith(folder):
                archive.writestr(name, contents())
    return stream.getvalue()


def _draw_downloads(many: Many) -> None:
    """Offer a collection's files, with each folder as a ZIP archive."""
    files = list_files(many)
    labels = {"tracks": "Tracks as CSV", "result": "JSON", "mosaic": "Mosaic", "merged": "Merged cloud"}
    offered = {
        name: (labels[name[:6]] + name[6:].partition(".")[0].replace("-", " of group "), contents)
        for name, contents in files.items()
        if "/" not in name
    }
    for folder, label in (("matrices", "Matrices"), ("colmap", "For COLMAP")):
        if any(name.startswith(f"{folder}/") for name in files):
            offered[f"{folder}.zip"] = label, partial(_zip_files, files, f"{folder}/")
    st.subheader("Download", anchor=False)
    with st.container(horizontal=True):
        for name, (label, contents) in offered.items():
            st.download_button(label, contents, name, on_click="ignore", icon=":material/download:")
    st.caption("The JSON opens again from either drop zone. It holds copies of the inputs.")
    for omission in describe_omissions(many):
        st.text(omission)
