"""Groupings of items, each given as a label for every item."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .types import Integers


def numbered(*columns: Any) -> Integers:
    """A number for each different row, in the order in which they first appear."""
    order = np.lexsort(columns)
    new = np.r_[True, np.any([column[order[1:]] != column[order[:-1]] for column in columns], axis=0)]
    places = np.empty(len(order), dtype=np.int64)
    places[order] = np.argsort(np.argsort(order[new]))[np.cumsum(new) - 1]
    return places


def places_within(groups: Integers) -> Integers:
    """How many before each item are in its group."""
    order, places = np.argsort(groups, kind="stable"), np.empty(len(groups), dtype=np.int64)
    places[order] = np.arange(len(groups)) - np.searchsorted(groups[order], groups[order])
    return places


def connected(groupings: Sequence[Integers]) -> Integers:
    """The finest grouping that splits no group of any of these."""
    from scipy.sparse import coo_array, csgraph

    size = len(groupings[0])
    firsts = [np.unique(groups, return_index=True)[1][groups] for groups in map(numbered, groupings)]
    items = np.tile(np.arange(size), len(groupings))
    links = coo_array((np.ones(len(items)), (items, np.concatenate(firsts))), (size, size))
    return np.asarray(csgraph.connected_components(links, directed=False)[1])
