"""Doubts about a category: its labels may be quantities, or two spellings of one level."""

from collections.abc import Hashable, Sequence

import numpy as np

from ..._base.errors import InputError, warn
from .quantities import quantity_among
from .spelling import is_slip, near_labels
from .table import Table, categorical_cure


def review_labels(table: Table, name: str) -> None:
    if advice := as_quantity(table, name):
        warn(f"Column {name!r} is modelled as a category, with a term for each level. {advice}.")
    if _untyped_labels(table, name) and (pair := near_labels(*table.distinct(name))):
        both = f"Column {name!r} has both {pair[0]!r:.60} and {pair[1]!r:.60}"
        cure = f"Spell them alike; or, if they do differ, {categorical_cure(name)}."
        labels, places = table.distinct(name)
        counts = np.bincount(places)[[labels.index(label) for label in pair]]
        # Levels such as AA and Aa come about equally often, and a slip is rare.
        if counts.max() >= 2 * counts.min() and is_slip(*pair):
            raise InputError(f"{both}, which would be two levels. {cure}")
        warn(f"{both}, which are modelled as two levels. {cure}")


def as_quantity(table: Table, name: str, *, or_labels: bool = True) -> str | None:
    """How to make a category numeric, if its labels are quantities."""
    if (example := quantity_among(_untyped_labels(table, name))) is None:
        return None
    how = "make it numeric: plain numbers of one unit, with the unit in the column's name"
    if not isinstance(example, str):
        example, how = str(example), "make it numeric, as a duration's .dt.total_seconds() does"
    overrule = f". If they are labels, {categorical_cure(name)}" * or_labels
    return f"Values such as {example!r} look like quantities; if so, {how}{overrule}"


def _untyped_labels(table: Table, name: str) -> Sequence[Hashable]:
    """A categorical type says that the labels are meant as they are."""
    typed = table.typed_as_numbers(name) or table.declared_levels(name) is not None
    return () if typed else table.distinct(name)[0]
