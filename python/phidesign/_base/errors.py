"""The exceptions and the warning that users can catch, and the arguments that their messages name.

A message is an ordinary f-string, with `arg` around each argument: f"Pass {arg('replicates', True)}." That
leaves a mark in the string, which an error, a warning or a `Message` takes out again. So a string with marks
must end up in one of those, and they must not be cut on the way.
"""

import inspect
import json
import re
import secrets
import sys
import warnings
from typing import Any, NamedTuple

# Leaves the command line room for its prefix and its longer flags, within 600 characters.
LONGEST_MESSAGE = 570
# It is drawn at random, so that no label or file name can pass for a mark.
_MARK = f"<{secrets.token_hex(8)}:"


class Argument(NamedTuple):
    """A keyword that a message names, any `value` that it gives it, and the `text` for both in Python.

    Words that only Python has a use for have no `name`, and their `value` is the command line's words.
    """

    name: str | None
    value: Any
    text: str

    def __str__(self) -> str:
        return f"{_MARK}{json.dumps(self).encode().hex()}>"


def arg(name: str, value: Any = None, text: str | None = None) -> str:
    """A mark for a keyword, which Python spells as name, as name=value, or as `text`.

    The value must be plain data. A `name` that is a phrase, as a check may be given, is left as it is.
    """
    text = text or (name if value is None else f"{name}={value!r}")
    return str(Argument(name, value, text)) if name.isidentifier() else name


def either(python: str, command_line: str = "") -> str:
    """A mark for a cure that takes other words on the command line, or none."""
    return str(Argument(None, command_line, python))


class _Parted:
    """Has a message as its `parts`: plain text, and the arguments that it names."""

    parts: tuple[str | Argument, ...]

    @property
    def argument(self) -> str | None:
        """The first keyword that the message names: the one at fault, or else one that cures it."""
        return next((part.name for part in self.parts if isinstance(part, Argument) and part.name), None)


class Message(_Parted, str):
    """Text as Python spells it, which keeps its arguments apart. It is pickled as plain text.

    It is made from a string with marks, another message or an error. Where the text has the whole of one of
    the `quoted` messages or errors, it takes over the arguments that they name.
    """

    def __new__(cls, source: object, *quoted: object) -> "Message":
        text = str(source)
        for inner in (source, *quoted):
            if isinstance(inner, _Parted):
                text = text.replace(str(inner), "".join(map(str, inner.parts)))
        parts = tuple(
            Argument(*json.loads(bytes.fromhex(piece))) if place % 2 else piece
            for place, piece in enumerate(re.split(rf"{_MARK}(\w+)>", text))
        )
        message = str.__new__(cls, "".join(part if isinstance(part, str) else part.text for part in parts))
        message.parts = parts
        return message

    def __reduce__(self) -> tuple[type[str], tuple[str]]:
        return str, (str(self),)


def abridged(text: str, most: int = LONGEST_MESSAGE) -> str:
    """Without its middle if it is too long, since a message starts with the cause and ends with the cure."""
    half = (most - 5) // 2
    return text if len(text) <= most else f"{text[:half]} ... {text[-half:]}"


class _Worded(_Parted, Exception):
    """An exception whose message may quote the error being handled, and is cut to a readable length."""

    def __init__(self, message: object = "", *details: object) -> None:
        message = Message(message, sys.exception())
        self.parts = message.parts
        super().__init__(abridged(str(message)), *details)


class InputError(_Worded, ValueError):
    """An argument has a value that cannot be used. The message names it and the cure, and `argument` is
    its keyword."""


class InputTypeError(_Worded, TypeError):
    """An argument is of a kind that cannot be used. The message names it and the cure, and `argument` is
    its keyword."""


class PhiDesignWarning(_Worded, UserWarning):
    """The result is valid, but it rests on a guess about what was meant, or is not all that was asked for."""


def warn(message: str) -> None:
    """Points at the caller's own line, however deep in the package this is."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("phidesign."):
        frame, level = frame.f_back, level + 1
    warnings.warn(PhiDesignWarning(message), stacklevel=level)
