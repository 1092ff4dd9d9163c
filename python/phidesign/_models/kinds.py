"""What `model` may be."""

from typing import Any, TypeAlias

from .._base.errors import InputError, InputTypeError, arg, either
from .glm import GLM
from .linear.polynomial import NAMES
from .nonlinear.model import Nonlinear

Model: TypeAlias = str | GLM | Nonlinear | None


def checked_model(model: Any) -> Model:
    if isinstance(model, GLM):
        _checked_text(model.model, "A GLM's model")
    if isinstance(model, GLM | Nonlinear):
        return model
    function = " For a function, pass phidesign.Nonlinear(function, parameters)." * callable(model)
    return _checked_text(model, "model", function)


def predictor_of(model: Model) -> str | None:
    """The linear model, or the linear part of one."""
    if isinstance(model, Nonlinear):
        return None
    return _checked_text(model.model, "model") if isinstance(model, GLM) else model


def as_text(model: Model) -> str | None:
    """What the caller called it, or a GLM's predictor."""
    if isinstance(model, Nonlinear):
        name = getattr(model.function, "__name__", "<")
        return "a nonlinear function" if name.startswith("<") else f"the function {name}"
    return predictor_of(model)


def _checked_text(model: Any, name: str, cure: str = "") -> str | None:
    if model is not None and not (isinstance(model, str) and model.strip()):
        kind = InputError if isinstance(model, str) else InputTypeError
        raise kind(
            f"{arg(name)} must be {either('None', repr('none'))}, {', '.join(map(repr, NAMES))} or a "
            f"formula; got {model!r:.60}.{cure}"
        )
    return model.strip().lower() if model and model.strip().lower() in NAMES else model
