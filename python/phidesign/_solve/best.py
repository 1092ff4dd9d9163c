"""The best design so far. No improver is trusted: each design is checked, and valued afresh."""

import math
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._base.call import Call
from .._base.errors import InputError, arg
from .._base.spectrum import Spectrum
from .._base.types import Floats, Integers, Mask
from .._factors.regions.settling import settled, shortened
from .._problem.blocks import as_argument
from .._problem.problem import Problem
from .._problem.runs import Runs
from .._problem.structured.problem import StructuredProblem
from . import tuning
from .starts.fillings import completed
from .starts.rescue import rescue, shortfall

# A candidate's place for each run, or else a point. In blocks it has the included runs too.
Design: TypeAlias = NDArray[Any]


def most_repeats(points: Floats) -> int:
    return max(Counter(point.tobytes() for point in points + 0.0).values())


class Best(ABC):
    """The best `design`, and its `value`."""

    design: Design = np.zeros(0, dtype=np.int64)

    def __init__(self) -> None:
        self._seen: set[bytes] = set()
        self.value = math.inf

    def offer(self, design: Design) -> bool:
        """Whether it had not been offered before."""
        if new := design.tobytes() not in self._seen:
            self._seen.add(design.tobytes())
            self._consider(design)
        return new

    @property
    def is_settled(self) -> bool:
        """Whether there is nothing to choose."""
        return False

    def last_resorts(self, failures: int, entering: Integers) -> Iterator[Design]:
        """Designs to try when so many epochs have found none."""
        return iter(())

    @abstractmethod
    def failure(self) -> str:
        """For a search that has found no design."""

    @abstractmethod
    def _consider(self, design: Design) -> None: ...


class BestStructured(Best):
    """A design of sparse rows, or of a kernel's sites."""

    def __init__(self, problem: StructuredProblem, call: Call, *_: object) -> None:
        super().__init__()
        self._problem, self._call = problem, call

    @property
    def is_settled(self) -> bool:
        if (forced := self._problem.forced) is None:
            return False
        self.offer(forced)
        if self.value == math.inf:
            raise InputError(self.failure())
        return True

    def failure(self) -> str:
        return self._problem.failure()

    def _consider(self, design: Design) -> None:
        problem, runs = self._problem, np.sort(design)
        value = math.inf if problem.rules.breach(runs) else problem.structure.value(runs, self._call)
        if value < self.value:
            self.design, self.value = runs, value


class BestOfRows(Best):
    """A design of dense rows. From a value, `target` gives one that would end the search."""

    def __init__(
        self, problem: Problem, call: Call, rng: np.random.Generator, target: Callable[[float], float]
    ) -> None:
        super().__init__()
        self._problem, self._call, self._rng, self._target = problem, call, rng, target
        self._strata, self._whole = problem.spec.strata, problem.in_blocks
        self._near: Spectrum | None = None

    @property
    def near(self) -> Spectrum:
        """A spectrum to whiten by: the design's, if there is one."""
        if self._near is None and self.value < math.inf:
            table = self._whole.table(self._rows(self.design))
            self._near = self._whole.objective.spectrum(table, len(self.design))
        return self._near or self._whole.uniform

    def failure(self) -> str:
        spec = self._problem.spec
        if pattern := self._problem.pattern:
            limits = "".join(f", keeps to {limit.name}" for limit in spec.rules.limits)
            limits += f", keeps to {arg('replicates')}" * (spec.replicates is not True)
            return (
                f"No design was found that estimates {spec.goal}{limits} and has {pattern.in_words()}. Use "
                f"more runs{' or larger blocks' * bool(self._strata)}, or ask for less."
            )
        if not self._strata:
            return f"No design was found that {shortfall(self._problem)}"
        where = (
            "on these units" if spec.places else f"in {as_argument(self._strata.units.levels, whole=True)}"
        )
        start = f"No design {where} was found that estimates {spec.goal}"
        if within := " and ".join(limit.name for limit in spec.rules.limits if limit.name != arg("units")):
            plots = " A hard factor's runs come in whole blocks." * self._strata.split
            return f"{start} and keeps to {within}.{plots} Loosen that limit, or use smaller blocks."
        cure = f" pass {arg('replicates', True)}," * (spec.replicates is not True)
        return f"{start}. Use more or larger blocks,{cure} or use a smaller model."

    def runs(self) -> tuple[Runs, Integers]:
        """Without the included runs that are no candidates; and each unit's place once those go first."""
        if not len(extra := self._extra_units(self.design)):
            return self._runs(self.design), np.arange(len(self.design))
        units = np.concatenate([extra, np.setdiff1d(np.arange(len(self.design)), extra)])
        return self._runs(np.delete(self.design, extra, axis=0)), np.argsort(units)

    def _keeps_pattern(self, design: Design) -> bool:
        if (pattern := self._problem.pattern) is None:
            return True
        settings = self._problem.settings(design)
        return not pattern.breach(settings if self._strata else np.vstack([pattern.included, settings]))

    def _take(self, design: Design, value: float) -> None:
        self.design, self.value, self._near = design, value, None

    def _spectrum(self, design: Design, to_beat: float) -> Spectrum | None:
        """If its value is below that one, and grading will find it finite."""
        whole, spec, rows = self._whole, self._problem.spec, self._rows(design)
        table, unproven = whole.table(rows), whole.objective.unproven
        if unproven and unproven.value(table) >= to_beat:
            return None
        spectrum = whole.objective.spectrum_for_value(table)
        if spectrum is None or spectrum.value(whole.p) >= to_beat:
            return None
        exact = whole.width == spec.pool.width and not self._strata
        return spectrum if exact or whole.spec.estimates(rows) else None

    @abstractmethod
    def _rows(self, design: Design) -> Floats: ...

    @abstractmethod
    def _extra_units(self, design: Design) -> Integers:
        """Where it has the included runs that are no candidates, in their order."""

    @abstractmethod
    def _runs(self, design: Design) -> Runs: ...


