"""Reads a prior or a target, as it was typed or from a file."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._base.errors import InputError, Message
from .._files.reading import Reader

# A comma within brackets is part of a term's name.
COMMA = r",(?![^(\[]*[)\]])"


def as_number(text: str) -> float | None:
    try:
        return float(text)
    except ValueError:
        return None


def read_prior(reader: Reader, text: str) -> Any:
    if None in (numbers := [as_number(part) for part in text.split(",")]):
        return read_matrix(reader, text)
    return numbers[0] if len(numbers) == 1 else numbers


def read_target(reader: Reader, texts: tuple[str, ...]) -> Any:
    if len(texts) == 1 and "." in texts[0] and Path(texts[0]).is_file():
        return read_matrix(reader, texts[0])
    vectors = [[as_number(part) for part in text.split(",")] for text in texts]
    if not texts or any(None in vector for vector in vectors):
        return [part.strip() for text in texts for part in re.split(COMMA, text)] or None
    if len(set(map(len, vectors))) > 1:
        raise InputError("Each --target must have as many numbers as the model has terms.")
    return np.array(vectors).T


def read_matrix(reader: Reader, path: str, *, square: bool = False) -> Any:
    """With its labels, if the file has any that could be terms or units, so that the library lines it up by
    them."""
    import pandas as pd

    # Notes and questions about a header name a flag that is for the candidates alone.
    quiet = replace(reader, notes=[])
    try:
        sheet = quiet.read(path)
    except InputError:
        sheet = quiet.read(path, header_row=0)
    reader.notes += [
        note for note in quiet.notes if Message(note).argument != "header_row" and "has no header" not in note
    ]
    first = next(iter(sheet.columns))
    labelled = not sheet.is_numeric(first) or (square and len(sheet.columns) == len(sheet) + 1)
    names = [name for name in sheet.columns if name and not (labelled and name == first)] or [first]
    matrix = np.column_stack([sheet.quantities(name) for name in names])
    numbered = (("x", 1), ("V", 1), ("", 0))
    unnamed = [[f"{prefix}{start + place}" for place in range(len(names))] for prefix, start in numbered]
    if not labelled and (names in unnamed or len(names) == 1):
        return matrix.ravel() if 1 in matrix.shape else matrix
    frame = pd.DataFrame(matrix, sheet.labels(first, as_typed=True) if labelled else None, names)
    return frame.iloc[:, 0] if len(names) == 1 else frame.iloc[0] if len(frame) == 1 else frame
