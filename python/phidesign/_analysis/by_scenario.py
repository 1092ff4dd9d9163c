"""How a design does under each of its scenarios."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._base.cached import cached_property
from .._base.types import Floats
from .._models.scenarios import Scenarios

COLUMNS = ("probability", "value", "efficiency")


class ByScenario:
    """The design's `values`, and its efficiencies beside the bounds for each scenario alone.

    Those take a relaxation each, so `make_bounds` is called only on demand. Unless they are `proven`, they
    are for some points of a space, and a design may beat them.
    """

    def __init__(
        self, scenarios: Scenarios, values: Floats, make_bounds: Callable[[], Floats], *, proven: bool
    ) -> None:
        self._scenarios, self._values, self._make_bounds, self._proven = (
            scenarios,
            values,
            make_bounds,
            proven,
        )

    def stored(self) -> dict[str, Any]:
        return {"values": self._values, "bounds": self._bounds, "proven": self._proven}

    @classmethod
    def restored(cls, scenarios: Scenarios, values: Floats, bounds: Floats, *, proven: bool) -> "ByScenario":
        return cls(scenarios, values, lambda: bounds, proven=proven)

    @cached_property
    def _bounds(self) -> Floats:
        return self._make_bounds()

    @property
    def _efficiencies(self) -> Floats:
        return np.minimum(self._bounds / self._values, 1)

    def table(self) -> Any:
        """A parameter that has the name of another column gets an underscore."""
        import pandas as pd

        scenarios = self._scenarios
        names = [name + "_" * (name in COLUMNS) for name in scenarios.names]
        entries = np.column_stack(
            [scenarios.parameters, scenarios.probabilities, self._values, self._efficiencies]
        )
        return pd.DataFrame(entries, columns=[*names, *COLUMNS])

    def in_words(self) -> str:
        own, scenarios = self._efficiencies, self._scenarios
        return (
            "Beside the best design for each scenario alone, the efficiency is "
            f"{'about ' * (not self._proven)}{own.min():.0%} to {own.max():.0%}, and "
            f"{scenarios.probabilities @ own:.0%} on average. It is lowest at "
            f"{scenarios.in_words(int(np.argmin(own)))}"
        )
