"""The bound for runs in blocks, over a region that is not listed."""

import math
from dataclasses import replace

import numpy as np

from .._base.bundles import flat
from .._base.call import Call
from .._base.types import Floats
from .._models.expansion import Expansion
from .._problem.problem import Problem
from .._problem.space_candidates import SpaceCandidates
from .._problem.strata import Strata
from .._problem.stratified import Stratified
from .._relaxation.region import RegionRelaxation
from . import tuning
from .box import BoxProof, prove_on_box
from .provers import RegionCertificate
from .region import ByRegion
from .strata import Kinds, blocked_certificate
from .subdivision import Subdivision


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

    def _on_box(self, expansion: Expansion) -> BoxProof | None:
        """From the box's certificate without blocks, which for D loses nothing.

        Its scores |v|² are split along orthogonal directions: those that are constant everywhere, those that
        are so in the blocks of each level, and the rest. A direction counts only in the strata where it can
        vary, so it may be stretched until its score is again what it was.
        """
        plain, strata, (shares, counts) = self.relaxed.unblocked, self._strata, self._kinds
        if (box := prove_on_box(plain, expansion)) is None or not box.certificate.bound:
            return None
        factor, k = box.certificate.factor, plain.rules.most
        total = 1 / box.certificate.bound - float(np.sum((plain.objective.base @ factor) ** 2))
        factors = np.zeros((len(shares[0]), plain.width + 1, factor.shape[1]))
        rest, first = factor, 0
        unit = np.linalg.norm(plain.objective.average @ factor)
        for place in range(len(shares[0]) + 1):
            part = rest
            if place < len(shares[0]) and rest.size:
                _, values, right = np.linalg.svd(strata.within[place][:, plain.columns] @ rest)
                varying = int(np.sum(values > tuning.STEADY * unit))
                part, rest = rest @ right[varying:].T, rest @ right[:varying].T
            counted = shares[:, : max(place, 1)].sum(axis=1)
            # What is constant everywhere scores the same in every run, so its mean share is exact.
            share = counted @ counts / k if place == 0 else counted.max()
            if share:
                factors[: max(place, 1), :-1, first : first + part.shape[1]] = part / math.sqrt(share)
            first += part.shape[1]
        certificate = blocked_certificate(plain, strata, factors, total, box.sizes)
        rows = np.zeros((len(box.rows), plain.pool.width))
        rows[:, plain.columns] = box.rows
        return replace(
            box, certificate=certificate, value=self.relaxed.objective.value(flat(self.relaxed.reduced(rows)))
        )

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
        total, sizes = 0.0, np.zeros(plain.width)
        for place, (own, count) in enumerate(zip(shares, counts, strict=True)):
            factor: Floats = np.hstack(list((factors[:, :-1] * np.sqrt(own)[:, None, None])[own > 0]))
            peak = float(relaxation.space.pool.scores(plain.embed(factor), call).max())
            end = call.elapsed + (deadline - call.elapsed) / (len(counts) - place)
            ceiling, peaks = subdivision.ceiling(plain, factor, peak, tol, work / len(counts), end, call)
            total, sizes = total + count * ceiling, np.maximum(sizes, peaks)
        return blocked_certificate(plain, self._strata, factors, total, sizes)
