"""Does it matter where the search starts? `python -m bench.starts`

The same search, on one thread, takes its fresh starts from the paper's loop, from independent rounding of the
weights, or from a uniform choice among the short list. Cells are mean certified efficiencies.
"""

from collections.abc import Iterator

import numpy as np
import phidesign
from phidesign._base.call import Call
from phidesign._solve.core.epochs import START_KINDS

from bench.problems import PROBLEMS
from bench.report import print_table
from tests.helpers.posed import posed, searching

ROWS = [
    ("gauss-10k", 0),
    ("gauss-10k", 1),
    ("gauss-10k", np.inf),
    ("quadratic-5^6", 0),
    ("quadratic-5^6", 1),
    ("digits", 1),
]
SECONDS, SEEDS = 0.4, 12


def value(rows: np.ndarray, name: str, p: float, kind: str, seed: int) -> float:
    call = Call(threads=1, time_limit=SECONDS)
    with call.running():
        problem = posed(rows, PROBLEMS[name].k, p, call, replicates=PROBLEMS[name].replicates)
        search = searching(problem, call, seed, effort=1, start_kind=kind)
        search.run()
    return search.best.value


def table() -> Iterator[list[str]]:
    for name, p in ROWS:
        problem = PROBLEMS[name]
        rows = problem.rows()
        bound = phidesign.relax(rows, problem.k, p, replicates=problem.replicates).bound
        found = (
            100
            * bound
            / np.array([[value(rows, name, p, kind, seed) for kind in START_KINDS] for seed in range(SEEDS)])
        )
        errors = found.std(axis=0, ddof=1) / np.sqrt(SEEDS)
        yield [
            name,
            f"{p:g}",
            *(f"{mean:.2f} ± {error:.2f}%" for mean, error in zip(found.mean(axis=0), errors, strict=True)),
        ]


if __name__ == "__main__":
    print_table(["problem", "p", *START_KINDS], table())
