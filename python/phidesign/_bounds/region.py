"""The best bound that can be proven over a region that is not listed, and the weights that go with it."""

import math

import numpy as np

from .._base.call import Call
from .._base.errors import Message, arg
from .._base.status import OPTIMAL_GAP
from .._base.types import Floats
from .._candidates.space import SpaceCandidates
from .._models.linear.product_basis import ProductBasis
from .._problem.problem import Problem
from . import tuning
from .box.box import BoxProof, prove_on_box
from .box.orbits import sampled_weights, symmetric_weights
from .pricing.subdivision import Subdivision
from .provers import RegionCertificate
from .relaxation.region import RegionRelaxation, RegionWeights

WHOLE_SPACE = "the bound holds over the whole space"


class ByRegion:
    """Proves a bound by the symmetries of the enclosing box, and then by subdivision where that can do
    better.

    Both hold for the region without its functions, which encloses it. `patience` scales the work, and `tol`
    is the gap that is aimed for at first.
    """

    argument = "relaxation"

    def __init__(
        self,
        problem: Problem,
        space: SpaceCandidates,
        call: Call,
        tol: float = tuning.FIRST_GAP,
        patience: float = 1,
    ) -> None:
        self._problem, self._space, self._tol, self._patience = problem, space, tol, patience
        self.region = region = space.region
        basis = space.basis
        self._hurried = call.time_limit < math.inf
        call.note = "proving a bound"
        self._box = self._on_box(basis, call) if basis and not region.blends else None
        self.certificate = (
            self._box.certificate if self._box else RegionCertificate(np.zeros((problem.width, 1)), 0.0)
        )
        self._subdivision = (
            Subdivision.of(space, basis, max(call.remaining, 0.02))
            if basis and not self._box_is_tight(max(tol, tuning.SYMMETRIC_GAP))
            else None
        )
        self._relaxation: RegionRelaxation | None = None
        self._subdivide(call)

    @property
    def scope(self) -> str:
        """Where the bound holds, or why there is none, in words."""
        region = self.region
        if self._space.local:
            return (
                "no bound is proven, as this model gets one only in a space that can be listed: give each "
                "range a step, or use fewer levels"
            )
        if not self.certificate.bound:
            polynomial = self._space.basis and not region.continuous[self._space.basis.tabled].any()
            if polynomial:
                hurried = f", or for {arg('time_limit')}" * self._hurried
                return Message(
                    f"no bound is proven, as the space has too many factors for this model{hurried}"
                )
            return "no bound is proven, as the model is not a polynomial in the factors"
        found = self._relaxation.working_set.approximate.value if self._relaxation else math.inf
        close = found <= self.certificate.bound * (1 + tuning.CLOSE_GAP)
        if self._box and self.certificate is self._box.certificate and not (region.is_box or close):
            return "the bound is for the factors' whole ranges, without the conditions, so it may be loose"
        if region.functions:
            return "the bound is for the space without the functions in where, so it may be loose"
        return WHOLE_SPACE

    def bound(self, value: float, call: Call) -> float:
        """A design that is as good as the bound is close may be provably optimal, which is worth more
        work."""
        gap = value / self.certificate.bound - 1 if self.certificate.bound else math.inf
        if OPTIMAL_GAP < gap < tuning.IN_REACH * self._tol and self._tol > OPTIMAL_GAP / 2:
            self._tol = OPTIMAL_GAP / 2
            self._subdivide(call)
        return self.certificate.bound

    def weights(self, call: Call, runs: Floats | None = None) -> RegionWeights:
        """The best that were found in the region itself. They are no worse than a design of these `runs`."""
        if (found := self._symmetric_weights()) is not None:
            return found
        relaxation = self._relaxation
        if relaxation is None or self._space.region.functions:
            relaxation = RegionRelaxation(self._problem, self._space, call)
            relaxation.solve(
                self._tol / 2, self._patience * tuning.weights_work(self._problem.width), math.inf
            )
        options = [relaxation.weights(self._tol, self.certificate.bound)]
        if runs is not None:
            points, counts = np.unique(runs, axis=0, return_counts=True)
            options.append(RegionWeights.of(self._problem, self._space, points, counts.astype(float)))
        return min(options, key=lambda own: own.value)

    def support(self) -> Floats:
        """Points of the region to which the proof's weights have gone, if any."""
        if (found := self._symmetric_weights()) is not None:
            return found.points
        if self._relaxation is None:
            return self._space.points[:0]
        points = self._relaxation.space.points[self._relaxation.working_set.approximate.indices]
        return points[self.region.allows(points)]

    def _box_is_tight(self, gap: float) -> bool:
        """Whether the best symmetric weights meet the box's bound, and lie in the region but for its
        functions."""
        box, region = self._box, self._space.region
        if box is None or region.conditions or box.value > box.certificate.bound * (1 + gap):
            return False
        centres = [
            (region.axes[own], region.lows[own] / 2 + region.highs[own] / 2) for own in box.symmetry.curved
        ]
        return all(abs(axis.nearest(np.array([own]))[0] - own) <= 1e-9 * axis.width for axis, own in centres)

    def _symmetric_weights(self) -> RegionWeights | None:
        box, space, problem = self._box, self._space, self._problem
        tight = self._subdivision is None and self._box_is_tight(max(self._tol, tuning.FIRST_GAP))
        if not (box and box.relaxation and space.basis and tight) or space.region.functions:
            return None
        pairs = bool((space.basis.touches.sum(axis=1) > 1).any())
        most = tuning.MOST_SYMMETRIC_ENTRIES / problem.width
        moments = (box.relaxation.a, box.relaxation.b)
        found = symmetric_weights(space.region, box.symmetry.curved, *moments, pairs=pairs, most=most)
        highest = box.value * (1 + 1e-7)
        if found is None and problem.width > tuning.SAMPLED_WIDTH:
            count = tuning.SAMPLED_POINTS * problem.width
            found = sampled_weights(space.region, box.symmetry.curved, *moments, count)
            highest = math.inf
        weights = found and RegionWeights.of(problem, space, found[0], found[1] * problem.rules.most)
        return weights if weights and weights.value < highest else None

    def _subdivide(self, call: Call) -> None:
        if self._subdivision is None:
            return
        problem, space, limit = self._problem, self._space, call.time_limit
        if self._relaxation is None:
            if space.region.functions:
                wider = space.within(space.region.linear, call)
                space = wider.at(np.vstack([space.points, wider.points]))
            self._relaxation = RegionRelaxation(problem, space, call)
        relaxation = self._relaxation
        left = limit - call.elapsed
        deadlines = [call.elapsed + own * left for own in (tuning.WEIGHTS_SHARE, tuning.PROOF_SHARE)]
        relaxation.solve(
            self._tol / 2, self._patience * tuning.weights_work(self._problem.width), deadlines[0]
        )
        tol, work = max(self._tol, relaxation.gap) / 4, self._patience * tuning.SUBDIVISION_WORK
        found = self._prove(self._subdivision, relaxation, tol, work, deadlines[1], call)
        self.certificate = max(self.certificate, found, key=lambda own: own.bound)

    def _on_box(self, basis: ProductBasis, call: Call) -> BoxProof | None:
        return prove_on_box(self._problem, basis)

    def _prove(
        self,
        subdivision: Subdivision,
        relaxation: RegionRelaxation,
        tol: float,
        work: float,
        deadline: float,
        call: Call,
    ) -> RegionCertificate:
        problem, factor = self._problem, relaxation.factor
        found = subdivision.ceiling(problem, factor, relaxation.peak, tol, work, deadline, call)
        return RegionCertificate.of(problem, factor, *found)
