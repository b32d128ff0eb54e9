"""Sends a pair of inputs down the pipeline for its kind, and records how the result was made."""

from __future__ import annotations

import time
from dataclasses import replace
from typing import Any

from pfp._clouds.description import CLOUDS
from pfp._core.context import Context
from pfp._core.errors import InputError
from pfp._core.inputs import Image, Input, Kind
from pfp._core.jit import on_compiling
from pfp._formats import check_pair
from pfp._images.description import IMAGES
from pfp._matching.attributes.clouds import drop_attribute_axis
from pfp._matching.identifiers import attach_identifiers
from pfp._matching.kind import Description
from pfp._matching.result import Match, attach_georeferences, get_final_stage
from pfp._matching.settings import Settings
from pfp._networks.description import NETWORKS

KINDS: dict[Kind, Description] = {kind.name: kind for kind in (IMAGES, CLOUDS, NETWORKS)}
COMPILING = "Compiling the solver for this computer, which takes a few seconds the first time"


def match_pair(a: Input, b: Input, settings: Settings, context: Context | None = None) -> Match:
    """Match two inputs that have been read. Every page, command and function goes through here."""
    a, b = (drop_attribute_axis(one, settings.get_option("attributes")) for one in (a, b))
    check_pair(a, b)
    kind, context = KINDS[a.kind], context or Context()
    settings, unused = kind.prepare(settings, a, b)
    began = time.perf_counter()
    try:
        with on_compiling(lambda: context.interject(COMPILING)):
            match = kind.match(a, b, settings, context)
    except MemoryError:
        raise InputError(f"ran out of memory matching {a.name} and {b.name}; use fewer nodes") from None
    context.report("Done", 1.0)
    record, seconds = kind.record(settings), time.perf_counter() - began
    is_checked = kind.presets[settings.preset].checked

    def annotate(result: Match, rank: int) -> Match:
        used = record | result.settings  # a pipeline may have chosen the channel itself
        return replace(
            attach_georeferences(result, a.georeference, b.georeference),
            stages=result.stages | ({"checked": get_final_stage(result)} if is_checked else {}),
            settings=used,
            notices=_list_notices(a, used) + _list_notices(b, used) + unused + result.notices,
            metrics=result.metrics | {"seconds": seconds},
            alternatives=tuple(annotate(other, n) for n, other in enumerate(result.alternatives, 1)),
            _rank=rank,
        )

    return attach_identifiers(annotate(match, 0), settings.get_option("landmarks") or (a, b))


def _list_notices(item: Input, settings: dict[str, Any]) -> tuple[str, ...]:
    """List how an input was read, less what a chosen channel makes untrue."""
    if isinstance(item, Image) and item.stack and settings["channel"] is not None:
        return tuple(notice for notice in item.notices if notice not in item.stack.notices)
    return item.notices
