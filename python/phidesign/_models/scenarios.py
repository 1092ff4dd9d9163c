"""What is believed of a model's parameters: one guess, draws or distributions, as weighted scenarios."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .._base import checks
from .._base.errors import InputError, InputTypeError, abridged
from .._base.kinds import is_frame, is_pandas
from .._base.types import Floats, Mask
from .._factors.tables.table import Table
from . import tuning
from .quadrature import normal_quadrature, quadrature


@dataclass(frozen=True, eq=False, repr=False)
class Scenarios:
    """The values of the parameters for which a design was made.

    Attributes:
        names: The parameters, which are the model's terms.
        parameters: A row for each scenario.
        probabilities: The scenarios' weights, which sum to 1.
    """

    names: tuple[str, ...]
    parameters: Floats
    probabilities: Floats

    def __post_init__(self) -> None:
        self.parameters.flags.writeable = self.probabilities.flags.writeable = False

    def __len__(self) -> int:
        return len(self.probabilities)

    @property
    def typical(self) -> int:
        """The scenario that is nearest to the mean of them all."""
        apart = self.parameters - self.probabilities @ self.parameters
        spread = np.sqrt(self.probabilities @ apart**2)
        varies = np.ptp(self.parameters, axis=0) > 0
        return int(np.argmin(np.sum((apart[:, varies] / spread[varies]) ** 2, axis=1).round(9)))

    def in_words(self, scenario: int) -> str:
        """One scenario's parameters."""
        return in_words(dict(zip(self.names, self.parameters[scenario].tolist(), strict=True)))

    def __repr__(self) -> str:
        several = f"{len(self):,} values of {', '.join(self.names)}"
        return f"Scenarios({several if len(self) > 1 else self.in_words(0)})"


def in_words(values: Mapping[str, Any]) -> str:
    parts = (
        f"{name} = {value:.6g}" if isinstance(value, float) else f"{name} = {value}"
        for name, value in values.items()
    )
    return abridged(", ".join(parts), 140)


def read_scenarios(given: Any, name: str, most: Any) -> Scenarios:
    """The scenarios, which may have no names. `most` limits the points that stand for distributions."""
    if isinstance(given, Scenarios) and most is None:
        return given
    most = None if most is None else checks.count(most, "scenarios")
    _require_few(most or 1, "scenarios is", "Ask for fewer")
    if _is_joint(given):
        return Scenarios((), *normal_quadrature(_numbers(given.mean, f"The mean of {name}"), given.cov, most))
    names, entries = _entries(given, name)
    labels = [f"{name}[{key!r}]" for key in names or range(len(entries))]
    uncertain = [place for place, entry in enumerate(entries) if _is_distribution(entry)]
    columns = [
        np.zeros(1) if place in uncertain else _numbers(entry, labels[place])
        for place, entry in enumerate(entries)
    ]
    sizes = {len(column) for column in columns} - {1}
    _require_few(max(sizes, default=1), f"The number of draws in {name} is", "Pass a random sample of them")
    if len(sizes) > 1 or (sizes and uncertain):
        raise InputError(
            f"{name} has lists of {' and '.join(map(str, sorted(sizes)))} draws"
            f"{' beside distributions' * bool(uncertain)}. Give equally many draws of each uncertain number, "
            "or a distribution for each."
        )
    if most is not None and not uncertain:
        raise InputError(
            f"scenarios is for distributions, and {name} has none. Leave it out, and for fewer draws pass "
            "fewer."
        )
    parameters = np.column_stack(np.broadcast_arrays(*columns))
    probabilities = np.full(len(parameters), 1 / len(parameters))
    if uncertain:
        quantiles = [partial(_quantiles, entries[place], labels[place]) for place in uncertain]
        points, probabilities = quadrature(quantiles, most)
        parameters = np.repeat(parameters, len(points), axis=0)
        parameters[:, uncertain] = points
    return Scenarios(names, parameters, probabilities)


def spread_out(given: Any, scenarios: Scenarios) -> Mask:
    """Which parameters have a continuous distribution, or many different draws."""
    counts = np.array([len(np.unique(column)) for column in scenarios.parameters.T])
    if isinstance(given, Scenarios) or _is_joint(given):
        continuous: Any = _is_joint(given) or np.ptp(given.probabilities) > 0
    else:
        entries = _entries(given, "parameters")[1]
        continuous = [_is_distribution(entry) and hasattr(entry, "pdf") for entry in entries]
    return np.asarray(counts >= np.where(continuous, 2, tuning.SPREAD_DRAWS))


def _require_few(count: int, what: str, cure: str) -> None:
    if count > tuning.MOST_SCENARIOS:
        raise InputError(
            f"{what} {count:,}, and the limit is {tuning.MOST_SCENARIOS:,}. {cure}: a few hundred are "
            "usually enough."
        )


