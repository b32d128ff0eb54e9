"""What is known of points besides their places: attributes, which are weighed, and elements, which bind."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from pfp._clouds.results import Prepared
from pfp._matching.attributes.columns import Attributes, Column
from pfp._matching.attributes.levels import Levels, levels_of
from pfp._matching.attributes.likeness import Likeness
from pfp._solver.task import NO_PAIRS


@dataclass(frozen=True, eq=False)
class Traits:
    """By the rows of the two skins, or of the two shapes."""

    attributes: Attributes
    elements: Column | None
    levels: list[Levels] = field(repr=False)  # of the attributes that tell some points from others

    @classmethod
    def of(cls, a: Prepared, b: Prepared, given: Attributes | None, skins: bool = True) -> Traits | None:
        """Molecules bring their elements unasked."""
        columns = list(given.columns if given else ())
        if a.cloud.is_molecule and b.cloud.is_molecule:
            symbols = np.concatenate([side.cloud.columns["element"] for side in (a, b)]).astype(str)
            codes = np.where(symbols == "", np.nan, np.unique(symbols, return_inverse=True)[1])
            own = Column("element", codes[: len(a.cloud.points)], codes[len(a.cloud.points) :], ordered=False)
            columns = [own, *(column for column in columns if not _is_element(column))]
        if not columns:
            return None
        rows = (side.positions() if skins else side.shape.source_of(slice(None)) for side in (a, b))
        attributes = Attributes(tuple(columns)).of_rows(*rows)
        elements = next(filter(_is_element, attributes.columns), None)
        return cls(attributes, elements, levels_of(attributes.columns))

    @cached_property
    def prior(self) -> Likeness | None:
        """Before any partners are known."""
        return self.learned(NO_PAIRS)

    def learned(self, pairs: np.ndarray) -> Likeness | None:
        return Likeness(self.levels, pairs) if self.levels else None

    def likeness(self, rows: np.ndarray, partners: np.ndarray) -> np.ndarray:
        """How much likelier these are to be partners than any two points, as a logarithm, by the prior."""
        return self.prior.at(rows, partners) if self.prior else np.zeros(partners.shape)

    def between(self, rows_a: np.ndarray, rows_b: np.ndarray) -> np.ndarray:
        """The same, for each of some rows of a against each of some rows of b."""
        return self.likeness(rows_a[:, None], np.tile(rows_b, (len(rows_a), 1)))

    def forbid(self, rows: np.ndarray, partners: np.ndarray) -> np.ndarray:
        """Which of these are atoms of different elements."""
        if self.elements is None:
            return np.zeros(partners.shape, bool)
        return np.abs(self.elements.a[rows] - self.elements.b[partners]) > 0


def _is_element(column: Column) -> bool:
    return column.name.casefold() == "element"
