"""Plates, strip plots and run orders, on one thread: `python -m bench.layouts PART`."""

import argparse
import json
import math
import multiprocessing
import os
import subprocess
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import phidesign
from phidesign import GLM, Blocks, grid

from bench import peers
from bench.report import peak_bytes, print_table, timed
from bench.spaces import SEEDS, SHARES, STANDING, printed_designs, standing
from tests.helpers.known_layouts import IN_OVENS, KNOWN, OVENS, both, cube, information, polynomial, two_way


class Case(NamedTuple):
    """Under D, with ratios of 1. A `drift` is a straight line through the units, in their order."""

    model: str
    factors: int
    units: pd.DataFrame
    blocks: list[Blocks]
    levels: tuple = (-1.0, 0.0, 1.0)
    drift: bool = False

    @property
    def names(self) -> list[str]:
        return list(cube(self.factors).factors)

    def value(self, points: np.ndarray) -> float:
        table = self.units.join(pd.DataFrame(points, columns=self.names))
        for level in self.blocks:
            assert (table.groupby(list(level.names))[list(level.hard)].nunique() == 1).all(axis=None)
        rows = polynomial(points, self.model)
        others = [np.vander(np.arange(len(rows)), 2)] * self.drift
        found = information(rows[:, self.drift :], table, self.blocks, others)
        return math.exp(-np.linalg.slogdet(found)[1] / len(found))

    def ours(self, **options) -> tuple[phidesign.Design, float]:
        options |= {
            "model": self.model,
            "blocks": self.blocks or None,
            "nuisance": "time" if self.drift else None,
        }
        return timed(
            phidesign.select, cube(self.factors, self.levels), units=self.units, threads=1, **options
        )

    def pyoptex(self, python: str, seconds: float) -> list[tuple[float, np.ndarray]]:
        blocks = [(self.units.groupby(list(own.names)).ngroup().tolist(), own.hard) for own in self.blocks]
        stated = {"names": self.names, "levels": self.levels, "model": self.model, "k": len(self.units)}
        stated |= {"blocks": blocks, "drift": self.drift, "seconds": seconds}
        command = [python, Path(__file__).with_name("pyoptex_layout.py"), json.dumps(stated)]
        output = subprocess.check_output(command, text=True, env=os.environ | peers.ONE_THREAD)
        return printed_designs(output.splitlines(), len(self.units))