def _is_joint(given: Any) -> bool:
    """Whether it is SciPy's multivariate normal, whose class has no public name."""
    return hasattr(type(given), "cdf") and hasattr(given, "cov_object")


def _entries(given: Any, name: str) -> tuple[tuple[str, ...], list[Any]]:
    """The names, if there are any, and for each parameter a number, a distribution or its draws."""
    labels: Sequence[Any] = ()
    given = _with_labels(given, name)
    if is_frame(given):
        table = Table(given, name)
        labels, entries = table.names, [table.values(label) for label in table.names]
    elif isinstance(given, Mapping) or is_pandas(given, "Series"):
        labels, entries = list(given.keys()), [entry for _, entry in given.items()]
        _refuse_pairs(entries, name, "two draws")
    elif _is_distribution(given):
        entries = [given]
    elif (
        isinstance(given, Sequence | np.ndarray) and np.iterable(given) and any(map(_is_distribution, given))
    ):
        entries = list(given)
    else:
        _refuse_pairs(given if isinstance(given, list | tuple) and len(given) == 2 else (), name, "one draw")
        array = _real(given, name, "one guess, a row for each draw, or a dict by name")
        if array.ndim > 2:
            raise InputError(f"{name} must be one guess, or a row for each draw; got shape {array.shape}.")
        entries = list(np.atleast_2d(array).T)
    if not entries:
        raise InputError(f"{name} is empty. Give a guess of each, since the best design depends on them.")
    names = tuple(map(str, labels))
    for twice in [label for place, label in enumerate(names) if label in names[:place]][:1]:
        raise InputError(f"{name} has the label {twice!r} twice. For draws, give it one list of them.")
    return () if names == tuple(map(str, range(len(names)))) else names, entries


def _with_labels(given: Any, name: str) -> Any:
    """Labels that are a named tuple's, a frame's index or those of each draw become a mapping's keys."""
    if isinstance(given, tuple) and hasattr(given, "_asdict"):
        return given._asdict()
    if getattr(getattr(given, "dtype", None), "names", None):
        return {label: given[label] for label in given.dtype.names}
    if is_pandas(given, "DataFrame") and all(isinstance(label, str) for label in given.index):
        numbered = list(map(str, given.columns)) == list(map(str, range(given.shape[1])))
        return given.T if numbered else given
    draws = [_with_labels(draw, name) for draw in given] if isinstance(given, list | tuple) else []
    if not any(hasattr(draw, "keys") for draw in draws):
        return given
    if not all(hasattr(draw, "keys") and set(draw.keys()) == set(draws[0].keys()) for draw in draws):
        raise InputError(f"The draws of {name} have different labels. Give each a number for every name.")
    return {label: [draw[label] for draw in draws] for label, _ in draws[0].items()}


def _refuse_pairs(entries: Sequence[Any], name: str, meaning: str) -> None:
    for pair in entries:
        if type(pair) is tuple and len(pair) == 2 and all(map(checks.is_number, pair)) and pair[0] < pair[1]:
            raise InputError(
                f"The pair {pair} in {name} may be a range, or {meaning}. For anything between, write "
                f"scipy.stats.uniform({pair[0]:g}, {pair[1] - pair[0]:g}); for draws, use square brackets."
            )


def _real(given: Any, name: str, wanted: str) -> Floats:
    try:
        return np.array(checks.real_array(given, name), dtype=np.float64)
    except (InputError, InputTypeError) as error:
        raise type(error)(
            f"{name} must be {wanted}; got {given!r:.60}. For a range, write scipy.stats.uniform(low, high - "
            "low)."
        ) from error


def _is_distribution(entry: Any) -> bool:
    return any(hasattr(type(entry), method) for method in ("ppf", "icdf", "rvs"))


def _numbers(entry: Any, label: str) -> Floats:
    numbers = np.atleast_1d(_real(entry, label, "a number, a list of draws or a distribution"))
    if numbers.ndim > 1 or not numbers.size or not np.isfinite(numbers).all():
        found = (
            numbers[~np.isfinite(numbers)][0] if not np.isfinite(numbers).all() else f"shape {numbers.shape}"
        )
        raise InputError(f"{label} must be a finite number, a list of draws or a distribution; got {found}.")
    return numbers


def _quantiles(distribution: Any, label: str, shares: Floats) -> Floats:
    cure = "Give one with its numbers, as in scipy.stats.uniform(10, 40); or draws, as from its rvs(200)"
    try:
        with np.errstate(all="ignore"):
            found = np.asarray((getattr(distribution, "ppf", None) or distribution.icdf)(shares), np.float64)
    except (AttributeError, TypeError, ValueError) as error:
        raise InputTypeError(f"{label} is no frozen distribution of one number. {cure}.") from error
    if found.shape != shares.shape or not np.isfinite(found[(shares > 0) & (shares < 1)]).all():
        raise InputError(f"{label} has no finite quantiles; its scale may be 0 or negative. {cure}.")
    return found
