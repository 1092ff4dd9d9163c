"""The bound for runs in blocks, over a region that is not listed."""

import math
from dataclasses import fields

import numpy as np

from .._base.bundles import flat, squared_lengths
from .._base.call import Call
from .._base.types import Floats
from .._candidates.space import SpaceCandidates
from .._models.linear.product_basis import ProductBasis
from .._problem.problem import Problem
from .._problem.strata import Strata
from . import tuning
from .box.box import BoxProof, Elements
from .box.symmetric import SymmetricRelaxation, Symmetry
from .box.symmetric_strata import SymmetricStrata
from .pricing.subdivision import Subdivision
from .provers import RegionCertificate
from .region import ByRegion
from .relaxation.region import RegionRelaxation
from .relaxation.stratified import Affine, Stratified
from .strata import Kinds, blocked_certificate


class ByRegionStrata(ByRegion):
    """The same two proofs as without blocks, for the scores of the strata."""

    def __init__(
        self,
        problem: Problem,
        strata: Strata,
        space: SpaceCandidates,
        call: Call,
        tol: float = tuning.FIRST_GAP,
        patience: float = 1,
    ) -> None:
        self._strata, self._kinds = strata, Kinds.of(strata)
        self.relaxed = Stratified.of(problem, strata, call)
        super().__init__(self.relaxed, space, call, tol, patience)
        if not self.certificate.bound:
            self.certificate = RegionCertificate(np.zeros((problem.width, 1)), 0.0)

    def _on_box(self, basis: ProductBasis, call: Call) -> BoxProof | None:
        plain, strata, (shares, counts) = self.relaxed.unblocked, self._strata, self._kinds
        symmetry, k = Symmetry.of(basis), plain.rules.most
        if symmetry is None or (elements := Elements.of(plain, basis)) is None:
            return None
        base, target = elements.base, elements.target
        if plain.p == 0 and plain.spec.target is None and plain.spec.constant is not None:
            target = np.diag(basis.touches.any(axis=1).astype(float))
        exact = plain.p == 0 and call.remaining > tuning.least_strata_seconds(
            self.relaxed.width, region=False
        )
        unblocked = SymmetricRelaxation(symmetry, 0, k, base, target) if exact else None
        weights = SymmetricStrata(
            symmetry, basis, strata.factor_strata, strata.mean_shares, plain.p, k, base, target
        )
        first = (unblocked.a, unblocked.b) if unblocked else tuning.USUAL_MOMENTS
        gradient = weights.solve(
            first, self._tol / 2, call.elapsed + tuning.ORBITS_SHARE * call.remaining, call
        )
        total = float(counts @ [weights.score_bound(gradient, own) for own in shares])
        factors, proofs = elements.back.T @ weights.factors(gradient), []
        for extra in elements.extras(total):
            whole = np.concatenate([factors, [extra] * len(factors)], axis=2)
            whole = np.pad(whole, ((0, 0), (0, 1), (0, 0)))
            proofs.append(blocked_certificate(plain, strata, whole, total, elements.sizes))
        rows = plain.embed(elements.rows(weights.rows(gradient)).T).T
        # Those rows do not have the weights' mean, which a model with no constant loses too.
        value = (
            math.inf
            if self.relaxed.widened
            else self.relaxed.objective.value(flat(self.relaxed.reduced(rows)))
        )
        return BoxProof(max(proofs, key=lambda own: own.bound), value, symmetry, unblocked)

    def _subdivide(self, call: Call) -> None:
        """Where there is a bound already, it is not worth all of a short time."""
        if not self.certificate.bound or call.remaining > tuning.least_strata_seconds(
            self.relaxed.width, region=True
        ):
            super()._subdivide(call)

    def _prove(
        self,
        subdivision: Subdivision,
        relaxation: RegionRelaxation,
        tol: float,
        work: float,
        deadline: float,
        call: Call,
    ) -> RegionCertificate:
        """Each kind of run has a ceiling of its own."""
        plain, (shares, counts) = self.relaxed.unblocked, self._kinds
        factors = self.relaxed.strata_of(relaxation.factor)
        affine = Affine(*(getattr(plain, own.name) for own in fields(Problem)))
        total, sizes, rows = (
            0.0,
            np.zeros(affine.width),
            affine.reduced(relaxation.space.rows_at(relaxation.space.points)),
        )
        for place, (own, count) in enumerate(zip(shares, counts, strict=True)):
            factor: Floats = np.hstack(list((factors * np.sqrt(own)[:, None, None])[own > 0]))
            peak = float(squared_lengths(rows @ factor).max())
            end = call.elapsed + (deadline - call.elapsed) / (len(counts) - place)
            ceiling, peaks = subdivision.ceiling(affine, factor, peak, tol, work / len(counts), end, call)
            total, sizes = total + count * ceiling, np.maximum(sizes, peaks)
        return blocked_certificate(plain, self._strata, factors, total, sizes[:-1])
