"""What giving up some of D buys under the alias criterion."""

from typing import Any, NamedTuple

import numpy as np

from .._base.types import Floats


class TradeOff(NamedTuple):
    """The D `values` and alias `sizes` of the designs that were found and that none beats in both, best D
    first. The one that was returned is the last to `keep` that share of the best D."""

    values: Floats
    sizes: Floats
    keep: float

    @property
    def kept(self) -> Floats:
        return np.asarray(self.values[0] / self.values)

    @property
    def chosen(self) -> int:
        return int(np.flatnonzero(self.kept >= self.keep * (1 - 2e-9))[-1])

    def table(self) -> Any:
        import pandas as pd

        chosen = np.arange(len(self.values)) == self.chosen
        return pd.DataFrame(
            {"D kept": self.kept, "value": self.values, "aliasing": self.sizes, "chosen": chosen}
        )

    def in_words(self) -> str:
        chosen, what = self.chosen, "aliasing, as the sum of squares of the alias matrix,"
        if chosen:
            first = (
                f"It keeps {self.kept[chosen]:.1%} of the best D that was found, and for that its {what} "
                f"falls from {self.sizes[0]:.3g} to {self.sizes[chosen]:.3g}."
            )
        else:
            first = f"It has the best D that was found. Its {what} is {self.sizes[0]:.3g}."
        if chosen + 1 == len(self.sizes):
            return first
        return f"{first} Keeping {self.kept[-1]:.1%} would bring that to {self.sizes[-1]:.3g}."
