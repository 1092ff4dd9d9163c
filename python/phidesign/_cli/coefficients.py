"""`--family`, `--link` and `--coefficients`, as a `GLM`."""

import os
import re
from typing import Any

from .._base.errors import InputError
from .._files.numerals import parse
from .._files.reading import Reader
from .._models.glm import GLM
from .matrices import COMMA, read_matrix

FORMS = "numbers as in 0,1.5; or by name, as in Intercept=0,dose=1:3; or a file with a row for each draw"


def generalised(model: str | None, family: str | None, link: str | None, text: str, reader: Reader) -> Any:
    """The model as it is, if none of those flags is given."""
    if family is None:
        if link or text:
            raise InputError(f"{'--link' if link else '--coefficients'} is for a GLM. Give its --family too.")
        return model
    if not text:
        raise InputError(
            f"--family needs a guess of the --coefficients, on which the best design depends: {FORMS}."
        )
    return GLM(model, family, read_matrix(reader, text) if os.path.isfile(text) else _typed(text), link)


def _typed(text: str) -> Any:
    """A comma or an equals sign within brackets is part of a term's name."""
    parts = [part.rpartition("=") for part in re.split(COMMA, text)]
    names, entries = [part[0].strip() for part in parts], [_entry(part[2], text) for part in parts]
    if not any(names):
        return entries
    if not all(names) or len(set(names)) < len(names):
        raise InputError(f"--coefficients {text} must name every term once, or none.")
    return dict(zip(names, entries, strict=True))


def _entry(part: str, text: str) -> Any:
    """A number, or the uniform distribution between two."""
    match [parse(end.strip(), ".") for end in part.split(":")]:
        case [float() as number]:
            return number
        case [float() as low, float() as high] if low < high:
            from scipy.stats import uniform

            return uniform(low, high - low)
    raise InputError(f"--coefficients {text} must be {FORMS}. A range runs from low to high.")
