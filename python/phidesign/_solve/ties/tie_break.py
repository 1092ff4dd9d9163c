"""The tie-break's main loop. Like the search, it rests on nominal work and not on the clock."""

import math
from collections import Counter
from dataclasses import replace
from itertools import chain, tee

import numpy as np

from ..._base.call import Call
from ..._base.types import Integers
from ..._limits.linear_limit import LinearLimit
from ..._problem.problem import Problem
from ..._problem.runs import Runs
from . import tuning
from .alias_sizes import AliasSizes, is_less
from .declared import Declared, keys_of
from .nuisance import NuisanceSearch
from .rivals import Rivals


def least_aliased(problem: Problem, runs: Runs, call: Call, seed: int, work: float) -> Runs:
    """A design that is as good as these runs, and less aliased if one is found in about so much work."""
    spec, rules, candidates = problem.spec, problem.rules, problem.spec.candidates
    if candidates.linear is None or candidates.pool.depth > 1 or not candidates.factors or problem.subspace:
        return runs
    if spec.strata and (spec.extra or spec.strata.loaded or spec.shared or spec.strata.pins is not None):
        return runs
    if spec.strata and len(spec.included):
        problem = _as_a_quota(problem.with_required)
        spec, rules = problem.spec, problem.rules
    if rules.most < 1 or (rules.capacity == rules.k and not spec.strata):
        return runs
    declared, chosen, rng = Declared.of(spec, runs), runs, np.random.default_rng([seed, 4])
    if len(spec.included):
        rest = Counter(runs.indices.tolist()) - Counter(spec.included.tolist())
        chosen = Runs.at(spec, np.array(list(rest.elements()), dtype=np.int64))
    if not len(chosen.indices) or (rivals := Rivals.of(problem, declared, chosen, rng)) is None:
        return runs
    ties = TieBreak(problem, declared, rivals, call, rng)
    ties.run(work)
    if ties.design is rivals.design:
        return runs
    settings, members = rivals.settings[ties.design, 0], rivals.members[ties.design]
    units = spec.strata and spec.strata.units
    if space := declared.space:
        keys = (points := space.points_of(settings)).T[::-1]
        return Runs.in_space(spec, points[units.sorting(*keys) if units else np.lexsort(keys)])
    indices = members[units.sorting(members)] if units else problem.whole_design(members)
    return Runs.at(spec, indices)


def _as_a_quota(problem: Problem) -> Problem:
    """In blocks the included runs may move, so each is a group that needs so many."""
    runs, counts = np.unique(problem.spec.included, return_counts=True)
    groups = np.full(problem.pool.size, len(runs))
    groups[runs] = np.arange(len(runs))
    lower, upper = np.append(counts, 0.0), np.full(len(runs) + 1, math.inf)
    quota = LinearLimit("include", groups, np.ones(len(groups)), lower, upper, (*runs, None))
    rules = replace(problem.rules, limits=(*problem.rules.limits, quota))
    return replace(problem, spec=replace(problem.spec, included=runs[:0]), rules=rules)


