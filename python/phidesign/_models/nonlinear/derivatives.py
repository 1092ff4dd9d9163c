"""Derivatives in one parameter by central differences, with a step that is found by trial.

A difference is off by about noise / h + h² f'''/6. Neither part is known beforehand, since a parameter's size
says little of its effect and a solver's noise is far above rounding. So steps are tried up and down a ladder
until two neighbours agree. SciPy's `differentiate` takes three times the calls, and only ever shrinks its
step.

Where a parameter's effect is lost in the rounding of the response, no step will do. Im f(θ + ih) / h has no
difference to round, but is right only for a function that is analytic as written. So it is taken only if the
differences confirm it.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ..._base.errors import InputError
from ..._base.types import EPSILON, Floats
from .. import tuning

RATIO = tuning.STEP_RATIO


class Rule(NamedTuple):
    """A step that serves, and whether to extrapolate from it and the next smaller.

    The `error` is a share of the largest derivative. The slope changes by the share `bend` over the step.
    With `complex_step`, the differences are only the check.
    """

    step: float
    extrapolated: bool
    error: float
    bend: float
    complex_step: bool = False

    @property
    def steps(self) -> tuple[float, ...]:
        """The steps that it takes, up and down."""
        return (self.step, self.step / RATIO) if self.extrapolated else (self.step,)

    @property
    def final_error(self) -> float:
        return tuning.WANTED_ERROR if self.complex_step else self.error


class Differences:
    """Differences of a function of one number, around `at`. No value is asked for twice.

    The function raises `InputError` where it has no finite value. `imaginary` gives the imaginary part of its
    value at a complex number, or None.
    """

    def __init__(
        self, function: Callable[[float], Floats], imaginary: Callable[[complex], Floats | None], at: float
    ) -> None:
        self._function, self._imaginary, self._at = function, imaginary, at
        self._known: dict[float, tuple[Floats, Floats, float]] = {}
        self._failed: dict[float, Exception] = {}
        self._parts: dict[float, Floats | None] = {}

    def by(self, rule: Rule) -> Floats:
        exact = self._complex_slope(rule) if rule.complex_step else None
        return self._difference(rule.step, extrapolated=rule.extrapolated) if exact is None else exact

    def sharpened(self, rule: Rule) -> Rule:
        """The rule with a complex step, if rounding limits it. A solver's noise is no reason to try."""
        rounded = tuning.ROUNDED_ERROR < rule.error < 3 * RATIO**2 * self._floor(rule.step)
        return rule._replace(complex_step=rounded and self._complex_slope(rule) is not None)

    def serves(self, rule: Rule, centre: Floats) -> bool:
        """Whether a rule that was found elsewhere does about as well here. It takes no further values."""
        try:
            precise = self._rounding(rule.step) <= max(tuning.WANTED_ERROR, 3 * rule.error)
            return precise and self._bend(rule.step, centre) <= max(tuning.MOST_BEND, 4 * rule.bend)
        except InputError:
            return False

    def best_rule(self, size: float, centre: Floats) -> Rule:
        """The rule for a parameter of about this size. If no step changes anything, the derivative is 0."""
        first = tuning.FIRST_STEP * size
        errors = {first: self._error(first, extrapolated=False)}
        for ratio in (1 / RATIO, RATIO):
            step, worse = first, 0
            for _ in range(tuning.MOST_STEPS):
                least = min(errors.values())
                if least <= tuning.WANTED_ERROR or worse > 1 or not self._may_help(step, ratio, size, least):
                    break
                step *= ratio
                errors[step] = self._error(step, extrapolated=False)
                worse = worse + 1 if errors[step] > least < tuning.USELESS_ERROR else 0
        rules = [Rule(step, False, error, 0) for step, error in errors.items()]
        if min(errors.values()) > tuning.WANTED_ERROR:
            steps = sorted(errors)[1:]
            rules += [Rule(step, True, 2 * self._error(step, extrapolated=True), 0) for step in steps]
        rule = min(rules, key=lambda option: option.error)
        if rule.error == math.inf:
            return Rule(first, False, math.inf if self._slope(first).any() else 0, 0)
        rule = rule._replace(bend=self._bend(rule.step, centre))
        # A function that is flat here has no slope, though a long step reaches a distant one on one side.
        flat = rule.bend > 0.5 and first not in self._failed and not self._slope(first).any()
        return Rule(first, False, 0, 0) if flat else rule

    def kinks(self, rule: Rule, centre: Floats) -> Floats:
        """The slope above less that below, where the function has a kink, and 0 elsewhere.

        That difference stays as the step grows. A smooth function's grows with it, and that of noise shrinks.
        """
        try:
            jump = self.jump(rule.step, centre)
            sides = np.abs(self._slope(rule.step)) + np.abs(jump) / 2
            noise = min(max(30 * rule.error, 1e-6), 0.3) * sides.max() + self.resolution(rule.step, centre)
            found = np.abs(jump) > tuning.LEAST_JUMP * sides + noise
            for ratio in (4, 16):
                if found.any():
                    found &= np.abs(self.jump(ratio * rule.step, centre) - jump) < np.abs(jump) / 4
        except InputError:
            return np.zeros_like(centre)
        return np.asarray(jump * found)

    def jump(self, step: float, centre: Floats) -> Floats:
        """The slope over a step above, less that over a step below."""
        above, below, _ = self._ends(step)
        return (above + below - 2 * centre) / step

    @staticmethod
    def resolution(step: float, centre: Floats) -> Floats:
        """Slopes below this may be rounding error."""
        return 100 * EPSILON / step * np.abs(centre)

    def least_certain(self, rule: Rule) -> int:
        """The row for which this step and the next smaller differ most."""
        with suppress(InputError):
            return int(np.abs(self._slope(rule.step) - self._slope(rule.step / RATIO)).max(axis=1).argmax())
        return 0

    def _difference(self, step: float, *, extrapolated: bool) -> Floats:
        wide = self._slope(step)
        return (RATIO**2 * self._slope(step / RATIO) - wide) / (RATIO**2 - 1) if extrapolated else wide

    def _complex_slope(self, rule: Rule) -> Floats | None:
        rough, step = self._difference(rule.step, extrapolated=rule.extrapolated), EPSILON * rule.step
        if step not in self._parts:
            self._parts[step] = self._imaginary(complex(self._at, step))
        if (part := self._parts[step]) is None:
            return None
        allowed = min(3 * max(rule.error, RATIO * self._floor(rule.step)), tuning.USELESS_ERROR)
        return part / step if _share(part / step - rough, rough) <= allowed else None

    def _floor(self, step: float) -> float:
        """What rounding leaves of the response, and of the parameter as the function uses it."""
        return self._rounding(step) + EPSILON * abs(self._at) / step

    def _may_help(self, step: float, ratio: float, size: float, least: float) -> bool:
        if step in self._failed:
            return ratio < 1 and step > 1e4 * EPSILON * size
        if ratio < 1:
            # With no slope at all, the step may have leapt over everything.
            lost = not self._slope(step).any()
            return step > 1e4 * EPSILON * size and (lost or RATIO * self._rounding(step) < least)
        # A step that changes the parameter's sign may lead anywhere, so only rounding justifies one.
        return step * ratio < size or self._rounding(step) > min(least, 1) / 100

    def _error(self, step: float, *, extrapolated: bool) -> float:
        try:
            wide, narrow = (self._difference(h, extrapolated=extrapolated) for h in (step, step / RATIO))
        except InputError:
            return math.inf
        return _share(wide - narrow, wide) + self._rounding(step / RATIO if extrapolated else step)

    def _rounding(self, step: float) -> float:
        above, below, _ = self._ends(step)
        return _share(EPSILON * above, above - below)

    def _bend(self, step: float, centre: Floats) -> float:
        above, below, _ = self._ends(step)
        return _share(above + below - 2 * centre, above - below)

    def _slope(self, step: float) -> Floats:
        above, below, apart = self._ends(step)
        return (above - below) / apart

    def _ends(self, step: float) -> tuple[Floats, Floats, float]:
        if step in self._failed:
            raise self._failed[step]
        if step not in self._known:
            high, low = self._at + step, self._at - step
            try:
                self._known[step] = self._function(high), self._function(low), high - low
            except InputError as error:
                self._failed[step] = error
                raise
        return self._known[step]


def _share(part: Floats, whole: Floats) -> float:
    largest = float(np.abs(whole).max())
    return float(np.abs(part).max()) / largest if largest else math.inf