class BestRuns(BestOfRows):
    """A design of a list's candidates, sorted within any blocks."""

    @property
    def is_settled(self) -> bool:
        if self._strata or self._problem.rules.most >= 1:
            return False
        self.offer(self.design)
        if self.value == math.inf:
            raise InputError(f"No design of whole runs {shortfall(self._problem)}")
        return True

    def last_resorts(self, failures: int, entering: Integers) -> Iterator[Design]:
        if not self._strata and self._call.remaining <= 0:
            yield self._problem.feasible_runs
        rescuing = not (self._strata or self._problem.pattern) and failures == 2 and self.value == math.inf
        if rescuing and (found := rescue(self._problem, entering, self._call)) is not None:
            yield found

    def _consider(self, design: Design) -> None:
        problem, strata = self._problem, self._strata
        if (not strata or len(design) == strata.units.k) and not self._keeps_pattern(design):
            return
        if not strata:
            if (value := problem.feasible_value(runs := np.sort(design), self.value)) < self.value:
                self._take(runs, value)
            return
        if len(design) != strata.units.k or not strata.keeps(design):
            return
        design = design[strata.units.sorting(design)]
        chosen = Counter(design.tolist()) - Counter(problem.spec.required.tolist())
        rest = np.array(list(chosen.elements()), dtype=np.int64)
        allowed = (rest < problem.pool.size).all() and not problem.rules.breach(rest)
        if allowed and (spectrum := self._spectrum(design, self.value)):
            self._take(design, spectrum.value(problem.p))

    def _rows(self, design: Design) -> Floats:
        return self._problem.spec.rows(design) if self._strata else self._problem.pool.rows(design)

    def _extra_units(self, design: Design) -> Integers:
        units = np.flatnonzero(design >= self._problem.pool.size)
        return units[np.argsort(design[units])]

    def _runs(self, design: Design) -> Runs:
        return Runs.at(self._problem.spec, design if self._strata else self._problem.whole_design(design))


