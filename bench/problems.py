"""The benchmark problems."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tests.helpers import pools


@dataclass(frozen=True)
class Problem:
    """`polynomial` is (factors, degree) if the rows are a full polynomial in the columns after the first.

    Some peers take only such a description, and not the rows.
    """

    rows: Callable[[], np.ndarray]
    k: int
    replicates: bool = False
    polynomial: tuple[int, int] | None = None


def _quadratic(levels: int, factors: int, k: int) -> Problem:
    return Problem(lambda: pools.quadratic(pools.cube(levels, factors)), k, True, (factors, 2))


PROBLEMS = {
    "gauss-1k": Problem(lambda: pools.gaussian(1000, 10), 30),
    "gauss-10k": Problem(lambda: pools.gaussian(10_000, 30), 60),
    "gauss-100k": Problem(lambda: pools.gaussian(100_000, 50), 200),
    "gauss-1m": Problem(lambda: pools.gaussian(1_000_000, 20), 100),
    "quadratic-3^5": _quadratic(3, 5, 30),
    "quadratic-5^6": _quadratic(5, 6, 40),
    "quadratic-21^3": _quadratic(21, 3, 20),
    "two-way-2^7": Problem(lambda: pools.interactions(pools.cube(2, 7), 2), 34),
    "categorical-5^8": Problem(lambda: pools.main_effects(*[5] * 8), 400, True),
    "graph-20": Problem(lambda: pools.complete_graph(20), 40),
    "diabetes": Problem(pools.diabetes, 22, polynomial=(10, 1)),
    "cancer": Problem(lambda: pools.measurements("breast_cancer"), 60),
    "cancer-raw": Problem(lambda: pools.measurements("breast_cancer", standardise=False), 60),
    "digits": Problem(lambda: pools.measurements("digits"), 120),
}
