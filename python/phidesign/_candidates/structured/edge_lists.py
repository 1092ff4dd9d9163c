"""Edges in each form that they may come in, and go back in."""

from collections.abc import Collection, Hashable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._base import checks
from ..._base.cached import cached_property
from ..._base.errors import InputError, InputTypeError, arg
from ..._base.kinds import is_frame, is_graph, is_sparse
from ..._base.types import Floats, Integers
from ..._factors.tables.row_names import names_rows
from ..._factors.tables.spelling import folded
from ..._factors.tables.table import Table, as_table, index_of, is_numbering
from .listing import Listing, matched, require_found

USUAL_WEIGHT = "weight"
END_NAMES = (
    *[("source", "target"), ("from", "to"), ("tail", "head"), ("start", "end"), ("node1", "node2")],
    *[("node 1", "node 2"), ("u", "v"), ("a", "b"), ("i", "j")],
)
# Products of weights this far from 1 still fit in a double.
WEIGHT_RANGE = 1e60


class EdgeList(Listing):
    """Some edges: their two `ends`, as a column each, and their `weights`.

    `name` is their argument. `keys` tell parallel edges apart, if anything does. A graph also lists its
    `nodes`, and a table has the `columns` of the ends and any weights.
    """

    def __init__(self, given: Any, name: str, weight: str | None, ends: tuple[str, str] | None) -> None:
        self.name, self._weight, self._end_names = name, weight, ends
        self.nodes: list[Hashable] = []
        self.columns: tuple[str, ...] = ()
        self.keys: list[Hashable] | None = None
        if is_graph(given):
            self.ends, weights = self._read_graph(given)
        elif is_frame(given := as_table(given, name)):
            self.ends, weights = self._read_table(given)
        else:
            given = given if hasattr(given, "shape") or not np.iterable(given) else list(given)
            self.ends, weights = self._read_rows(given)
        super().__init__(given, len(self.ends))
        self.weighted = weights is not None
        self.weights = np.ones(self.size) if weights is None else self._checked(weights)
        for place in np.flatnonzero(self.ends[:, 0] == self.ends[:, 1])[:1].tolist():
            raise InputError(
                f"In {arg(name)}, {self.in_words(place)} is a loop, which connects nothing. Leave it out."
            )

    @property
    def has_other_columns(self) -> bool:
        """Beside those that were read."""
        if is_graph(self.given):
            return any(edge[-1] for edge in self._edges)
        return bool(self.table and len(self.table.names) > len(self.columns))

    def in_words(self, place: int) -> str:
        first, second = self.ends[place].tolist()
        row = Table(self.given, self.name).row(place) if is_frame(self.given) else f"number {place}"
        return f"the edge from {first!r:.40} to {second!r:.40} ({row})"

    def _read_graph(self, graph: Any) -> tuple[NDArray[Any], Any]:
        self._edges = list(graph.edges(keys=True, data=True) if graph.is_multigraph() else graph.edges.data())
        self.nodes = list(graph)
        self.keys = [edge[2] for edge in self._edges] if graph.is_multigraph() else None
        return _objects(self._edges), self._attributes([edge[-1] for edge in self._edges])

    def _attributes(self, attributes: list[dict[Any, Any]]) -> Any:
        """As in NetworkX, an edge that lacks the attribute weighs 1."""
        if any(self._weight in each for each in attributes):
            return [each.get(self._weight, 1) for each in attributes]
        return None

    def _read_table(self, frame: Any) -> tuple[NDArray[Any], Any]:
        table, index = Table(frame, self.name), index_of(frame)
        self.keys = None if index is None else index.tolist()
        self.columns = edge_columns(table.names, self._weight, self._end_names, self.name)
        first, second, *weights = map(table.values, self.columns)
        alike = first.dtype == second.dtype
        ends = np.column_stack([first, second] if alike else [first.astype(object), second.astype(object)])
        return self._complete(ends), weights[0] if weights else None

    def _read_rows(self, rows: Any) -> tuple[NDArray[Any], Any]:
        if isinstance(rows, np.ndarray) and rows.ndim == 2 and rows.shape[1] in (2, 3):
            array = np.asarray(np.ma.filled(rows.astype(object), np.nan) if np.ma.is_masked(rows) else rows)
            return self._complete(array[:, :2]), array[:, 2] if array.shape[1] > 2 and self._weight else None
        listed, shape = not is_sparse(rows) and np.iterable(rows), getattr(rows, "shape", ())
        cure = (
            "Read a file with phidesign.read_table"
            if not shape
            else "For an adjacency matrix, pass networkx.Graph(matrix)"
        )
        cure = "If the edges are its columns, pass the transpose" if shape[:1] in ((2,), (3,)) else cure
        if not listed or not all(
            isinstance(row, tuple | list | np.ndarray) and 1 < len(row) < 4 for row in rows
        ):
            raise InputTypeError(
                f"{arg(self.name)} must be a NetworkX graph, a table, or rows of two nodes and an optional "
                f"weight. {cure}."
            )
        weights = self._attributes(_thirds(rows, self._weight)) if self._weight else None
        return self._complete(_objects(rows)), weights

    def _complete(self, ends: NDArray[Any]) -> NDArray[Any]:
        """Whole numbers that have become floats beside their weights are whole again."""
        if ends.dtype.kind in "iuf":
            missing = ~np.isfinite(ends)
        else:
            missing = np.frompyfunc(lambda node: checks.is_missing(node) or node == "", 1, 1)(ends)
        for row in np.flatnonzero(missing.any(axis=1))[:1]:
            raise InputError(f"Edge {row} of {arg(self.name)} lacks a node. Fill it in, or leave it out.")
        whole = ends.dtype.kind == "f" and not (ends % 1).any() and np.abs(ends).max(initial=0) < 2**53
        return ends.astype(np.int64) if whole else ends

    def _checked(self, given: Any) -> Floats:
        try:
            weights = np.array(given, dtype=np.float64).reshape(self.size)
        except (TypeError, ValueError):
            weights = np.array([float(one) if checks.is_number(one) else np.nan for one in given])
        for place in np.flatnonzero(~((weights >= 1 / WEIGHT_RANGE) & (weights <= WEIGHT_RANGE)))[
            :1
        ].tolist():
            extreme = 0 < weights[place] < np.inf
            raise InputError(
                f"In {arg(self.name)}, {self.in_words(place)} has the weight "
                f"{np.array(given, dtype=object)[place]!r:.40}. "
                + (
                    "Rescale the weights to lie near 1."
                    if extreme
                    else "Give a number above 0, or leave it out."
                )
            )
        return weights

    @cached_property
    def table(self) -> Table | None:
        """A graph's attributes are its columns."""
        framed = as_edge_table(self.given) if is_graph(self.given) else self.given
        return Table(framed, self.name) if is_frame(framed) else None

    def take(self, indices: Integers) -> Any:
        """A graph keeps all its nodes, and becomes a multigraph if an edge is repeated."""
        if isinstance(self.given, list):
            return [self.given[index] for index in indices]
        if not is_graph(self.given):
            return super().take(indices)
        import networkx as nx

        graph, edges = nx.create_empty_copy(self.given), [self._edges[index] for index in indices]
        if len(set(indices.tolist())) < len(indices):
            graph = (nx.MultiDiGraph if graph.is_directed() else nx.MultiGraph)(graph)
            edges = [(*edge[:2], edge[-1]) for edge in edges]
        graph.add_edges_from(edges)
        return graph

    def _are_rows(self, runs: Any) -> bool:
        first = (
            next(iter(runs), None) if isinstance(runs, Collection) and not hasattr(runs, "shape") else None
        )
        return isinstance(first, tuple | list) or is_graph(runs) or super()._are_rows(runs)

    def _matched(self, runs: Any, name: str) -> Integers:
        """Of parallel edges, it is the one with that key or index, or else with that weight."""
        ends = self.columns[:2] if self.columns and is_frame(runs) else None
        named = ends and {*ends} <= {*Table(runs, name).names}
        other = EdgeList(runs, name, self._weight, (ends[0], ends[1]) if ends and named else None)
        (ours, theirs), weighted = (self._signatures(), other._signatures()), other.weighted
        kinds = [0] * bool(self.keys and other.keys and weighted == self.weighted) + [1] * weighted + [2]
        found = matched([ours[kind] for kind in kinds], [theirs[kind] for kind in kinds])
        return require_found(found, arg(name), other.in_words, "Add it to the candidates, or make it fixed.")

    def _signatures(self) -> list[list[Any]]:
        pairs = list(map(frozenset, self.ends.tolist()))
        weighed = list(zip(pairs, self.weights.tolist(), strict=True))
        return [list(zip(weighed, self.keys or (), strict=False)), weighed, pairs]


