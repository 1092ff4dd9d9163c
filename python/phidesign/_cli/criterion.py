"""Reads --criterion."""

import re
from typing import Any

from .._base.errors import InputError
from .._problem.aims.named import ESP, Alias
from .matrices import as_number

_ORDERED = re.compile(r"(esp|alias)\s*[=(]?\s*([^=()]+?)\s*\)?", re.IGNORECASE)


def read_criterion(text: str) -> Any:
    """D, 4, ESP=2 or alias=0.8; or several with any weights, as D:2,I:1."""
    if re.search(r"\d,\d", text):
        raise InputError(
            f"--criterion {text} could have a decimal comma or a list. Write a decimal point, as in 0.5; or "
            "a space after the comma."
        )
    parts = [part.partition(":") for part in text.split(",")]
    if len(parts) == 1 and not parts[0][1]:
        return _single(text)
    return [
        (_single(name), _number(weight, text)) if colon else _single(name) for name, colon, weight in parts
    ]


def _single(text: str) -> Any:
    if found := _ORDERED.fullmatch(text.strip()):
        number = _number(found[2], text)
        return ESP(number) if found[1].lower() == "esp" else Alias(number)
    return text.strip() if (p := as_number(text)) is None else p


def _number(text: str, whole: str) -> Any:
    if (number := as_number(text.strip())) is None:
        raise InputError(
            f"In --criterion {whole}, {text!r} is no number. Write it as ESP=2, alias=0.8 or D:2,I:1."
        )
    return number
