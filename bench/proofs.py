"""The time to a proof: `python -m bench.proofs scip named reach rank`, or any of those."""

import argparse
import math
from functools import partial
from unittest import mock

import numpy as np
import phidesign
from phidesign._bounds.relaxation.rank import RankRelaxation

from bench.problems import PROBLEMS, Problem
from bench.report import print_table, timed
from tests.helpers import pools

SCIP_SECONDS, SCIP_MEGABYTES = 30, 4000
NAMED = [
    *[
        (name, PROBLEMS[name], criterion)
        for name in ("diabetes", "gauss-1k")
        for criterion in ("D", "A", 4, "E")
    ],
    ("linear on 2⁶", Problem(lambda: pools.linear(pools.cube(2, 6)), 10, True), "D"),
    ("quadratic on 3⁴", Problem(lambda: pools.quadratic(pools.cube(3, 4)), 20, True), "D"),
    ("graph of 10 nodes", Problem(lambda: pools.complete_graph(10), 15), "A"),
]


def drawn(n: int, *, correlated: bool = False) -> tuple[np.ndarray, int, np.ndarray]:
    """Rows, k and caps, after the recipe of Hendrych, Besançon and Pokutta."""
    rng, d = np.random.default_rng([n, correlated]), n // 10
    k, mixing = 3 * d // 2, rng.random((d, d))
    rows = rng.standard_normal((n, d)) @ mixing + rng.standard_normal(d) if correlated else rng.random((n, d))
    return rows, k, rng.integers(1, k // 3, n, endpoint=True)


def prove(rows: np.ndarray, k: int, criterion: float | str, **keywords) -> tuple[phidesign.Design, float]:
    return timed(phidesign.select, rows, k, criterion, **{"threads": 1} | keywords, prove=True, rng=0)


def quickest(call, *arguments, **keywords) -> tuple[phidesign.Design, float]:
    return min((call(*arguments, **keywords) for _ in range(5)), key=lambda result: result[1])


def outcome(design: phidesign.Design, seconds: float) -> str:
    return f"{seconds:.2f}" if design.status == "optimal" else f"{design.efficiency:.2%} after {seconds:.0f}"


def scip(rows: np.ndarray, k: int, caps: np.ndarray, criterion: str, value: float) -> tuple[float, float]:
    """Its bound and time on Sagnol and Harman's cone programs. It is told that `value` can be reached."""
    from pyscipopt import Model, log, quicksum

    model, (n, d) = Model(), rows.shape
    runs = [model.addVar(vtype="I", ub=int(cap)) for cap in caps]
    model.addCons(quicksum(runs) == k)
    # Coefficient j is estimated by Σ z_ij y_i, whose variance is Σ z_ij² / x_i.
    z = [[model.addVar(lb=None) for _ in range(d)] for _ in range(n)]
    parts = [[model.addVar() for _ in range(d)] for _ in range(n)]
    scales = [model.addVar(lb=1e-9) if criterion == "D" else 1 for _ in range(d)]
    for j in range(d):
        for i in range(n):
            model.addCons(z[i][j] * z[i][j] <= parts[i][j] * runs[i])
        for a in range(j + 1 if criterion == "D" else d):
            model.addCons(quicksum(rows[i, a] * z[i][j] for i in range(n)) == (scales[j] if a == j else 0))
    variances, goal = [quicksum(own[j] for own in parts) for j in range(d)], model.addVar(lb=None)
    if criterion == "D":
        for variance, scale in zip(variances, scales, strict=True):
            model.addCons(variance <= scale)
        model.addCons(goal >= -quicksum(map(log, scales)) / d)
    else:
        model.addCons(goal * value >= quicksum(variances) / d)
    model.setObjective(goal)
    model.setObjlimit((math.log(value) if criterion == "D" else 1) + 1e-4)
    model.setParams({"limits/time": SCIP_SECONDS, "limits/memory": SCIP_MEGABYTES, "limits/gap": 1e-6})
    model.hideOutput()
    seconds = timed(model.optimize)[1]
    bound = model.getDualbound()
    return math.exp(min(bound, 700)) if criterion == "D" else max(bound, 0) * value, seconds


def beside_scip():
    for n, correlated in [(30, False), (50, False), (50, True), (80, False), (120, False), (120, True)]:
        rows, k, caps = drawn(n, correlated=correlated)
        for criterion in "DA":
            design, seconds = quickest(prove, rows, k, criterion, replicates=caps)
            both = quickest(prove, rows, k, criterion, replicates=caps, threads=2)[1]
            bound, theirs = scip(rows, k, caps, criterion, design.value)
            done = theirs < SCIP_SECONDS and abs(bound / design.value - 1) < 1e-3
            yield (
                f"{n} × {n // 10}, {'correlated' if correlated else 'uniform'}, k = {k}",
                criterion,
                f"{design.proof.nodes:,}",
                outcome(design, seconds),
                f"{seconds / both:.2f}",
                f"{theirs:.1f}" if done else f"{bound / design.value:.0%} after {theirs:.0f}",
                f"{'' if done else '> '}{theirs / seconds:.0f}",
            )


def named():
    for name, problem, criterion in NAMED:
        design, seconds = prove(problem.rows(), problem.k, criterion, replicates=problem.replicates)
        plain = f"{design.relaxation.bound / design.value:.2%}"
        yield name, problem.k, criterion, plain, f"{design.proof.nodes:,}", outcome(design, seconds)


def reach():
    for n in (100, 120, 140, 160, 200):
        rows, k, caps = drawn(n)
        yield f"{n} × {n // 10}, k = {k}", *(outcome(*prove(rows, k, own, replicates=caps)) for own in "DA")


def few_runs():
    """The baseline is the same call without the bound."""
    rows = pools.gaussian(2000, 40)
    best = partial(quickest, timed, phidesign.select, rows, 10, rng=0, threads=1)
    for prior in (0.001, 0.01, 0.1, 1):
        design, seconds = best(prior=prior)
        with mock.patch.object(RankRelaxation, "of", return_value=None):
            plain, baseline = best(prior=prior)
        yield prior, f"{plain.efficiency:.2%}", f"{design.efficiency:.2%}", f"{seconds / baseline:.2f}"


TABLES = {
    "scip": (
        ["problem", "criterion", "nodes", "ours, s", "gain on 2 threads", "SCIP, s", "ratio"],
        beside_scip,
    ),
    "named": (["problem", "k", "criterion", "without a tree", "nodes", "s"], named),
    "reach": (["problem", "D, s", "A, s"], reach),
    "rank": (["prior", "relaxation", "rank bound", "time ratio"], few_runs),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="+", choices=TABLES)
    prove(pools.complete_graph(6), 8, "D")
    for header, rows_of in (TABLES[name] for name in parser.parse_args().tables):
        print_table(header, rows_of())
