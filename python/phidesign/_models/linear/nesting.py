"""The columns of a nested term that do not exist, as for the switch of a machine that has none.

In `machine/switch`, each machine has columns of its own for the switch. Where the candidates lack a
combination, some are empty, or say only what the columns before them do.
"""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from ..._base.span import DEPENDENCE, column_lengths
from ..._base.types import Floats

# Each term's columns, by the set of its factors.
Columns = Mapping[frozenset[str], Sequence[int]]


def nested_terms(terms: Columns, categories: Collection[str]) -> list[frozenset[str]]:
    """The terms that are fitted within each level of a category, since the model lacks them without it."""
    return [
        term
        for term in terms
        if len(term) > 1 and any(term - {key} not in terms for key in term if key in categories)
    ]


def absent_columns(factor: Floats, terms: Columns, nested: Sequence[frozenset[str]]) -> dict[int, Floats]:
    """For each, a combination of it and earlier columns that is 0 in all rows with this triangular `factor`.

    A term of which nothing would be left is a mistake, and keeps its columns so that it is refused.
    """
    lengths, absent = column_lengths(factor), {}
    unit = factor / lengths
    for term in nested:
        lower = [column for other, columns in terms.items() if other < term for column in columns]
        kept: list[int] = []
        basis, dependent = np.zeros((len(lower) + len(terms[term]), len(unit))), []
        for column in (*lower, *terms[term]):
            rest, known = unit[:, column], basis[: len(kept)]
            for _ in range(2):
                rest = rest - known @ rest @ known
            if (length := np.linalg.norm(rest)) > DEPENDENCE:
                basis[len(kept)] = rest / length
                kept.append(column)
            elif column in terms[term]:
                dependent.append(column)
        if 0 < len(dependent) < len(terms[term]):
            weights = np.linalg.lstsq(unit[:, kept], unit[:, dependent], rcond=None)[0]
            for column, weight in zip(dependent, weights.T, strict=True):
                absent[column] = np.zeros(len(lengths))
                absent[column][[column, *kept]] = np.r_[1, -weight] / lengths[[column, *kept]]
    return absent
