"""The chance that a test finds each effect.

An effect of size δ has its highest and lowest points δ apart. Of all such, the hardest to detect has the
noncentrality δ² / v, where v is the largest variance of the difference between two of its points.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy import special

from .._base import checks
from .._base.blas import SERIAL_BLAS
from .._base.errors import InputError, arg
from .._base.span import Span
from .._base.spectrum import triangular_factor
from .._base.types import Floats
from .._models.linear.effects import Effect
from . import tuning
from .experiment import Experiment
from .satterthwaite import Satterthwaite
from .wald import Wald

if TYPE_CHECKING:
    import pandas as pd

WALD = "Wald test"
NO_ERROR = "no error degrees of freedom"
NO_ESTIMATE = "cannot be estimated"
NO_MEAN = "too large for this link"
NO_EFFECTS = "No term of the model varies, so there is no effect to test. Add a factor to it."
CURES = {
    NO_ERROR: "there are no error degrees of freedom, so the noise cannot be measured. Add {units}, or use "
    "fewer terms",
    NO_ESTIMATE: "these runs give no estimate",
    NO_MEAN: "an effect of {size:g} on the scale of the link gives a mean that cannot be. Use a "
    "smaller effect, or in blocks a smaller ratio",
}


class Test(NamedTuple):
    """One effect's test, of a change of `size`.

    Its error has `units` − `spent` degrees of freedom, and more runs add to the units alone. It has a
    noncentrality under each of the scenarios, which have these `weights`; or none, if `method` says why not.
    A GLM's coefficients give the effect a size that is `guessed`. Its noncentralities hold only if its fitted
    means rest on many `events`, and otherwise `wald` gives the power at an alpha for so many copies.

    A `potential` effect is tested as if it alone were added to the model.
    """

    effect: Effect
    size: float
    method: str
    noncentralities: Floats = np.zeros(0)
    weights: Floats = np.ones(1)
    units: float = math.inf
    spent: float = 0
    guessed: float = 0
    events: float = math.inf
    wald: Callable[[float, int], float] | None = None
    potential: bool = False

    @property
    def error_df(self) -> float:
        return round(self.units - self.spent, 6)

    @property
    def between(self) -> bool:
        """Whether only whole blocks can be compared, so that it is blocks that add to its units."""
        return "between" in self.method

    @property
    def df_in_words(self) -> str:
        return f"{len(self.effect.functions)}" + f" and {self.error_df:.1f}".removesuffix(".0") * (
            self.units < math.inf
        )

    @property
    def obstacle(self) -> str | None:
        """Why it has no power."""
        return self.method if not len(self.noncentralities) else NO_ERROR if self.error_df < 1 else None

    def power(self, alpha: float, copies: float = 1) -> float:
        """The power of so many copies of the experiment. `wald`'s is interpolated between whole numbers."""
        if self.wald and (part := copies % 1):
            return (1 - part) * self.power(alpha, copies - part) + part * self.power(alpha, copies - part + 1)
        power = self._noncentral_power(alpha, copies)
        enough = tuning.ENOUGH_EVENTS if power > 1 - tuning.ALL_BUT_CERTAIN else tuning.MANY_EVENTS
        return self.wald(alpha, int(copies)) if self.wald and copies * self.events < enough else power

    def _noncentral_power(self, alpha: float, copies: float) -> float:
        df, error = len(self.effect.functions), round(copies * self.units - self.spent, 6)
        if not len(self.noncentralities) or error < 1:
            return math.nan
        counts, chances = _poisson(np.minimum(copies * self.noncentralities, 1e9) / 2)
        if error == math.inf:
            found = special.gammaincc(df / 2 + counts, special.chdtri(df, alpha) / 2)
        else:
            found = special.betainc(error / 2, df / 2 + counts, special.betaincinv(error / 2, df / 2, alpha))
        return float(np.clip(self.weights @ np.sum(chances * found, axis=1), alpha, 1))


def _poisson(means: Floats) -> tuple[Floats, Floats]:
    """For each mean, counts that span its distribution evenly, and their chances.

    A noncentral F or χ² is a Poisson mixture of central ones. Before 1.15 SciPy's own function for it is good
    to only five digits, and scipy.stats would add half a second to every command.
    """
    reach = 9 * np.sqrt(means[:, None]) + 15
    steps = np.ceil(2 * reach / tuning.MIXED_TERMS)
    counts = np.floor(np.maximum(means[:, None] - reach, 0)) + steps * np.arange(tuning.MIXED_TERMS + 1)
    return counts, special.softmax(
        special.xlogy(counts, means[:, None]) - special.gammaln(counts + 1), axis=1
    )


def checked(effect: Any, alpha: Any) -> tuple[float, float]:
    return checks.positive(effect, "effect", below=1e100), checks.positive(alpha, "alpha", below=1)


