"""Geometric models of two views. To add one, write NAME.py with a `MODEL`, and list it in `MODELS`.

The list holds names and not classes, so that the command and the app can read it without loading OpenCV.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pfp._images.models.model import Model

# Each value of `model=`, with its wording, which follows the words "Checked against".
MODELS = {
    "homography": "a homography (a flat scene, or a camera that only turned)",
    "epipolar": "epipolar geometry (no one plane fits: depth, a slight bend, a wide lens or two motions)",
    "smooth": "local smoothness (something that bends)",
}


def load_model(name: str) -> type[Model]:
    """Import the model of this name."""
    return importlib.import_module(f"{__name__}.{name}").MODEL
