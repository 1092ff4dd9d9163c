"""The other benchmarks' calls beside another version: `python -m bench.beside PYTHON [WORD ...]`.

PYTHON is an interpreter with the other version. The two take turns at each call and seed, on one thread. A
ratio is ours over the other's: the median for times, and the geometric mean for values and bounds. With
WORDs, only the rows whose names have them all are run.
"""

import argparse
import json
import math
import sys
import time
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any

import numpy as np
import phidesign
from phidesign import GLM, Blocks, Budget, Nonlinear, Quota, Range, Space
from scipy.stats import uniform

from bench import blocks, constraints
from bench import spaces as surfaces
from bench.overhead import Versions, rows_of
from bench.problems import PROBLEMS
from bench.report import print_table
from tests.helpers import pools, spaces

# A row's name, the function that it times, and what makes its keywords.
Row = tuple[str, str, Callable[[], dict[str, Any]]]


def listed(name: str, criterion: float | str, **more: Any) -> dict[str, Any]:
    problem = PROBLEMS[name]
    given = {"candidates": rows_of(name), "k": problem.k, "replicates": problem.replicates}
    return given | {"criterion": criterion} | more


def limited(criterion: str) -> dict[str, Any]:
    rows = rows_of("gauss-10k")
    limits = [Budget(constraints.costs_of(rows, seed), limit) for seed, limit in ((1, 50), (2, 55))]
    limits += [Quota(np.random.default_rng(0).integers(10, size=len(rows)), at_least=5, at_most=7)]
    return listed("gauss-10k", criterion, constraints=limits)


def budgeted(name: str, criterion: str) -> dict[str, Any]:
    problem = constraints.BUDGETED[name]
    rows = problem.rows()
    budget = Budget(constraints.costs_of(rows, 1), problem.k)
    return {
        "candidates": rows,
        "criterion": criterion,
        "replicates": problem.replicates,
        "constraints": budget,
    }


def lists() -> Iterator[Row]:
    for name in PROBLEMS:
        for criterion in ("D", 0.5, "A", 4, "E"):
            yield f"list {name}, {criterion}", "select", partial(listed, name, criterion)
    for name in ("gauss-10k", "gauss-100k", "quadratic-5^6", "graph-20", "digits"):
        for criterion in "DAE":
            yield f"relax {name}, {criterion}", "relax", partial(listed, name, criterion)
    for name in ("diabetes", "gauss-1k"):
        yield f"prove {name}, D", "select", partial(listed, name, "D", prove=True)
    yield "rank", "select", partial(dict, candidates=pools.gaussian(2000, 40), k=10, prior=0.01)
    for criterion in "DAE":
        yield f"limits gauss-10k, {criterion}", "select", partial(limited, criterion)
    for name in constraints.BUDGETED:
        for criterion in "DA":
            yield f"budget {name}, {criterion}", "select", partial(budgeted, name, criterion)


def factors() -> Iterator[Row]:
    for case in surfaces.CASES:
        space = spaces.cube(case.factors, None if case.continuous else case.levels)
        given = partial(dict, candidates=space, k=case.k, criterion=case.criterion, model=case.model)
        yield f"space {case.model}, {case.factors} factors, {case.k} runs, {case.criterion}", "select", given
    for plots in blocks.CASES:
        space = spaces.cube(plots.factors, plots.levels)
        layout = Blocks([plots.size] * plots.plots, hard=list(space.factors)[: plots.hard])
        given = partial(dict, candidates=space, blocks=layout, criterion=plots.criterion, model=plots.model)
        yield f"blocks {plots.name}, {plots.levels} levels, {plots.criterion}", "select", given
    for count, k in ((8, 16), (12, 24), (7, 20)):
        given = partial(dict, candidates=spaces.cube(count, 2), k=k, model="linear")
        yield f"ties 2^{count}, {k} runs", "select", given


def local_models() -> Iterator[Row]:
    rng = np.random.default_rng(0)
    bundles = rng.standard_normal((10_000, 3, 30))
    for k in (20, 60):
        for criterion in "DAE":
            given = partial(dict, candidates=bundles, k=k, criterion=criterion)
            yield f"bundles {k} runs, {criterion}", "select", given
    curve = Nonlinear(
        lambda t, e, m, h: e + m * t.x / (h + t.x), {"e": 0, "m": 1, "h": rng.uniform(10, 50, 100)}
    )
    given = partial(dict, candidates=phidesign.grid(x=range(151)), k=24, model=curve, replicates=True)
    yield "scenarios Emax", "select", given
    logistic = GLM(None, "binomial", 0.5 + rng.standard_normal((100, 8)) / 3)
    for criterion in "DA":
        given = partial(dict, candidates=pools.gaussian(2000, 8), k=20, criterion=criterion, model=logistic)
        yield f"scenarios logistic, {criterion}", "select", given
    logistic = GLM("linear", "binomial", [uniform(low, 6) for low in (-3, 4, 5, -6, -2.5)])
    cube = Space({name: Range(-1, 1) for name in "abcd"})
    yield "scenarios logistic in 4 ranges", "select", partial(dict, candidates=cube, k=16, model=logistic)


@cache
def rows() -> dict[str, Row]:
    return {row[0]: row for rows in (lists, factors, local_models) for row in rows()}


def serve() -> None:
    """The time is the processor's, which other work on the machine changes less than the clock's."""
    for line in sys.stdin:
        name, effort, seed = json.loads(line)
        _, function, keywords = rows()[name]
        given = (
            keywords() | {"threads": 1} | ({"effort": effort, "rng": seed} if function == "select" else {})
        )
        start = time.process_time()
        result = getattr(phidesign, function)(**given)
        print(json.dumps([time.process_time() - start, result.value, result.bound]), flush=True)


def compared(versions: Versions, name: str, effort: float, seconds: float) -> list[str]:
    """Three seeds at least, and as many as fit in the time. A first call warms up."""
    count = seconds / max(
        time for time, _, _ in versions.ask((name, effort / 10, 0)) + versions.ask((name, effort, 0))
    )
    found = np.array([versions.ask((name, effort, seed)) for seed in range(min(max(3, int(count)), 40))])
    ours, theirs = found.transpose(1, 2, 0)
    ratios = [np.median(ours[0] / theirs[0])]
    ratios += [
        math.exp(np.log(a / b).mean()) if b.all() else 1 for a, b in zip(ours[1:], theirs[1:], strict=True)
    ]
    return [
        name,
        len(found),
        f"{np.median(ours[0]):.3f}",
        f"{ratios[0]:.2f}",
        *(f"{ratio:.5f}" for ratio in ratios[1:]),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python")
    parser.add_argument("words", nargs="*")
    parser.add_argument("--effort", type=float, default=1)
    parser.add_argument("--seconds", type=float, default=1, help="each version's time on a quick row")
    options = parser.parse_args()
    versions = Versions([sys.executable, options.python], __spec__.name)
    names = [name for name in rows() if all(word in name for word in options.words)]
    print_table(
        ["call", "seeds", "seconds", "time", "value", "bound"],
        (compared(versions, name, options.effort, options.seconds) for name in names),
    )
    versions.close()


if __name__ == "__main__":
    serve() if sys.argv[1:] == ["--serve"] else main()
