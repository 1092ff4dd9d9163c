"""The pricing over a region: the highest score, less what the limits charge, for each kind of unit."""

from typing import NamedTuple

import numpy as np

from ..._base.call import Call
from ..._base.types import Floats
from ..._problem.problem import Problem
from ..certificate import Certificate, proven
from ..relaxation.blocks import Affine, Stratified, fields_of
from ..relaxation.region import RegionRelaxation
from .assignment import blocked_certificate
from .subdivision import Subdivision


class PolytopePricing(NamedTuple):
    """By subdivision, to within `tol` of the highest, for so much `work` or until the `deadline`."""

    subdivision: Subdivision
    relaxation: RegionRelaxation
    tol: float
    work: float
    deadline: float
    call: Call

    def price(self, factor: Floats) -> Certificate:
        problem, prices = self.relaxation.problem, self.relaxation.prices
        if not isinstance(problem, Stratified):
            highest, peaks = self._highest(problem, factor, self.relaxation.peak, 1, 1)
            return Certificate(*proven(problem, factor, problem.rules.highest_total(prices, highest), peaks))
        factors, (shares, counts) = problem.strata_of(factor), problem.strata.kinds
        space, affine = self.relaxation.space, Affine(**fields_of(problem.blocked))
        rows, charged = space.rows_at(space.points), problem.rules.charges(prices)
        charged = np.where(problem.rules.open_at(space.points), charged, 1e300)
        charges, sizes = np.zeros(len(counts)), np.zeros(affine.width)
        for place, kind in enumerate(shares):
            joined: Floats = np.hstack(list((factors * np.sqrt(kind)[:, None, None])[kind > 0]))
            peak = float((np.sum((affine.reduced(rows) @ joined) ** 2, axis=1) - charged).max())
            charges[place], peaks = self._highest(affine, joined, peak, len(counts), len(counts) - place)
            sizes = np.maximum(sizes, peaks)
        return blocked_certificate(problem, factors, charges, problem.rules.worth(prices), sizes[:-1])

    def _highest(
        self, problem: Problem, factor: Floats, peak: float, kinds: int, left: int
    ) -> tuple[float, Floats]:
        """Each of so many kinds has its share of the work, and of the time that so many have left."""
        rules, prices, call = self.relaxation.problem.rules, self.relaxation.prices, self.call
        # The subdivision's tolerance is a share of a polynomial that is not negative.
        most = rules.most_charged(prices)
        work, deadline = self.work / kinds, call.elapsed + (self.deadline - call.elapsed) / left

        def discount(points: Floats) -> Floats:
            return most - rules.linear_charges(prices, points)

        highest, peaks = self.subdivision.highest(
            problem, factor, discount, peak + most, self.tol, work, deadline, call
        )
        return highest * (1 + 1e-13 * bool(most)) - most, peaks
