"""What Pillow does not do for PPM: keep more than 8 bits, and notice a second picture after the first."""

from __future__ import annotations

import re

import numpy as np

from pfp._core.limits import require_memory
from pfp._formats.refusals import require_complete

_FIELD = rb"(?:\s|#[^\n]*\n)+"
DEEP_PPM = re.compile(rb"P([36])%b(\d+)%b(\d+)%b\d{4,5}\s" % (_FIELD, _FIELD, _FIELD))


def picture_end(data: bytes) -> int:
    if not (header := re.match(rb"P([56])%b(\d+)%b(\d+)%b(\d+)\s" % (_FIELD, _FIELD, _FIELD), data)):
        return len(data)
    kind, width, height, white = map(int, header.groups())
    return header.end() + width * height * (3 if kind == 6 else 1) * (2 if white > 255 else 1)


def deep_ppm_samples(data: bytes, header: re.Match[bytes]) -> np.ndarray:
    width, height, body = int(header[2]), int(header[3]), data[header.end() :]
    if header[1] == b"3":
        require_memory(16 * len(body), "reading the numbers")
        samples = np.array(re.sub(rb"#.*", b"", body).split(), np.uint16)
    else:
        samples = np.frombuffer(body, ">u2", len(body) // 2)
    require_complete(width * height, len(samples) // 3, "pixels")
    return samples[: 3 * width * height].reshape(height, width, 3)
