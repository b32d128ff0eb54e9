"""Keeps SIFT's keypoints and the network's tokens on disk, under a digest of all that they depend on."""

from __future__ import annotations

import importlib
import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from importlib.util import find_spec
from typing import Any
from unittest import mock

import cv2
import numpy as np

from benchmarks.scoreboard.keeping import kept

_SIFT = cv2.SIFT
_PACKAGE = "pfp._images." + ("pretrained" if find_spec("pfp._images.pretrained") else "network")  # at first
_PATCHES = importlib.import_module(f"{_PACKAGE}.patches")
_FORWARD = _PATCHES.forward


def _rows(found: Any) -> np.ndarray:
    return np.array([(*k.pt, k.size, k.angle, k.response, k.octave) for k in found])


def _keypoints(rows: np.ndarray) -> list[cv2.KeyPoint]:
    return [
        cv2.KeyPoint(x, y, size, angle, response, int(octave))
        for x, y, size, angle, response, octave in rows.tolist()
    ]


@kept
def _sift(setup: tuple[Any, ...], step: str, shape: tuple[int, ...], pixels: bytes, other: Any) -> Any:
    sift, grey = _SIFT.create(*setup[1], **setup[2]), np.frombuffer(pixels, np.uint8).reshape(shape)
    if step == "detect":
        return _rows(sift.detect(grey, other)), None
    found, histograms = getattr(sift, step)(grey, _keypoints(other) if step == "compute" else other)
    return _rows(found), None if histograms is None else histograms.astype(np.uint8)


class _KeptSift:
    def __init__(self, *arguments: Any, **options: Any) -> None:
        self._setup = cv2.__version__, arguments, options

    def __getattr__(self, step: str) -> Callable[..., Any]:
        return partial(self._run, step)

    def _run(self, step: str, grey: np.ndarray, other: Any = None) -> Any:
        other = _rows(other) if step == "compute" else other
        rows, histograms = _sift(self._setup, step, grey.shape, grey.tobytes(), other)
        if step == "detect":
            return _keypoints(rows)
        return _keypoints(rows), None if histograms is None else histograms.astype(np.float32)


@kept
def _tokens(source: str, shape: tuple[int, ...], pixels: bytes) -> np.ndarray:
    weights = importlib.import_module(f"{_PACKAGE}.weights").load(lambda share: None)
    return _FORWARD(weights, np.frombuffer(pixels, np.float32).reshape(shape))


def _kept_forward(weights: Any, pixels: np.ndarray, tick: Any) -> np.ndarray:
    source = inspect.getsource(importlib.import_module(_FORWARD.__module__))
    return _tokens(source, pixels.shape, pixels.astype(np.float32).tobytes())


@contextmanager
def slow_stages_kept() -> Iterator[None]:
    with (
        mock.patch.object(cv2, "SIFT", mock.Mock(create=_KeptSift)),
        mock.patch.object(_PATCHES, "forward", _kept_forward),
    ):
        yield
