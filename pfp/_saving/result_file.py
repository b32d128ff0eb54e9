"""The JSON result file. A file written by any release must open, whole, in every later one.

Adding a key needs no new format, as long as `load` copes without it. Anything else needs a new number, a
migration from the old one, and a stored sample in tests/samples.
"""

from __future__ import annotations

import base64
import json
import math
import re
from collections.abc import Callable, Hashable
from dataclasses import asdict, replace
from typing import Any, TypeVar, get_args

import numpy as np

from pfp._core.errors import InputError
from pfp._core.inputs import Kind
from pfp._core.limits import require_memory
from pfp._formats import Source
from pfp._formats.errors import prefix_errors, translate_errors
from pfp._formats.georeference import parse_georeference
from pfp._formats.sources import get_source_name, read_bytes
from pfp._matching.criteria import Evidence
from pfp._matching.identifiers import parse_identifiers
from pfp._matching.result import Match, Side, Stage, get_rank, get_sides, get_stored_warps
from pfp._saving.warp_records import parse_warps, serialize_warps
from pfp._solver import Iteration, Solution

FORMAT = 1
# A row of coordinates takes some 50 bytes, and an edge of a large graph 12 or more.
MAX_SHORT_ROWS, MIN_BYTES_PER_ROW = 10_000_000, 10
T = TypeVar("T")

_SOLUTION_KEYS = ("pairs", "scores", "objective", "error", "history", "converged", "method", "seconds")


def encode_match(match: Match, **extra: Any) -> bytes:
    """Write a match and its alternatives as a JSON result file, with any `extra` keys."""
    document = {
        **extra,
        "dimensions": match.points_a.shape[1],
        **_serialize_hypothesis(match),
        "alternatives": [_serialize_hypothesis(other) for other in match.alternatives],
        "inputs": list(map(serialize_side, get_sides(match))),
    }
    return encode_document(match.kind, match.settings, document)


def encode_document(kind: Kind, settings: dict[str, Any], rest: dict[str, Any]) -> bytes:
    """Write the keys that every result file has, and then `rest`, as strict JSON."""
    lam = _serialize_number(settings.get("lam", 1.0))
    document = {"format": FORMAT, "kind": kind, "settings": settings | {"lam": lam}, **rest}
    return (
        json.dumps(document, default=_serialize_value, allow_nan=False, separators=(",", ":")).encode()
        + b"\n"
    )


def _serialize_hypothesis(match: Match) -> dict[str, Any]:
    """Serialise what a result does not share with its alternatives."""
    return {
        "found": match.found,
        "reason": match.reason,
        "model": match.model,
        "strategy": match.strategy,
        "rank": get_rank(match),
        "metrics": {name: value for name, value in match.metrics.items() if math.isfinite(value)},
        "notices": match.notices,
        "evidence": [
            asdict(row) | {"value": _serialize_number(row.value), "needed": _serialize_number(row.needed)}
            for row in match.evidence
        ],
        "transform": match.transform,
        "fundamental": match.fundamental,
        "pairs": match.pairs,
        "labels": match.labels if match.kind == "graph" else None,
        "scores": match.scores,
        "points_a": match.points_a,
        "points_b": match.points_b,
        **_serialize_aligned(match.aligned),
        "warps": serialize_warps(get_stored_warps(match)),
        "solution": match.solution and {key: getattr(match.solution, key) for key in _SOLUTION_KEYS},
        "unchecked": _serialize_unchecked(match),
        "stages": {name: None if name == "checked" else vars(stage) for name, stage in match.stages.items()},
        "agreement": [side.agreement for side in get_sides(match)],
    }


def serialize_side(side: Side) -> dict[str, Any]:
    """Serialise one input. Its agreement belongs to a hypothesis, and only a mesh has faces."""
    left_out = {"agreement"} if side.faces is not None else {"agreement", "faces"}
    left_out |= {key for key in ("axes", "ids", "georeference") if not getattr(side, key)}
    return {key: value for key, value in vars(side).items() if key not in left_out}


def _serialize_aligned(aligned: np.ndarray | None) -> dict[str, Any]:
    """Serialise the finite rows, which are what format 1 has always held, and list the others apart."""
    if aligned is None:
        return {"aligned": None, "skipped_rows": []}
    finite = np.isfinite(aligned).all(axis=1)
    return {"aligned": aligned[finite], "skipped_rows": np.flatnonzero(~finite)}


def _serialize_number(value: float) -> float | str:
    """Write a number that is not finite as text, since JSON has none."""
    return value if math.isfinite(value) else str(value)


def _serialize_unchecked(match: Match) -> dict[str, np.ndarray] | None:
    """Repeat the solver's pairs, which format 1 has always held under this key too for those who read it."""
    if match.kind == "graph" or (stage := match.stages.get("solver")) is None:
        return None
    return {"points_a": stage.points_a, "points_b": stage.points_b, "scores": stage.scores}


