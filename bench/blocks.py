"""Split plots, beside pyoptex and skpr on one thread: `python -m bench.blocks`.

With `known` it times the published designs instead.
"""

import argparse
import os
import subprocess
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import phidesign

from bench import peers
from bench.report import print_table, timed
from bench.spaces import MODELS, SEEDS, SHARES, STANDING, printed_designs, standing
from tests.helpers import blocked, oracles, spaces

# skpr needs a list, and with a longer one than this it makes no design in the time.
MOST_SKPR_ROWS = 10_000


class Case(NamedTuple):
    """The first factors are the hard ones. Everyone has the same `levels`, and I is a mean over the cube."""

    model: str
    factors: int
    hard: int
    plots: int
    size: int
    levels: int | None
    criterion: str

    @property
    def name(self) -> str:
        kinds = f"{self.hard} hard and {self.factors - self.hard} easy factors"
        return f"{self.model}, {kinds}, {self.plots} × {self.size} runs"

    def value(self, points: np.ndarray) -> float:
        sizes = [[self.size] * self.plots]
        plots = points.reshape(self.plots, self.size, -1)[:, :, : self.hard]
        assert (plots == plots[:, :1]).all()
        rows = blocked.whitened(MODELS[self.model](points), sizes, [1])
        return oracles.value(rows, 0) if self.criterion == "D" else spaces.mean_variance(rows, self.factors)

    def ours(self, **options) -> tuple[phidesign.Design, float]:
        space = spaces.cube(self.factors, self.levels)
        hard = list(space.factors)[: self.hard]
        options |= {"model": self.model, "blocks": phidesign.Blocks([self.size] * self.plots, hard=hard)}
        if self.criterion == "I" and self.levels:
            target = blocked.cube_target(self.factors)
            return timed(phidesign.select, space, criterion="A", target=target, threads=1, **options)
        return timed(phidesign.select, space, criterion=self.criterion, threads=1, **options)


CASES = [
    Case("quadratic", 3, 1, 9, 3, 3, "D"),
    Case("quadratic", 4, 2, 10, 3, 3, "D"),
    Case("quadratic", 4, 2, 10, 3, 3, "I"),
    Case("quadratic", 4, 2, 10, 3, 21, "D"),
    Case("quadratic", 5, 1, 6, 8, 3, "I"),
    Case("quadratic", 6, 2, 12, 5, 3, "D"),
    Case("quadratic", 7, 3, 16, 4, 3, "I"),
    Case("interactions", 8, 3, 12, 4, 2, "D"),
    Case("quadratic", 8, 2, 10, 10, 3, "D"),
    Case("quadratic", 8, 3, 20, 5, 3, "I"),
]


def peer_designs(case: Case, program: list, seconds: float) -> list[tuple[float, np.ndarray]]:
    """A peer that overruns its time threefold is stopped."""
    k = case.plots * case.size
    settings = [case.factors, case.levels, case.model, k, case.criterion, seconds, case.hard, case.size]
    command, environment = [str(part) for part in program + settings], os.environ | peers.ONE_THREAD
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as process:
        with suppress(subprocess.TimeoutExpired):
            process.communicate(timeout=3 * seconds + 20)
        process.kill()
        output = process.communicate()[0]
    return printed_designs(output.split("\n")[:-1], k)


def contest(case: Case, python: str | None, seconds: float):
    def ours(share: float, seed: int) -> tuple[float, float]:
        design, taken = case.ours(time_limit=share * seconds, rng=seed)
        return taken, case.value(design.runs.to_numpy(float))

    programs = {"pyoptex": [python, Path(__file__).with_name("pyoptex_peer.py")]} if python else {}
    if peers.installed("skpr") and case.levels**case.factors <= MOST_SKPR_ROWS:
        programs["skpr"] = ["Rscript", Path(__file__).with_name("split_plot.R")]
    found = {peer: peer_designs(case, program, seconds) for peer, program in programs.items()}
    curve = np.median([[ours(share, seed) for seed in range(SEEDS)] for share in SHARES], axis=1)
    for peer, designs in found.items():
        cells = standing(curve, designs, case.value) if designs else ["no design", "", "", ""]
        yield [case.name, case.levels, case.criterion, peer, *cells]


def known():
    """At the default effort."""
    for *settings, value in blocked.KNOWN:
        case = Case("quadratic", *settings)
        found = [case.ours(rng=seed) for seed in range(SEEDS)]
        ours = np.median([case.value(design.runs.to_numpy(float)) for design, _ in found])
        yield (
            case.name,
            case.levels or "any",
            case.criterion,
            f"{ours * value if case.criterion == 'D' else ours / value:.5f}",
            f"{np.median([design.efficiency for design, _ in found]):.1%}",
            f"{np.median([taken for _, taken in found]):.2f} s",
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=["peers", "known"], default="peers")
    parser.add_argument("--seconds", type=float, default=10, help="each peer's time on each row")
    parser.add_argument("--pyoptex", metavar="PYTHON", help="an interpreter that has pyoptex")
    options = parser.parse_args()
    CASES[0].ours(effort=0.01)
    if options.part == "known":
        return print_table(["problem", "levels", "criterion", "ours / known", "efficiency", "time"], known())
    rows = (row for case in CASES for row in contest(case, options.pyoptex, options.seconds))
    return print_table(["problem", "levels", "criterion", "peer", *STANDING], rows)


if __name__ == "__main__":
    main()