@SERIAL_BLAS.held()
def tests_of(experiment: Experiment, effect: float, target: Floats | None) -> list[Test]:
    """Each effect's test. A curvature has half the size, so that x² and x have one coded coefficient."""
    if experiment.nonlinear:
        raise InputError(
            "A Nonlinear model has parameters and not effects, so it has no power. See its standard_errors, "
            "or diagnostics()."
        )
    if not experiment.effects:
        raise InputError(NO_EFFECTS)
    places, others = _in_target(experiment, target)
    effects = [*(experiment.effects[place] for place in places), *others]
    nested = experiment.units is None or experiment.units.nested
    errors = (
        partial(_in_strata, _strata(experiment)) if nested else partial(_pooled, Satterthwaite(experiment))
    )
    tests = [_f_test(tested, effect / (1 + tested.curvature), experiment.span, errors) for tested in effects]
    if not experiment.family:
        return tests
    directions = [*(experiment.directions[place] for place in places), *[None] * len(others)]
    return [_wald_test(experiment, *case) for case in zip(tests, directions, strict=True)]


@SERIAL_BLAS.held()
def potential_tests(experiment: Experiment, effect: float) -> list[Test]:
    """Each potential effect's test, if it alone is added to the model, with no prior."""
    if experiment.potential is None:
        raise InputError(
            f"This design has no potential terms. Pass its runs to evaluate, with a larger model as "
            f"{arg('potential')}."
        )
    own, tests = len(experiment.terms), list[Test]()
    for columns in dict.fromkeys(one.columns for one in experiment.every_effect if max(one.columns) >= own):
        added = [column - own for column in columns if column >= own]
        fit = experiment.adding(added)
        tested = [*(column for column in columns if column < own), *range(own, len(fit.terms))]
        tests += tests_of(fit, effect, np.eye(len(fit.terms))[:, tested])
    if not tests:
        raise InputError(NO_EFFECTS)
    return [test._replace(potential=True) for test in tests]


def _in_target(experiment: Experiment, target: Floats | None) -> tuple[Sequence[int], list[Effect]]:
    """The places of the effects that it has whole. Each other function is tested as one coefficient."""
    if target is None:
        return range(len(experiment.effects)), []
    columns = [tuple(np.flatnonzero(function).tolist()) for function in target.T]
    single = {used[0] for used in columns if len(used) == 1}
    places = [place for place, effect in enumerate(experiment.effects) if single.issuperset(effect.columns)]
    covered = {(column,) for place in places for column in experiment.effects[place].columns}
    ends, names = np.array([[-1.0], [1.0]]), target_names(experiment.terms, target)
    functions = zip(names, columns, target.T, strict=True)
    return places, [
        Effect(name, used, (), row[None], ends) for name, used, row in functions if used not in covered
    ]


def target_names(terms: Sequence[str], target: Floats) -> list[str]:
    """A name for each function: its term's if it is just that, and otherwise its number."""
    single = (np.count_nonzero(target, axis=0) == 1) & (target.sum(axis=0) == 1)
    places = enumerate(target.argmax(axis=0))
    return [terms[term] if single[place] else f"target {place + 1}" for place, term in places]


def table_of(tests: Sequence[Test], alpha: float) -> "pd.DataFrame":
    import pandas as pd

    columns = {
        "power": [test.power(alpha) for test in tests],
        "size": [test.size for test in tests],
        "df": [len(test.effect.functions) for test in tests],
        "error_df": [test.error_df for test in tests],
        "method": [test.obstacle or test.method for test in tests],
    }
    return pd.DataFrame(columns, index=pd.Index([test.effect.name for test in tests], name="effect"))


def obstacles(tests: Sequence[Test]) -> list[str]:
    """A sentence for each reason that some effects have no power."""
    sentences = []
    for obstacle, cure in CURES.items():
        if hindered := [test for test in tests if test.obstacle == obstacle]:
            names = checks.some_of([test.effect.name for test in hindered], 6, 150)
            units = "blocks" if all(test.between for test in hindered) else "runs"
            which = "any effect" if len(hindered) == len(tests) > 1 else names
            sentences.append(
                f"There is no test of {which}: {cure.format(units=units, size=hindered[0].size)}."
            )
    return sentences


class _Stratum(NamedTuple):
    """Comparisons among the blocks of one level, or among the runs, within the blocks above. `span` is what
    those and all finer comparisons can estimate."""

    method: str
    span: Span
    units: int
    spent: int


