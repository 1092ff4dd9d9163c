"""Small calls, the swap scan, two threads and the relaxation for E: `python -m bench.overhead [PYTHON]`.

PYTHON is an interpreter with another version of phidesign, as a baseline. The two take turns at each job, and
every figure is a median over those turns.
"""

import json
import math
import subprocess
import sys
from collections.abc import Callable, Iterator
from functools import cache

import numpy as np
import phidesign
from threadpoolctl import threadpool_limits

from bench.problems import PROBLEMS
from bench.report import print_table, timed
from tests.helpers import paper, pools

# For each entry of the swap table: its update, the ratio of determinants and, for a trace, the change.
FLOPS = {"D": 7, "A": 22}
SLOTS, COLUMNS, TERMS = 60, 400, 30
EPS = 0.1


def mean_seconds(function: Callable[[int], object], seeds: int) -> float:
    return timed(lambda: [function(seed) for seed in range(seeds)])[1] / seeds


@cache
def rows_of(name: str) -> np.ndarray:
    return PROBLEMS[name].rows()


@cache
def relaxed(k: int, p: float) -> tuple[np.ndarray, phidesign.Relaxation]:
    rows = pools.gaussian(400, 20)
    return rows, phidesign.relax(rows, k, p)


def exchange(k: int, p: float) -> float:
    rows, relaxation = relaxed(k, p)
    return mean_seconds(
        lambda seed: phidesign.randomized_exchange(rows, k, p, EPS, relaxation=relaxation, rng=seed), 10
    )


def transcription(k: int, p: float) -> float:
    rows, relaxation = relaxed(k, p)
    with threadpool_limits(1):
        return mean_seconds(
            lambda seed: paper.Exchange(rows, relaxation.weights, p, EPS, np.random.default_rng(seed)).run(),
            10,
        )


def least_select(criterion: str) -> float:
    rows = pools.quadratic(pools.cube(3, 3))
    return mean_seconds(lambda seed: phidesign.select(rows, 14, criterion, effort=0.001, rng=seed), 10)


def scan(criterion: str) -> float:
    rows, weighting = (
        pools.gaussian(COLUMNS, TERMS) / math.sqrt(SLOTS),
        np.eye(TERMS)[: TERMS * (criterion == "A")],
    )
    return core().TableProbe(rows, np.arange(SLOTS), np.zeros(TERMS), weighting).time_scan(500) / 500


def peak() -> float:
    return core().peak_flops(10**6)


def core():
    return sys.modules[f"phidesign._core_{phidesign.instruction_set}"]


def select(name: str, criterion: str, effort: float, threads: int) -> float:
    problem = PROBLEMS[name]
    options = {"replicates": problem.replicates, "effort": effort, "threads": threads}
    return mean_seconds(
        lambda seed: phidesign.select(rows_of(name), problem.k, criterion, rng=seed, **options), 3
    )


def relax(criterion: str) -> float:
    return timed(phidesign.relax, rows_of("gauss-100k"), PROBLEMS["gauss-100k"].k, criterion)[1]


JOBS = {job.__name__: job for job in (exchange, transcription, least_select, scan, peak, select, relax)}


def serve() -> None:
    for line in sys.stdin:
        name, *arguments = json.loads(line)
        print(JOBS[name](*arguments), flush=True)


class Versions:
    """This phidesign and the baseline, each in a process of its own."""

    def __init__(self, pythons: list[str], module: str) -> None:
        options = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
        self.processes = [
            subprocess.Popen([python, "-m", module, "--serve"], **options) for python in pythons
        ]

    def ask(self, job: tuple) -> list:
        """Each version's answer, one after the other."""
        answers = []
        for process in self.processes:
            print(json.dumps(job), file=process.stdin)
            answers.append(json.loads(process.stdout.readline()))
        return answers

    def measure(self, turns: int, *jobs: tuple) -> np.ndarray:
        """By turn, version and job. A first turn warms up, and is left out."""
        return np.array([[self.ask(job) for job in jobs] for _ in range(turns + 1)])[1:].transpose(0, 2, 1)

    def close(self) -> None:
        for process in self.processes:
            process.communicate()


def cells(seconds: np.ndarray, ratios: np.ndarray | None = None, form: str = "{:.2f}") -> list[str]:
    """Our time and ratio; then the baseline's time over ours, and its ratio. Both are by turn and version."""
    own = float(np.median(seconds[:, 0]))
    unit, size = ("s", 1) if own > 0.1 else ("ms", 1e-3) if own > 1e-4 else ("µs", 1e-6)
    shown = [] if ratios is None else [form.format(ratio) for ratio in np.median(ratios, axis=0)]
    gains = [f"{gain:.2f}×" for gain in np.median(seconds[:, 1:] / seconds[:, :1], axis=0)]
    return [f"{own / size:.3g} {unit}", *shown[:1], *gains, *shown[1:]]


def exchanges(versions: Versions) -> Iterator[list[str]]:
    for k, p in [(60, 0), (80, 0), (80, 1), (80, 4)]:
        ours, theirs = versions.measure(5, ("exchange", k, p), ("transcription", k, p)).transpose(2, 0, 1)
        yield [f"{k}, {p:g}", *cells(ours, theirs / ours, "{:.1f}×")]


def least_selects(versions: Versions) -> Iterator[list[str]]:
    for criterion in "DA":
        yield [criterion, *cells(versions.measure(25, ("least_select", criterion))[..., 0])]


def scans(versions: Versions) -> Iterator[list[str]]:
    for criterion, flops in FLOPS.items():
        seconds, most = versions.measure(200, ("scan", criterion), ("peak",)).transpose(2, 0, 1)
        yield [criterion, *cells(seconds, flops * SLOTS * COLUMNS / seconds / most.max(), "{:.0%}")]


def threads(versions: Versions) -> Iterator[list[str]]:
    for job in [("gauss-10k", "D", 1), ("gauss-10k", "E", 1), ("gauss-1k", "D", 10), ("gauss-10k", "A", 5)]:
        one, two = versions.measure(7, ("select", *job, 1), ("select", *job, 2)).transpose(2, 0, 1)
        yield ["{}, {}, effort {}".format(*job), *cells(two, one / two, "{:.2f}×")]


def relaxations(versions: Versions) -> Iterator[list[str]]:
    d, e = versions.measure(7, ("relax", "D"), ("relax", "E")).transpose(2, 0, 1)
    yield ["D", *cells(d, d / d, "{:.1f}")]
    yield ["E", *cells(e, e / d, "{:.1f}")]


def main(baseline: list[str]) -> None:
    versions = Versions([sys.executable, *baseline], __spec__.name)
    for rows, first, time, ratio in [
        (exchanges, "k, p", "randomized_exchange", ["speed beside NumPy's"]),
        (least_selects, "criterion", "the least select", []),
        (scans, "criterion", "one scan", ["share of the peak"]),
        (threads, "search", "two threads", ["speed beside one"]),
        (relaxations, "criterion", "relax", ["time over D's"]),
    ]:
        others = ["speed beside the baseline's", *(f"the baseline's {own}" for own in ratio)] * len(baseline)
        print_table([first, time, *ratio, *others], rows(versions))
    versions.close()


if __name__ == "__main__":
    serve() if sys.argv[1:] == ["--serve"] else main(sys.argv[1:2])
