"""What `model` may be."""

from typing import Any, TypeAlias

from .._base.errors import InputError, InputTypeError, arg, either
from .linear.polynomial import NAMES
from .local import ParametricModel

Model: TypeAlias = str | ParametricModel | None


def checked_model(model: Any) -> Model:
    if isinstance(model, ParametricModel):
        return model
    function = " For a function, pass phidesign.Nonlinear(function, parameters)." * callable(model)
    return checked_text(model, "model", function)


def predictor_of(model: Model) -> str | None:
    """The linear model, or the linear part of one."""
    return model._predictor if isinstance(model, ParametricModel) else model


def runs_code(model: Model) -> bool:
    return isinstance(model, ParametricModel) and model._runs_code


def as_text(model: Model) -> str | None:
    return model._in_words if isinstance(model, ParametricModel) else model


def checked_text(model: Any, name: str, cure: str = "") -> str | None:
    if model is not None and not (isinstance(model, str) and model.strip()):
        kind = InputError if isinstance(model, str) else InputTypeError
        raise kind(
            f"{arg(name)} must be {either('None', repr('none'))}, {', '.join(map(repr, NAMES))} or a "
            f"formula; got {model!r:.60}.{cure}"
        )
    return model.strip().lower() if model and model.strip().lower() in NAMES else model