def _serialize_value(value: object) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Iteration):
        return asdict(value)
    return base64.b64encode(value).decode() if isinstance(value, bytes) else str(value)


def load_match(source: Source) -> Match:
    """Open a result file that holds a `Match`."""
    return read_document(source, parse_match)


def read_document(source: Source, build: Callable[[dict[str, Any]], T]) -> T:
    """Read a result file, check its format number, and pass it to `build`. Any fault is an `InputError`."""
    with prefix_errors(get_source_name(source, "the result")), translate_errors("result file"):
        data = read_bytes(source)
        if b"{" not in data[:32]:
            raise InputError("this is not a FastPFP result in JSON, the one form that can be opened again")
        _check_size(data)
        document = json.loads(data)
        if not isinstance(document, dict) or type(document.get("format")) is not int:
            raise InputError("this is not a FastPFP result: it has no format number")
        if document["format"] != FORMAT:
            raise InputError(
                f"it has format {document['format']} and this release reads {FORMAT}; upgrade FastPFP"
            )
        try:
            return build(document)
        except KeyError as error:
            raise InputError(f"the result file is incomplete: it has no {error}") from None


def _check_size(data: bytes) -> None:
    """Refuse, before it is parsed, JSON whose rows would take far more memory than the file suggests."""
    rows, numbers = data.count(b"[") + data.count(b"{"), data.count(b",")
    if rows > MAX_SHORT_ROWS and len(data.translate(None, b" \t\r\n")) < MIN_BYTES_PER_ROW * rows:
        raise InputError(
            f"it has {rows:,} rows that hold next to nothing; the limit for a result is {MAX_SHORT_ROWS:,} "
            f"rows, unless they average {MIN_BYTES_PER_ROW} bytes or more"
        )
    require_memory(len(data) + 80 * rows + 40 * numbers, f"opening a result of {rows:,} rows")


def parse_kind(saved: dict[str, Any]) -> tuple[Kind, int]:
    """Return the kind of a saved result, and the number of its coordinates."""
    kind, d = saved["kind"], saved["dimensions"]
    if kind not in get_args(Kind) or d not in {"image": (2,), "cloud": (2, 3), "graph": (0,)}[kind]:
        raise ValueError("unknown kind")
    return kind, d


def parse_match(saved: dict[str, Any]) -> Match:
    """Build a `Match`, with its alternatives, from a parsed result file."""
    kind, d = parse_kind(saved)
    a, b = (parse_side(side, kind, d or 2) for side in saved["inputs"])
    records = [saved, *(saved | other for other in saved.get("alternatives", ()))]
    matches = [_parse_hypothesis(a, b, record) for record in records]
    ranks = [int(record["rank"]) for record in records] if "rank" in saved else _infer_ranks(matches)
    result, *others = (replace(match, _rank=rank) for match, rank in zip(matches, ranks, strict=True))
    return replace(result, alternatives=tuple(others))


def _infer_ranks(matches: list[Match]) -> list[int]:
    """Rank a result and its alternatives from a file that is older than the key "rank".

    They are in order, unless a notice says that an alternative was selected. The best fit then comes first
    among the others, and is the only one with a row for its lead. A refusal is not kept among them.
    """
    selected = re.findall(r"^This is alternative (\d+), which you chose", "\n".join(matches[0].notices), re.M)
    if not selected:
        return list(range(len(matches)))
    own = int(selected[-1])
    has_best = any(row.name == "lead" for other in matches[1:2] for row in other.evidence)
    others = [rank for rank in range(0 if has_best else 1, len(matches) + 1) if rank != own]
    return [own, *others[: len(matches) - 1]]


def _parse_hypothesis(a: Side, b: Side, saved: dict[str, Any]) -> Match:
    """Parse the result or one alternative. Keys that an older release did not write get defaults."""
    kind, d = saved["kind"], saved["dimensions"]
    a, b = map(_attach_agreement, (a, b), saved.get("agreement", (None, None)))
    counts = (a.count, b.count) if kind == "graph" else None
    final = _parse_stage(saved, d, counts)
    stages = saved["stages"] if "stages" in saved else _migrate_stages(saved)
    return Match(
        kind=kind,
        found=bool(saved["found"]),
        reason=str(saved["reason"]),
        **vars(final),
        transform=None if saved["transform"] is None else parse_array(saved["transform"], d + 1, d + 1),
        model=None if saved["model"] is None else str(saved["model"]),
        strategy=str(saved.get("strategy", "")),
        aligned=_parse_aligned(saved, d),
        metrics={name: float(value) for name, value in saved["metrics"].items()},
        solution=None if saved["solution"] is None else _parse_solution(saved["solution"]),
        settings=saved["settings"] | {"lam": float(saved["settings"]["lam"])},
        notices=tuple(map(str, saved["notices"])),
        evidence=tuple(map(_parse_evidence, saved.get("evidence", ()))),
        fundamental=None if saved.get("fundamental") is None else parse_array(saved["fundamental"], 3, 3),
        _sides=(a, b),
        _warps=parse_warps(saved.get("warps"), (a, b), d),
        stages={
            str(name): final if stage is None else _parse_stage(stage, d, counts)
            for name, stage in stages.items()
        },
    )


