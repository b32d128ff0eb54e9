"""The Overlay view's controls and data: rough at once, and refined on the whole inputs once it is opened."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from pfp._api.summary import describe_dense_alignment
from pfp._core.context import Context
from pfp._core.inputs import Image
from pfp._matching.result import Match, get_sides, get_stored_warps
from pfp._plots.overlay_payload import build_cloud_overlay, build_picture_overlay
from pfp._ui.controls import OneOf, Range, Scope, declare
from pfp._ui.result.shown import Shown, derive, recall
from pfp._ui.session import Session

_MODES = ("wipe", "blend", "blink", "checkerboard", "difference")
CONTROLS = {
    "overlay": declare("overlay", Scope.VIEW, OneOf(_MODES), None),
    "onto": declare("onto", Scope.VIEW, OneOf(("b", "a")), None),
    "blend": declare("blend", Scope.VIEW, lambda text: str(Range(0, 100)(text)), None),
    "squares": declare("squares", Scope.VIEW, lambda text: str(Range(2, 24)(text)), None),
}
# Earlier releases had the overlay in a section below the figure, and their addresses open it.
_OLD_CLOUD_VIEWS = {"distance": "difference", "overlay": "blend", "colours": None}
_ALIGNMENT = declare("alignment", Scope.VIEW, OneOf(_OLD_CLOUD_VIEWS), None)


def has_overlay(match: Match) -> bool:
    return match.found and (match.kind == "image" or match.aligned is not None)


def get_defaults(match: Match) -> dict[str, str]:
    return {
        "overlay": "wipe" if match.kind == "image" else "blend",
        "onto": "b",
        "blend": "50",
        "squares": "8",
    }


def is_customised(session: Session) -> bool:
    return any(map(session.is_set, CONTROLS.values()))


def translate_old_address(session: Session) -> str | None:
    """Turn an earlier release's names into today's, and return the view that they ask for, if any."""
    if (old := session.read(_ALIGNMENT)) is not None:
        session.set(_ALIGNMENT, None)
        session.set(CONTROLS["overlay"], _OLD_CLOUD_VIEWS[old])
        return "colours" if old == "colours" else "overlay"
    if session.is_set(CONTROLS["blend"]) and not session.is_set(CONTROLS["overlay"]):
        session.set(CONTROLS["overlay"], "blend")
    return "overlay" if is_customised(session) else None


def refine_match(shown: Shown, context: Context) -> Match:
    """Return the match with a dense map, if it is one of pictures that are at hand. It is computed once."""
    match, input_pair = shown.match, shown.input_pair
    if input_pair is None or match.kind != "image" or get_stored_warps(match):
        return match

    def register() -> Match:
        from pfp._images.dense import register_densely  # late: it loads OpenCV

        a, b = (one for one in input_pair.inputs() if isinstance(one, Image))
        refined = register_densely(match, a, b, context)
        return replace(refined, settings=match.settings | {"dense": True})

    return derive(match, "dense", register)


def get_best_match(shown: Shown) -> Match:
    """Return the match with its dense map if that has been computed, and otherwise as it is."""
    return recall(shown.match, "dense") or shown.match


def build_rough(match: Match) -> dict[str, Any] | None:
    """Build the overlay from what the result itself holds."""
    if not has_overlay(match):
        return None
    if match.kind == "image":
        return {"frames": build_picture_overlay(match), "note": describe_dense_alignment(match)}
    is_sampled = any(side.count > len(side.points) or side.faces is not None for side in get_sides(match))
    note = "Distances are to a sample of the points, which overstates them." if is_sampled else ""
    return {"frames": build_cloud_overlay(match), "note": note}


def build_refined(shown: Shown, context: Context) -> dict[str, Any]:
    """Build the overlay from the whole inputs: with a dense map, or with distances to every point."""
    if shown.match.kind == "image":
        match = refine_match(shown, context)
        notices = [notice for notice in match.notices if notice not in shown.match.notices]
        note = " ".join([describe_dense_alignment(match), *notices])
        return {"frames": build_picture_overlay(match), "note": note, "is_refined": True}
    return {"frames": build_cloud_overlay(shown.match, shown.list_clouds()), "is_refined": True}
