"""Reads a call on `Edges`."""

from typing import Any

import numpy as np

from ..._base.errors import InputError, arg, either
from ..._candidates.structured.edges import Edges
from ..._problem.structured.problem import StructuredSpecification
from ..._problem.structured.sparse import SparseRows, SparseStructure
from ..criterion_names import read_criterion
from ..reading import Keywords
from .common import other_keywords, places_of, read_rules, require_factor

_AS_ROWS = " Or pass the Edges' rows as the candidates, with on_singular='project'."
REASONS = {
    "prior": f"what is known of a graph is its edges. Give them as {arg('fixed')}.",
    "on_singular": "a graph that is not connected has the value inf. Design each of its parts by itself.",
}


def read_graph(edges: Edges, criterion: Any, keywords: Keywords) -> StructuredSpecification:
    for name in other_keywords(keywords)[:1]:
        reason = "its value is that of the Laplacian, which the edges alone decide. Leave it out."
        reason += either(" For any other model of the nodes' values, pass the Edges' rows as the candidates.")
        raise InputError(f"{arg(name)} cannot be used with a graph's edges: {REASONS.get(name, reason)}")
    stated = read_criterion(criterion)
    if (p := stated.p) is None or stated.alias:
        raise InputError(
            f"A graph's sparse factor gives one Φ_p at a time, and not criterion {stated.name}. Use 'D', "
            f"'A', 'E' or a number.{either(_AS_ROWS)}"
        )
    name = stated.name
    if name == "I":
        raise InputError(
            f"For a graph, the mean variance of a difference between nodes is {arg('criterion', 'A')}. Use "
            "that."
        )
    edges, offered = edges._after(keywords.existing), edges._offered
    count, values = len(edges._weights), np.outer(np.sqrt(edges._weights), [1, -1]).ravel()
    known = np.repeat([0.0, 1.0], [offered.size, count - offered.size])
    entries = 2 * np.arange(count + 1), edges._ends.ravel(), values
    rows = SparseRows(*entries, len(edges.nodes), offered.size, count, known, centred=True)
    require_factor(
        rows, f"The graph of {rows.width:,} nodes", "Offer fewer edges between nodes that are far apart"
    )
    rules, included = read_rules(offered, keywords), places_of(offered, keywords.include, "include")
    return StructuredSpecification(offered, name, p, SparseStructure(rows, p), rules, included, edges)