class TieBreak:
    """Holds the least aliased `design` among the rivals that has the `value` of the first."""

    def __init__(
        self, problem: Problem, declared: Declared, rivals: Rivals, call: Call, rng: np.random.Generator
    ) -> None:
        self._spec, self._declared, self._rivals = problem.spec, declared, rivals
        self._call, self._rng = call, rng
        self._included = self._spec.pool.rows(self._spec.included)
        local = self._spec.candidates.local
        typical = problem.under(local.scenarios.typical if local else 0)
        self._narrow = _among(typical, declared, rivals)
        self._sizes = AliasSizes(typical.spec, declared, rivals)
        self.design, self.value = rivals.design, self._value(rivals.design)
        self._best, self._correlation = self._sizes.of(self.design), self._sizes.correlation(self.design)

    def run(self, work: float) -> None:
        starts = [self._arranged(start) for start in self._rivals.starts]
        for start in starts:
            self._offer(np.resize(start, len(self.design)), better=True)
        if self._spec.strata:
            starts = [start for start in starts if len(start) == len(self.design) and self._allows(start)]
        self._search(starts, work)

    def _search(self, starts: list[Integers], work: float) -> None:
        strength, epoch, count, search = tuning.STRENGTH, work / tuning.EPOCHS, 0, None
        # A known array is as clear of the higher orders as a search would make it, unless other runs count.
        known = self.design is not self._rivals.design and not len(self._spec.known) + len(self._included)
        while self._call.remaining > 0 and (orders := self._orders_to_clear(work)):
            if known and orders[-1].shape[1] > 2:
                return
            if search is None or len(orders) != count:
                weighed = [(order, tuning.NEXT_ORDER**place) for place, order in enumerate(orders)]
                search = NuisanceSearch(
                    self._narrow, self._declared, self._rivals, self._sizes, weighed, self._call, self._rng
                )
            found, spent = search.propose([self.design, *starts], strength / len(self.design), epoch)
            tied = [self._offer(design) for design in found]
            if orders[-1].shape[1] > 2:
                return
            strength *= 1 if any(tied[:1]) else tuning.WEAKENING
            starts, count, work = [], len(orders), work - max(spent, epoch)

    def _orders_to_clear(self, work: float) -> list[Integers]:
        """Up to the first order of products that the design is aliased with, or as far as the work allows.
        Empty if it is aliased with none of those."""
        self._best, sizes = tee(self._best)
        orders: list[Integers] = []
        aliased, width = 0, self._narrow.width
        for order in self._sizes.terms.orders():
            width, share = width + len(order), work / tuning.EPOCHS if order.shape[1] > 2 else work
            if tuning.least_work(len(self._rivals.rows), len(self.design), width) > share:
                break
            orders.append(order)
            if next(sizes) > tuning.SAME_SIZE:
                aliased = len(orders)
                if order.shape[1] > 1:
                    break
        return orders[:aliased]

    def _offer(self, design: Integers, *, better: bool = False) -> bool:
        """Whether it is as good. One that is `better` is taken only if no amount of effort would have missed
        it, so that more effort never gives a worse value."""
        value = self._value(design) if self._allows(design) else math.inf
        if not value <= self.value * (1 + tuning.SAME_VALUE):
            return False
        gains = value < self.value * (1 - tuning.SAME_VALUE)
        (self._best, best), (sizes, kept) = tee(self._best), tee(self._sizes.of(design))
        correlation = self._sizes.correlation(design)
        if better if gains else is_less(chain([correlation], sizes), chain([self._correlation], best)):
            self.design, self.value, self._best = design, min(value, self.value), kept
            self._correlation = correlation
        return True

    def _value(self, design: Integers) -> float:
        objective, rows = self._spec.projected(np.concatenate([self._included, self._rivals.rows[design]]))
        return objective.value(rows)

    def _allows(self, design: Integers) -> bool:
        strata = self._narrow.spec.strata
        return not self._narrow.rules.breach(design) and (not strata or strata.keeps(design))

    def _arranged(self, start: Integers) -> Integers:
        """Runs that may share a plot are put side by side."""
        strata = self._narrow.spec.strata
        if not strata or len(start) != len(self.design):
            return start
        places = np.argsort(strata.units.effects.order)
        return (start if self._allows(start[places]) else start[np.lexsort(strata.classes[::-1, start])])[
            places
        ]


def _among(problem: Problem, declared: Declared, rivals: Rivals) -> Problem:
    """With the rules and the strata of the rivals. Points of a space all have the first one's cap."""
    members, rules, strata = np.maximum(rivals.members, 0), problem.rules, problem.spec.strata
    if space := problem.spec.unlisted:
        rules = rules.at(space.points_of(rivals.settings[:, 0]), rules.caps[members])
    else:
        rules = rules.among(members)
    if strata:
        factor_strata, classes = declared.factor_strata(strata), strata.classes[:, members]
        for level in range(len(classes)):
            keys = (
                keys_of(rivals.settings[:, 0, factor_strata == level]) if declared.space else classes[level]
            )
            classes[level] = np.unique(keys, return_inverse=True)[1]
        strata = replace(strata, factor_strata=factor_strata, classes=classes)
    return replace(problem, spec=replace(problem.spec, strata=strata), rules=rules)
