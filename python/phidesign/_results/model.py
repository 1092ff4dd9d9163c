"""The result of `model_matrix`."""

from dataclasses import dataclass

from .._base.types import Floats
from .._models.scenarios import Scenarios
from .common import ReadOnly


@dataclass(frozen=True, eq=False)
class ModelMatrix(ReadOnly):
    """A table, coded for a model.

    Attributes:
        rows: One for each row of the table, with a column for each term. Several responses add an axis before
            the terms, and several scenarios one before all the others.
        terms: The columns' names, if they have any.
        coding: How factors became terms, in words.
        scenarios: Those of a `GLM` or a `Nonlinear`, and otherwise None.
    """

    rows: Floats
    terms: tuple[str, ...] | None
    coding: str
    scenarios: Scenarios | None = None
