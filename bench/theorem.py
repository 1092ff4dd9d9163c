"""The paper's theorems in practice: `python -m bench.theorem`.

First the loop that may overshoot, as k γ ε / d grows. Then the least k at which `at_most_k` reaches 1 + ε.
"""

import math
from collections import Counter

import matplotlib.pyplot as plt
import numpy as np
import phidesign

from bench.report import PICTURES, print_table
from tests.helpers import paper, pools

D, EPS, SEEDS = 10, 0.05, 100
POWERS = (1, 2, 4, 16, math.inf)
RUNS = (10, 15, 22, 33, 50, 100, 200, 400, 1000, 3000, 10_000)
LEAST_K_POWERS, LEAST_K_EPS, LEAST_K_SEEDS = (1, 2, 4, 8, 16, 32, 64, math.inf), (0.1, 0.05, 0.02), 5


def measure(rows: np.ndarray, k: int, p: float) -> tuple[float, ...]:
    relaxation = phidesign.relax(rows, k, p, replicates=True)
    results = [
        phidesign.randomized_exchange(rows, k, p, EPS, relaxation=relaxation, rng=seed)
        for seed in range(SEEDS)
    ]
    return (
        k * paper.parameters(D, p, EPS).gamma * EPS / D,
        np.mean([result.converged for result in results]),
        np.median([len(result.indices) for result in results]) / k,
        max(result.iterations / result.parameters.cap for result in results),
    )


def reaches(rows: np.ndarray, k: int, p: float, eps: float) -> bool:
    """For most seeds."""
    options = {"at_most_k": True, "relaxation": phidesign.relax(rows, k, p, replicates=True)}
    outcomes = Counter()
    while max(outcomes.values(), default=0) <= LEAST_K_SEEDS // 2:
        outcomes[
            phidesign.randomized_exchange(rows, k, p, eps, rng=outcomes.total(), **options).converged
        ] += 1
    return outcomes[True] > outcomes[False]


def least_k(rows: np.ndarray, p: float, eps: float) -> int:
    """To within 5%, by bisection on log k."""
    low, high = D - 1, math.ceil(papers_k(p, eps))
    while not reaches(rows, high, p, eps):
        low, high = high, 2 * high
    while high > max(low + 1, 1.05 * low):
        middle = max(round(math.sqrt(low * high)), low + 1)
        low, high = (low, middle) if reaches(rows, middle, p, eps) else (middle, high)
    return high


def papers_k(p: float, eps: float) -> float:
    """Without its constant."""
    return min(D * p / eps, D / eps**2)


def name(p: float) -> str:
    return f"{p:g}".replace("inf", "∞")


def draw_overshooting(rows: np.ndarray, panels: np.ndarray) -> None:
    for p, marker in zip(POWERS, "osD^v", strict=True):
        x, *curves = np.array([measure(rows, k, p) for k in RUNS]).T
        print(
            f"p = {p}: reached {curves[0].min():.0%} at least, "
            f"size {curves[1].max():.2f} k at most, steps {curves[2].max():.4f} of the cap at most"
        )
        for panel, curve in zip(panels, curves, strict=True):
            panel.plot(x, curve, marker=marker, markersize=4, label=f"p = {name(p)}")
    titles = ("share of seeds that reach 1 + ε", "size / k (median)", "steps / cap (worst seed)")
    for panel, title in zip(panels, titles, strict=True):
        panel.set(xscale="log", xlabel="k γ ε / d", title=title)
    panels[0].set_ylim(0, 1.05)
    panels[0].legend(loc="lower right")


def draw_least_k(rows: np.ndarray, panel: plt.Axes) -> None:
    least = {eps: [least_k(rows, p, eps) for p in LEAST_K_POWERS] for eps in LEAST_K_EPS}
    stated = {eps: [papers_k(p, eps) for p in LEAST_K_POWERS] for eps in LEAST_K_EPS}
    print_table(
        ["least k (the paper's)", *(f"p = {name(p)}" for p in LEAST_K_POWERS)],
        ([f"ε = {eps}", *map("{:,} ({:,.0f})".format, least[eps], stated[eps])] for eps in LEAST_K_EPS),
    )
    for eps, marker in zip(LEAST_K_EPS, "osD", strict=True):
        (line,) = panel.plot(least[eps], marker=marker, markersize=4, label=f"ε = {eps}")
        panel.plot(stated[eps], linestyle="--", color=line.get_color())
    panel.plot([], linestyle="--", color="grey", label="min(dp/ε, d/ε²)")
    panel.set_xticks(range(len(LEAST_K_POWERS)), map(name, LEAST_K_POWERS))
    panel.set(yscale="log", xlabel="p", title="least k that reaches 1 + ε with at most k runs")
    panel.legend(loc="upper left")


def main() -> None:
    rows = pools.gaussian(2000, D)
    figure, panels = plt.subplots(2, 2, figsize=(10, 7), layout="constrained")
    draw_overshooting(rows, panels.flat[:3])
    draw_least_k(rows, panels[1, 1])
    for panel in panels.flat:
        panel.grid(alpha=0.3)
    figure.savefig(PICTURES / "theorem.png", dpi=100)


if __name__ == "__main__":
    main()
