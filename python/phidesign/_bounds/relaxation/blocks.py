"""The relaxation of a problem in blocks, as a problem without them.

A block's scatter about its mean is no more than its scatter about any other point. So the information is at
most the sum over the strata of (u − centre)(u − centre)ᵀ, for any centres that are constant in a block. They
are taken as linear in the combinations h of a row that cannot vary there. The best such centres are what
least squares would give, so their coefficients are nuisance terms, and a run is a bundle of a row (u, h) for
each stratum. `_problem/shares.py` has the strata of each layout.

Where a block's effect moves each row by its own loading t, take any vector a for each block. The information
is at most Σ (u − t Σ a)(u − t Σ a)ᵀ + Σ a aᵀ / ratio, over the rows and the blocks. With a linear in some
features h of a block's hard settings, a run is its rows (u, t h), and for each level a row (0, h) for its
part of that last sum. Random blocks that existing runs share have one a for all, which moves those runs too.
"""

import math
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from ..._base.bundles import flat, stacked
from ..._base.cached import cached_property
from ..._base.call import Call
from ..._base.span import Span, column_lengths
from ..._base.spectrum import triangular_factor
from ..._base.types import Floats, Integers
from ..._candidates.pool.bundle_pool import pool_of
from ..._candidates.pool.pool import Pool
from ..._problem.effects import centred
from ..._problem.objective import Objective
from ..._problem.presolve import with_spanning_set
from ..._problem.problem import Problem
from ..._problem.shares import bounding_levels
from ..._problem.specification import Specification, compressed, in_each
from ..._problem.strata import Strata
from ..._problem.units import Units
from . import tuning


def with_constant(rows: Floats, constant: float) -> Floats:
    return np.column_stack([rows, np.full(len(rows), constant)])


def fields_of(problem: Problem) -> dict[str, Any]:
    return {field.name: getattr(problem, field.name) for field in fields(Problem)}


def relaxed_blocks(problem: Problem, call: Call) -> Problem:
    """A problem without blocks, whose relaxation bounds this one."""
    if (strata := problem.spec.strata) is None:
        return problem
    units, plots = (
        strata.units,
        [level for level in bounding_levels(strata.units) if strata.sharing(level).any()],
    )
    # In a list each hard setting can have a centre of its own, where crossed levels have no closer strata.
    crossed = (
        (plots or _random_shared(units))
        and not units.nested
        and units.noise is None
        and not problem.spec.unlisted
    )
    return (Loaded if strata.loaded or crossed else Stratified).of(problem, strata, call)


@dataclass(frozen=True)
class Loaded(Problem):
    """Its `runs` are the pool of bundles above, whose usual certificate holds for the problem in blocks."""

    runs: Pool

    @classmethod
    def of(cls, problem: Problem, strata: Strata, call: Call) -> "Loaded":
        spec, units, size = problem.spec, strata.units, problem.pool.size
        rows = spec.rows(np.arange(strata.classes.shape[1]))
        rows = (rows if strata.loaded else with_constant(rows, 1)[:, None]) / math.sqrt(
            units.effects.noise.min()
        )
        ratios = units.effects.merged_ratios if units.nested else [level.ratio for level in units.levels]
        alone = own_levels(units)
        rows = _less_own_effect(rows, sum(ratios[level] for level in alone)) if alone else rows
        terms, loadings, features, roots = rows[..., :-1], rows[..., -1:], [], []
        for level in range(units.fixed or 0, units.depth) if units.nested else bounding_levels(units):
            ratio = 0 if level in alone else ratios[level]
            sizes, classes = units.levels[level].sizes, strata.sharing(level)
            # Dropping a level whose effects are all but 0 can only lower the bound.
            if ratio * units.k * float(np.square(loadings).max()) > 1e-12:
                flags = 0 if units.nested else tuning.MOST_FLAGS
                features.append(_features(rows, classes, flags)[(slice(None), *[None] * (rows.ndim - 2))])
                roots.append(1 / math.sqrt(ratio * (min(sizes) if classes.any() else units.k / len(sizes))))
        shared = _random_shared(units)
        features += [np.ones((len(rows), *[1] * (rows.ndim - 1)))] * len(shared)
        ends = np.cumsum([spec.pool.width, *(part.shape[-1] for part in features)])
        height, effects = rows.shape[-2], [loadings * part for part in features]
        lifted = np.zeros((*rows.shape[:-2], height + np.count_nonzero(roots), ends[-1]))
        lifted[..., :height, :] = np.concatenate([terms, *effects], axis=-1)
        for row, level in enumerate(np.flatnonzero(roots).tolist(), height):
            lifted[..., row : row + 1, ends[level] : ends[level + 1]] = roots[level] * features[level]
        pool = pool_of(lifted[:size], call, "the model matrix", None)
        columns = np.r_[problem.columns, ends[0] : ends[-1]]
        plain, extra = problem.with_required.objective, len(columns) - problem.width
        average = triangular_factor(pool.factor[..., columns]) / math.sqrt(size)
        # A faint prior on the new terms keeps them regular, and likewise can only lower the bound.
        lengths = np.linalg.norm(average, axis=-2, keepdims=True)[..., problem.width :]
        longest = lengths.max(axis=-1, keepdims=True, initial=0)
        faint = tuning.FAINT_NUISANCE * longest * np.eye(len(columns))[problem.width :]
        padding = [(0, 0)] * (plain.base.ndim - 1)
        known = np.pad(plain.base, [*padding, (0, extra)]), flat(lifted[spec.required])[..., columns]
        if shared:
            known = _with_earlier(spec, shared, ends[-1])[..., columns], known[1]
        base = compressed(stacked(*known, faint))
        target = in_each(np.eye(plain.width), pool) if plain.target is None else plain.target
        target = np.pad(target, [*padding[1:], (0, extra), (0, 0)])
        objective = replace(plain, target=target, base=base, average=average)
        whole = cls(**fields_of(problem), runs=pool)
        return with_spanning_set(replace(whole, objective=objective, columns=columns), call)

    @property
    def pool(self) -> Pool:
        return self.runs

    def under(self, scenario: int) -> "Problem":
        return replace(self, objective=self.objective.under(scenario), runs=self.runs.under(scenario))

    def value(self, runs: Integers, to_beat: float = math.inf) -> float:
        return self.objective.value(self.rows(runs))


