"""What kind of array or table the caller passed. No stage past `_input` may ask."""

import sys
from typing import Any


def is_frame(source: Any) -> bool:
    """Questions go to the type, since pandas lets a column answer to any name."""
    return hasattr(type(source), "columns")


def is_pandas(value: Any, kind: str) -> bool:
    """Nothing can be of pandas' types before it is imported."""
    return "pandas" in sys.modules and isinstance(value, getattr(sys.modules["pandas"], kind))


def is_dask_array(source: Any) -> bool:
    return hasattr(type(source), "__dask_graph__") and hasattr(type(source), "numblocks")


def is_sparse(source: Any) -> bool:
    return hasattr(type(source), "toarray")


def is_graph(source: Any) -> bool:
    """Whether it is one of NetworkX's."""
    return hasattr(type(source), "is_multigraph")


def is_edge_view(source: Any) -> bool:
    """Whether it is a NetworkX graph's `edges`."""
    return hasattr(type(source), "dataview")
