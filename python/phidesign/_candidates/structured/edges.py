"""The public `Edges`."""

import copy
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from ..._base import checks
from ..._base.errors import InputError, InputTypeError, arg
from ..._base.kinds import is_frame, is_graph
from ..._base.types import Floats
from ..._factors.tables.table import Table
from .edge_lists import USUAL_WEIGHT, EdgeList


class Edges:
    """A graph's edges to choose from, and those that it has.

    A design's information is the graph's Laplacian, and its value is Φ_p of the n − 1 largest eigenvalues. So
    D makes the most spanning trees, A the least resistance between nodes, and E the largest algebraic
    connectivity, which is 1 / value. `design.runs` has the chosen edges, in the form of `candidates`.

    Args:
        candidates: A NetworkX graph; a table; or an array or a list, with two nodes and an optional weight in
            each row. Nodes may have any labels. Directions are ignored, and parallel edges add up.
        fixed: The edges that every design has, in any of those forms. They count toward nothing.
        weight: The column or attribute with the weights, which must be above 0. Without it an edge weighs 1.
        ends: A table's two columns of nodes. The default is a usual pair, such as "source" and "target", or
            else the first two.
        positions: Two coordinates for each node, for the picture: a mapping, or a table with the nodes as its
            index or first column. The default is a graph's attribute "pos", or else a layout by the
            Laplacian's eigenvectors.

    Attributes:
        nodes: The labels, in the order of the Laplacian's rows.
    """

    def __init__(
        self,
        candidates: Any,
        fixed: Any = None,
        weight: str | None = USUAL_WEIGHT,
        *,
        ends: tuple[str, str] | None = None,
        positions: Any = None,
    ) -> None:
        self._weight, self._positions = checks.name_or_none(weight, "weight"), positions
        names = None if ends is None else checks.column_names(ends, "ends")
        if names is not None and len(set(names)) != 2:
            raise InputError(f"{arg('ends')} must name two different columns; got {ends!r:.60}.")
        self._end_names = (names[0], names[1]) if names else None
        self._offered = EdgeList(candidates, "candidates", weight, self._end_names)
        if not self._offered.size:
            raise InputError(f"{arg('candidates')} has no edges. Give those to choose from.")
        if weight not in (None, USUAL_WEIGHT) and not self._offered.weighted:
            raise InputError(
                f"The candidates have no column or attribute {weight!r}. Correct {arg('weight')}, or leave "
                "it out."
            )
        self._lists = [self._offered]
        self._add(fixed, "fixed")
        if positions is not None:
            self._coordinates()

    def _add(self, edges: Any, name: str) -> None:
        """Numbers the nodes, with these edges too: in their order if all are numbers, or else as met."""
        if edges is not None:
            self._lists = [*self._lists, EdgeList(edges, name, self._weight, self._end_names)]
            if self._offered.weighted and not self._lists[-1].weighted and self._lists[-1].has_other_columns:
                raise InputError(
                    f"The candidates have weights, but {arg(name)} has no column or attribute "
                    f"{self._weight!r}. Name its weights so; or, if they are all 1, add that."
                )
        lists = [edges for edges in self._lists if edges.size or edges.nodes]
        listed = [node for edges in lists for node in edges.nodes]
        if not listed and {edges.ends.dtype.kind for edges in lists} == {"i"}:
            labels, places = np.unique(np.concatenate([edges.ends for edges in lists]), return_inverse=True)
            self.nodes: tuple[Hashable, ...] = tuple(labels.tolist())
        else:
            every = listed + [node for edges in lists for node in edges.ends.ravel().tolist()]
            self.nodes, places = checks.distinct(np.fromiter(every, object, len(every)), "The nodes")
            if set(map(type, self.nodes)) == {int}:
                labels, ranks = np.unique(np.array(self.nodes, dtype=object), return_inverse=True)
                self.nodes, places = tuple(labels.tolist()), ranks[places]
        self._ends = places.ravel()[len(listed) :].reshape(-1, 2)
        self._weights = np.concatenate([edges.weights for edges in lists])

    def _after(self, existing: Any) -> "Edges":
        """With more fixed edges."""
        other = copy.copy(self)
        if existing is not None:
            other._add(existing, "existing")
        return other

    @property
    def rows(self) -> Any:
        """The candidates as a SciPy sparse array: √weight at one node, and −√weight at the other."""
        from scipy.sparse import csr_array

        size, roots = self._offered.size, np.sqrt(self._weights[: self._offered.size])
        entries = np.outer(roots, [1, -1]).ravel(), self._ends[:size].ravel(), 2 * np.arange(size + 1)
        return csr_array(entries, (size, len(self.nodes)))

    def _coordinates(self) -> Floats | None:
        """None if there are none for some node. Those that were given must be whole."""
        given = self._positions
        if is_frame(given):
            table = Table(given, "positions")
            keys, *columns = map(table.values, table.names)
            if table.index is not None and not (len(columns) > 1 and {*self.nodes} <= {*keys.tolist()}):
                keys, columns = table.index, [keys, *columns]
            given = dict(zip(keys.tolist(), zip(*columns, strict=True), strict=False))
        if given is None:
            graphs = [edges.given for edges in self._lists if is_graph(edges.given)]
            known = {node: node for node in self.nodes if isinstance(node, tuple)}
            known |= {node: at for graph in graphs for node, at in graph.nodes.data("pos") if at is not None}
            given = known if len(known) == len(self.nodes) else None
        if given is None:
            return None
        try:
            listed = [given[node] for node in self.nodes] if isinstance(given, Mapping) else given
            points = np.array(listed, dtype=np.float64).reshape(len(self.nodes), -1)
            if np.shape(listed)[0] == len(points) and points.shape[1] > 1 and np.isfinite(points).all():
                return points[:, :2]
        except (KeyError, TypeError, ValueError):
            pass
        if self._positions is None:
            return None
        raise InputTypeError(
            f"positions must map each of the {len(self.nodes):,} nodes to two finite coordinates, or have a "
            "row for each, in the order of Edges.nodes."
        )

    def __repr__(self) -> str:
        size = self._offered.size
        return (
            f"Edges({size:,} candidates and {len(self._ends) - size:,} fixed, on {len(self.nodes):,} nodes)"
        )