def _random_shared(units: Units) -> list[int]:
    return [level for level in units.shared if 1e-8 < units.levels[level].ratio < math.inf]


def _with_earlier(spec: Specification, shared: list[int], width: int) -> Floats:
    """The rows of the prior, the existing runs and these levels' effects, which are the last of so many
    terms."""
    assert spec.shared is not None
    assert spec.earlier_units is not None
    (joint, rows), loaded = spec.shared, bool(spec.strata and spec.strata.loaded)
    rows = rows if loaded else with_constant(rows, 1)[:, None]
    lifted = np.zeros((*rows.shape[:-1], width + 1))
    lifted[..., : spec.pool.width], lifted[..., -1 - len(shared) :] = rows[..., :-1], rows[..., -1:]
    ratios = [0 if at in joint.shared else level.ratio for at, level in enumerate(joint.levels)]
    roots = np.sqrt([len(joint.levels[at].sizes) / joint.levels[at].ratio for at in shared])
    prior = np.pad(spec.prior, ((0, 0), (0, width - spec.pool.width)))
    given = np.vstack([prior, roots[:, None] * np.eye(width)[-len(shared) :]])
    return stacked(
        in_each(given, spec.pool), spec.earlier_units.with_ratios(ratios, covariates=None).independent(lifted)
    )


def own_levels(units: Units) -> list[int]:
    """Those in which each run is a block, as a subject is in a crossover."""
    return [level for level in bounding_levels(units) if len(units.levels[level].sizes) == units.k]


def _less_own_effect(rows: Floats, ratio: float) -> Floats:
    """(I + ratio · t tᵀ)^(−1/2) times each run's rows (u, t), which is exact. A fixed effect is taken as a
    very large random one, which keeps the rows regular and can only lower the bound."""
    loadings = rows[..., -1:]
    totals = np.maximum(loadings.mT @ loadings, 1e-300)
    left = 1 / np.sqrt(1 + np.minimum(ratio * totals, tuning.ALL_BUT_FIXED))
    return np.asarray(rows - (1 - left) * loadings @ (loadings.mT @ rows / totals))


def _features(rows: Floats, classes: Integers, flags: int) -> Floats:
    """Of each run's class: a flag for each class if they are few, or else what spans their mean rows."""
    count, first = classes.max() + 1, rows if rows.ndim == 3 else rows[:, 0]
    if count <= max(2 * rows.shape[-1], flags):
        return np.asarray(np.eye(count)[classes])
    firsts = np.flatnonzero(np.diff(np.sort(classes), prepend=-1)) * first.shape[1]
    means = centred(flat(first[np.argsort(classes, kind="stable")]), firsts)[1]
    return np.asarray(np.linalg.qr(means)[0][classes] * math.sqrt(count))


@dataclass(frozen=True)
class Affine(Problem):
    """The same problem's rows with a 1 appended, for a proof that only scores them."""

    @property
    def width(self) -> int:
        return len(self.columns) + 1

    def reduced(self, rows: Floats) -> Floats:
        return with_constant(rows[:, self.columns], 1)


