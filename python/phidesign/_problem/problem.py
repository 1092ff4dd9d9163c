"""The problem as the solvers see it."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.bundles import flat, squared_lengths, stacked, times
from .._base.cached import cached_property
from .._base.call import Call
from .._base.span import DEPENDENCE, Span, column_lengths
from .._base.spectrum import Spectrum, triangular_factor
from .._base.status import OPTIMAL_GAP
from .._base.types import EPSILON, Floats, Integers
from .._candidates.pool.pool import Pool, sample
from .._candidates.space import SpaceCandidates
from .._limits.capped_simplex import best_fill
from .._limits.ranking import Ranking, rank_candidates
from .._limits.rules import Rules
from .._limits.tuning import PROGRAM_COST, SORTING_COST
from . import tuning
from .objective import Objective
from .patterned import Patterned
from .specification import Specification
from .subspace import Subspace


@dataclass(frozen=True)
class Problem:
    """The checked problem, as the solvers see it: choose runs within `rules` so that `objective` is least.

    Runs that must be included are already in the objective's base, and out of the rules; those that are no
    candidates are out of `k` too. Rows have only the independent `columns` of the pool, which is the
    `subspace`'s if there is one. `feasible_runs` is a feasible design, or the support of feasible weights.
    Unless the candidates are alike and every direction matters, some feasible weights on `spanning_set` have
    full rank.
    """

    spec: Specification
    k: int | None
    rules: Rules
    objective: Objective
    columns: Integers
    feasible_runs: Integers
    spanning_set: Integers
    subspace: Subspace | None

    @property
    def pool(self) -> Pool:
        return (self.subspace or self.spec).pool

    @property
    def p(self) -> float:
        return self.objective.p

    @property
    def width(self) -> int:
        return len(self.columns)

    @property
    def plain(self) -> bool:
        """Whether it is only k of n rows, for the whole model."""
        objective = self.objective
        return self.rules.alike and not (objective.nuisance or objective.base.size or self.pool.bundled)

    @property
    def wide_and_few(self) -> bool:
        """Whether the terms are many, and a prior or D makes up for runs that are fewer."""
        runs, spec = self.rules.most * self.pool.height, self.spec
        return (
            (self.p == 0 or bool((self.subspace or spec).ridge))
            and not (spec.strata or spec.objective.aimed)
            and self.pool.scenarios == 1
            and self.width > tuning.WIDE
            and runs + len(spec.known) + len(spec.included) < self.width - self.objective.nuisance
        )

    @property
    def by_rank_alone(self) -> bool:
        """Whether the rank bound holds, and is so far ahead that the plain one is not worth much work."""
        return self.wide_and_few and (self.p == 0 or self.objective.target is None)

    @property
    def by_points(self) -> bool:
        """Whether a design is searched for as points of a region, and not among a list's candidates."""
        spec, space = self.spec, self.spec.space
        if space is None or not space.listed:
            return space is not None
        free = spec.rules.caps.min() == math.inf and not (spec.rules.limits or len(spec.required))
        return bool(spec.strata and free and space.region.is_box and space.basis)

    @cached_property
    def usual_work(self) -> float:
        """The nominal seconds of a list's search at an effort of 1. Other stages are measured by it too."""
        return tuning.usual_work(self.pool, self.width, self.rules)

    @cached_property
    def guide(self) -> "Problem":
        """Under Φ_p alone, whatever its aims."""
        return replace(self, objective=replace(self.objective, aims=())) if self.objective.aims else self

    @cached_property
    def pattern(self) -> Patterned | None:
        """If a search must heed one."""
        return Patterned.of(self.spec)

    def without_pattern(self) -> "Problem":
        return replace(self, spec=replace(self.spec, pattern=None)) if self.spec.pattern else self

    def without_blocks(self) -> "Problem":
        return replace(self, spec=replace(self.spec, strata=None, shared=None)) if self.spec.strata else self

    @property
    def as_solved(self) -> "Problem":
        """Without units that change nothing."""
        spread = self.pattern and len(self.pattern.spread)
        return (
            self if spread or (self.spec.strata and self.spec.strata.units.matters) else self.without_blocks()
        )

    @cached_property
    def with_required(self) -> "Problem":
        """In blocks the included runs are not yet information, as that depends on which blocks they are in.
        So here they are out of the base, and the rules are for the whole design."""
        spec = self.spec
        if spec.strata is None:
            return self
        bare, rules = spec.without_extra(), spec.rules.sized(spec.strata.units.k)
        objective = replace(self.objective, base=bare.objective.base[..., self.columns])
        return replace(self, spec=replace(bare, extra=spec.extra), objective=objective, rules=rules)

    @cached_property
    def in_blocks(self) -> "Problem":
        """That problem for the search: whitened for blocks, and without the column that fixed ones take."""
        if (strata := self.spec.strata) is None:
            return self
        whole, kept = self.with_required, np.arange(self.width)
        average = triangular_factor(strata.average(self.spec.objective.average)[..., self.columns])
        objective = replace(whole.objective, average=average)
        if self.spec.constant is not None:
            blocked, plain = objective.under(0), whole.objective.under(0)
            if self.spec.shared:
                # What the existing runs tell of the constant is lost with the effects that they share.
                base = np.vstack([self.spec.prior[:, self.columns], self._within_earlier()])
                blocked = replace(blocked, base=base)
            lengths = column_lengths(np.vstack([plain.base, plain.average]))
            kept = Span.of(blocked.factor(blocked.average), lengths, plain.dependence).columns
            if self.spec.constant.ndim == 2 and len(kept) < self.width:
                # The column that goes must be part of every scenario's constant.
                least = np.abs(self.spec.constant[:, self.columns] * lengths).min(axis=0)
                kept = np.delete(np.arange(self.width), least.argmax())
        if self.spec.shared:
            spec, known = whole.spec.jointly(), whole.spec.known[..., self.columns]
            average = triangular_factor(stacked(average, known / math.sqrt(strata.units.k)))
            objective = replace(objective, base=spec.objective.base[..., self.columns], average=average)
            whole = replace(whole, spec=replace(spec, extra=self.spec.extra))
        return replace(whole, objective=objective.on_columns(kept), columns=self.columns[kept])

    def _within_earlier(self) -> Floats:
        spec = self.spec.under(0)
        assert spec.shared is not None
        assert spec.earlier_units is not None
        return spec.earlier_units.independent(spec.shared.rows)[:, self.columns]

    def table(self, rows: Floats) -> Floats:
        """Independent rows in these columns, with the information of a whole design of these runs."""
        return self.reduced(self.spec.independent(rows))

    def shape(self, size: int) -> tuple[int, int, int]:
        """The rows that so many runs have in each scenario, their width, and the scenarios."""
        return size * self.pool.height, self.width, self.pool.scenarios

    def under(self, scenario: int) -> "Problem":
        """The same problem, if that scenario were certain."""
        if self.pool.scenarios == 1:
            return self
        return replace(self, spec=self.spec.under(scenario), objective=self.objective.under(scenario))

    def weakest(self, runs: Integers) -> "Problem":
        """Under the scenario in which these runs lack most."""
        return self.under(self.objective.weakest(self.rows(runs))) if self.pool.scenarios > 1 else self

    @cached_property
    def uniform(self) -> Spectrum:
        """The spectrum of equal weights on the whole pool."""
        objective = self.objective
        spectrum = objective.spectrum_of(objective.factor(objective.average * math.sqrt(self.rules.typical)))
        spectrum.require_range()
        return spectrum

    @property
    def ranking_cost(self) -> float:
        """Nominal seconds for one call of `ranking`."""
        rules = self.rules
        sorting = 0 if rules.alike else SORTING_COST * (1 + len(rules.limits)) * self.pool.size
        return self.pool.pass_cost + sorting + (PROGRAM_COST if rules.limits else 0)

    @property
    def peaks(self) -> Floats:
        """No entry of a row is larger in size."""
        return self.pool.peaks[..., self.columns]

    def rounding(self, factor: Floats, peaks: Floats | None = None) -> float:
        """Twice the most that rounding moves Lᵀu, as a root sum of squares over a design and the base."""
        pool = self.pool
        runs = (self.peaks if peaks is None else peaks) * math.sqrt(self.rules.most * pool.depth)
        sizes = stacked(runs[..., None, :], np.abs(self.objective.base)) @ np.abs(factor)
        # A singular design is valued without what lies within the rows' own error of its span. The proof
        # needs no room for that; a little keeps it below such a value, and more would lose optimal designs.
        error = max(self.objective.dependence - DEPENDENCE, 0) * bool(self.objective.nuisance)
        size, steps = float(np.linalg.norm(sizes)), pool.width + pool.depth + pool.scenarios - 2
        return steps * EPSILON * size + min(error * size, OPTIMAL_GAP / 100)

    def stated_value(self, value: float) -> float:
        """From a value of this problem, which may be that within a subspace."""
        return self.subspace.whole(value) if self.subspace else value

    def stated_bound(self, bound: float) -> float:
        return self.stated_value(bound) / (1 + self.subspace.margin) if self.subspace else bound

    def rows(self, indices: Integers) -> Floats:
        return self.reduced(self.pool.rows(indices))

    def reduced(self, rows: Floats) -> Floats:
        """From rows that have all the pool's columns."""
        return rows if self.width == self.pool.width else rows[..., self.columns]

    def scores(self, rows: Floats, factor: Floats) -> Floats:
        """Of rows that have all the pool's columns."""
        return squared_lengths(times(rows, self.embed(factor)))

    def among(self, candidates: SpaceCandidates) -> "Problem":
        """The same problem, with replicates, at points of a space that begin with the present ones."""
        spec = replace(self.spec, candidates=candidates, rules=self.spec.rules.at(candidates.points))
        return replace(self, spec=spec, rules=self.rules.at(candidates.points))

    def stated(self, factor: Floats) -> Floats:
        """The same factor, for any row of the problem as it was stated."""
        spec, factor = self.spec, self.embed(factor)
        return factor if spec.lift is None else spec.lift @ factor[..., spec.span.columns, :]

    def stated_centres(self, centres: Floats | None) -> Floats | None:
        """A certificate's centres, which end with a constant, for any row of the problem as it was stated."""
        if centres is None:
            return None
        return np.array([np.vstack([self.stated(level[:-1]), level[-1]]) for level in centres])

    def settings(self, design: NDArray[Any]) -> Floats:
        """Of runs as a search has them: points, or else places among the candidates and then the extra
        runs."""
        spec, size = self.spec, self.pool.size
        if spec.space and self.by_points:
            return spec.space.settings_at(design)
        settings = spec.candidates.settings(np.minimum(design, size - 1))
        if spec.extra:
            settings[design >= size] = spec.extra.settings[design[design >= size] - size]
        return settings

    def whole_design(self, runs: Integers) -> Integers:
        """With the runs that must be included, sorted."""
        return np.sort(np.concatenate([self.spec.included, runs]))

    def value(self, runs: Integers, to_beat: float = math.inf) -> float:
        """Of sorted runs, as grading will have them. It is below `to_beat` only if grading will find it
        finite.

        Rounding differs between a reduced problem and the one that was stated, so there the stated one is
        asked.
        """
        value = self.objective.value(self.rows(runs))
        reduced = len(self.spec.included) or self.width < self.pool.width
        if value < to_beat and reduced and not self.subspace:
            return value if self.spec.estimates(self.pool.rows(self.whole_design(runs))) else math.inf
        return value

    def feasible_value(self, runs: Integers, to_beat: float) -> float:
        """The same, but inf if they break a rule."""
        return math.inf if self.rules.breach(runs) else self.value(runs, to_beat)

    def embed(self, factor: Floats) -> Floats:
        """The same factor, for rows that have all the pool's columns."""
        whole = np.zeros((*factor.shape[:-2], self.pool.width, factor.shape[-1]))
        whole[..., self.columns, :] = factor
        return whole

    def ranking(self, factor: Floats, count: int, call: Call, last: Ranking | None = None) -> Ranking:
        """Scores the whole pool by |factorᵀu|², and keeps the best `count` candidates or more."""
        rules, factor = self.rules, self.embed(factor)
        if not rules.alike:
            scores = self.pool.scores(factor, call)
            if last is None:
                return rank_candidates(rules, scores, count, np.unique(self.feasible_runs), None)
            return rank_candidates(rules, scores, count, last.support, last.prices)
        entering, scores = self.pool.promising(factor, max(count, rules.fewest), rules.fewest, call)
        weights = best_fill(scores, rules.caps[entering], rules.most)
        return Ranking(float(scores @ weights), entering[weights > 0], entering, scores, np.zeros(0))

    def entering(self, factor: Floats, prices: Floats, count: int, call: Call, seed: int = 0) -> Integers:
        """The candidates that score best after paying these prices."""
        if self.rules.alike:
            return self.pool.best(self.embed(factor), count, call, seed).indices
        gains = self.pool.scores(self.embed(factor), call) - self.rules.charges(prices)
        return self.rules.fill(gains, count)[0][:count]

    def sample(self, count: int) -> Integers:
        """Up to `count` usable candidates, the same in every call."""
        drawn = sample(self.pool.size, count)
        return drawn[self.rules.ceiling[drawn] > 0]

    def spanning(self, indices: Integers, call: Call) -> tuple[Integers, Integers]:
        """Adds to a feasible set until it reaches every direction that feasible weights can.

        Returns the set, and those in it that can have weight.
        """
        whitener = self.uniform.whitener
        while True:
            usable = indices[self.rules.domain(indices).interior()[0][: len(indices)] > 0]
            rows = stacked(self.objective.base, flat(self.rows(usable))) @ whitener
            # Along any direction, the base or some whitened candidate has a square of about 1/k or more.
            values, vectors = np.linalg.eigh(rows.mT @ rows)
            low = values < 1e-3 / self.rules.typical / self.width
            weak = (vectors * low[..., None, :])[..., np.atleast_2d(low).any(axis=0)]
            if not weak.size:
                return indices, usable
            found = self.ranking(whitener @ weak, tuning.spanning_batch(self.width), call)
            if found.total < 1e-22 or np.isin(found.entering, indices).all():
                return indices, usable
            indices = np.union1d(indices, found.entering)
