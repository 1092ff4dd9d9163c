"""What bundles and scenarios cost, on one thread: `python -m bench.bundles`

Bundles are set beside the same rows taken singly, and 1,000 scenarios beside 100. Each time is the median of
three that alternate with its baseline's. Memory is the most that a fresh process held, less what it held
before the call.
"""

import math
import resource
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import numpy as np
import phidesign
from phidesign import GLM, Design, Nonlinear, Range, Space
from scipy.stats import uniform

from bench.report import print_table, timed

select = partial(phidesign.select, threads=1, rng=0)


def in_turn(*calls: Callable[[], Design]) -> list[tuple[Design, float]]:
    rounds = [[timed(call) for call in calls] for _ in range(3)]
    return [
        (own[0][0], float(np.median([seconds for _, seconds in own]))) for own in zip(*rounds, strict=True)
    ]


def beside_single_rows() -> Iterator[list[object]]:
    rows = np.random.default_rng(0).standard_normal((10_000, 3, 30))
    for k in (20, 60):
        for criterion in ("D", "A", 4, "E", "I"):
            (design, seconds), (_, same_k), (_, same_rows) = in_turn(
                partial(select, rows, k, criterion),
                partial(select, rows.reshape(-1, 30), max(k, 30), criterion),
                partial(select, rows.reshape(-1, 30), 3 * k, criterion),
            )
            longer = select(rows, k, criterion, effort=10)
            ratios = (f"{seconds / own:.1f}" for own in (same_rows, same_k))
            yield [
                k,
                criterion,
                f"{seconds:.2f}",
                *ratios,
                f"{design.efficiency:.1%}",
                f"{longer.value / design.value:.1%}",
            ]


def with_scenarios(kind: str, count: int) -> Design:
    rng = np.random.default_rng(0)
    if kind == "Emax":
        curve = Nonlinear(
            lambda t, e, m, h: e + m * t.x / (h + t.x), {"e": 0, "m": 1, "h": rng.uniform(10, 50, count)}
        )
        return select(phidesign.grid(x=range(151)), 24, model=curve, replicates=True)
    model = GLM(None, "binomial", 0.5 + rng.standard_normal((count, 8)) / 3)
    return select(rng.standard_normal((2000, 8)), 20, kind[-1], model=model)


def held(kind: str, count: int) -> float:
    """In megabytes, on Linux."""
    with_scenarios(kind, 2)
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    with_scenarios(kind, count)
    return (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) / 1000


def by_scenarios() -> Iterator[list[object]]:
    for kind in ("Emax", "logistic, D", "logistic, A"):
        with ProcessPoolExecutor(1, get_context("forkserver"), max_tasks_per_child=1) as fresh:
            few, many = fresh.map(held, [kind] * 2, [100, 1000])
        (_, short), (design, long) = in_turn(*(partial(with_scenarios, kind, own) for own in (100, 1000)))
        table = timed(lambda own=design: own.by_scenario)[1]
        times = (f"{short:.2f}", f"{long:.2f}", f"{long / short:.1f}")
        yield [
            kind,
            *times,
            f"{few:.0f}",
            f"{many:.0f}",
            f"{many / few:.1f}",
            f"{design.efficiency:.1%}",
            f"{table:.1f}",
        ]


def known_answers() -> Iterator[list[object]]:
    for name, model, low, high, known in [
        ("logistic", GLM("x", "binomial", [0, 1]), -5, 5, 0.2238716),
        ("Michaelis-Menten", Nonlinear(lambda t, v, k: v * t.x / (k + t.x), [1, 1]), 0, 10, 0.09391435),
        ("Emax", Nonlinear(lambda t, e, m, h: e + m * t.x / (h + t.x), [0, 1, 25]), 0, 150, 0.01136716),
    ]:
        weights, seconds = timed(phidesign.relax, Space(x=Range(low, high)), 1, model=model, threads=1)
        yield [f"{name}: D of the weights", known, f"{1 / weights.value:.7g}", f"{seconds:.1f}"]
    logistic = GLM("linear", "binomial", [uniform(low, 6) for low in (-3, 4, 5, -6, -2.5)])
    rates = [uniform(0.01884, 0.08), uniform(0.298, 8), 21.8]
    compartments = Nonlinear(lambda t, a, b, c: c * (np.exp(-a * t.t) - np.exp(-b * t.t)), rates)
    for name, space, k, model, known in [
        ("logistic in 4 factors", Space({own: Range(-1, 1) for own in "abcd"}), 16, logistic, -2.9978),
        ("two compartments", Space(t=Range(0, 24)), 18, compartments, 15.76904),
    ]:
        design, seconds = timed(select, space, k, model=model)
        mean = -len(design.information) * math.log(design.value)
        yield [f"{name}: mean log det of {k} runs", known, f"{mean:.4f}", f"{seconds:.1f}"]


if __name__ == "__main__":
    print_table(["problem", "known", "ours", "seconds"], known_answers())
    print_table(
        [
            "k",
            "criterion",
            "seconds",
            "time over that of 3k rows",
            "over that of k rows",
            "certified",
            "beside 10 times the effort",
        ],
        beside_single_rows(),
    )
    print_table(
        [
            "problem",
            "seconds, 100",
            "1,000",
            "ratio",
            "MB, 100",
            "1,000",
            "ratio",
            "certified",
            "by_scenario, seconds",
        ],
        by_scenarios(),
    )
