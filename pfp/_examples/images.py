"""Pairs of photographs, made from those that come with scikit-image."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from pfp._core.inputs import Image
from pfp._examples.example import Example, Judge, Pair
from pfp._geometry.transforms import apply_homography
from pfp._matching.result import Match, Stage

Truth = Callable[[np.ndarray], np.ndarray]  # (k, 2) pixels of one image to the other's; NaN where unknown
MAX_PIXEL_ERROR = 3.0  # pixels


def judge_by_map(truth: Truth) -> Judge:
    """Make a judge from `truth`, which maps a onto b."""

    def judge(match: Match | Stage) -> np.ndarray:
        errors = np.linalg.norm(truth(match.points_a) - match.points_b, axis=1)
        return np.where(np.isnan(errors), np.nan, errors <= MAX_PIXEL_ERROR)

    return judge


def load_photograph(name: str) -> Any:
    """Load what `skimage.data` has under this name."""
    from skimage import data  # late, like OpenCV below: listing the examples should cost nothing

    return getattr(data, name)()


def warp_perspective(pixels: np.ndarray, corners: list[list[float]]) -> tuple[np.ndarray, Truth]:
    """Warp an image by a homography, and return it with the true map.

    Its corners, clockwise from top left, move to these shares of its width and height.
    """
    import cv2

    size = np.array(pixels.shape[1::-1])
    square = [[0, 0], [1, 0], [1, 1], [0, 1]]
    homography = cv2.getPerspectiveTransform(*((size * c).astype(np.float32) for c in (square, corners)))
    view = cv2.warpPerspective(
        pixels, homography, size.tolist(), flags=cv2.INTER_CUBIC, borderValue=(40,) * 3
    )
    return view, lambda points: apply_homography(homography, points)


def warp_ripple(
    pixels: np.ndarray, amplitude: float, wavelength: float, phase: float = 0.0
) -> tuple[np.ndarray, Truth]:
    """Ripple an image like a flag, by up to `amplitude` pixels along each axis. Also returns the true map."""
    import cv2

    def ripple(points: np.ndarray) -> np.ndarray:
        return amplitude * np.sin(2 * np.pi * points[..., ::-1] / wavelength + phase)

    def truth(points: np.ndarray) -> np.ndarray:
        places = points
        for _ in range(40):  # the inverse of p + ripple(p), as a fixed point
            places = points - ripple(places)
        return places

    grid = np.dstack(np.meshgrid(*map(np.arange, pixels.shape[1::-1])))
    x, y = (grid + ripple(grid)).astype(np.float32).transpose(2, 0, 1)
    return cv2.remap(pixels, x, y, cv2.INTER_CUBIC, borderValue=(40,) * 3), truth


def make_stereo_truth(disparity: np.ndarray) -> Truth:
    """Make the true map of a rectified stereo pair from the left image's (h, w) disparity."""

    def truth(points: np.ndarray) -> np.ndarray:
        columns, rows = np.rint(points).astype(int).T
        shifts = disparity[rows, columns]
        return points - np.outer(np.where(np.isfinite(shifts), shifts, np.nan), [1, 0])

    return truth


def _make_pair(name: str, original: np.ndarray, change: str, changed: np.ndarray, truth: Truth) -> Pair:
    a, b = Image(name=name, pixels=original), Image(name=f"{name} {change}", pixels=changed)
    return Pair(a, b, judge_by_map(truth))


def _build_galaxies() -> Pair:
    import cv2

    pixels = np.ascontiguousarray(load_photograph("hubble_deep_field")[100:780, 100:900])
    view, truth = warp_perspective(pixels, [[0.3, -0.05], [1.05, 0.15], [0.75, 1.02], [-0.02, 0.9]])
    grain = np.random.default_rng(0).normal(0, 8, (*view.shape[:2], 1))
    view = np.clip(cv2.GaussianBlur(view, (0, 0), 0.8) + grain, 0, 255).astype(np.uint8)
    return _make_pair("deep field", pixels, "warped and noisy", view, truth)


def _build_viewpoint() -> Pair:
    pixels = load_photograph("astronaut")
    corners = [[0.22, -0.04], [0.99, 0.24], [0.83, 0.92], [-0.04, 0.93]]
    return _make_pair("astronaut", pixels, "from the side", *warp_perspective(pixels, corners))


def _build_stereo() -> Pair:
    left, right, disparity = load_photograph("stereo_motorcycle")
    a, b = Image(name="motorcycle left", pixels=left), Image(name="motorcycle right", pixels=right)
    return Pair(a, b, judge_by_map(make_stereo_truth(disparity)))


def _build_bent() -> Pair:
    pixels = load_photograph("chelsea")
    return _make_pair("cat", pixels, "bent", *warp_ripple(pixels, amplitude=14, wavelength=300))


def _build_zoom() -> Pair:
    pixels = load_photograph("coffee")
    corners = [[-0.9, -1.0], [1.35, -0.55], [1.1, 1.7], [-1.1, 1.25]]
    return _make_pair("coffee", pixels, "close up", *warp_perspective(pixels, corners))


def _build_stains() -> Pair:
    """Split one slide into two stains by colour deconvolution, and warp one of them."""
    from skimage.color import rgb2hed

    amounts = rgb2hed(load_photograph("immunohistochemistry"))
    low, high = np.quantile(amounts, [0.01, 0.995], axis=(0, 1))
    nuclei, _, protein = (
        (255 * np.clip((amounts - low) / np.maximum(high - low, 1e-9), 0, 1))
        .astype(np.uint8)
        .transpose(2, 0, 1)
    )
    view, truth = warp_perspective(
        np.ascontiguousarray(nuclei), [[0.1, -0.12], [1.12, 0.1], [0.9, 1.12], [-0.12, 0.9]]
    )
    return Pair(
        Image(name="protein stain", pixels=255 - protein),
        Image(name="nuclear stain", pixels=view),
        judge_by_map(truth),
    )


def _build_unrelated() -> Pair:
    a = Image(name="cat", pixels=load_photograph("chelsea"))
    b = Image(name="coffee", pixels=load_photograph("coffee"))
    return Pair(a, b, lambda match: np.zeros(len(match.pairs)))


EXAMPLES = (
    Example(
        "galaxies",
        "Galaxies that look alike",
        "image",
        "Which galaxy is which in a warped, noisy copy, when all look alike? (Hubble: NASA, public domain.)",
        _build_galaxies,
        opens_on="solver",
    ),
    Example(
        "viewpoint",
        "A change of viewpoint",
        "image",
        "The astronaut Eileen Collins, turned and seen from the side (photograph: NASA, public domain).",
        _build_viewpoint,
    ),
    Example(
        "stereo",
        "A scene with depth",
        "image",
        "A motorcycle seen by two cameras, with measured depth (Scharstein et al., Middlebury 2014).",
        _build_stereo,
    ),
    Example(
        "bent",
        "A bent photograph",
        "image",
        "A cat, rippled like a flag so that no single map fits (photograph: Stefan van der Walt, CC0).",
        _build_bent,
    ),
    Example(
        "zoom",
        "A close-up",
        "image",
        "A cup and a close-up of it, which defeats the paper's distances (photograph: Rachel Michetti, CC0).",
        _build_zoom,
    ),
    Example(
        "stains",
        "Different sensors",
        "image",
        "Two stains of one slice of tissue, one of them turned: only the structure is shared (image: CMMI).",
        _build_stains,
    ),
    Example(
        "unrelated",
        "Nothing in common",
        "image",
        "A cat and a cup, with no true match (photographs: Stefan van der Walt and Rachel Michetti, CC0).",
        _build_unrelated,
    ),
)
