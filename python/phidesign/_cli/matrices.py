"""Reads the file of a prior or a target."""

from typing import Any

import numpy as np

from .._files.reading import Reader


def read_matrix(reader: Reader, path: str) -> Any:
    """With its labels, if the file has any that could be terms, so that the library lines it up by them."""
    import pandas as pd

    sheet = reader.read(path)
    first = next(iter(sheet.columns))
    labelled = not sheet.is_numeric(first)
    names = [name for name in sheet.columns if name and not (labelled and name == first)] or [first]
    matrix = np.column_stack([sheet.quantities(name) for name in names])
    unnamed = ([f"x{place + 1}" for place in range(len(names))], list(map(str, range(len(names)))))
    if not labelled and (names in unnamed or len(names) == 1):
        return matrix.ravel() if 1 in matrix.shape else matrix
    frame = pd.DataFrame(matrix, sheet.labels(first, as_typed=True) if labelled else None, names)
    return frame.iloc[:, 0] if len(names) == 1 else frame.iloc[0] if len(frame) == 1 else frame
