"""A nonlinear model, as the caller states it."""

import inspect
from collections.abc import Callable
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass, field, replace
from types import CodeType
from typing import Any

from ..._base import checks
from ..._base.errors import InputError, InputTypeError
from ..local import Inputs, ParametricModel
from ..scenarios import Scenarios, read_scenarios, spread_out
from .gradients import Gradients
from .responses import checked_sd


@dataclass(frozen=True, eq=False)
class Nonlinear(ParametricModel):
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
    _runs_code = True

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

    @property
    def _in_words(self) -> str:
        name = getattr(self.function, "__name__", "<")
        return "a nonlinear function" if name.startswith("<") else f"the function {name}"

    @property
    def _mentioned(self) -> set[str]:
        function = inspect.unwrap(getattr(self.function, "func", self.function))
        return _words_in(getattr(function, "__code__", None) or getattr(function.__call__, "__code__", None))

    def _coder(self, inputs: Inputs) -> Gradients:
        spread = spread_out(self.parameters, self._guesses)
        return Gradients(self.function, self.jacobian, self.sd, self._guesses, spread, inputs)


def _words_in(code: Any) -> set[str]:
    """Its attributes and strings, as in table.weight and table["weight"]."""
    if isinstance(code, CodeType):
        return {*code.co_names} | _words_in(code.co_consts)
    if isinstance(code, tuple):
        return {word for part in code for word in _words_in(part)}
    return {code} if isinstance(code, str) else set()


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
