"""Designs of mirror pairs, from which the core searches without breaking a pair."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.linalg
from numpy.typing import NDArray

from ..._base.errors import arg
from ..._base.types import Floats, Integers, Mask
from ..._factors.schemes import conference
from ..._problem.pattern import Mirroring
from ..._problem.problem import Problem
from .. import tuning
from ..core.encoding import Encoding


class Mirrors:
    """In the points of an `encoding` that has axes. A run is given by its signs: −1, 0 or 1 for each
    factor."""

    def __init__(self, problem: Problem, encoding: Encoding, rng: np.random.Generator) -> None:
        assert encoding.region is not None
        assert problem.pattern is not None
        spec, axes = problem.spec, encoding.region.axes
        self._problem, self._encoding, self._rng, self._region = problem, encoding, rng, encoding.region
        self._pattern = pattern = problem.pattern.pattern
        self._settings = np.array(
            [axis.nearest(np.array([axis.low, axis.low / 2 + axis.high / 2, axis.high])) for axis in axes]
        )
        self._numeric = np.flatnonzero([axis.ordered and axis.count not in (1, 2) for axis in axes])
        self._required = (
            spec.required_points
            if problem.by_points
            else spec.required[: len(spec.required) * bool(spec.strata)]
        )
        k = problem.in_blocks.rules.typical - len(self._required)
        self._centres = pattern.centre_runs(k) if pattern.definitive else 0
        if pattern.definitive and spec.strata and spec.strata.units.nested and not len(self._required):
            # A block of pairs and a centre run is orthogonal to every main effect.
            odd = sum(size % 2 for size in spec.strata.units.levels[-1].sizes)
            self._centres = max(self._centres, odd) if k - odd >= 2 * len(axes) else self._centres
        self._k, self._pairs = k, (k - self._centres) // 2
        if not pattern.definitive:
            # A pair tells of one combination of the main effects, as a single run does.
            self._pairs = max(min(self._pairs, k - len(axes)), 0)

    def random(self) -> list[NDArray[Any]]:
        """Unless it is definitive, some have a few pairs less than they could."""
        shape, drawn = (self._pairs, len(self._region.axes)), []
        for turn in range(tuning.MIRRORED_FILLINGS):
            fewer = turn // 2 * (self._pattern.mirroring is Mirroring.AT_TIMES)
            drawn.append(self._design(self._rng.choice([-1, 1], shape)[fewer:]))
        return [design for design in drawn if design is not None]

    def failure(self) -> str:
        """If there are none."""
        what = arg("where") if self._problem.spec.space else "the list"
        return (
            "A definitive screening design needs a centre run, and pairs of opposite corners with one "
            f"factor at its middle. Too few of those are allowed by {what}. Narrow the ranges until they "
            f"are, or leave out {arg('definitive')}."
        )

    def constructed(self) -> Iterator[NDArray[Any]]:
        """From the conference matrices of about as many rows as there are pairs, or the nearest thing to
        one."""
        width = len(self._region.axes)
        orders = range(max(self._pairs - 3, width), self._pairs + 4)
        for order in orders if self._pattern.definitive and self._pairs <= tuning.MOST_CONFERENCE else ():
            if (matrix := conference(order)) is None and order != self._pairs:
                continue
            matrix = _from_circulants(order, self._rng) if matrix is None else matrix
            signs = self._rng.choice([-1, 1], (self._pairs, width))
            columns = np.r_[self._numeric, np.setdiff1d(np.arange(width), self._numeric)]
            signs[:order, columns] = np.where(matrix, matrix, 1)[: self._pairs, :width]
            turns = [signs * self._rng.choice([-1, 1], width) for _ in range(tuning.MIRRORED_TURNS)]
            if (
                design := self._design(max(turns, key=lambda turn: self._allowed(self._middled(turn)).sum()))
            ) is not None:
                yield design

    def _middled(self, signs: Integers) -> Integers:
        signs = signs.copy()
        if self._pattern.definitive:
            signs[np.arange(len(self._numeric)), self._numeric] = 0
        return signs

    def _points(self, signs: Integers) -> Floats:
        return self._settings[np.arange(signs.shape[1]), signs + 1]

    def _exists(self, signs: Integers) -> Mask:
        if self._problem.by_points:
            return self._region.contains(self._points(signs))
        runs = self._encoding.decode(self._points(signs))
        return np.asarray((runs >= 0) & (self._problem.in_blocks.rules.caps[runs] > 0))

    def _allowed(self, signs: Integers) -> Mask:
        return self._exists(signs) & self._exists(-signs)

    def _design(self, signs: Integers) -> NDArray[Any] | None:
        """A pair that is not allowed takes other signs at random. Then come the centre runs, and any single
        ones."""
        signs = self._middled(signs)
        for pair in np.flatnonzero(~self._allowed(signs)):
            trials = signs[pair] * self._rng.choice([-1, 1], (tuning.MIRRORED_DRAWS, signs.shape[1]))
            if not len(trials := trials[self._allowed(trials)]):
                return None
            signs[pair] = trials[0]
        centres = np.outer(
            (-1) ** np.arange(1, self._centres + 1), ~np.isin(np.arange(signs.shape[1]), self._numeric)
        )
        if not self._exists(centres).all():
            return None
        every = np.vstack([np.stack([signs, -signs], axis=1).reshape(-1, signs.shape[1]), centres])
        sample = self._encoding.sample
        points = np.vstack(
            [self._points(every), sample[self._rng.integers(len(sample), size=self._k - len(every))]]
        )
        return np.concatenate([self._encoding.decode(points), self._required])


def _from_circulants(order: int, rng: np.random.Generator) -> Integers:
    """A large determinant with 0 on the diagonal: of one circulant A, or of [[A, B], [Bᵀ, −Aᵀ]]. Those are
    products over the frequencies of |a|², and of |a|² + |b|², so many can be tried."""
    size = order if order % 2 else order // 2
    firsts, seconds = rng.choice([-1, 1], (2, min(tuning.CIRCULANTS, 2 ** min(size, 30)), size))
    firsts[:, 0] = 0
    powers, others = (np.abs(np.fft.fft(rows)) ** 2 + 1e-9 for rows in (firsts, seconds))
    if order % 2:
        return np.asarray(scipy.linalg.circulant(firsts[np.log(powers).sum(axis=1).argmax()]))
    # The most even sums have nearly the largest product.
    unevenness = np.sum(powers**2, axis=1)[:, None] + 2 * powers @ others.T + np.sum(others**2, axis=1)
    first, second = np.unravel_index(unevenness.argmin(), unevenness.shape)
    a, b = scipy.linalg.circulant(firsts[first]), scipy.linalg.circulant(seconds[second])
    return np.block([[a, b], [b.T, -a.T]])
