"""Blocks beside other features, and limits in a space, on one thread: `python -m bench.combinations`.

Each design in blocks is set beside the best that two steps give: choose the runs without blocks, and then
share them out among the blocks.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import phidesign
import scipy.stats
from phidesign import GLM, Blocks, Budget, Nonlinear, Quota, Range, Space

from bench.report import print_table, timed

OPTIONS = {"rng": 0, "threads": 1}
DAYS = Blocks([4] * 6)
CUBE = phidesign.grid(**{name: np.linspace(-1, 1, 5) for name in "abc"})
COST = Budget(lambda table: 4 + 2 * table.a + table.b, 80)


def emax(table: pd.DataFrame, base: float, effect: float, half: float) -> pd.Series:
    return base + effect * table.dose / (half + table.dose)


def in_blocks() -> Iterator[tuple[str, pd.DataFrame, Blocks, dict[str, Any]]]:
    quadratic = {"model": "quadratic"}
    yield "three included runs", CUBE, DAYS, quadratic | {"include": [31, 62, 93]}
    yield "a budget", CUBE, DAYS, quadratic | {"constraints": [COST]}
    yield "a quota", CUBE, DAYS, quadratic | {"constraints": [Quota("a", at_least=3)]}
    logistic = GLM("linear", "binomial", [0.5, 2, -1, 1])
    yield "a logistic model", CUBE, Blocks([2] * 12, 4), {"model": logistic}
    counts = GLM("linear", "poisson", [1, 1, -1, 0.5])
    yield "counts, in fixed blocks", CUBE, Blocks([3] * 8, math.inf), {"model": counts}
    doses = phidesign.grid(dose=range(0, 151, 5))
    for name, half, scenarios in (
        ("an Emax curve", 25, None),
        ("an Emax curve, 30 scenarios", scipy.stats.loguniform(5, 100), 30),
    ):
        curve = Nonlinear(emax, {"base": 0, "effect": 1, "half": half}, scenarios=scenarios)
        yield name, doses, Blocks([2] * 12, 4), {"model": curve}


def beside_two_steps(name: str, table: pd.DataFrame, blocks: Blocks, keywords: dict[str, Any]) -> list[str]:
    keywords = keywords | {"replicates": True}
    design, seconds = timed(phidesign.select, table, blocks=blocks, **keywords, **OPTIONS)
    chosen = phidesign.select(table, sum(blocks.sizes), **keywords, **OPTIONS)
    # As caps, the counts of the chosen runs leave only their blocks to choose.
    shared = phidesign.select(table, blocks=blocks, **keywords | {"replicates": chosen.counts}, **OPTIONS)
    return [name, f"{seconds:.2f}", f"{design.efficiency:.1%}", f"{design.value / shared.value:.1%}"]


def in_spaces() -> Iterator[tuple[str, dict[str, Any]]]:
    yield "a budget, 24 runs", {"k": 24, "constraints": [COST]}
    yield "a budget, any number of runs", {"constraints": [COST]}
    yield "a quota, 24 runs", {"k": 24, "constraints": [Quota("kind", at_most={"q": 6})]}
    yield "a budget, in 6 whole plots", {"blocks": Blocks([4] * 6, hard=["a"]), "constraints": [COST]}


def beside_a_grid(name: str, keywords: dict[str, Any]) -> list[str]:
    cells = [name]
    values = []
    for step in (None, 0.25):
        space = Space({factor: Range(-1, 1, step) for factor in "abc"}, kind=["p", "q"])
        design, seconds = timed(phidesign.select, space, model="quadratic", **keywords, **OPTIONS)
        cells += [f"{seconds:.2f}", f"{design.efficiency:.1%}"]
        values.append(design.value)
    return [*cells, f"{values[0] / values[1]:.1%}"]


def main() -> None:
    print_table(
        ["24 runs in blocks, with", "seconds", "efficiency at least", "efficiency of two steps"],
        (beside_two_steps(*case) for case in in_blocks()),
    )
    header = ["a quadratic in a continuous space, with", "seconds", "efficiency at least"]
    header += ["seconds with 9 levels", "efficiency at least", "efficiency of 9 levels beside no steps"]
    print_table(header, (beside_a_grid(*case) for case in in_spaces()))


if __name__ == "__main__":
    main()
