"""Designs from factors, beside pyoptex and skpr on one thread: `python -m bench.spaces`.

With `known` it times the published designs instead, and with `large` a quadratic in 30 factors.
"""

import argparse
import os
import resource
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import phidesign

from bench import peers
from bench.problems import Problem
from bench.report import print_table, timed
from tests.helpers import oracles, pools, spaces

SHARES = (0.001, 0.003, 0.01, 0.03, 0.1)
SEEDS = 5
TIE = 1 + 1e-9
STANDING = ["ours / its, in 1/100 of its time", "in 1/10", "its time to that value", "our time to it"]
MODELS = {
    "linear": pools.linear,
    "interactions": lambda x: pools.interactions(x, 2),
    "quadratic": pools.quadratic,
}


class Case(NamedTuple):
    """The peers have so many `levels`. We have the whole range where they have many, and for I."""

    model: str
    factors: int
    levels: int
    k: int
    criterion: str

    @property
    def continuous(self) -> bool:
        return self.levels > 3 or self.criterion == "I"

    def value(self, points: np.ndarray) -> float:
        rows = MODELS[self.model](points)
        if self.criterion == "D":
            return oracles.value(rows, 0)
        return spaces.mean_variance(rows, self.factors)


CASES = [
    *(Case("quadratic", 3, 21, 14, criterion) for criterion in "DI"),
    *(Case("quadratic", 5, 21, 30, criterion) for criterion in "DI"),
    *(Case("quadratic", 7, 3, 45, criterion) for criterion in "DI"),
    *(Case("quadratic", 10, 3, 80, criterion) for criterion in "DI"),
    Case("interactions", 12, 2, 90, "D"),
    Case("linear", 20, 2, 24, "D"),
    Case("linear", 21, 2, 22, "D"),
]


def printed_designs(lines: list[str], k: int) -> list[tuple[float, np.ndarray]]:
    """From a peer's lines of the form "design <seconds> <settings>"."""
    found = [line.split()[1:] for line in lines if line.startswith("design")]
    return [(float(own[0]), np.array(own[1:], dtype=float).reshape(k, -1)) for own in found]


def standing(
    curve: np.ndarray, designs: list[tuple[float, np.ndarray]], value: Callable[[np.ndarray], float]
) -> list[str]:
    """The cells under `STANDING`, from our time and value at each of the `SHARES`, and a peer's designs."""
    values = np.array([value(points) for _, points in designs])
    best = values.min()
    moment, reached = designs[np.argmax(values <= best * TIE)][0], curve[curve[:, 1] <= best * TIE, 0]
    ratios = [curve[SHARES.index(share), 1] / best for share in (0.01, 0.1)]
    return [
        *(f"{ratio:.4f}" if ratio <= TIE else f"**{ratio:.5f}**" for ratio in ratios),
        f"{moment:.2f} s",
        f"{reached.min():.3f} s" if len(reached) else "**never**",
    ]


def pyoptex_designs(case: Case, python: str, seconds: float) -> list[tuple[float, np.ndarray]]:
    settings = [case.factors, case.levels, case.model, case.k, case.criterion, seconds]
    command = [python, Path(__file__).with_name("pyoptex_peer.py"), *map(str, settings)]
    output = subprocess.run(
        command, capture_output=True, text=True, env=os.environ | peers.ONE_THREAD, check=True
    )
    return printed_designs(output.stdout.splitlines(), case.k)


def skpr_designs(case: Case, seconds: float) -> list[tuple[float, np.ndarray]]:
    """It needs a list, so it gets five levels where 21 would be too many."""
    levels = case.levels if case.levels**case.factors <= 10_000 else min(case.levels, 5)
    if case.model != "quadratic" or levels**case.factors > 10_000 or not peers.installed("skpr"):
        return []
    points = pools.cube(levels, case.factors)
    problem = Problem(lambda: pools.quadratic(points), case.k, True, (case.factors, 2))
    found = peers.designs("skpr", problem, problem.rows(), case.criterion, seconds, 1)[0]
    return [(moment, points[indices]) for moment, indices in found]


def contest(case: Case, python: str | None, seconds: float):
    space = spaces.cube(case.factors, None if case.continuous else case.levels)

    def ours(share: float, seed: int) -> tuple[float, float]:
        options = {"model": case.model, "time_limit": share * seconds, "threads": 1, "rng": seed}
        design, taken = timed(phidesign.select, space, case.k, case.criterion, **options)
        return taken, case.value(design.runs.to_numpy(float))

    found = {
        "pyoptex": pyoptex_designs(case, python, seconds) if python else [],
        "skpr": skpr_designs(case, seconds),
    }
    curve = np.median([[ours(share, seed) for seed in range(SEEDS)] for share in SHARES], axis=1)
    for peer, designs in found.items():
        if designs:
            name = f"{case.model}, {case.factors} factors, {case.k} runs"
            yield [name, case.criterion, peer, *standing(curve, designs, case.value)]


def known():
    """At the default effort."""
    cases = [(Case("quadratic", *own[:4]), own[4]) for own in spaces.KNOWN_QUADRATICS]
    cases += [(Case("linear", factors, 2, k, "D"), value) for factors, k, value in spaces.KNOWN_SCREENS]
    for case, value in cases:
        space, options = spaces.cube(case.factors, case.levels), {"model": case.model, "threads": 1}
        found = [
            timed(phidesign.select, space, case.k, case.criterion, **options, rng=own) for own in range(SEEDS)
        ]
        ours = np.median([case.value(design.runs.to_numpy(float)) for design, _ in found])
        yield (
            f"{case.model}, {case.factors} factors, {case.k} runs",
            case.levels or "any",
            case.criterion,
            f"{ours * value if case.criterion == 'D' else ours / value:.5f}",
            f"{np.median([design.efficiency for design, _ in found]):.1%}",
            f"{np.median([taken for _, taken in found]):.2f} s",
        )


def large() -> None:
    space, designs = spaces.cube(30), []

    def rows():
        for threads in (2, 1):
            design, taken = timed(phidesign.select, space, 600, model="quadratic", threads=threads, rng=0)
            designs.append(design)
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
                1e6 if sys.platform == "darwin" else 1e3
            )
            yield (
                threads,
                f"{taken:.1f} s",
                f"{peak:.0f} MB",
                f"{1 / design.value:.2f}",
                f"{design.efficiency:.2%}",
            )

    print_table(["threads", "time", "peak memory so far", "det(Y)^(1/d)", "certified efficiency"], rows())
    print("The same design:", designs[0].runs.equals(designs[1].runs))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=["peers", "known", "large"], default="peers")
    parser.add_argument("--seconds", type=float, default=10, help="each peer's time on each row")
    parser.add_argument("--pyoptex", metavar="PYTHON", help="an interpreter that has pyoptex")
    options = parser.parse_args()
    phidesign.select(spaces.cube(2), 6, model="quadratic", effort=0.01)
    if options.part == "large":
        return large()
    if options.part == "known":
        return print_table(["problem", "levels", "criterion", "ours / known", "efficiency", "time"], known())
    rows = (row for case in CASES for row in contest(case, options.pyoptex, options.seconds))
    return print_table(["problem", "criterion", "peer", *STANDING], rows)


if __name__ == "__main__":
    main()
