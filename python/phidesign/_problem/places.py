"""The caller's own table of units, and the way between it and the solvers' designs."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._base.types import Integers
from .._candidates.labels import RowLabels


class Pairs(NamedTuple):
    """A model that reads the units' columns has every candidate at the first kind of unit, then at the
    second, and so on. These are the candidates' own `row_labels`, their number of `rows`, any bundles'
    `labels`, and each unit's kind."""

    row_labels: RowLabels
    rows: int
    labels: tuple[Hashable, ...] | None
    kinds: Integers

    def at_units(self, candidates: Integers) -> Integers:
        return candidates + self.kinds * self.row_labels.size

    def candidates(self, pairs: Integers) -> Integers:
        return np.where(pairs < 0, pairs, pairs % self.row_labels.size)


@dataclass(frozen=True)
class Places:
    """A pandas `table` with a row for each unit, which may have no columns. The runs are to be `like` the
    candidates in type. `nuisance` is the caller's formula."""

    table: Any
    like: Any
    nuisance: str | None
    pairs: Pairs | None = None
