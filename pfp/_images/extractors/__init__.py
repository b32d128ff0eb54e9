"""Feature extraction. To add a keypoint detector, write NAME.py with an `EXTRACTOR`, and list it below.

`extractor.py` has the interface, and `sift.py` is an example. A listed name becomes a value of `features=` in
the library, the command and the app. The list holds names and not objects, so that the command and the app
can read it without loading OpenCV. tests/test_docs.py then shows the row that the manual should have.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pfp._images.extractors.extractor import Extractor

EXTRACTORS = ("sift",)  # the first is the default


def load_extractor(features: str) -> Extractor:
    """Import the extractor that this value of `features` names, or the default if it names none."""
    name = features if features in EXTRACTORS else EXTRACTORS[0]
    return importlib.import_module(f"{__name__}.{name}").EXTRACTOR
