"""Reads the file of a prior or a target."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from .._base.errors import InputError
from .._files.reading import Reader


def read_matrix(reader: Reader, path: str) -> Any:
    """With its labels, if the file has any that could be terms, so that the library lines it up by them."""
    import pandas as pd

    # Notes and questions about a header name a flag that is for the candidates alone.
    quiet = replace(reader, notes=[])
    try:
        sheet = quiet.read(path)
    except InputError:
        sheet = quiet.read(path, header_row=0)
    reader.notes += [note for note in quiet.notes if not re.search("--header-row|has no header", note)]
    first = next(iter(sheet.columns))
    labelled = not sheet.is_numeric(first)
    names = [name for name in sheet.columns if name and not (labelled and name == first)] or [first]
    matrix = np.column_stack([sheet.quantities(name) for name in names])
    numbered = (("x", 1), ("V", 1), ("", 0))
    unnamed = [[f"{prefix}{start + place}" for place in range(len(names))] for prefix, start in numbered]
    if not labelled and (names in unnamed or len(names) == 1):
        return matrix.ravel() if 1 in matrix.shape else matrix
    frame = pd.DataFrame(matrix, sheet.labels(first, as_typed=True) if labelled else None, names)
    return frame.iloc[:, 0] if len(names) == 1 else frame.iloc[0] if len(frame) == 1 else frame