class BestPoints(BestOfRows):
    """A design of points in a region, sorted within any blocks, with settings as short as cost nothing."""

    def __init__(
        self, problem: Problem, call: Call, rng: np.random.Generator, target: Callable[[float], float]
    ) -> None:
        super().__init__(problem, call, rng, target)
        assert problem.spec.space is not None
        self._space, self._region = problem.spec.space, problem.spec.space.region
        self.design = self._space.points[:0]

    def last_resorts(self, failures: int, entering: Integers) -> Iterator[Design]:
        """Under a tight budget, random runs are drawn ever closer to the cheapest."""
        if self._strata:
            return
        points, rules = self._space.points, self._problem.rules
        yield completed(points, self.design, rules.typical, self._rng)
        yield points[self._problem.feasible_runs]
        slopes = np.sum([one.form.slopes / (one.upper[0] or 1) for one in rules.limits if one.form], axis=0)
        for share in tuning.SHRUNKEN_SHARES * bool(np.any(slopes)):
            runs = completed(points, points[:0], rules.typical, self._rng)
            pulled = runs + (1 - share) * (points[np.argmin(points @ slopes)] - runs) * (slopes != 0)
            yield self._region.on_axes(pulled)

    def _consider(self, design: Design) -> None:
        """A polish leaves digits that mean nothing, and tells runs apart that should be replicates."""
        if (fixed := self._fixed(design)) is None:
            return
        tidy = np.where(fixed, design, self._settled(design))
        allowed = self._allows(tidy) or self._allows(tidy := design)
        if not allowed or not (spectrum := self._spectrum(self._sorted(tidy), self.value)):
            return
        value, p = spectrum.value(self._problem.p), self._problem.p
        goal = self._target(value) if self._region.continuous.any() else 0
        most = min(value * (1 + tuning.SHORTENING_LOSS), self.value, goal if value <= goal else math.inf)
        for digits in tuning.SHORT_DIGITS if self._region.continuous.any() else ():
            short = np.where(fixed, design, shortened(self._region, tidy, digits))
            allowed = not np.array_equal(short, tidy) and self._allows(short)
            if allowed and (shorter := self._spectrum(self._sorted(short), most)):
                tidy, spectrum = short, shorter
                break
        self._take(self._sorted(tidy), spectrum.value(p))
        if spectrum.whitener.size and not self._whole.objective.nuisance:
            self._near = replace(spectrum, aimed=None)

    def _sorted(self, points: Floats) -> Floats:
        keys = points.T[::-1]
        return points[self._strata.units.sorting(*keys) if self._strata else np.lexsort(keys)]

    def _fixed(self, points: Floats) -> Mask | None:
        """The settings of the included runs and their plots, which stay as given. None if one is missing."""
        fixed, strata = np.zeros(points.shape, dtype=bool), self._strata
        if not strata:
            return fixed
        if len(points) != strata.units.k or ((units := self._extra_units(points)) < 0).any():
            return None
        for level, blocks in enumerate([*strata.units.blocks, np.arange(len(points))]):
            fixed[np.ix_(np.isin(blocks, blocks[units]), strata.factor_strata == level)] = True
        return fixed | strata.pinned

    def _settled(self, points: Floats) -> Floats:
        """From the outside in, a plot takes the hard settings of the run that had to move them furthest."""
        region = self._region
        if not self._strata:
            return settled(region, points)
        units, strata = self._strata.units, self._strata.factor_strata
        for level in np.unique(strata[strata < units.depth]):
            tidy, hard, blocks = settled(region, points, strata < level), strata == level, units.blocks[level]
            moved = (np.abs(tidy - points) / np.where(region.widths, region.widths, 1))[:, hard].sum(axis=1)
            furthest = np.lexsort([-moved, blocks])[np.cumsum([0, *units.levels[level].sizes[:-1]])]
            points = np.where(hard, tidy[furthest[blocks]], points)
        return settled(region, points, strata < units.depth)

    def _allows(self, points: Floats) -> bool:
        rules, cap = self._whole.rules, self._problem.spec.rules.caps[0]
        if rules.k not in (None, len(points)) or not self._region.contains(points).all():
            return False
        if cap < math.inf and most_repeats(points) > cap:
            return False
        if (self._strata and not self._strata.keeps_settings(points)) or not self._keeps_pattern(points):
            return False
        return not rules.limits or not rules.at(points).breach(np.arange(len(points)))

    def _rows(self, design: Design) -> Floats:
        return self._problem.spec.rows_at(design)

    def _extra_units(self, design: Design) -> Integers:
        """-1 for one that it lacks."""
        units: list[int] = []
        for point in self._problem.spec.required_points:
            same = np.flatnonzero((design == point).all(axis=1)).tolist()
            units.append(next((unit for unit in same if unit not in units), -1))
        return np.array(units, dtype=np.int64)

    def _runs(self, design: Design) -> Runs:
        return Runs.in_space(self._problem.spec, design)
