"""Everything a user can set about a match."""

from __future__ import annotations

from dataclasses import dataclass

from pfp._solvers import METHODS, Tuning
from pfp._solvers.tuning import check_choice, check_number

PRESETS = ("auto", "paper")
MODELS = {
    "image": ("auto", "homography", "epipolar", "smooth"),
    "cloud": ("auto", "rigid", "deformable"),
    "graph": ("auto",),
}
FEWEST_NODES, MOST_NODES = 10, 20_000


@dataclass(frozen=True, kw_only=True)
class Settings(Tuning):
    preset: str = "auto"
    nodes: int | None = None  # keypoints an image or points a cloud; None leaves it to the preset
    model: str = "auto"  # what the `auto` preset checks the matches against
    reflection: bool = False  # whether a cloud may match its mirror image

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("preset", self.preset, PRESETS)
        check_choice("model", self.model, tuple(dict.fromkeys(sum(MODELS.values(), ()))))
        if self.method is not None:
            check_choice("method", self.method, tuple(METHODS))
        if self.nodes is not None:
            check_number("nodes", self.nodes, FEWEST_NODES, MOST_NODES, whole=True)
