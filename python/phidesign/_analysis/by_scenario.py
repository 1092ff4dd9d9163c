"""How a design does under each of its scenarios."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.cached import cached_property
from .._base.types import Floats
from .._models.scenarios import Scenarios

COLUMNS = ("probability", "value", "efficiency")


@dataclass(frozen=True)
class ByScenario:
    """The design's `values`, and its efficiencies beside the bounds for each scenario alone.

    Those take a relaxation each, so `make_bounds` is called only on demand. Unless they are `proven`, they
    are for some points of a space, and a design may beat them.
    """

    scenarios: Scenarios
    values: Floats
    make_bounds: Callable[[], Floats]
    proven: bool

    @cached_property
    def bounds(self) -> Floats:
        return self.make_bounds()

    @property
    def _efficiencies(self) -> Floats:
        return np.minimum(self.bounds / self.values, 1)

    def table(self) -> Any:
        """A row for each scenario. A parameter that has the name of another column gets an underscore."""
        import pandas as pd

        scenarios = self.scenarios
        names = [name + "_" * (name in COLUMNS) for name in scenarios.names]
        entries = np.column_stack(
            [scenarios.parameters, scenarios.probabilities, self.values, self._efficiencies]
        )
        return pd.DataFrame(entries, columns=[*names, *COLUMNS])

    def in_words(self) -> str:
        efficiencies, scenarios = self._efficiencies, self.scenarios
        return (
            "Beside the best design for each scenario alone, the efficiency is "
            f"{'about ' * (not self.proven)}{efficiencies.min():.0%} to {efficiencies.max():.0%}, and "
            f"{scenarios.probabilities @ efficiencies:.0%} on average. It is lowest at "
            f"{scenarios.in_words(int(np.argmin(efficiencies)))}"
        )
