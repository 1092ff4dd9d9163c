"""The import and the default effort: `python -m bench.speed`."""

import math
import subprocess
import sys
from collections.abc import Iterator

import numpy as np
import phidesign

from bench.problems import PROBLEMS
from bench.report import print_table
from tests.helpers import pools


def default_effort() -> Iterator[list[str]]:
    for name, problem in PROBLEMS.items():
        rows = problem.rows()
        designs = [
            phidesign.select(rows, problem.k, p, replicates=problem.replicates, rng=0, threads=1)
            for p in (0, 0.5, 1, 4, math.inf)
        ]
        yield [
            name,
            f"{len(rows):,} × {rows.shape[1]}, {problem.k}",
            *(f"{design.efficiency:.1%}, {design.seconds:.2f} s" for design in designs),
        ]


def textbook() -> Iterator[list[str]]:
    rows = pools.gaussian(1000, 15)
    for k in (15, 30, 60, 300, 900):
        seconds = [
            [phidesign.select(rows, k, p, rng=seed, threads=1).seconds for seed in range(5)] for p in "DA"
        ]
        yield [str(k), *(f"{median:.2f} s" for median in np.median(seconds, axis=1))]


def imports() -> Iterator[list[str]]:
    def seconds(modules: str) -> float:
        code = (
            f"import time; start = time.perf_counter(); import {modules}; print(time.perf_counter() - start)"
        )
        return float(subprocess.check_output([sys.executable, "-c", code]))

    bare, ours = np.median(
        [[seconds("numpy, scipy.linalg"), seconds("phidesign")] for _ in range(11)], axis=0
    )
    yield [f"{bare:.2f} s", f"{ours:.2f} s", f"{ours / bare:.2f}"]


if __name__ == "__main__":
    print_table(["import numpy, scipy.linalg", "import phidesign", "ratio"], imports())
    print_table(["k, of 1,000 × 15", "D", "A"], textbook())
    print_table(["problem", "n × d, k", "D", "p = 0.5", "A", "p = 4", "E"], default_effort())
