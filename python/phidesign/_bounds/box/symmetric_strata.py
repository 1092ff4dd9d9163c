"""The relaxation in blocks on a box, among weights that share the symmetries which the blocks leave.

Those are the ones of `symmetric.py`, but factors are permuted only with others that are as hard. The
information then depends on the moments E[(1, y)(1, y)ᵀ] alone, where y has the squares of the curved factors,
which are 0 or 1. An orbit is a number of ones for each stratum. Each basis function other than the intercept
and the squares is an eigenvector, of which the centres leave some multiple in each stratum.
"""

import math
from itertools import combinations_with_replacement, product
from typing import NamedTuple

import numpy as np

from ..._base.call import Call
from ..._base.spectrum import least_squares, log_power_mean
from ..._base.types import EPSILON, Floats, Integers, Mask
from ..._models.linear.product_basis import ProductBasis
from ..._problem.strata import Strata
from ..relaxation import tuning
from .symmetric import Symmetry, root_of


class Gradient(NamedTuple):
    """log Φ_p at some `moments`, and its certificate: a root for each odd basis function, and each stratum's
    factor for the even ones."""

    moments: Floats
    log_value: float
    roots: Floats
    evens: Floats


class SymmetricStrata:
    """For k runs with the mean shares of the `strata`. `base` is what is known, and `target` is K Kᵀ."""

    def __init__(
        self,
        symmetry: Symmetry,
        basis: ProductBasis,
        strata: Strata,
        p: float,
        k: float,
        base: Floats,
        target: Floats,
    ) -> None:
        self._symmetry, self._shares, self._k = symmetry, strata.mean_shares, k
        self._parts = strata.shares.parts
        self._p = min(p, tuning.LARGEST_STRATA_POWER)
        odd, even = symmetry.others, np.ix_(symmetry.even, symmetry.even)
        # A basis function is part of a level's centre if it is constant there. A covariance's is constant.
        self._pattern, inside = strata.shares.pattern, strata.units.inside[:-1, strata.factor_strata]
        inside = np.vstack([inside, np.zeros_like(inside[:1])])[: self._pattern.shape[1] - 1]
        self._constant = (~inside[:, None] & basis.touches).sum(axis=2) == 0
        alike, places = np.unique(self._constant, axis=1, return_inverse=True)
        left = [self._left(kind[:, None], np.ones((1, 1)))[:, 0, 0] for kind in alike.T]
        self._multiples = np.array(left).T[:, places.ravel()]
        places = np.pad(symmetry.holds * np.arange(1, len(symmetry.curved) + 1), ((0, 0), (2, 0)))
        self._pairs = tuple(np.sort(places, axis=1)[:, -2:].T)
        # A category's contrasts must have one weight, for their squares to have the same sum at every level.
        kinds = np.unique(basis.touches[odd], axis=0, return_inverse=True)[1].ravel()
        sums = [np.bincount(kinds, matrix.diagonal()[odd]) for matrix in (base, target)]
        self._base, self._wanted = (sums / np.bincount(kinds))[:, kinds]
        self._wanted *= self._wanted > 1e-14 * target.max()
        self._root = root_of(target[even], 1e-12)
        self._base_block, curved = base[even], strata.factor_strata[symmetry.curved]
        self._groups = [1 + np.flatnonzero(curved == stratum) for stratum in np.unique(curved)]
        self._orbits = np.array(list(product(*(range(len(group) + 1) for group in self._groups))), np.int64)

    def solve(self, first: tuple[float, float], tol: float, deadline: float, call: Call) -> Gradient:
        """The `first` moments, a and b as without blocks, are tried before all. For D those are the best.

        Otherwise each orbit's weight grows with its score, by steps that lengthen while they gain.
        """
        q, (a, b) = len(self._symmetry.curved), first
        plain = np.full((q + 1, q + 1), b)
        plain[0], plain[:, 0], plain[np.diag_indices(q + 1)], plain[0, 0] = a, a, a, 1
        orbits, logs, step = self._orbit_moments(), np.zeros(len(self._orbits)), 1 / (1 + self._p)
        best, best_bound, lowest, trial, scores = self._at(plain), -math.inf, math.inf, logs, logs
        present = best
        for turn in range(tuning.STRATA_STEPS):
            latest = np.tensordot(orbits, self._form(present, self._shares), 2) * self._k
            bound = present.log_value - math.log(latest.max() + self._base_score(present))
            if bound > best_bound:
                best, best_bound = present, bound
            if turn and present.log_value <= lowest:
                logs, scores, lowest, step = trial, latest, present.log_value, step * tuning.STRATA_GROWTH
            elif turn:
                step /= 2
            if best.log_value - best_bound < tol or step < 1e-9 or call.elapsed >= deadline:
                break
            trial = logs + step * scores
            trial = np.maximum(trial - trial.max(), -tuning.LEAST_LOG_WEIGHT)
            present = self._at(np.tensordot(np.exp(trial) / np.exp(trial).sum(), orbits, 1))
        return best

    def factors(self, gradient: Gradient) -> Floats:
        """The certificate's factor for each stratum, on the whole basis."""
        odd, even = self._symmetry.others, self._symmetry.even
        factors = np.zeros((len(self._shares), len(odd) + len(even), len(odd) + gradient.evens.shape[2]))
        factors[:, odd, np.arange(len(odd))] = gradient.roots * self._multiples[:, odd]
        factors[:, even, len(odd) :] = gradient.evens
        return factors

    def rows(self, gradient: Gradient) -> Floats:
        """Rows with the information that k runs of its moments would have without blocks."""
        odd, even = self._symmetry.others, self._symmetry.even
        rows = np.zeros((len(odd) + len(even),) * 2)
        rows[odd, odd] = np.sqrt(gradient.moments[self._pairs])
        rows[np.ix_(even, even)] = root_of(gradient.moments[: len(even), : len(even)]).T
        return rows * math.sqrt(self._k)

    def score_bound(self, gradient: Gradient, shares: Floats) -> float:
        """The highest score on the box of a run with these shares.

        It is convex in each of y, and so highest where they are 0 or 1. No point of an orbit scores more than
        if its ones, and their pairs, were those with the largest coefficients.
        """
        form = self._form(gradient, shares)
        scores = np.full(len(self._orbits), form[0, 0])

        def largest(values: Floats, counts: Integers) -> Floats:
            return np.append(0, np.sort(values, axis=None)[::-1].cumsum())[counts]

        groups = zip(self._groups, self._orbits.T, strict=True)
        for (rows, ones), (columns, others) in combinations_with_replacement(groups, 2):
            pairs = 2 * form[np.ix_(rows, columns)]
            if rows is columns:
                scores += largest(form[rows, rows] + 2 * form[0, rows], ones)
                scores += largest(pairs[np.triu_indices(len(rows), 1)], ones * (ones - 1) // 2)
            else:
                scores += largest(pairs, ones * others)
        return float(scores.max() + EPSILON * (form.size + len(gradient.roots)) * np.abs(form).sum())

    def _orbit_moments(self) -> Floats:
        means = np.ones((len(self._orbits), len(self._symmetry.curved) + 1))
        for places, ones in zip(self._groups, self._orbits.T, strict=True):
            means[:, places] = ones[:, None] / len(places)
        moments = means[:, :, None] * means[:, None]
        for places, ones in zip(self._groups, self._orbits.T, strict=True):
            both = ones * (ones - 1) / max(len(places) * (len(places) - 1), 1)
            moments[:, places[:, None], places] = both[:, None, None]
            moments[:, places, places] = means[:, places]
        return moments

    def _left(self, constant: Mask, moments: Floats) -> Floats:
        """For each stratum, what takes some functions that have these moments to what the best centres leave
        of them. Each centre is made of those that are `constant` for it."""
        identity, (centres, functions) = np.eye(len(moments)), np.nonzero(constant)
        own, moved = (
            self._pattern[:, :1, None] * identity,
            self._pattern[:, None, 1 + centres] * identity[:, functions],
        )
        weighed = self._shares[:, None, None] * moved.mT @ moments
        among = (weighed @ moved).sum(axis=0)
        scales = 1 / np.sqrt(np.maximum(among.diagonal(), 1e-300))[:, None]
        solved = least_squares(scales * among * scales.T, scales * (weighed @ own).sum(axis=0))
        return np.asarray(own - moved @ (scales * solved))

    def _at(self, moments: Floats) -> Gradient:
        odd, even, wanted = self._symmetry.others, self._symmetry.even, self._wanted > 0
        varying = self._shares @ self._multiples[:, odd] ** 2
        known = np.maximum(self._k * varying * moments[self._pairs] + self._base, 1e-300)
        block, identity = moments[: len(even), : len(even)], np.eye(len(even))
        residuals = self._left(self._constant[:, even], block)
        scatter = np.tensordot(self._shares, residuals.swapaxes(1, 2) @ block @ residuals, 1)
        information = self._k * (scatter + 1e-13 * identity) + self._base_block
        whitener = np.linalg.inv(np.linalg.cholesky(information))
        vectors, deviations, _ = np.linalg.svd(whitener @ self._root, full_matrices=False)
        logs = np.log(np.concatenate([self._wanted[wanted] / known[wanted], deviations**2]))
        weights = np.exp(self._p * (logs - logs.max()))
        roots, weights = np.zeros(len(odd)), np.sqrt(weights / weights.sum())
        roots[wanted] = weights[: wanted.sum()] / np.sqrt(known[wanted])
        evens = residuals @ (whitener.T @ vectors * weights[wanted.sum() :])
        return Gradient(moments, log_power_mean(logs, self._p), roots, evens)

    def _form(self, gradient: Gradient, shares: Floats) -> Floats:
        """The symmetric B for which a run with these shares scores (1, y)ᵀ B (1, y)."""
        form, size = np.zeros_like(gradient.moments), len(self._symmetry.even)
        np.add.at(
            form, self._pairs, gradient.roots**2 * (shares @ self._multiples[:, self._symmetry.others] ** 2)
        )
        form[:size, :size] += np.tensordot(shares, gradient.evens @ gradient.evens.swapaxes(1, 2), 1)
        return np.asarray((form + form.T) / 2)

    def _base_score(self, gradient: Gradient) -> float:
        first = self._parts(gradient.evens)[0]
        return float(gradient.roots**2 @ self._base + np.vdot(first, self._base_block @ first))
