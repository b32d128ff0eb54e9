"""Controls for the options of a kind, made from its description."""

from __future__ import annotations

from functools import partial
from typing import Any

import streamlit as st

from pfp._api.run import KINDS
from pfp._core.inputs import Kind
from pfp._matching.option import Option, Typed
from pfp._ui import state
from pfp._ui.selection import Selection
from pfp._ui.uploads import Upload, name_tag, zone

_ORDINALS = {"_a": ", first input", "_b": ", second input", "": ""}


def _sides(option: Option) -> tuple[str, ...]:
    return ("_a", "_b") if option.per_side else ("",)


def _files(selection: Selection) -> dict[str, Upload]:
    """Those dropped for the options, by name. Each example, and the person's own pair, has its own."""
    owner = selection.kind, selection.key if selection.description else None
    return st.session_state.setdefault("option_files", {}).setdefault(owner, {})


def _take(files: dict[str, Upload], names: list[str], name: str, dropped: list[Upload]) -> None:
    ordered = sorted(dropped, key=lambda upload: upload.file.name)
    files.update(zip(names if len(dropped) > 1 else [name], ordered, strict=False))


def file_zones(selection: Selection, preset: str) -> None:
    """A button that opens a drop zone for each option that a file can give."""
    options = [one for one in KINDS[selection.kind].options if one.files and preset in one.presets]
    files = _files(selection)
    label = "More files"
    with st.popover(label, icon=":material/add:", width="stretch", disabled=not options, key="add_files"):
        for option in options:
            names = [option.name + side for side in _sides(option)]
            boxes = [st.container(key=f"zone_{name}", width=380) for name in names]
            for name, side, box in zip(names, _sides(option), boxes, strict=True):
                with box:
                    zone(
                        name, option.label + _ORDINALS[side], option.help, partial(_take, files, names, name)
                    )
            for name, box in zip(names, boxes, strict=True):
                with box:
                    name_tag(
                        name, files[name].file.name if name in files else None, partial(files.pop, name, None)
                    )
            if 0 < sum(name in files for name in names) < len(names):
                st.caption("Add the one for the other input too.")


def choices(kind: Kind, preset: str) -> dict[str, Any]:
    """The options with a few values, in a row."""
    options = [one for one in KINDS[kind].options if one.choices and preset in one.presets]
    chosen: dict[str, Any] = {}
    for column, one in zip(st.columns(len(options) or 1), options, strict=False):
        value = state.option(column.selectbox, one.name, one.label, one.choices, one.default, help=one.help)
        chosen |= {} if value == one.default else {one.name: value}
    return chosen


def offered(selection: Selection, preset: str) -> dict[str, Any]:
    """The options that list names found inside the inputs."""
    chosen = {}
    for one in KINDS[selection.kind].options:
        if preset in one.presets and (names := selection.offered[one.name]):
            given = selection.options.get(one.name) or ()
            usual = [name for name in names if name in ([given] if isinstance(given, str) else given)]
            picked = state.several(one.name, f"{one.label} inside the files", names, usual, help=one.help)
            if picked != usual:
                chosen[one.name] = Typed((",".join(picked),)) if picked else None
    return chosen


def the_rest(kind: Kind, preset: str) -> dict[str, Any]:
    """Switches, and the options that are typed."""
    chosen: dict[str, Any] = {}
    for one in KINDS[kind].options:
        if preset not in one.presets or one.choices:
            continue
        if one.default is False:
            chosen |= {one.name: True} if state.switch(one.name, one.label, help=one.help) else {}
        elif one.form and not (one.files and one.per_side):
            texts = [
                state.text(one.name + side, one.label + _ORDINALS[side], placeholder=one.form, help=one.help)
                for side in _sides(one)
            ]
            chosen |= {one.name: Typed(tuple(text or "all" for text in texts))} if any(texts) else {}
    return chosen


def dropped(selection: Selection, preset: str) -> dict[str, Any]:
    """The options whose files are all there."""
    files = _files(selection)
    return {
        one.name: Typed(tuple(files[one.name + side].file for side in _sides(one)))
        for one in KINDS[selection.kind].options
        if preset in one.presets and all(one.name + side in files for side in _sides(one))
    }
