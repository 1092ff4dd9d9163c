"""The result of `model_matrix`."""

from dataclasses import dataclass

from .._base.types import Floats
from .common import ReadOnly


@dataclass(frozen=True, eq=False)
class ModelMatrix(ReadOnly):
    """A table, coded for a model.

    Attributes:
        rows: One for each row of the table, with a column for each term.
        terms: The columns' names, if they have any.
        coding: How factors became terms, in words.
    """

    rows: Floats
    terms: tuple[str, ...] | None
    coding: str
