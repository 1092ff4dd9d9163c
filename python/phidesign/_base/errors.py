"""The exceptions and the warning that users can catch."""

import inspect
import warnings

# Leaves the command line room for its prefix and its longer flags, within 600 characters.
LONGEST_MESSAGE = 570


def abridged(text: str, most: int = LONGEST_MESSAGE) -> str:
    """Without its middle if it is too long, since a message starts with the cause and ends with the cure."""
    half = (most - 5) // 2
    return text if len(text) <= most else f"{text[:half]} ... {text[-half:]}"


class _Abridged(Exception):
    """An error whose message is cut to a length that people will read."""

    def __init__(self, *args: object) -> None:
        super().__init__(*(abridged(arg) if isinstance(arg, str) else arg for arg in args))


class InputError(_Abridged, ValueError):
    """An argument has a value that cannot be used. The message names it and the cure."""


class InputTypeError(_Abridged, TypeError):
    """An argument is of a kind that cannot be used. The message names it and the cure."""


class PhiDesignWarning(UserWarning):
    """The result is valid, but it rests on a guess about what was meant, or is not all that was asked for."""


def warn(message: str) -> None:
    """Points at the caller's own line, however deep in the package this is."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("phidesign."):
        frame, level = frame.f_back, level + 1
    warnings.warn(abridged(message), PhiDesignWarning, stacklevel=level)