def edge_columns(
    names: tuple[str, ...], weight: str | None, ends: tuple[str, str] | None, table: str
) -> tuple[str, ...]:
    """The columns of the two nodes, and of any weights. Nodes that have no usual names come first, after any
    id."""
    spelt = {folded(name): name for name in reversed(names)} | {name: name for name in names}
    weights = [] if weight is None else [spelt.get(weight) or spelt.get(folded(weight))]
    weights = [names[2]] if len(names) == 3 and is_numbering(names) and weight == USUAL_WEIGHT else weights
    usual = (tuple(spelt[name] for name in pair) for pair in END_NAMES if {*pair} <= spelt.keys())
    found = ends or next(usual, [name for name in names if name not in weights and not names_rows(name)][:2])
    if len({*found} & {*names}) < 2:
        cure = (
            f"Correct {arg('ends')}." if ends else "Give each end a column, with commas or tabs between them."
        )
        wanted = f"the columns {checks.some_of(ends)}" if ends else "two columns of nodes"
        raise InputError(f"{arg(table)} needs {wanted}, and has {checks.some_of(names)}. {cure}")
    return (*found, *filter(None, weights))


def as_edge_table(edges: Any) -> Any:
    """A graph or rows of edges as a pandas frame. A table is left as it is."""
    if is_frame(edges):
        return edges
    import pandas as pd

    rows = (
        list(edges.edges.data()) if is_graph(edges) else edges.tolist() if hasattr(edges, "shape") else edges
    )
    others = pd.DataFrame(_thirds(rows, USUAL_WEIGHT))
    ends = pd.DataFrame(_objects(rows), columns=["source", "target"]).infer_objects()
    return ends.join(others.rename(columns={name: f"{name} attribute" for name in ends.columns}))


def _thirds(rows: Any, weight: str) -> list[dict[Any, Any]]:
    """The attributes of each, where a bare third entry is its weight."""
    thirds: list[Any] = [row[2] if len(row) > 2 else {} for row in rows]
    return [third if isinstance(third, dict) else {weight: third} for third in thirds]


def _objects(rows: Any) -> NDArray[Any]:
    """The first two entries of each, which may be tuples themselves."""
    return np.fromiter((node for row in rows for node in row[:2]), object, 2 * len(rows)).reshape(-1, 2)
