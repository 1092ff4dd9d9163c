"""Designs of mirror pairs, from which the core searches without breaking a pair."""

from collections.abc import Iterator

import numpy as np

from ..._base.errors import InputError, arg
from ..._base.types import Floats, Integers, Mask
from ..._factors.schemes import conference
from ..._problem.problem import Problem
from .. import tuning
from ..best import Design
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
        self._centres = pattern.centre_runs(k) if pattern.definitive else k % 2
        if pattern.definitive and spec.strata and spec.strata.units.nested and not len(self._required):
            # A block of pairs and a centre run is orthogonal to every main effect.
            odd = sum(size % 2 for size in spec.strata.units.levels[-1].sizes)
            self._centres = max(self._centres, odd) if k - odd >= 2 * len(axes) else self._centres
        self._pairs = (k - self._centres) // 2

    def random(self) -> list[Design]:
        """One at least, for a definitive screening design."""
        shape = self._pairs, len(self._region.axes)
        drawn = [self._design(self._rng.choice([-1, 1], shape)) for _ in range(tuning.MIRRORED_FILLINGS)]
        if not (found := [design for design in drawn if design is not None]) and self._pattern.definitive:
            what = arg("where") if self._problem.spec.space else "the list"
            raise InputError(
                "A definitive screening design needs a centre run, and pairs of opposite corners with one "
                f"factor at its middle. Too few of those are allowed by {what}. Narrow the ranges until they "
                f"are, or leave out {arg('definitive')}."
            )
        return found

    def constructed(self) -> Iterator[Design]:
        """From the conference matrices of about as many rows as there are pairs."""
        width = len(self._region.axes)
        for order in range(max(self._pairs - 3, width), self._pairs + 4) if self._pattern.definitive else ():
            if (matrix := conference(order)) is None:
                continue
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

    def _design(self, signs: Integers) -> Design | None:
        """A pair that is not allowed takes other signs at random. The centre runs come last."""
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
        return np.concatenate([self._encoding.decode(self._points(every)), self._required])
