"""What constraints cost, and budgets beside OptimalDesign's od_RC: `python -m bench.constraints`."""

import math
from collections.abc import Iterator

import numpy as np
import phidesign
from phidesign import Budget, Quota

from bench import peers
from bench.problems import PROBLEMS, Problem
from bench.report import print_table, timed
from tests.helpers import oracles, pools

# On larger pools od_RC spends all its time on its first ascent, and the comparison would say little.
BUDGETED = {
    "gauss-100": Problem(lambda: pools.gaussian(100, 6), 15),
    "quadratic-3^3": Problem(lambda: pools.quadratic(pools.cube(3, 3)), 16, True),
    **{name: PROBLEMS[name] for name in ("quadratic-3^5", "two-way-2^7", "graph-20")},
}
OUR_SECONDS, THEIR_SHARE = 0.5, 10


def costs_of(rows: np.ndarray, seed: int) -> np.ndarray:
    """Of mean 1. Informative rows tend to be dear, so that there is something to trade."""
    costs = np.linalg.norm(rows, axis=1) * np.random.default_rng(seed).lognormal(0, 0.5, len(rows))
    return costs / costs.mean()


def overhead() -> Iterator[list[str]]:
    rows, k = PROBLEMS["gauss-10k"].rows(), PROBLEMS["gauss-10k"].k
    groups = np.random.default_rng(0).integers(10, size=len(rows))
    constraints = [
        Budget(costs_of(rows, 1), 50),
        Budget(costs_of(rows, 2), 55),
        Quota(groups, at_least=5, at_most=7),
    ]
    for name, p in {"D": 0, "A": 1, "p = 4": 4, "E": math.inf}.items():
        seconds = [
            [
                timed(phidesign.select, rows, k, p, constraints=given, rng=seed, threads=1)[1]
                for given in ((), constraints)
            ]
            for seed in range(5)
        ]
        without, within = np.median(seconds, axis=0)
        yield [name, f"{without:.2f} s", f"{within:.2f} s", f"{within / without:.1f}×"]


def beside_od_rc() -> Iterator[list[str]]:
    for name, problem in BUDGETED.items():
        rows = problem.rows()
        budget = Budget(costs_of(rows, 1), problem.k)
        options = {"constraints": [budget], "replicates": problem.replicates}
        for criterion, p in {"D": 0, "A": 1}.items():
            ours = [
                phidesign.select(rows, None, p, **options, time_limit=OUR_SECONDS, rng=seed, threads=1)
                for seed in range(3)
            ]
            value, seconds = np.median([[oracles.value(rows[d.indices], p), d.seconds] for d in ours], axis=0)
            bound = phidesign.relax(rows, None, p, **options).bound
            runs, spent = peers.budgeted_design(problem, rows, budget.costs, criterion, THEIR_SHARE * seconds)
            theirs = oracles.value(rows[runs], p)
            yield [
                name,
                criterion,
                f"{bound / value:.2%}, {seconds:.1f} s",
                f"{bound / theirs:.2%}, {spent:.1f} s",
                f"{value / theirs:.4f}",
            ]


if __name__ == "__main__":
    print_table(["criterion", "k alone", "with constraints", "ratio"], overhead())
    if peers.installed("OptimalDesign"):
        print_table(["problem", "criterion", "phidesign", "od_RC", "our value / its"], beside_od_rc())
