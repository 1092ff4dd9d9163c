"""The paper's theorem in practice, as k γ ε / d grows: `python -m bench.theorem`."""

import math

import matplotlib.pyplot as plt
import numpy as np
import phidesign

from bench.report import PICTURES
from tests.helpers import paper, pools

D, EPS, SEEDS = 10, 0.05, 100
POWERS = (1, 2, 4, 16, math.inf)
RUNS = (10, 15, 22, 33, 50, 100, 200, 400, 1000, 3000, 10_000)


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


def main() -> None:
    rows = pools.gaussian(2000, D)
    figure, panels = plt.subplots(1, 3, figsize=(12, 3.6), layout="constrained", sharex=True)
    for p, marker in zip(POWERS, "osD^v", strict=True):
        x, *curves = np.array([measure(rows, k, p) for k in RUNS]).T
        print(
            f"p = {p}: reached {curves[0].min():.0%} at least, "
            f"size {curves[1].max():.2f} k at most, steps {curves[2].max():.4f} of the cap at most"
        )
        for panel, curve in zip(panels, curves, strict=True):
            panel.plot(x, curve, marker=marker, markersize=4, label=f"p = {p:g}".replace("inf", "∞"))
    titles = ("share of seeds that reach 1 + ε", "size / k (median)", "steps / cap (worst seed)")
    for panel, title in zip(panels, titles, strict=True):
        panel.set(xscale="log", xlabel="k γ ε / d", title=title)
        panel.grid(alpha=0.3)
    panels[0].set_ylim(0, 1.05)
    panels[0].legend(loc="lower right")
    figure.savefig(PICTURES / "theorem.png", dpi=100)


if __name__ == "__main__":
    main()
