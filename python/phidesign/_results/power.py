"""The chance that a test finds each effect.

An effect of size δ has its highest and lowest points δ apart. Of all such, the hardest to detect has the
noncentrality δ² / v, where v is the largest variance of the difference between two of its points.
"""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy import special

from .._base import checks
from .._base.blas import SERIAL_BLAS
from .._base.errors import InputError, warn
from .._base.span import Span
from .._base.spectrum import triangular_factor
from .._base.types import Floats
from .._models.effects import Effect
from .._models.glm import LARGEST_LOG_WEIGHT, log_weights
from .._models.scenarios import Scenarios
from .._problem.layout import Layout
from .experiment import Experiment

if TYPE_CHECKING:
    import pandas as pd

WALD = "Wald test, approximate"
NO_ERROR = "no error degrees of freedom"
NO_ESTIMATE = "cannot be estimated"
NO_MEAN = "too large for this link"
NO_EFFECTS = "No term of the model varies, so there is no effect to test. Add a factor to it."
CURES = {
    NO_ERROR: "there are no error degrees of freedom, so the noise cannot be measured. Add {units}, or use "
    "fewer terms",
    NO_ESTIMATE: "these runs give no estimate",
    NO_MEAN: "an effect of that size gives a mean that the link does not allow. Use a smaller effect",
}


class Test(NamedTuple):
    """One effect's test, of a change of `size`.

    Its error has `units` − `spent` degrees of freedom, and more runs add to the units alone. It has a
    noncentrality under each of the scenarios, which have these `weights`; or none, if `method` says why not.
    """

    effect: Effect
    size: float
    method: str
    noncentralities: Floats = np.zeros(0)
    weights: Floats = np.ones(1)
    units: float = math.inf
    spent: int = 0

    @property
    def error_df(self) -> float:
        return self.units - self.spent

    @property
    def obstacle(self) -> str | None:
        """Why it has no power."""
        return self.method if not len(self.noncentralities) else NO_ERROR if self.error_df < 1 else None

    def power(self, alpha: float, copies: float = 1) -> float:
        """If the whole experiment is made so many times."""
        df, error = len(self.effect.functions), copies * self.units - self.spent
        if not len(self.noncentralities) or error < 1:
            return math.nan
        shifts = np.minimum(copies * self.noncentralities, 1e9)
        if error == math.inf:
            missed = special.chndtr(special.chdtri(df, alpha), df, shifts)
        else:
            # The upper quantile of F, without the rounding of 1 − α.
            share = max(float(special.betaincinv(error / 2, df / 2, alpha)), 1e-300)
            missed = special.ncfdtr(df, error, shifts, error / df * (1 - share) / share)
        # SciPy gives NaN where a miss is too rare for double precision.
        return float(np.clip(1 - self.weights @ np.nan_to_num(missed), alpha, 1))


def checked(effect: Any, alpha: Any) -> tuple[float, float]:
    return checks.positive(effect, "effect", below=1e100), checks.positive(alpha, "alpha", below=1)


@SERIAL_BLAS.held()
def tests_of(experiment: Experiment, effect: float, target: Floats | None) -> list[Test]:
    """Of the effects that have a part in the target. A curvature has half the size, so that x² has the
    coefficient that x has in coded units."""
    if experiment.nonlinear:
        raise InputError(
            "A Nonlinear model has parameters and not effects, so it has no power. See its standard_errors, "
            "or diagnostics()."
        )
    effects = experiment.effects
    if not effects:
        raise InputError(NO_EFFECTS)
    places = [p for p, own in enumerate(effects) if target is None or target[list(own.columns)].any()]
    sizes = {p: effect / (1 + effects[p].curvature) for p in places or range(len(effects))}
    if experiment.scenarios:
        return [_wald_test(experiment, experiment.scenarios, place, size) for place, size in sizes.items()]
    strata = _strata(experiment)
    return [_f_test(effects[place], size, experiment.span, strata) for place, size in sizes.items()]


def table_of(tests: Sequence[Test], alpha: float) -> "pd.DataFrame":
    import pandas as pd

    columns = {
        "power": [own.power(alpha) for own in tests],
        "size": [own.size for own in tests],
        "df": [len(own.effect.functions) for own in tests],
        "error_df": [own.error_df for own in tests],
        "method": [own.obstacle or own.method for own in tests],
    }
    return pd.DataFrame(columns, index=pd.Index([own.effect.name for own in tests], name="effect"))