def staggered(runs: int, size: int) -> pd.DataFrame:
    """The second hard factor is reset half-way between two resets of the first."""
    return pd.DataFrame({"row": np.arange(runs) // size, "column": (np.arange(runs) + size // 2) // size})


TWO = (-1.0, 1.0)
CASES = {
    "7 days × 4 times": Case("quadratic", 3, two_way(7, 4), both()),
    "plate of 4 × 6": Case("quadratic", 3, two_way(4, 6), both()),
    "96 wells, 1 hard by column": Case("quadratic", 5, two_way(8, 12), both(1, [], [0])),
    "384 wells": Case("quadratic", 6, two_way(16, 24), both()),
    "10 ovens × 3 batches, 2 hard": Case("quadratic", 5, OVENS, IN_OVENS),
    "strip plot of 4 × 8, 2 and 3 hard": Case(
        "interactions", 5, two_way(4, 8), both(1, [0, 1], [2, 3, 4]), TWO
    ),
    "strip plot of 6 × 8, 2 and 2 hard": Case("quadratic", 5, two_way(6, 8), both(1, [0, 1], [2, 3])),
    "staggered, 28 runs, 1 and 1 hard": Case("quadratic", 4, staggered(28, 4), both(1, [0], [1])),
    "staggered, 32 runs, 1 and 1 hard": Case("interactions", 6, staggered(32, 8), both(1, [0], [1]), TWO),
    "a drift through 30 runs": Case("quadratic", 4, grid(time=range(30)), [], drift=True),
}


def contest(python: str, seconds: float):
    for name, case in CASES.items():

        def ours(share: float, seed: int, case: Case = case) -> tuple[float, float]:
            design, taken = case.ours(time_limit=share * seconds, rng=seed)
            return taken, case.value(design.runs[case.names].to_numpy(float))

        designs = case.pyoptex(python, seconds)
        curve = np.median([[ours(share, seed) for seed in range(SEEDS)] for share in SHARES], axis=1)
        yield name, f"{case.model}, {case.factors} factors", *standing(curve, designs, case.value)


def known():
    for name, (solve, figure, goal) in KNOWN.items():
        found = [timed(solve, threads=1, rng=seed) for seed in range(SEEDS)]
        ours, efficiency, taken = np.median([(figure(own), own.efficiency, at) for own, at in found], axis=0)
        yield name, f"{abs(goal):.6f}", f"{abs(ours):.6f}", f"{efficiency:.1%}", f"{taken:.2f} s"
    found = [CASES["384 wells"].ours(rng=seed) for seed in range(SEEDS)]
    efficiency, taken = np.median([(design.efficiency, taken) for design, taken in found], axis=0)
    yield "384 wells, quadratic in 6 factors", "", "", f"{efficiency:.1%}", f"{taken:.2f} s"


def named():
    """In turns, so that both see the same machine."""
    for factors, plots, size, hard in [(3, 7, 4, []), (4, 10, 3, ["x0", "x1"]), (6, 12, 5, ["x0", "x1"])]:
        ways = [
            {"blocks": Blocks([size] * plots, hard=hard)},
            {"blocks": Blocks("row", hard=hard), "units": two_way(plots, size)},
        ]
        options = {"model": "quadratic", "threads": 1}
        found = [
            [timed(phidesign.select, cube(factors), **options, **way, rng=seed) for way in ways]
            for seed in range(SEEDS)
        ]
        ratios = [(one[0].value / other[0].value, one[1] / other[1]) for other, one in found]
        name = f"{factors} factors, {len(hard)} hard, {plots} × {size} runs"
        yield name, *(f"{ratio:.3f}" for ratio in np.median(ratios, axis=0))


def _patients(count: int) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    return pd.DataFrame({"age": rng.uniform(20, 80, count), "sex": rng.choice(["f", "m"], count)})


def _plates(count: int) -> dict:
    units = grid(plate=range(count), row=range(8), column=range(12))
    return {"units": units, "blocks": [Blocks(["plate", "row"]), Blocks(["plate", "column"])]}


COUNTS = {"model": GLM("linear", "poisson", [0, 0.3, 0.2, 0.1])}
ARMS, SURFACE = grid(arm=list("abc")), {"model": "quadratic"}
# The candidates and keywords, at a scale of 1 or 10.
GROWING = {
    "one plate, with more columns": lambda by: (
        cube(6),
        SURFACE | {"units": two_way(16, 24 * by), "blocks": both()},
    ),
    "a field, longer and wider": lambda by: (
        cube(6),
        SURFACE | {"units": two_way(round(48 * by**0.5), round(80 * by**0.5)), "blocks": both()},
    ),
    "plates, each with its rows and columns": lambda by: (cube(6), SURFACE | _plates(40 * by)),
    "the same, with counts": lambda by: (cube(3), COUNTS | _plates(40 * by)),
    "subjects × 4 periods": lambda by: (
        ARMS,
        {"model": "arm", "units": two_way(2500 * by, 4), "blocks": both(math.inf)},
    ),
    "patients, with a nuisance": lambda by: (
        ARMS,
        {"model": "arm", "units": _patients(10_000 * by), "nuisance": "age + sex"},
    ),
    "patients, with `arm * age`": lambda by: (ARMS, {"model": "arm * age", "units": _patients(400 * by)}),
}


def _grown(name: str, scale: int) -> tuple[int, float, int]:
    """In a process of its own, after a small call that loads what any call needs."""
    CASES["plate of 4 × 6"].ours(effort=0.01)
    candidates, options = GROWING[name](scale)
    before = peak_bytes()
    design = phidesign.select(candidates, **options, threads=1, rng=0)
    return len(options["units"]), design.seconds, peak_bytes() - before


def memory():
    for name in GROWING:
        found = []
        for scale in (1, 10):
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
                found.append(process.submit(_grown, name, scale).result())
        cells = (f"{units:,} in {seconds:.1f} s and {added / 1e6:.1f} MB" for units, seconds, added in found)
        yield name, *cells, f"{found[1][2] / found[0][2]:.1f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["peers", "known", "named", "memory"])
    parser.add_argument("--seconds", type=float, default=10, help="the peer's time on each row")
    parser.add_argument(
        "--pyoptex", metavar="PYTHON", default="python", help="an interpreter that has pyoptex"
    )
    options = parser.parse_args()
    CASES["plate of 4 × 6"].ours(effort=0.01)
    tables = {
        "peers": (["layout", "model", *STANDING], contest(options.pyoptex, options.seconds)),
        "known": (["layout", "known", "ours", "efficiency", "time"], known()),
        "named": (["blocks", "value, by name / by size", "time, by name / by size"], named()),
        "memory": (["layout", "units", "ten times as many", "ratio of memory"], memory()),
    }
    print_table(*tables[options.part])


if __name__ == "__main__":
    main()
