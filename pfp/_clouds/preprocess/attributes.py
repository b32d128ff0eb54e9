"""Point attributes: colours or intensities, which are weighed, and chemical elements, which must agree."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from pfp._clouds.preprocess.cloud import PreprocessedCloud
from pfp._matching.attributes.columns import Attributes, Column
from pfp._matching.attributes.quantisation import QuantisedColumn, quantise_columns
from pfp._matching.attributes.similarity import AttributeSimilarity
from pfp._solver.task import NO_PAIRS

# In an articulated K, of the log likelihood ratio, which then spans about what the shapes' own K does.
ARTICULATED_WEIGHT = 0.25


@dataclass(frozen=True, eq=False)
class PointAttributes:
    """The attributes of both clouds, by the rows of their `points`."""

    attributes: Attributes
    elements: Column | None
    levels: list[QuantisedColumn] = field(repr=False)  # of the attributes that tell some points from others

    @classmethod
    def from_clouds(
        cls, a: PreprocessedCloud, b: PreprocessedCloud, given: Attributes | None
    ) -> PointAttributes | None:
        """Gather the given attributes, and the elements of two molecules; None if there are none."""
        columns = list(given.columns if given else ())
        if a.cloud.is_molecule and b.cloud.is_molecule:
            symbols = np.concatenate([side.cloud.columns["element"] for side in (a, b)]).astype(str)
            codes = np.where(symbols == "", np.nan, np.unique(symbols, return_inverse=True)[1])
            own = Column("element", codes[: len(a.cloud.points)], codes[len(a.cloud.points) :], ordered=False)
            columns = [own, *(column for column in columns if not _is_element(column))]
        if not columns:
            return None
        rows = (side.find_sources() for side in (a, b))
        attributes = Attributes(tuple(columns)).select_rows(*rows)
        elements = next(filter(_is_element, attributes.columns), None)
        return cls(attributes, elements, quantise_columns(attributes.columns))

    @cached_property
    def prior(self) -> AttributeSimilarity | None:
        """The model of how partners' attributes agree, before any partners are known."""
        return self.learn_similarity(NO_PAIRS)

    def learn_similarity(self, pairs: np.ndarray) -> AttributeSimilarity | None:
        """Fit that model to (k, 2) pairs; None if no attribute tells points apart."""
        return AttributeSimilarity(self.levels, pairs) if self.levels else None

    def score_pairs(self, rows: np.ndarray, partners: np.ndarray) -> np.ndarray:
        """Give the log likelihood ratio, by the prior, that rows of a and of b are partners."""
        return self.prior.score_pairs(rows, partners) if self.prior else np.zeros(partners.shape)

    def score_all_pairs(self, rows_a: np.ndarray, rows_b: np.ndarray) -> np.ndarray:
        """Give `score_pairs` of every one of `rows_a` with every one of `rows_b`."""
        return self.score_pairs(rows_a[:, None], np.tile(rows_b, (len(rows_a), 1)))

    def differ_in_element(self, rows: np.ndarray, partners: np.ndarray) -> np.ndarray:
        """Say which of these pairs are atoms of different elements."""
        if self.elements is None:
            return np.zeros(partners.shape, bool)
        return np.abs(self.elements.a[rows] - self.elements.b[partners]) > 0


def _is_element(column: Column) -> bool:
    return column.name.casefold() == "element"