@dataclass(frozen=True)
class Stratified(Problem):
    """In it every run has the mean `shares` of the strata.

    For each stratum, `maps` takes a row of the `blocked` problem, with a 1 appended, to its row here before
    it is weighted. `columns` are among theirs. If the rows have no constant, the pool is `widened` by that 1.
    """

    blocked: Problem
    strata: Strata
    shares: Floats
    maps: Floats
    widened: bool

    @classmethod
    def of(cls, plain: Problem, strata: Strata, call: Call) -> "Stratified":
        shares, width = strata.mean_shares, plain.width
        pattern = strata.shares.pattern
        places = [*range(strata.units.depth + 1), 0][: pattern.shape[1]]
        constants = [strata.constants(place, plain.columns) for place in places]
        widened = not (np.linalg.norm(plain.objective.average @ constants[0], axis=0) > 1e-9).any()
        ones = np.eye(width + 1)[:, width : width + widened]
        # A centre is needed only if it moves some run's row.
        parts = [np.zeros((width + 1, 0))] * (len(places) - 1)
        for level in np.flatnonzero((shares * pattern[:, 0]) @ np.abs(pattern[:, 1:])).tolist():
            bases = np.hstack([constants[level + 1], constants[0]])
            parts[level] = np.hstack([np.pad(bases, ((0, 1), (0, 0))), ones])
        maps = np.array(
            [
                np.hstack([c * part for c, part in zip(row, [np.eye(width + 1, width), *parts], strict=True)])
                for row in pattern
            ]
        )
        same, blocked = fields_of(replace(plain, columns=np.arange(maps.shape[2]))), plain.with_required
        whole = cls(**same, blocked=blocked, strata=strata, shares=shares, maps=maps, widened=widened)
        return with_spanning_set(whole._with_nuisance(), call)

    @property
    def pool(self) -> Pool:
        return self._wide_pool if self.widened else self.spec.pool

    @cached_property
    def _wide_pool(self) -> Pool:
        pool = self.spec.pool
        return Pool(with_constant(pool.rows(np.arange(pool.size)), self._unit), Call(pool.threads))

    @property
    def _unit(self) -> float:
        """It stands for the 1 in the wide pool, whose columns may not differ too much in size."""
        return float(self.blocked.pool.peaks.max()) or 1

    @property
    def peaks(self) -> Floats:
        return np.asarray(np.linalg.norm(self.pool.peaks @ np.abs(self._weighted), axis=0))

    def reduced(self, rows: Floats) -> Floats:
        return np.ascontiguousarray((self._whole(rows) @ self._weighted).swapaxes(0, 1))

    def embed(self, factor: Floats) -> Floats:
        """The factor under which a row of the pool scores what its bundle does."""
        whole = np.hstack(list(self._weighted @ factor))
        return whole if whole.shape[1] <= len(whole) else triangular_factor(whole.T).T

    def scores(self, rows: Floats, factor: Floats) -> Floats:
        return super().scores(self._whole(rows), factor)

    def _whole(self, rows: Floats) -> Floats:
        return with_constant(rows, self._unit) if rows.shape[1] < self.pool.width else rows

    def strata_of(self, factor: Floats) -> Floats:
        """For each stratum, the factor that scores a row of the blocked problem with a 1 appended."""
        return np.asarray(self.maps[:, :, self.columns] @ factor)

    def on_pool(self, factors: Floats) -> Floats:
        """The same factors, for the rows of the pool."""
        whole = np.zeros((len(factors), self.pool.width, factors.shape[2]))
        whole[:, self.blocked.columns] = factors[:, :-1]
        if self.widened:
            whole[:, -1] = factors[:, -1] / self._unit
        return whole

    @cached_property
    def _weighted(self) -> Floats:
        """From a row of the pool to each row of its bundle."""
        weighted = self.maps[:, :, self.columns] * np.sqrt(self.shares)[:, None, None]
        return self.on_pool(weighted[self.shares > 0])

    def _with_nuisance(self) -> "Stratified":
        """With the objective in these coordinates, and without those that depend on others."""
        plain, extra = self.blocked.objective, self.width - self.blocked.width
        target = np.eye(plain.width) if plain.target is None else plain.target
        required = flat(self.reduced(self.spec.rows(self.spec.required)))
        base = np.vstack([np.pad(plain.base, ((0, 0), (0, extra))), required])
        average = triangular_factor(flat(self.reduced(self.pool.factor))) / math.sqrt(self.pool.size)
        objective = Objective(plain.p, np.pad(target, ((0, extra), (0, 0))), base, average)
        known = np.vstack([base, average])
        # A combination that is 0 for every row leaves only rounding, which its own length would blow up.
        least = 1e-3 * math.sqrt(self.shares.max()) * (np.arange(self.width) >= plain.width)
        columns = Span.of(triangular_factor(known), np.maximum(column_lengths(known), least)).columns
        return replace(self, objective=objective.on_columns(columns), columns=columns)
