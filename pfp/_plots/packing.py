"""Figures as JSON for the browser, with each array and each picture sent once. See assets/viewer/."""

from __future__ import annotations

import base64
import hashlib
import json
import math
from typing import Any

import numpy as np
from plotly.graph_objects import Figure  # `go.Figure` is looked up anew at each use, which is slow


def pack_json(value: Any, pictures: dict[str, str] | None = None) -> str:
    """Serialise figures and plain data, with numeric arrays in base64.

    Pictures are moved to `pictures`, if it is given, so that they need not be sent with every change.
    """
    arrays: dict[tuple[str, bytes], int] = {}

    def convert(item: Any) -> Any:
        if isinstance(item, str):
            if pictures is None or not item.startswith("data:image/"):
                return item
            name = hashlib.sha256(item.encode(errors="replace")).hexdigest()[:16]
            pictures[name] = item
            return {"$picture": name}
        if isinstance(item, dict):
            return {key: convert(part) for key, part in item.items()}
        if isinstance(item, list) and item and all(type(part) is str for part in item):
            return item
        if isinstance(item, list | tuple):
            return [convert(part) for part in item]
        if isinstance(item, np.ndarray) and item.dtype.kind in "fiu":
            kind = "<f4" if item.dtype.kind == "f" else "<i4"
            return {"$array": arrays.setdefault((kind, item.astype(kind).tobytes()), len(arrays))}
        if isinstance(item, np.ndarray | np.generic):
            return convert(item.tolist())
        if isinstance(item, Figure):
            figure = item.to_dict()
            return convert({"traces": figure["data"], "layout": figure["layout"] | {"template": None}})
        return None if isinstance(item, float) and not math.isfinite(item) else item

    content = convert(value)
    listed = [(kind, base64.b64encode(data).decode()) for kind, data in arrays]
    return json.dumps({"arrays": listed, "content": content}, separators=(",", ":"))