def _strata(experiment: Experiment) -> list[_Stratum]:
    """The strata, finest first. Blocks with a ratio of 0 are in no fit, and none above fixed ones compare."""
    rows, layout = experiment.rows, experiment.units
    if layout is None:
        return [_Stratum("F test", experiment.span, len(rows), experiment.span.rank)]
    levels = layout.fitted
    strata, units, rank, method = [], len(rows), 0, "F test"
    method += f", within {'sub' * levels[-1]}blocks" if levels else ""
    for level in reversed(levels):
        count = len(layout.levels[level].sizes)
        span = experiment.span_of(rows - rows[layout.firsts[level][layout.blocks[level]]])
        strata.append(_Stratum(method, span, units - count, span.rank - rank))
        units, rank, method = count, span.rank, f"F test, between {'sub' * level}blocks"
    if layout.fixed is None:
        strata.append(_Stratum(method, experiment.span, units, experiment.span.rank - rank))
    return strata


class _Error(NamedTuple):
    """What an effect is tested against. Its `method` is None if there is no estimate."""

    method: str | None
    units: float
    spent: float


def _in_strata(strata: Sequence[_Stratum], effect: Effect, *, estimable: bool) -> _Error:
    """In nested blocks, that of the finest stratum that can estimate the effect."""
    for stratum in strata if estimable else ():
        if not stratum.span.lacks(effect.functions.T):
            return _Error(stratum.method, stratum.units, stratum.spent)
    return _Error(None, strata[0].units, strata[0].spent)


def _pooled(satterthwaite: Satterthwaite, effect: Effect, *, estimable: bool) -> _Error:
    if not estimable:
        return _Error(None, 0, 0)
    error, known, between = satterthwaite.of(effect.functions)
    where = f", mostly {'between' if between else 'within'} blocks, by Satterthwaite" * satterthwaite.random
    return _Error(f"F test{where}", known, known - error)


def _f_test(effect: Effect, size: float, span: Span, errors: Callable[..., _Error]) -> Test:
    method, units, spent = errors(effect, estimable=not span.lacks(effect.functions.T))
    if method is None:
        return Test(effect, size, NO_ESTIMATE, units=units, spent=spent)
    variance = _widest_gap(effect, effect.functions @ span.inverse_root)[1]
    return Test(effect, size, method, np.array([size**2 / variance]), units=units, spent=spent)


def _widest_gap(effect: Effect, root: Floats) -> tuple[Floats, float]:
    """The difference between two points that is least well known, and its variance. The effect's functions
    have the covariance root rootᵀ."""
    points = effect.shape @ triangular_factor(root.T).T
    squares = np.sum(points**2, axis=1)
    gaps = squares[:, None] + squares - 2 * points @ points.T
    first, second = np.unravel_index(np.argmax(gaps), gaps.shape)
    return effect.shape[first] - effect.shape[second], float(gaps[first, second])


def _wald_test(experiment: Experiment, linear: Test, directions: Floats | None) -> Test:
    """A GLM's test of the effect that would have this `linear` one.

    The other effects are as guessed. This one is moved along its `directions` to the given size, with the
    sign of its guess, and the information is what the runs would then have.
    """
    effect, size, scenarios = linear.effect, linear.size, experiment.scenarios
    assert scenarios
    if linear.method == NO_ESTIMATE:
        return Test(effect, size, NO_ESTIMATE)
    whitener = experiment.span.inverse_root
    root = effect.functions @ whitener
    directions = whitener @ np.linalg.pinv(root) if directions is None else directions
    gap, variance = _widest_gap(effect, root)
    hardest = root @ (root.T @ gap) * (size / variance)
    guessed = scenarios.parameters @ effect.functions.T
    # With no guess to go by, it rises with the coefficients. A guess of 0 comes out as rounding error.
    leaning = guessed @ gap + 1e-9 * size * np.sign((effect.functions.T @ gap).sum())
    wanted = np.where(leaning < 0, -1, 1)[:, None] * hardest
    coefficients = scenarios.parameters + (wanted - guessed) @ directions.T
    if not (wald := Wald(experiment, effect.functions, coefficients)).possible:
        return Test(effect, size, NO_MEAN)
    method = linear.method.replace("F test", WALD).removesuffix(", by Satterthwaite")
    shifts, weights, variance = wald.noncentralities()
    expected = float(np.ptp(effect.shape @ guessed[scenarios.typical]))
    test = Test(effect, size, method, shifts, weights, guessed=expected, events=1 / variance)
    # A run's variance follows from its mean, but that of the blocks has to be measured.
    if linear.between and linear.obstacle:
        return test._replace(units=linear.units, spent=linear.spent)
    # Outcomes can be drawn only with the family's own variance.
    if (units := experiment.units) and units.noise is not None:
        return test

    @cache
    def fitted(alpha: float, copies: int) -> float:
        # With a column for each small fixed block the test raises false alarms, and those are no power.
        most = 1 if units is None or units.fixed is None else test.power(alpha, copies)
        return min(most, Wald(experiment, effect.functions, coefficients, copies).power(alpha))

    return test._replace(wald=fitted)
