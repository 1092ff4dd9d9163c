"""Generalised linear models. A run's row is √w u, where w = (dμ/dη)² / Var(y) at η = uᵀβ."""

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, NoReturn

import numpy as np
from scipy.special import log_ndtr

from .._base import checks, magnitudes
from .._base.errors import InputError, arg, warn
from .._base.types import Floats
from . import tuning
from .kinds import checked_text
from .linear.polynomial import Polynomial
from .linear.potential import own_part
from .local import THE_SPACE, Inputs, LocalModel, ParametricModel
from .scenarios import Scenarios, read_scenarios


def _cloglog(eta: Floats) -> Floats:
    rate = np.exp(np.clip(eta, -40, 700))
    return np.asarray(eta - rate - np.log(-np.expm1(-rate) / rate))


# log w, which neither overflows nor underflows. It is NaN or +inf where the mean is impossible. Each family's
# first link is its canonical one.
LOG_WEIGHTS: dict[str, dict[str, Callable[[Floats], Any]]] = {
    "binomial": {
        "logit": lambda eta: -np.abs(eta) - 2 * np.log1p(np.exp(-np.abs(eta))),
        "probit": lambda eta: -(eta**2) - math.log(2 * math.pi) - log_ndtr(eta) - log_ndtr(-eta),
        "cloglog": _cloglog,
        "log": lambda eta: eta - np.log(-np.expm1(eta)),
        "identity": lambda eta: -np.log(eta) - np.log1p(-eta),
    },
    "poisson": {
        "log": lambda eta: eta,
        "identity": lambda eta: -np.log(eta),
        "sqrt": lambda eta: np.where(eta > 0, math.log(4), np.nan),
    },
    "gamma": {
        "inverse": lambda eta: -2 * np.log(eta),
        "log": np.zeros_like,
        "identity": lambda eta: -2 * np.log(eta),
    },
}
LARGEST_LOG_WEIGHT = math.log(magnitudes.LARGEST_ENTRY)


def log_weights(family: str, link: str, predictors: Floats) -> Floats:
    with np.errstate(all="ignore"):
        return np.asarray(LOG_WEIGHTS[family][link](predictors))


@dataclass(frozen=True, eq=False)
class GLM(ParametricModel):
    """A generalised linear model, for yes/no outcomes, counts or skewed positive amounts. Pass it as `model`.

    Attributes:
        model: The linear predictor: "linear", "interactions", "quadratic", a formula, or None for the columns
            as they are.
        family: "binomial", "poisson" or "gamma".
        coefficients: One for each term, in order or by name; a row of those for each of several draws; or
            frozen `scipy.stats` distributions in place of any of the numbers, or a `multivariate_normal` for
            all. They refer to the model's coding: a named model scales each factor to [-1, 1], and a formula
            does not.
        link: For the binomial "logit", "probit", "cloglog", "log" or "identity"; for the Poisson "log",
            "identity" or "sqrt"; for the gamma "inverse", "log" or "identity". The default is the first.
        scenarios: The most points that stand for the distributions, up to 10,000.
    """

    model: str | None
    family: str
    coefficients: Any
    link: str | None = None
    _: KW_ONLY
    scenarios: int | None = None
    _guesses: Scenarios = field(init=False, repr=False)

    def __post_init__(self) -> None:
        family = checks.choice(_folded(self.family), "family", tuple(LOG_WEIGHTS))
        links = tuple(LOG_WEIGHTS[family])
        link = checks.choice(links[0] if self.link is None else _folded(self.link), f"A {family} link", links)
        guesses = read_scenarios(self.coefficients, "coefficients", self.scenarios)
        vars(self).update(family=family, link=link, _guesses=guesses)

    @property
    def _predictor(self) -> str | None:
        return checked_text(self.model, "A GLM's model")

    def _coder(self, inputs: Inputs) -> "WeightedRows":
        """With the coefficients in the order of the terms. Those of potential terms are guessed to be 0."""
        terms, guesses, count = inputs.terms, self._guesses, self._guesses.parameters.shape[1]
        if not guesses.names and count != len(terms):
            turned = " Each draw is a row, so pass the transpose." * (len(guesses) == len(terms) > 1)
            raise InputError(
                f"The model has the {len(terms)} terms {checks.some_of(terms, 30, 350)}, but "
                f"{arg('coefficients')} has {count}. Give one for each term, in that order or by name."
                f"{turned}"
            )
        order = inputs.order(guesses.names, "coefficients") if guesses.names else list(range(count))
        names = inputs.linear.terms if inputs.linear else terms
        parameters = np.pad(guesses.parameters[:, order], ((0, 0), (0, len(names) - count)))
        return WeightedRows(self, inputs, replace(guesses, names=names, parameters=parameters))


