"""The alias and G criteria beside skpr, on one thread: `python -m bench.criteria`.

With `known` it times the published designs for screening and for the other criteria instead.
"""

import argparse
import os
import subprocess
from pathlib import Path
from typing import NamedTuple

import numpy as np
import phidesign

from bench import peers
from bench.report import print_table, timed
from bench.spaces import MODELS, SEEDS, SHARES, TIE, printed_designs
from tests.helpers import known_screening, oracles, pools, spaces

# skpr's own default.
KEEP = 0.8


class Case(NamedTuple):
    model: str
    factors: int
    levels: int
    k: int
    criterion: str

    def measures(self, points: np.ndarray) -> tuple[float, float]:
        """D; and the largest variance on the grid, or the sum of squares of the main effects' aliases."""
        rows = MODELS[self.model](points)
        if (value := oracles.value(rows, 0)) == np.inf:
            return value, value
        if self.criterion == "Alias":
            return value, known_screening.alias_size(points)
        grid = MODELS[self.model](pools.cube(self.levels, self.factors))
        return value, float(np.sum(grid @ np.linalg.inv(rows.T @ rows) * grid, axis=1).max())


CASES = [
    *(
        Case("linear", factors, 2, k, "Alias")
        for factors, k in ((5, 12), (6, 12), (7, 12), (8, 14), (9, 16), (10, 20), (11, 18))
    ),
    *(
        Case("quadratic", factors, levels, k, "G")
        for factors, levels, k in ((2, 5, 9), (2, 21, 12), (3, 5, 14), (4, 3, 20), (4, 5, 20), (5, 3, 30))
    ),
]


def skpr_designs(case: Case, seconds: float) -> list[tuple[float, np.ndarray]]:
    settings = [case.factors, case.levels, case.model, case.k, case.criterion, seconds, KEEP]
    command = ["Rscript", Path(__file__).with_suffix(".R"), *map(str, settings)]
    output = subprocess.run(
        command, capture_output=True, text=True, env=os.environ | peers.ONE_THREAD, check=True
    )
    return printed_designs(output.stdout.splitlines(), case.k)


def contest(case: Case, seconds: float) -> list[str]:
    """An alias design counts only if it keeps its share of the best D that either side found."""
    space, criterion = (
        spaces.cube(case.factors, case.levels),
        "G" if case.criterion == "G" else phidesign.Alias(KEEP),
    )
    best = phidesign.select(space, case.k, model=case.model, rng=0).value

    def ours(share: float, seed: int) -> tuple[float, ...]:
        options = {"model": case.model, "time_limit": share * seconds, "threads": 1, "rng": seed}
        design, taken = timed(phidesign.select, space, case.k, criterion, **options)
        return taken, *case.measures(design.runs.to_numpy(float))

    theirs = np.array([(moment, *case.measures(points)) for moment, points in skpr_designs(case, seconds)])
    every = np.array([[ours(share, seed) for seed in range(SEEDS)] for share in SHARES])
    most = min(best, theirs[:, 1].min()) / KEEP * TIE if case.criterion == "Alias" else np.inf
    for found in (theirs, every):
        found[found[..., 1] > most, 2] = np.inf
    goal, curve = theirs[:, 2].min() * TIE + 1e-12, np.median(every, axis=1)
    reached, hundredth = curve[curve[:, 2] <= goal, 0], curve[SHARES.index(0.01), 2]
    return [
        f"{case.model}, {case.factors} factors at {case.levels} levels, {case.k} runs",
        case.criterion.replace("Alias", "alias"),
        f"{round(theirs[:, 2].min(), 9):.4g}",
        f"{round(hundredth, 9):.4g}" if hundredth <= goal else f"**{hundredth:.4g}**",
        f"{theirs[np.argmax(theirs[:, 2] <= goal), 0]:.2f} s",
        f"{reached.min():.3f} s" if len(reached) else "**never**",
    ]


def known():
    """At the default effort."""
    for row in known_screening.ROWS:
        found = [timed(row.solve, seed, threads=1) for seed in range(SEEDS)]
        ours, seconds = np.median([(row.figure(design), taken) for design, taken in found], axis=0)
        yield (
            row.name,
            f"{row.known:.8g}",
            f"{ours:.8g}" if row.is_met(ours) else f"**{ours:.8g}**",
            f"{seconds:.2f} s",
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=["peers", "known"], default="peers")
    parser.add_argument("--seconds", type=float, default=10, help="skpr's time on each row")
    options = parser.parse_args()
    phidesign.select(spaces.cube(2), 6, "G", model="quadratic", effort=0.01)
    if options.part == "known":
        return print_table(["problem", "known", "ours", "time"], known())
    if not peers.installed("skpr"):
        raise SystemExit("This needs R, with skpr installed.")
    header = [
        "problem",
        "criterion",
        "skpr's",
        f"ours, in {options.seconds / 100:g} s",
        "its time to its value",
        "our time to it",
    ]
    return print_table(header, (contest(case, options.seconds) for case in CASES))


if __name__ == "__main__":
    main()