def _parse_aligned(saved: dict[str, Any], d: int) -> np.ndarray | None:
    if saved["aligned"] is None:
        return None
    finite = parse_array(saved["aligned"], len(saved["aligned"]), d)
    skipped = saved.get("skipped_rows", [])
    places = np.array(skipped, np.int64) - np.arange(len(skipped))  # the finite row that follows each
    if (np.diff(places, prepend=0, append=len(finite)) < 0).any():
        raise ValueError("a skipped row does not exist")
    return np.insert(finite, places, np.nan, axis=0)


def _parse_evidence(row: dict[str, Any]) -> Evidence:
    value = float(row["value"])
    needed = float(row["needed"])
    holds = bool(row["holds"])
    # Older files do not say whether the threshold is a ceiling, but the side that the value is on does.
    at_most = row.get("at_most", value < needed if holds else value > needed)
    return Evidence(str(row["name"]), value, needed, holds, str(row["text"]), at_most=bool(at_most))


def _attach_agreement(side: Side, grid: list[Any] | None) -> Side:
    return side if grid is None else replace(side, agreement=parse_array(grid, len(grid), -1))


def parse_array(values: list[Any], *shape: int) -> np.ndarray:
    """Parse nested lists as a float array of this shape. Raises `ValueError` unless all of it is finite."""
    array = np.array(values, dtype=np.float64).reshape(shape)
    if not np.isfinite(array).all():
        raise ValueError("a number is missing or infinite")
    return array


def _parse_pairs(values: list[Any], counts: tuple[int, int] | None = None) -> np.ndarray:
    pairs = parse_array(values, len(values), 2).astype(np.int64)
    if (pairs < 0).any() or (counts and (pairs >= counts).any()):
        raise ValueError("a node does not exist")
    return pairs


def _parse_stage(saved: dict[str, Any], d: int, counts: tuple[int, int] | None) -> Stage:
    pairs = _parse_pairs(saved["pairs"], counts)
    ends = (parse_array(saved[key], len(pairs), d) for key in ("points_a", "points_b"))
    return Stage(pairs, parse_array(saved["scores"], len(pairs)), *ends)


def _migrate_stages(saved: dict[str, Any]) -> dict[str, Any]:
    """Recover the two stages that the first release saved under other keys. None stands for the result."""
    stages: dict[str, Any] = {}
    if saved["solution"] is not None:
        stages["solver"] = saved["unchecked"] and saved["unchecked"] | {"pairs": saved["solution"]["pairs"]}
    return stages | ({"checked": None} if saved["settings"]["preset"] == "auto" else {})


def _parse_solution(saved: dict[str, Any]) -> Solution:
    history = tuple(
        Iteration(int(step["number"]), float(step["delta"]), float(step["objective"]), float(step["seconds"]))
        for step in saved["history"]
    )
    return Solution(
        pairs=_parse_pairs(saved["pairs"]),
        scores=parse_array(saved["scores"], len(saved["pairs"])),
        objective=float(saved["objective"]),
        error=float(saved["error"]),
        history=history,
        converged=bool(saved["converged"]),
        method=str(saved["method"]),
        seconds=float(saved["seconds"]),
    )


def parse_side(saved: dict[str, Any], kind: Kind, d: int) -> Side:
    """Build one input's `Side`, whose points have d coordinates."""
    count = int(saved["count"])
    drawing: dict[str, Any] = {}
    if kind == "image":
        width, height = map(int, saved["size"])
        if min(width, height) < 1:
            raise ValueError("an image has no pixels")
        drawing = {"size": (width, height), "picture": base64.b64decode(saved["picture"], validate=True)}
    if kind == "graph":
        if len(saved["labels"]) != count:
            raise ValueError("the labels do not fit the graph")
        drawing = {
            "edges": _parse_pairs(saved["edges"], (count, count)),
            "labels": list(map(_parse_label, saved["labels"])),
        }
    points = parse_array(saved["points"], len(saved["points"]), d)
    if kind == "cloud" and not len(points):
        raise ValueError("a cloud has no points")
    if saved.get("faces") is not None:
        drawing["faces"] = parse_array(saved["faces"], len(saved["faces"]), 3).astype(np.int64)
        if not np.isin(drawing["faces"], np.arange(len(points))).all():
            raise ValueError("a face names a point that does not exist")
    drawing["georeference"] = parse_georeference(saved.get("georeference"))
    side = Side(name=str(saved["name"]), count=count, nodes=int(saved["nodes"]), points=points, **drawing)
    return parse_identifiers(side, saved)


def _parse_label(value: Any) -> Hashable:
    return tuple(map(_parse_label, value)) if isinstance(value, list) else value
