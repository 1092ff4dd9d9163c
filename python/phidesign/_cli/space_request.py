"""A command line's problem, where the factors are a space and no list is made."""

import math
import re
from typing import Any

import numpy as np

from .._base.errors import InputError
from .._base.types import Integers
from .._factors.space import Mixture, Range, Space
from .._factors.tables.spelling import folded
from .._files.reading import Reader
from .._models.linear.polynomial import NAMES
from .._results.design import Design
from .factors import Factors
from .flags import Flags
from .request import Request, names_a_file

# A grid is listed up to so many rows for a named model, whose bound needs no list, and so many for a formula.
MOST_NAMED_ROWS, MOST_FORMULA_ROWS = 250_000, 2_000_000


def wants_a_space(factors: Factors, flags: Flags) -> bool:
    costs = {folded(re.sub("/(row|bundle)$", "", text.rpartition("=")[0].strip())) for text in flags.budget}
    # Only a space has costs that are an expression.
    if flags.where or factors.combinations == math.inf or costs.difference(map(folded, factors.given), [""]):
        return True
    capped_by_column = flags.max_replicates in factors.given
    listed = flags.keep or not all(map(names_a_file, flags.include)) or flags.bundle or capped_by_column
    most = MOST_FORMULA_ROWS if flags.formula and flags.potential_model not in NAMES else MOST_NAMED_ROWS
    return factors.combinations > most and not listed and flags.model.strip().lower() != "none"


class SpaceRequest(Request):
    """A request whose `sheet` has only examples of the settings, by which other files are read."""

    def __init__(self, reader: Reader, factors: Factors, flags: Flags, *, matching: bool = False) -> None:
        if flags.keep:
            raise InputError(
                "--keep needs a list of candidates, and these factors are not listed. Leave it out."
            )
        if not all(map(names_a_file, flags.include)):
            raise InputError("These factors are not listed, so --include must be a file of runs.")
        if flags.bundle:
            raise InputError("--bundle needs a list of candidates. Give each factor levels, and no --where.")
        if flags.max_replicates in factors.given:
            raise InputError("These factors are not listed, so --max-replicates must be a number.")
        self._factors = factors
        super().__init__(reader, factors.examples(), flags, matching=matching)
        for name in self._categorical.difference(factors.levels):
            raise InputError(f"--categorical {name} needs a list of levels, as in --factor {name}=1,2,3.")
        examples = self.frame(self.sheet)
        self._values = {name: examples[name].iloc[: len(typed)] for name, typed in factors.levels.items()}
        mixtures = {id(factor): factor for factor in factors.given.values() if isinstance(factor, Mixture)}
        others = {
            name: factor if isinstance(factor, Range) else self._values[name]
            for name, factor in factors.given.items()
            if not isinstance(factor, Mixture)
        }
        self.candidates = Space(*mixtures.values(), others, where=flags.where)

    def indices(self, design: Design) -> list[int]:
        """The rows that a grid would have had, if the space is one."""
        if self._flags.where or self._factors.combinations == math.inf:
            return super().indices(design)
        found = [0] * len(design.indices)
        for name, places in self._factors.places(design.runs, self._values).items():
            count = len(self._values[name])
            found = [
                -1 if min(row, place) < 0 else row * count + place
                for row, place in zip(found, places.tolist(), strict=True)
            ]
        return found if design.layout or design._units else sorted(found)

    def typed(self, design: Design, order: Integers) -> list[list[str]]:
        if design.layout or design._units:
            return self._factors.typed(design.runs.iloc[order], self._values)
        places = self._factors.places(design.runs, self._values)
        keys = [places.get(name, design.runs[name]) for name in self._factors.given]
        return self._factors.typed(design.runs.iloc[np.lexsort(keys[::-1])[order]], self._values)

    def _spelt(self, name: str) -> str:
        return name

    def _modelled_kinds(self) -> dict[str, bool]:
        """A run has every factor, whether the model reads it or not."""
        return {
            name: name not in self._categorical and self.sheet.is_numeric(name) for name in self.sheet.columns
        }

    def _costs(self, column: str, text: str) -> Any:
        """A factor's name in any case, or else an expression, which the library reads."""
        known = folded(column) in map(folded, self.sheet.columns)
        return self.sheet.find(column, "--budget") if known else column

    def _groups(self, name: str, values: Any) -> Any:
        return name
