"""Rewording the library's advice, so that it names a control as the page does, and says where it is."""

from __future__ import annotations

import re
from collections.abc import Callable

from pfp._api.run import KINDS
from pfp._core.inputs import Kind
from pfp._matching.option import Option

KIND_TITLES = {
    "auto": "Work it out",
    "image": "Images",
    "cloud": "Point clouds",
    "edges": "Edge lists",
    "matrix": "Adjacency matrices",
}
_PHRASES: dict[str, str | Callable[[re.Match[str]], str]] = {
    r'set the kind to (\w+) \(--kind, or "Read the files as" in the app\)': lambda found: (
        f'set "Read the files as" to {KIND_TITLES.get(found[1], found[1])}, in the sidebar'
    ),
    r'set the coordinates to (.+?) \(--coordinates, or "Coordinates" in the app\)': (
        r"set Coordinates to \1, in the sidebar"
    ),
    r"set directed \(--directed\)": "set Edges to Directed, in the sidebar",
    r"known pairs \(seeds\)": "known pairs (under More files)",
    r"another method such as fastpfp": "choose another Algorithm in the sidebar, such as FastPFP",
    r"their distances show what moved": "Difference, under Overlay, shows what moved",
    r"use the (auto|paper|similar) preset": r"set Preset to \1, in the sidebar",
}


def reword_advice(text: str, kind: Kind) -> str:
    """Replace the library's and the command's names for settings by the page's."""
    description = KINDS[kind]
    for pattern, replacement in _PHRASES.items():
        text = re.sub(pattern, replacement, text)
    has_control = description.presets["auto"].nodes is not None
    fewer = (
        f"lower {description.noun.capitalize()}, under More settings" if has_control else "use smaller graphs"
    )
    text = text.replace("use fewer nodes", fewer)
    for option in description.options:
        named = f"{option.label} ({_locate_option(option)})"
        text = re.sub(
            rf"\b[Tt]he option {option.name}\b|^{option.name}(?= (must|is|are|needs?) )", named, text
        )
    return text


def _locate_option(option: Option) -> str:
    if option.name == "attributes" and not option.files:
        return "in the sidebar"
    if option.files:
        return (
            "under More files or More settings" if option.form and not option.per_side else "under More files"
        )
    return "under More settings"
