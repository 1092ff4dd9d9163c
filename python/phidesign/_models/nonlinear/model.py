"""A nonlinear model, as the caller states it."""

import inspect
from collections.abc import Callable
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

import numpy as np

from ..._base import checks
from ..._base.errors import InputError, InputTypeError
from ..._base.types import Floats
from ..scenarios import Scenarios, read_scenarios


@dataclass(frozen=True, eq=False)
class Nonlinear:
    """A model that is any function of its parameters, fitted by least squares. Pass it as `model`.

    Attributes:
        function: `function(table, **parameters)` gives the mean response of each row of a pandas frame; or
            several responses, as a table or as a tuple of columns. The rows come all at once, in any order,
            and each parameter is one number; under many scenarios, a column of them is tried too. If the
            candidates are an array, so is the table.
        parameters: A number for each, by name or in the function's order; a row of those for each of several
            draws; or frozen `scipy.stats` distributions in place of any of the numbers, or a
            `multivariate_normal` for all.
        sd: The standard deviation of a reading: a number, one for each response in order or by name, or a
            function of the mean responses.
        jacobian: Called as `function` is, it gives the derivatives, with a last axis for the parameters or as
            a mapping from their names. They must agree with the function's own slopes. By default they
            are numerical.
        scenarios: The most points that stand for the distributions, up to 10,000.
    """

    function: Callable[..., Any]
    parameters: Any
    sd: Any = 1
    _: KW_ONLY
    jacobian: Callable[..., Any] | None = None
    scenarios: int | None = None
    _guesses: Scenarios = field(init=False, repr=False)

    def __post_init__(self) -> None:
        if not callable(self.function) or not (self.jacobian is None or callable(self.jacobian)):
            name = "jacobian" if callable(self.function) else "function"
            raise InputTypeError(
                f"{name} must be a function of a table and the parameters, as in lambda t, v, k: v * t.x / "
                f"(k + t.x); got {getattr(self, name)!r:.60}."
            )
        if not callable(self.sd):
            checked_sd([value for _, value in self.sd.items()] if hasattr(self.sd, "keys") else self.sd)
        guesses = read_scenarios(self.parameters, "parameters", self.scenarios)
        vars(self)["_guesses"] = replace(guesses, names=_names(self.function, guesses))


def checked_sd(given: Any) -> Floats:
    sd = np.array(checks.real_array(given, "sd"), dtype=np.float64)
    for value in sd[~((sd > 0) & (sd < np.inf))][:1]:
        raise InputError(
            f"sd must be finite and above 0; got {value:g}. Add a floor, as in 0.01 + 0.1 * abs(y)."
        )
    return sd


def deviations(sd: Any, means: Floats, each: tuple[int, ...], labels: tuple[str, ...]) -> Floats:
    """The sd of readings with these `means`. A row's responses have the shape `each`, and any `labels`."""
    if not callable(sd):
        sd = checked_sd(_by_response(sd, labels) if hasattr(sd, "keys") else sd)
        if sd.size > 1 and sd.shape != each:
            raise InputError(
                f"sd has shape {sd.shape}, but the function gives {int(np.prod(each))} for each row. "
                "Give one number, one for each response, or a function of the responses."
            )
        return np.ravel(sd)
    try:
        found = np.broadcast_to(sd(means.reshape(-1, *each).copy()), (len(means), *each))
    except Exception as error:
        raise InputError(
            f"sd must take the mean responses, an array of shape {(len(means), *each)}, and give a "
            f"number for each. It led to {type(error).__name__}: {error}"
        ) from error
    return checked_sd(found).reshape(means.shape)


def _by_response(sd: Any, labels: tuple[str, ...]) -> list[Any]:
    named = {str(label): value for label, value in sd.items()}
    if named.keys() != set(labels):
        raise InputError(
            f"sd names {checks.some_of(list(named), 6)}, but the function's responses are "
            f"{checks.some_of(labels, 6) or 'not named'}. Return a dict with those names, or give sd as a "
            "list."
        )
    return [named[label] for label in labels]


def _names(function: Callable[..., Any], guesses: Scenarios) -> tuple[str, ...]:
    """The parameters' names as given, or else the function's own, once they are known to fit it."""
    signature, names, count = None, guesses.names, guesses.parameters.shape[1]
    with suppress(TypeError, ValueError):
        signature = inspect.signature(function)
    if signature and not names:
        arguments = list(signature.parameters.values())[1:]
        named = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)
        names = tuple(argument.name for argument in arguments if argument.kind in named)[:count]
    if signature and not any(one.kind == one.VAR_KEYWORD for one in signature.parameters.values()):
        taken = list(signature.parameters)[1:]
        if strays := [name for name in names if name not in taken]:
            raise InputError(
                f"parameters has {checks.some_of(strays)}, which the function{signature} does not take. Use "
                "the function's own names, as in function(table, a, b) with parameters=dict(a=..., b=...)."
            )
    try:
        if len(names) < count:
            raise TypeError(f"it names only {len(names)}")
        if signature:
            signature.bind(None, **dict.fromkeys(names))
    except TypeError as error:
        raise InputError(
            f"The function{signature or ''} does not take a table and the {count} parameters "
            f"{checks.some_of(names) if len(names) == count else 'that are given'}: {error}. Write it as "
            "function(table, a, b), and pass parameters=dict(a=..., b=...)."
        ) from None
    return names
