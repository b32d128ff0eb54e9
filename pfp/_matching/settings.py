"""Everything a user can set about a match."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from typing import Any

from pfp._solver import Tuning, get_method
from pfp._solver.tuning import check_number

MIN_NODES, MAX_NODES = 10, 20_000


@dataclass(frozen=True, kw_only=True)
class Settings(Tuning):
    """What every kind shares. Each pipeline turns `options` into a typed dataclass of its own."""

    preset: str = "auto"
    nodes: int | None = None  # keypoints an image or points a cloud; None leaves it to the preset
    options: tuple[tuple[str, Any], ...] = ()
    quick: bool = False  # whether to try only the cheapest strategy, as for most pairs of a collection

    def __post_init__(self) -> None:
        super().__post_init__()
        get_method(self.method)  # which refuses an unknown name
        if self.nodes is not None:
            check_number("nodes", self.nodes, MIN_NODES, MAX_NODES, whole=True)

    def get_option(self, name: str, default: Any = None) -> Any:
        """Return a kind's option as it was given. A pipeline reads its own typed options instead."""
        return dict(self.options).get(name, default)

    @property
    def as_published(self) -> bool:
        return self.preset == "paper"

    @property
    def max_nodes(self) -> int:
        return self.nodes or MAX_NODES

    @classmethod
    def from_values(cls, **values: Any) -> Settings:
        return cls().override(**values)

    def override(self, **values: Any) -> Settings:
        """Return a copy with these shared settings and these options of a kind."""
        shared = {field.name: values.pop(field.name) for field in fields(self) if field.name in values}
        return replace(self, **shared, options=tuple((dict(self.options) | values).items()))
