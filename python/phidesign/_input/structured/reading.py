"""Tells those kinds of candidates from all others."""

from typing import Any

from ..._base import checks
from ..._base.call import Call
from ..._base.errors import InputTypeError
from ..._base.kinds import is_graph, is_sparse
from ..._candidates.structured.edges import Edges
from ..._candidates.structured.kernel import Kernel
from ..._problem.structured.problem import StructuredSpecification
from ..reading import Keywords
from .graphs import read_graph
from .kernels import read_kernel
from .pools import read_pool


def read_structured(
    candidates: Any, criterion: Any, keywords: Keywords, call: Call
) -> StructuredSpecification | None:
    """None if the candidates are to be dense rows."""
    if is_graph(candidates):
        raise InputTypeError(
            "To choose among a graph's edges, pass phidesign.Edges(graph) as the candidates."
        )
    if not (isinstance(candidates, Edges | Kernel) or is_sparse(candidates)):
        return None
    checks.choice(keywords.on_singular, "on_singular", ("raise", "project"))
    if isinstance(candidates, Edges):
        return read_graph(candidates, criterion, keywords)
    if isinstance(candidates, Kernel):
        return read_kernel(candidates, criterion, keywords, call)
    return read_pool(candidates, criterion, keywords, call)
