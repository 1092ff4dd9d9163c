"""Threads, instruction sets, the import and the default effort: `python -m bench.speed`."""

import math
import subprocess
import sys
from collections.abc import Iterator

import numpy as np
import phidesign
from phidesign._base import native

from bench.problems import PROBLEMS
from bench.report import print_table, timed
from tests.helpers import pools

# For each entry of the table: its update, the ratio of determinants and, for a trace, the change.
FLOPS = {"D": 7, "A": 22}


def threads() -> Iterator[list[str]]:
    for name, criterion, effort in [
        ("gauss-1k", "D", 40),
        ("gauss-10k", "A", 20),
        ("quadratic-5^6", "E", 30),
        ("gauss-10k", "A", 1),
    ]:
        problem = PROBLEMS[name]
        arguments = (problem.rows(), problem.k, criterion)
        options = {"replicates": problem.replicates, "effort": effort, "rng": 0}
        runs = [
            [timed(phidesign.select, *arguments, threads=count, **options) for count in (1, 2)]
            for _ in range(3)
        ]
        one, two = np.median([[seconds for _, seconds in pair] for pair in runs], axis=0)
        same = len({tuple(design.indices) for pair in runs for design, _ in pair}) == 1
        yield [
            f"{name}, {criterion}, effort {effort}",
            f"{one:.2f} s",
            f"{two:.2f} s",
            f"{one / two:.2f}×",
            "yes" if same else "**no**",
        ]


def scans(d: int = 30, k: int = 60, columns: int = 400) -> Iterator[list[str]]:
    rows = pools.gaussian(columns, d) / math.sqrt(k)
    cores = {name: native.load(name) for name in native.available()}
    for criterion, weighting in [("D", np.zeros((0, d))), ("A", np.eye(d))]:
        tables = [core.TableProbe(rows, np.arange(k), np.zeros(d), weighting) for core in cores.values()]
        seconds = np.min([[table.time_scan(1000) / 1000 for table in tables] for _ in range(20)], axis=0)
        for (name, core), own in zip(cores.items(), seconds, strict=True):
            flops, peak = FLOPS[criterion] * k * columns / own, max(core.peak_flops(10**6) for _ in range(20))
            yield [
                criterion,
                name,
                f"{1e6 * own:.1f} µs",
                f"{seconds[0] / own:.1f}×",
                f"{flops / peak:.0%} of {peak / 1e9:.0f} GFLOP/s",
            ]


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
    print_table(["search", "one thread", "two", "ratio", "same design"], threads())
    print_table(["criterion", "build", "one scan", "speed-up", "share of the build's peak"], scans())
    print_table(["k, of 1,000 × 15", "D", "A"], textbook())
    print_table(["problem", "n × d, k", "D", "p = 0.5", "A", "p = 4", "E"], default_effort())
