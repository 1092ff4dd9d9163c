"""The best bound that can be proven over a region that is not listed, and the weights that go with it."""

import math
from collections.abc import Callable

import numpy as np

from .._base.call import Call
from .._base.errors import Message, arg
from .._base.status import OPTIMAL_GAP
from .._base.types import Floats
from .._limits.support import Support
from .._problem.problem import Problem
from . import tuning
from .bounds import WHOLE_SPACE, Certified, RowBounds, Weights
from .box.box import BoxProof, prove_in_blocks, prove_on_box
from .box.orbits import sampled_weights, symmetric_weights
from .certificate import Certificate, strongest
from .pricing.polytopes import PolytopePricing
from .pricing.subdivision import Subdivision
from .relaxation.blocks import Stratified, relaxed_blocks
from .relaxation.region import RegionRelaxation, RegionWeights


class RegionBounds(RowBounds):
    """Proves a bound by the enclosing box's symmetries, and then by subdivision if that can do better.

    Both hold for the region without its functions, which encloses it, and the box's heeds no budget or quota.
    Without a `tol` of its own to reach, it aims for a first gap, and has less patience.
    """

    def __init__(self, problem: Problem, call: Call, *, entering: int = 0, tol: float | None = None) -> None:
        super().__init__(problem, call)
        assert problem.spec.unlisted is not None
        self.space = space = problem.spec.unlisted
        self.region, basis, self._relaxed = space.region, space.basis, relaxed_blocks(problem, call)
        self._tol, self._patience = tol or tuning.FIRST_GAP, tuning.RELAX_PATIENCE if tol else 1
        self._hurried, call.note = call.time_limit < math.inf, "proving a bound"
        self._box: BoxProof | None = None
        if basis and not self.region.blends and isinstance(self._relaxed, Stratified):
            self._box = prove_in_blocks(self._relaxed, basis, self._tol, call)
        elif basis and not self.region.blends:
            self._box = prove_on_box(problem, basis)
        self.certificate = Certificate(np.zeros((problem.width, 1)), 0.0)
        if self._box:
            self.certificate = strongest(self.certificate, self._box.certificate)
        self._subdivision: Subdivision | None = None
        if basis and not self._box_is_tight(max(self._tol, tuning.SYMMETRIC_GAP)):
            self._subdivision = Subdivision.of(space, basis, problem.rules, max(call.remaining, 0.02))
        self._relaxation: RegionRelaxation | None = None
        self._design: Floats | None = None
        self._subdivide()

    @staticmethod
    def applies(problem: Problem) -> bool:
        """In blocks, the weights of other models are only for the points that stand in for the region."""
        return bool(problem.spec.unlisted and (problem.spec.unlisted.basis or not problem.spec.strata))

    @property
    def proven(self) -> float:
        return self.certificate.bound

    @property
    def scope(self) -> str:
        region, basis, limits = self.region, self.space.basis, self._problem.rules.limits
        if not self.proven:
            if not basis or region.continuous[basis.tabled].any():
                return self.space.why_unbounded
            hurried = f", or for {arg('time_limit')}" * self._hurried
            return Message(f"no bound is proven, as the space has too many factors for this model{hurried}")
        found = self._relaxation.working_set.approximate.value if self._relaxation else math.inf
        close = (region.is_box and not limits) or found <= self.proven * (1 + tuning.CLOSE_GAP)
        if self._box and self.certificate is self._box.certificate and not close:
            unheeded = ["the conditions"] * (not region.is_box) + ["the constraints"] * bool(limits)
            without = " and ".join(unheeded)
            return f"the bound is for the factors' whole ranges, without {without}, so it may be loose"
        if region.functions:
            return "the bound is for the space without the functions in where, so it may be loose"
        return WHOLE_SPACE

    def target(self, value: float, eps: float, work: float) -> float:
        """A design within the bound's tolerance may be provably optimal, which is worth more work."""
        gap = value / self.proven - 1 if self.proven else math.inf
        if OPTIMAL_GAP < gap < tuning.IN_REACH * self._tol and self._tol > OPTIMAL_GAP / 2:
            self._tol = OPTIMAL_GAP / 2
            self._subdivide()
        return self.proven * (1 + eps)

    def offer(self, design: Floats, value: float) -> None:
        self._design = None if self._problem.spec.strata else design

    def certify(self, tol: float) -> Certified:
        problem, relaxation = self._problem, self._relaxation
        if self.proven or not self._patience > 1:
            work = tuning.BOX_WORK + (relaxation.work + tuning.SUBDIVISION_WORK / 10 if relaxation else 0)
            return Certified.of(problem, self.certificate, work)
        relaxation = RegionRelaxation(self._relaxed, self.space, self._call)
        relaxation.solve(tol, tuning.weights_work(problem.width))
        likely = relaxation.bound_if(relaxation.factor, relaxation.prices, relaxation.peak)
        return Certified.of(self._relaxed, Certificate(relaxation.factor, likely), relaxation.work)

    def proofs(self, value: float) -> list[tuple[float, str]]:
        return [(self.target(value, 0, 0), "relaxation")]

    def weights(self, tol: float) -> Callable[[], Weights]:
        def make() -> Weights:
            with (call := Call(self._call.threads)).running():
                points, weights, spectrum, _ = self._weights(call)
            problem, (factor, bound, _, centres) = self._problem, self.certificate
            factor = np.broadcast_to(factor, (*problem.objective.base.shape[:-2], *factor.shape[-2:]))
            frame, spectrum = self.region.frame(points), spectrum or problem.uniform
            factor, centres = problem.stated(factor), problem.stated_centres(centres)
            found, places = Weights(weights, frame, spectrum, factor, bound, centres), np.arange(len(points))
            if problem.spec.strata or problem.pool.bundled or problem.rules.caps[0] < math.inf:
                return found
            rows = problem.reduced(self.space.rows_at(points)), problem.objective.base
            return found._replace(
                support=Support.of(problem.rules.at(points), places, weights, places[:0]), rows=rows
            )

        return make

    def support(self) -> Floats:
        """Points of the region to which the proof's weights have gone, if any."""
        if (found := self._symmetric_weights()) is not None:
            return found.points
        if self._relaxation is None:
            return self.space.points[:0]
        points = self._relaxation.space.points[self._relaxation.working_set.approximate.indices]
        return points[self.region.allows(points)]

    def _weights(self, call: Call) -> RegionWeights:
        """The best that were found in the region itself, and no worse than any design that was offered."""
        if (found := self._symmetric_weights()) is not None:
            return found
        problem, relaxation = self._relaxed, self._relaxation
        if relaxation is None or self.region.functions:
            relaxation = RegionRelaxation(problem, self.space, call)
            relaxation.solve(self._tol / 2, self._patience * tuning.weights_work(problem.width))
        options = [relaxation.weights(self._tol, self.proven)]
        if self._design is not None:
            points, counts = np.unique(self._design, axis=0, return_counts=True)
            options.append(RegionWeights.of(problem, self.space, points, counts.astype(float)))
        return min(options, key=lambda option: option.value)

    def _box_is_tight(self, gap: float) -> bool:
        """Whether the best symmetric weights meet the box's bound, and lie in the linear region."""
        box, region = self._box, self.region
        if box is None or region.conditions or self._problem.rules.limits:
            return False
        if box.value > box.certificate.bound * (1 + gap):
            return False
        curved = [region.axes[factor] for factor in box.symmetry.curved]
        centres = [(axis, np.array([axis.low / 2 + axis.high / 2])) for axis in curved]
        return all(abs(axis.nearest(at) - at)[0] <= 1e-9 * axis.width for axis, at in centres)

    def _symmetric_weights(self) -> RegionWeights | None:
        box, space, problem = self._box, self.space, self._relaxed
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

    def _subdivide(self) -> None:
        """In blocks, where there is a bound already, it is not worth all of a short time."""
        problem, space, call = self._relaxed, self.space, self._call
        least = tuning.least_strata_seconds(problem.width, region=True)
        hurried = problem.spec.strata and call.remaining <= least
        if self._subdivision is None or (hurried and self.proven):
            return
        if self._relaxation is None:
            if space.region.functions:
                wider = space.within(space.region.linear, call)
                space = wider.at(np.vstack([space.points, wider.points]))
            self._relaxation = RegionRelaxation(problem, space, call)
        relaxation, start, left = self._relaxation, call.elapsed, call.time_limit - call.elapsed
        relaxation.deadline = start + tuning.WEIGHTS_SHARE * left
        relaxation.solve(self._tol / 2, self._patience * tuning.weights_work(problem.width))
        tol, work = max(self._tol, relaxation.gap) / 4, self._patience * tuning.SUBDIVISION_WORK
        deadline = start + tuning.PROOF_SHARE * left
        pricing = PolytopePricing(self._subdivision, relaxation, tol, work, deadline, call)
        self.certificate = strongest(self.certificate, pricing.price(relaxation.factor))
