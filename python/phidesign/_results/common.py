"""What the results share."""

from collections.abc import Callable
from dataclasses import fields
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar, cast

import numpy as np

from .._base.call import Call

Field = TypeVar("Field")


class Deferred(NamedTuple):
    make: Callable[[], Any]


def deferred(make: Callable[[], Field]) -> Field:
    """As the value of a result's field, which is then made when it is first read."""
    return cast(Field, Deferred(make))


def fields_of(data: Any) -> dict[str, Any]:
    """Those of a dataclass. Any that is deferred stays so."""
    later = vars(data).get("_deferred", {})
    names = (field.name for field in fields(data))
    return {name: Deferred(later[name]) if name in later else getattr(data, name) for name in names}


class ReadOnly:
    """A result whose arrays cannot be written, even after a trip through a pickle."""

    def __post_init__(self) -> None:
        state = vars(self)
        for name, value in list(state.items()):
            if isinstance(value, Deferred):
                state.setdefault("_deferred", {})[name] = state.pop(name).make
            elif isinstance(value, np.ndarray) and name != "runs":
                value.flags.writeable = False

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            if name not in vars(self).get("_deferred", ()):
                return object.__getattribute__(self, name)
            with Call(threads=1).running():
                vars(self)[name] = self._deferred[name]()
            self.__post_init__()
            return vars(self)[name]

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()
