"""How a design does under each of several criteria."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.cached import cached_property
from .._base.status import as_proven
from .._base.types import Floats


@dataclass(frozen=True)
class ByCriterion:
    """The design's `values`, and its efficiencies beside the bounds for each criterion alone.

    Those take a relaxation each, so `make_bounds` is called only on demand.
    """

    names: tuple[str, ...]
    weights: Floats
    values: Floats
    make_bounds: Callable[[], Floats]

    @cached_property
    def bounds(self) -> Floats:
        return self.make_bounds()

    @property
    def _efficiencies(self) -> Floats:
        return np.minimum(self.bounds / self.values, 1)

    def table(self) -> Any:
        import pandas as pd

        columns = {
            "weight": self.weights,
            "value": self.values,
            "bound": self.bounds,
            "efficiency": self._efficiencies,
        }
        return pd.DataFrame(columns, pd.Index(self.names, name="criterion"))

    def in_words(self) -> str:
        if not self.bounds.any():
            values = (f"{name} {value:.4g}" for name, value in zip(self.names, self.values, strict=True))
            return f"By each criterion alone, the value is: {', '.join(values)}."
        shares = (
            f"{name} {as_proven(share)}" for name, share in zip(self.names, self._efficiencies, strict=True)
        )
        return f"By each criterion alone, the efficiency is at least: {', '.join(shares)}."
