"""Keeps what is slow and unchanged, such as keypoints, on disk between runs."""

from __future__ import annotations

import functools
import hashlib
import inspect
import os
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any

FOLDER = Path(os.environ.get("PFP_SCOREBOARD_CACHE", Path.home() / ".cache" / "fastpfp-scoreboard"))


def kept(function: Callable[..., Any]) -> Callable[..., Any]:
    """The function, with results stored under its arguments and the text of its module.

    Use it on a function that calls nothing else of ours that may change. Its arguments must pickle.
    """
    source = Path(inspect.getfile(function)).read_bytes() + function.__qualname__.encode()

    @functools.wraps(function)
    def stored(*arguments: Any, **keywords: Any) -> Any:
        path = FOLDER / hashlib.sha256(source + pickle.dumps((arguments, keywords))).hexdigest()
        if path.exists():
            return pickle.loads(path.read_bytes())
        result = function(*arguments, **keywords)
        FOLDER.mkdir(parents=True, exist_ok=True)
        partial = path.with_suffix(f".{os.getpid()}")
        partial.write_bytes(pickle.dumps(result))
        partial.replace(path)
        return result

    return stored
