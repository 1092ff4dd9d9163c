"""What a design keeps of its candidates in order to draw itself."""

from dataclasses import dataclass, replace

import numpy as np

from .._base.types import Floats, Integers
from .._candidates.candidates import Candidates
from .._candidates.pool.pool import sample
from .._factors.tables.factors import Factor
from .._problem.specification import Specification

# Up to so many levels are spread out, if two are nearer than this share of their range.
MOST_SPREAD, CROWDED = 15, 0.02


def sample_size(factors: int) -> int:
    """Enough candidates to show their shape, and few enough that a pickle stays small."""
    return min(2000, 100 + 30_000 // (factors + 1))


@dataclass(frozen=True)
class PlotData:
    """The settings of some candidates, of the runs and of earlier runs, with a column for each factor.

    The `sample` is of `sampled` candidates, or points that are spread over a `space`; 0 if that number is not
    known. `blocks` has a row for each level, with each run's block, counted on from the earlier runs'. They
    are `as_run` if they are in random order already.
    """

    factors: tuple[Factor, ...]
    components: tuple[int, ...]
    sample: Floats
    runs: Floats
    earlier: Floats
    space: bool = False
    blocks: Integers | None = None
    sampled: int = 0
    as_run: bool = False

    @classmethod
    def of(cls, spec: Specification, shown: Candidates, settings: Floats, *, as_run: bool) -> "PlotData":
        width = settings.shape[1]
        factors = shown.factors or tuple(Factor(f"column {place}") for place in range(width))
        some = shown.settings(sample(shown.pool.size, sample_size(width)))
        units, used, blocks = spec.strata and spec.strata.units, iter(spec.used_numbers[1:]), None
        if units and units.stated:
            blocks = np.array(
                [units.blocks[at] + (0 if units.levels[at].names else next(used)) for at in units.stated]
            )
        components, space = tuple(shown.components), bool(spec.space)
        return cls(factors, components, some, settings, spec.earlier, space, blocks, shown.pool.size, as_run)

    @property
    def varying(self) -> list[int]:
        """The places of the factors that have more than one setting."""
        return [int(place) for place in np.flatnonzero(np.ptp(np.vstack([self.sample, self.runs]), axis=0))]

    @property
    def flat(self) -> bool:
        """Whether one picture by two axes shows all there is."""
        return len(self.varying) <= 2 or (len(self.components) == 3 and {*self.varying} == {*self.components})

    def spread_out(self) -> "PlotData":
        """The data with a factor's few levels spaced evenly, as a category's are, if they would overlap."""
        every, factors = np.vstack([self.sample, self.runs, self.earlier]), list(self.factors)
        for place in self.varying:
            levels = np.unique(self.sample[:, place])
            if (
                factors[place].levels is None
                and 2 < len(levels) <= MOST_SPREAD
                and place not in self.components
            ):
                every_level = np.isin(every[:, place], levels).all()
                if every_level and np.diff(levels).min() < CROWDED * np.ptp(levels):
                    factors[place] = Factor(factors[place].name, tuple(f"{level:.6g}" for level in levels))
                    every[:, place] = np.searchsorted(levels, every[:, place])
        sample, runs, earlier = np.split(every, np.cumsum([len(self.sample), len(self.runs)]))
        return replace(self, factors=tuple(factors), sample=sample, runs=runs, earlier=earlier)
