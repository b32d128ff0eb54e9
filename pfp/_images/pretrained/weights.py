"""Finding the network's weights: in the user's own folder, in the usual cache, or on huggingface.co."""

from __future__ import annotations

import hashlib
import io
import os
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, wait
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from pfp._core.errors import InputError

MODEL, FILE, VARIABLE = "facebook/dinov2-small", "model.safetensors", "PFP_WEIGHTS"
_BYTES = 88_249_960
WHAT = f"the weights of {MODEL} ({_BYTES / 1e6:.0f} MB, from huggingface.co)"
_REVISION = "ed25f3a31f01632728cabb09d1542f84ab7b0056"
_SHA256 = "ae1e99fcefd534ed978cdeb8326f08030c96e28b7a81ffcbc98a857c84d14be1"
_ADDRESS = f"https://huggingface.co/{MODEL}/resolve/{_REVISION}/{FILE}"
_CACHED_AS = f"models--{MODEL.replace('/', '--')}"

Report = Callable[[float], None]  # is told the share downloaded, and may raise to cancel


def on_disk() -> Path | None:
    """Find the weights without using the network. Return None if they would have to be downloaded."""
    if own := os.environ.get(VARIABLE):
        path = Path(os.path.expanduser(own))  # noqa: PTH111 (pathlib's raises on a name like ~draft)
        return path if path.is_file() else path / FILE
    from huggingface_hub import try_to_load_from_cache

    known, latest = (try_to_load_from_cache(MODEL, FILE, None, revision) for revision in (_REVISION, "main"))
    if isinstance(known, str):
        return Path(known)
    # Another program may have fetched the same file under another revision.
    return Path(latest) if isinstance(latest, str) and Path(latest).stat().st_size == _BYTES else None


def load(report: Report | None) -> dict[str, np.ndarray]:
    """Load the weights, downloading them if need be. With no `report`, the hub draws its own progress bar."""
    path = on_disk() or (_download() if report is None else _fetch_with_progress(_download, report))
    if not path.is_file():
        raise InputError(f"{VARIABLE} names no folder with {FILE} of {MODEL} in it: {path.parent}")
    status = path.stat()
    return _read(path, (status.st_size, status.st_mtime_ns, status.st_ctime_ns))


@lru_cache(maxsize=1)
def _read(path: Path, version: tuple[int, ...]) -> dict[str, np.ndarray]:
    """Read the weights and check their SHA-256: under damaged ones, any two images seem unrelated."""
    import safetensors.numpy

    try:
        with path.open("rb") as stream:
            data = stream.read(_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None
    if hashlib.sha256(data).hexdigest() != _SHA256:
        remedy = (
            f"replace it with {_ADDRESS}"
            if os.environ.get(VARIABLE)
            else "delete it, and it will be downloaded again"
        )
        raise InputError(
            f"{path} is damaged, or holds other weights than those of {MODEL} (its SHA-256 differs); {remedy}"
        )
    return safetensors.numpy.load(data)


def _download(**options: Any) -> Path:
    """Download into memory and then the cache: `hf_hub_download` leaves a part file if the process ends."""
    from huggingface_hub import constants
    from huggingface_hub.utils import WeakFileLock

    cache = Path(constants.HF_HUB_CACHE)
    path = cache / _CACHED_AS / "snapshots" / _REVISION / FILE
    lock = cache / ".locks" / _CACHED_AS / f"{_SHA256}.lock"
    try:
        lock.parent.mkdir(parents=True, exist_ok=True)
        with WeakFileLock(lock):  # the hub's own, so that of a batch's processes only one downloads
            if not path.is_file():
                _store(_fetch(**options), path)
    except Exception as error:  # the hub's, its HTTP library's and the disk's have no common base
        raise InputError(
            f"could not download {WHAT}: {str(error).strip().partition(chr(10))[0].rstrip('.')[:160]}. "
            f"Try again when online, or get {_ADDRESS} elsewhere and set {VARIABLE} to its folder. "
            "The other features need no download."
        ) from None
    return path


def _fetch(**options: Any) -> bytes:
    """Download the weights into memory, and check their SHA-256."""
    from huggingface_hub import get_hf_file_metadata, hf_hub_url
    from huggingface_hub.errors import HfHubHTTPError
    from huggingface_hub.file_download import http_get
    from huggingface_hub.utils import build_hf_headers

    url, received = hf_hub_url(MODEL, FILE, revision=_REVISION), io.BytesIO()
    try:
        get_hf_file_metadata(url)
    except HfHubHTTPError:  # a mirror may serve only the main branch
        url = hf_hub_url(MODEL, FILE)
    http_get(
        url, received, headers=build_hf_headers(), expected_size=_BYTES, displayed_filename=FILE, **options
    )
    if hashlib.sha256(data := received.getvalue()).hexdigest() != _SHA256:
        raise InputError("what arrived is damaged or another file, as its SHA-256 differs")
    return data


def _store(data: bytes, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(".part")
    try:
        draft.write_bytes(data)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _fetch_with_progress(fetch: Callable[..., Path], report: Report) -> Path:
    """Fetch in a thread, so that a stalled connection can be cancelled. Reports come from the caller's."""
    from tqdm import tqdm

    bars: list[Any] = []
    abandoned, outcome = threading.Event(), Future[Path]()

    class Hidden(tqdm):  # type: ignore[misc, type-arg, unused-ignore]
        def __init__(self, *arguments: Any, **options: Any) -> None:
            options.pop("name", None)
            super().__init__(*arguments, **options | {"file": io.StringIO(), "disable": False})
            bars.append(self)

        def update(self, n: float | None = 1) -> bool | None:
            if abandoned.is_set():
                raise CancelledError
            return super().update(n)

    def work() -> None:
        try:
            outcome.set_result(fetch(tqdm_class=Hidden))
        except BaseException as error:
            outcome.set_exception(error)

    report(0.0)
    threading.Thread(target=work, name="download", daemon=True).start()
    try:
        while wait([outcome], timeout=0.1).not_done:
            report(min(max((bar.n for bar in bars), default=0) / _BYTES, 1.0))
    finally:
        abandoned.set()
    path = outcome.result()
    report(1.0)
    return path