def _folded(name: Any) -> Any:
    return name.strip().lower() if isinstance(name, str) else name


class WeightedRows(LocalModel):
    """A GLM's rows. With no linear model, its predictor is in the settings themselves."""

    def __init__(self, glm: GLM, inputs: Inputs, scenarios: Scenarios) -> None:
        coding = inputs.linear.coding if inputs.linear else "the columns as they are"
        super().__init__(inputs.factors, scenarios, f"{glm.family} with the {glm.link} link; {coding}")
        self._family, self._link, self._linear = glm.family, glm.link or "", inputs.linear

    def unweighted(self, settings: Floats, name: str, report: Callable[[], None]) -> Floats:
        return self._linear.rows(settings, name, report) if self._linear else settings

    def _tables(self, settings: Floats, name: str, report: Callable[[], None]) -> Floats:
        rows, tables = self.unweighted(settings, name, report), self._room(len(settings), 1)
        for row, term in np.argwhere(~np.isfinite(rows))[:1]:
            raise InputError(
                f"The term {self.terms[term]!r} is {rows[row, term]} at {self._place(settings, row, name)}. "
                "Keep to settings where the model is finite."
            )
        predictors = self.scenarios.parameters[self._wanted] @ rows.T
        logs = log_weights(self._family, self._link, predictors)
        for place, row in np.argwhere(~(logs < LARGEST_LOG_WEIGHT))[:1]:
            self._refuse(self._wanted[place], predictors[place, row], self._place(settings, row, name))
        if not self._reviewed and self._family != "gamma" and self._link not in ("identity", "sqrt"):
            self._review(logs, predictors, "the space" if name == THE_SPACE else "the candidates")
            self._review_terms(logs, rows)
        rows = np.column_stack([rows, np.ones(len(rows))]) if self._loaded else rows
        np.multiply(np.exp(logs / 2)[:, :, None], rows, out=tables[:, :, 0])
        return tables

    @property
    def _cure(self) -> str:
        if self._linear and isinstance(own_part(self._linear), Polynomial):
            return (
                "A named model scales each factor to [-1, 1], and the coefficients refer to that; for the "
                "factors' own units write a formula"
            )
        return "The coefficients refer to the factors in their own units. Check them against the settings"

    def _refuse(self, scenario: int, predictor: float, place: str) -> NoReturn:
        raise InputError(
            f"At {place}, with {self.scenarios.in_words(scenario)}, the linear predictor is {predictor:.6g}, "
            f"which the {self._link} link makes no possible {self._family} mean. {self._cure}."
        )

    def _review(self, logs: Floats, predictors: Floats, region: str) -> None:
        largest = logs.max(axis=1)
        vanished, worst = largest < math.log(tuning.VANISHED), int(np.argmin(largest))
        if not vanished.any():
            return
        outcome = (
            "count is all but certain to be 0" if self._family == "poisson" else "outcome is all but certain"
        )
        some = f" in {vanished.sum():,} of {len(vanished):,} scenarios, as" * (len(vanished) > 1)
        message = (
            f"The GLM's weights vanish over all of {region}{some} with {self.scenarios.in_words(worst)}: the "
            f"linear predictor is from {predictors[worst].min():.4g} to {predictors[worst].max():.4g}, so "
            f"every {outcome} and tells nothing. {self._cure}."
        )
        if vanished.all() or largest[worst] < -LARGEST_LOG_WEIGHT:
            raise InputError(message)
        warn(message)

    def _review_terms(self, logs: Floats, rows: Floats) -> None:
        """Such a term's column would be too small for double precision beside the others."""
        floors = logs.max(axis=1) - math.log(magnitudes.LARGEST_SPREAD)
        for term in np.flatnonzero(rows.any(axis=0) & ~rows.all(axis=0)).tolist():
            for scenario in np.flatnonzero(logs[:, rows[:, term] != 0].max(axis=1) < floors)[:1].tolist():
                raise InputError(
                    f"With {self.scenarios.in_words(scenario)}, the GLM's weights vanish wherever the term "
                    f"{self.terms[term]!r} is not 0, so it cannot be estimated. {self._cure}."
                )