def obstacles(tests: Sequence[Test]) -> list[str]:
    """A sentence for each reason that some effects have no power."""
    sentences = []
    for obstacle, cure in CURES.items():
        if own := [test for test in tests if test.obstacle == obstacle]:
            names = checks.some_of([test.effect.name for test in own], 6, 150)
            units = "blocks" if all("between" in test.method for test in own) else "runs"
            which = "any effect" if len(own) == len(tests) > 1 else names
            sentences.append(f"There is no test of {which}: {cure.format(units=units)}.")
    return sentences


def warn_of_obstacles(tests: Sequence[Test]) -> None:
    for sentence in obstacles(tests):
        warn(sentence + " design.aliases() says what is confounded." * (CURES[NO_ESTIMATE] in sentence))


class _Stratum(NamedTuple):
    """Comparisons among the blocks of one level, or among the runs, within the blocks above. `span` is what
    those and all finer comparisons can estimate."""

    method: str
    span: Span
    units: int
    spent: int


def _strata(experiment: Experiment) -> list[_Stratum]:
    """The finest first. Blocks with a ratio of 0 are in no fit, and none above fixed ones can be compared."""
    rows, layout = experiment.rows, Layout(experiment.blocks)
    levels = [place for place, own in enumerate(layout.levels) if own.ratio and place >= (layout.fixed or 0)]
    strata, units, rank, method = [], len(rows), 0, "F test" + ", within blocks" * bool(levels)
    for level in reversed(levels):
        count = len(layout.levels[level].sizes)
        span = experiment.span_of(rows - rows[layout.starts[level][layout.blocks[level]]])
        strata.append(_Stratum(method, span, units - count, span.rank - rank))
        units, rank, method = count, span.rank, f"F test, between {'sub' * level}blocks"
    if layout.fixed is None:
        strata.append(_Stratum(method, experiment.span, units, experiment.span.rank - rank))
    return strata


def _f_test(effect: Effect, size: float, span: Span, strata: Sequence[_Stratum]) -> Test:
    """Its error is that of the finest stratum that can estimate it."""
    stratum = next((own for own in strata if not own.span.lacks(effect.functions.T)), None)
    if stratum is None or span.lacks(effect.functions.T):
        return Test(effect, size, NO_ESTIMATE, units=strata[0].units, spent=strata[0].spent)
    variance = _widest_gap(effect, effect.functions @ span.inverse_root)[1]
    shift = np.array([size**2 / variance])
    return Test(effect, size, stratum.method, shift, units=stratum.units, spent=stratum.spent)


def _widest_gap(effect: Effect, root: Floats) -> tuple[Floats, float]:
    """The difference between two points that is least well known, and its variance. The effect's functions
    have the covariance root rootᵀ."""
    points = effect.shape @ triangular_factor(root.T).T
    squares = np.sum(points**2, axis=1)
    gaps = squares[:, None] + squares - 2 * points @ points.T
    first, second = np.unravel_index(np.argmax(gaps), gaps.shape)
    return effect.shape[first] - effect.shape[second], float(gaps[first, second])


def _wald_test(experiment: Experiment, scenarios: Scenarios, place: int, size: float) -> Test:
    """The other effects are as guessed. This one has the given size and the sign of its guess, and the
    information is what the runs would then have."""
    assert experiment.family
    effect, rows = experiment.effects[place], experiment.rows
    if experiment.span.lacks(effect.functions.T):
        return Test(effect, size, NO_ESTIMATE)
    root = effect.functions @ experiment.span.inverse_root
    gap, variance = _widest_gap(effect, root)
    hardest = root @ (root.T @ gap) * (size / variance)
    guessed = scenarios.parameters @ effect.functions.T
    leaning = guessed @ gap if guessed.any() else np.full(len(guessed), (effect.functions.T @ gap).sum())
    wanted = np.where(leaning < 0, -1, 1)[:, None] * hardest
    predictors = (scenarios.parameters + (wanted - guessed) @ experiment.directions[place].T) @ rows.T
    logs = log_weights(*experiment.family, predictors)
    if not (logs < LARGEST_LOG_WEIGHT).all():
        return Test(effect, size, NO_MEAN)
    # In these coordinates the typical information is I, so the normal equations lose no precision.
    whitener = experiment.span.inverse_root
    whitened, functions = rows @ whitener, effect.functions @ whitener
    shifts = np.zeros(len(logs))
    for scenario, weights in enumerate(np.exp(logs)):
        information = whitened.T * weights @ whitened
        information += np.eye(len(information)) * (1e-13 * information.trace() + 1e-100)
        covariance = functions @ np.linalg.solve(information, functions.T)
        shifts[scenario] = hardest @ np.linalg.solve(covariance, hardest)
    return Test(effect, size, WALD, shifts, scenarios.probabilities)
