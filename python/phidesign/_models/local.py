"""Models whose rows depend on their parameters, so that a design is best only for some values of those."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple, Self

import numpy as np

from .._base.machine import require_memory
from .._base.span import DEPENDENCE
from .._base.types import Floats
from .._factors.regions.region import Region
from .._factors.tables.factors import Factor
from .._factors.tables.table import Table
from . import tuning
from .linear.potential import Linear
from .scenarios import Scenarios, in_words

# What messages call points that have no row numbers.
THE_SPACE = "the Space"


class Inputs(NamedTuple):
    """What the candidates give a model. `linear` codes its predictor, and `order` has each of its own
    `terms`' places among some labels. A function's table is to be `like` this one, or else an array."""

    factors: Sequence[Factor]
    linear: Linear | None
    terms: tuple[str, ...]
    order: Callable[[Sequence[str], str], list[int]]
    like: Table | None
    bundled: bool


class ParametricModel(ABC):
    """A `model` that is not text. One that `_runs_code` of the caller's is given every column as it is. Any
    other has the factors of its `_predictor`."""

    _guesses: Scenarios
    _runs_code = False

    @property
    def _predictor(self) -> str | None:
        return None

    @property
    def _mentioned(self) -> set[str]:
        """All that could be a column that its code reads."""
        return set()

    @property
    def _in_words(self) -> str | None:
        return self._predictor

    @abstractmethod
    def _coder(self, inputs: Inputs) -> "LocalModel": ...


class LocalModel(ABC):
    """Codes settings under each of its `scenarios`, in a layout of `_base/bundles.py`.

    The first settings that it is given must be the candidates, by which it checks itself. Its rows are off by
    `error` at most, as a share of the largest in their column. It is `slow` if it runs the caller's code.
    """

    slow = False
    error = 0.0
    _loaded = False

    def __init__(self, factors: Sequence[Factor], scenarios: Scenarios, coding: str) -> None:
        self._factors, self.scenarios, self.terms = factors, scenarios, scenarios.names
        self.coding = coding + (f"; at {scenarios.in_words(0)}" if len(scenarios) == 1 else "")
        self._wanted = list(range(len(scenarios)))
        self._reviewed = False

    @property
    def dependence(self) -> float:
        """Columns of unit length cannot be told from dependent ones if a combination of them is shorter."""
        return max(DEPENDENCE, 3 * self.error)

    def under(self, scenario: int) -> Self:
        """It codes for that scenario alone."""
        other = copy.copy(self)
        other._wanted = [scenario]
        return other

    def loaded(self) -> Self:
        """Its rows end with their derivative in a block's effect."""
        other = copy.copy(self)
        other._loaded = True
        return other

    def review(self, region: Region, points: Floats, settings_at: Callable[[Floats], Floats]) -> None:  # noqa: B027
        """Refuses any fault that lies between these points of a region."""

    def rows(self, settings: Floats, name: str, report: Callable[[], None]) -> Floats:
        tables = self._tables(settings, name, report)
        self._reviewed = True
        if len(tables) > 1:
            return tables.swapaxes(0, 1)
        return tables[0] if tables.shape[2] > 1 else tables[0, :, 0]

    @abstractmethod
    def _tables(self, settings: Floats, name: str, report: Callable[[], None]) -> Floats:
        """Scenarios by settings by responses by terms."""

    def _room(self, size: int, responses: int) -> Floats:
        shape = (len(self._wanted), size, responses, len(self.terms) + self._loaded)
        what = f"The model, for {size:,} candidates under {shape[0]:,} scenario{'s' * (shape[0] > 1)},"
        require_memory(10 * int(np.prod(shape, dtype=object)), what, "Use fewer candidates or scenarios")
        return np.empty(shape)

    def _place(self, settings: Floats, row: int, name: str) -> str:
        """Where a row is, in words."""
        shown = {
            factor.name: setting if factor.levels is None else repr(factor.levels[int(setting)])
            for factor, setting in zip(self._factors, settings[row].tolist(), strict=True)
            if not np.isnan(setting)
        }
        return in_words(shown) if name == THE_SPACE else f"row {row} of {name} ({in_words(shown)})"


class Remembered:
    """Asks a slow model only about points that are new. The first points are kept, and the latest others."""

    def __init__(self, model: LocalModel) -> None:
        self.model = model
        self._batches: list[dict[bytes, Floats]] = []

    def rows(self, settings: Floats, report: Callable[[], None]) -> Floats:
        keys = [point.tobytes() for point in settings + 0.0]
        wanted = {key: place for place, key in enumerate(keys)}
        known = {key: batch[key] for batch in self._batches for key in batch.keys() & wanted.keys()}
        if new := {key: place for key, place in wanted.items() if key not in known}:
            fresh = self.model.rows(settings[list(new.values())], THE_SPACE, report)
            self._batches.append(dict(zip(new, fresh, strict=True)))
            known |= self._batches[-1]
            while sum(map(len, self._batches[1:-1])) * fresh[0].size > tuning.REMEMBERED_ENTRIES:
                del self._batches[1]
        return np.array([known[key] for key in keys])
