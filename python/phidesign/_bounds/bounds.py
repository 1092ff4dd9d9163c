"""What a search and a result need of a bound."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.call import Call
from .._base.spectrum import Spectrum
from .._base.types import Floats, Integers
from .._limits.support import Support
from .._problem.problem import Problem
from .certificate import Certificate

WHOLE_SPACE = "the bound holds over the whole space"


class Weights(NamedTuple):
    """A solved relaxation, for the problem as stated. In a space the weights are for `points`.

    `factor` is the certificate of the `bound`, to which blocks add their `centres`. Where the weights are for
    independent runs of one row, there is their `support`, with its `rows` and those that every design has.
    """

    weights: Floats
    points: Any
    spectrum: Spectrum
    factor: Floats
    bound: float
    centres: Floats | None = None
    support: Support | None = None
    rows: tuple[Floats, Floats] | None = None


class Certified(NamedTuple):
    """Kᵀ L, for the target K and a certificate L; its `bound`, which is only an estimate unless the bounds
    have proven one; and the nominal `work` that they took."""

    factor: Floats
    bound: float
    work: float

    @classmethod
    def of(cls, problem: Problem, certificate: Certificate, work: float) -> "Certified":
        target, factor = problem.objective.target, certificate.factor
        return cls(factor if target is None else target.mT @ factor, certificate.bound, work)


class Bounds:
    """What is `proven` of the best value, as the solvers see the problem, and the ways to prove more.

    This one proves nothing. A search calls the others' steps in the order in which they stand here, each with
    the `value` of its best design.
    """

    def __init__(self, call: Call) -> None:
        self._call = call
        # What branch and bound adds: its proofs, its nodes, and the value of the best design that it knows.
        self._added: list[tuple[float, str]] = []
        self.nodes = 0
        self.best_known: float | None = None

    @property
    def proven(self) -> float:
        return 0

    @property
    def entering(self) -> Integers:
        """The candidates that score best, best first."""
        return np.zeros(0, dtype=np.int64)

    @property
    def guiding(self) -> "Bounds":
        """Those whose relaxation guides a search."""
        return self

    def resume(self, smaller: "Bounds") -> None:
        """Starts from those of the same problem with fewer runs."""

    def begin(self, eps: float) -> None:
        """Before the first epoch."""

    def target(self, value: float, eps: float, work: float) -> float:
        """The value that ends a search which has had so much work."""
        return self.proven * (1 + eps)

    def goal(self, value: float, eps: float) -> float:
        """The value that ends an epoch."""
        return self.target(value, eps, 0)

    def tighten_ahead(self, value: float, work: float) -> None:
        """On one thread, while the others search until they have had so much work."""

    def review(self, value: float, eps: float) -> None:
        """After each epoch. A design that may be provably optimal is worth any work."""

    def tighten(self, value: float, work: float) -> None:
        """Between epochs, in proportion to the search's work."""

    def close(self, value: float, budget: float) -> None:
        """Once the search has spent its budget."""

    def offer(self, design: NDArray[Any], value: float) -> None:
        """Whole runs are weights too, and may be better than any found so far."""

    def solve(self) -> None:
        """In place of all those steps, for a design that was made elsewhere."""

    def add_proofs(self, proofs: list[tuple[float, str]], nodes: int, best_known: float | None) -> None:
        self._added, self.nodes, self.best_known = proofs, nodes, best_known

    def proofs(self, value: float) -> list[tuple[float, str]]:
        """Each bound for the problem as stated, and its argument, cheapest first."""
        return self._added


class RowBounds(Bounds):
    """Those of a problem with dense rows. `entering` is how many of the best candidates a search wants."""

    def __init__(self, problem: Problem, call: Call, *, entering: int = 0, tol: float | None = None) -> None:
        super().__init__(call)
        self._problem = problem

    @property
    def scope(self) -> str | None:
        """In a space: where the bound holds, or why there is none, in words."""
        space = self._problem.spec.space
        return None if space is None else WHOLE_SPACE if space.listed else space.why_unbounded

    def certify(self, tol: float) -> Certified:
        """In place of a search's steps, to about this gap."""
        raise NotImplementedError

    def weights(self, tol: float) -> Callable[[], Weights]:
        """Making weights sparse can take longer than a whole search, so it is done only on demand."""
        raise NotImplementedError
