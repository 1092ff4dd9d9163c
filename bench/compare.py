"""Value against time, for `select` and each peer that is installed, on one thread: `python -m bench.compare`.

Every value is recomputed here from the chosen rows.
"""

import argparse
import math
import sys
from dataclasses import dataclass

import matplotlib.pyplot as plt
import numpy as np
import phidesign

from bench import peers
from bench.problems import PROBLEMS
from bench.report import PICTURES, print_table, timed
from tests.helpers import oracles

CRITERIA = {"D": 0, "A": 1, "E": math.inf}
# Our time limits, as shares of the best peer's time.
SHARES = (0.001, 0.003, 0.01, 0.03, 0.1)
SEEDS = 5
TIE = 1 + 1e-9


@dataclass
class Contest:
    """A curve has a row (seconds, value) for each point. Ours are medians over the seeds."""

    name: str
    criterion: str
    bound: float
    curves: dict[str, np.ndarray]
    best_peer: str
    ours: np.ndarray

    def ratio(self, share: float) -> float:
        return self.ours[SHARES.index(share), 1] / self.curves[self.best_peer][-1, 1]

    def row(self) -> list[str]:
        their_seconds, value = self.curves[self.best_peer][-1]
        reached = self.ours[self.ours[:, 1] <= value * TIE, 0]
        ratios = [f"{r:.4f}" if r <= TIE else f"**{r:.5f}**" for r in map(self.ratio, (0.01, 0.1))]
        speed = their_seconds / reached.min() if len(reached) else 0
        return [
            self.name,
            self.criterion,
            f"{peers.NAMES[self.best_peer]}, {self.bound / value:.2%}",
            *ratios,
            f"{their_seconds:.2f} s",
            f"{reached.min():.3f} s" if len(reached) else "**never**",
            f"{speed:.0f}×" if speed >= 3 else f"{speed:.1f}×" if speed >= 1 else f"**{speed:.1f}×**",
        ]


def contest(name: str, rows: np.ndarray, criterion: str, seconds: float) -> Contest | None:
    problem, p = PROBLEMS[name], CRITERIA[criterion]
    compared_with = [
        peer
        for peer in peers.NAMES
        if peers.installed(peer) and peers.handles(peer, problem, len(rows), criterion)
    ]
    if not compared_with:
        return None
    bound = phidesign.relax(rows, problem.k, p, replicates=problem.replicates).bound
    curves, spent = {}, {}
    for peer in compared_with:
        found, spent[peer] = peers.designs(peer, problem, rows, criterion, seconds, bound)
        records = [(0.0, math.inf)]
        for moment, indices in found:
            allowed = problem.replicates or len(set(indices)) == problem.k
            if allowed and (value := oracles.value(rows[indices], p)) * TIE < records[-1][1]:
                records.append((moment, value))
        if len(records) > 1:
            curves[peer] = np.array(records[1:])
    if not curves:
        print(f"No peer gave a design for {name}, {criterion}.", file=sys.stderr)
        return None
    lowest = min(curve[-1, 1] for curve in curves.values())
    best = min(
        (peer for peer in curves if curves[peer][-1, 1] <= lowest * TIE), key=lambda peer: curves[peer][-1, 0]
    )

    def ours(share: float, seed: int) -> tuple[float, float]:
        options = {
            "replicates": problem.replicates,
            "time_limit": share * spent[best],
            "threads": 1,
            "rng": seed,
        }
        design, taken = timed(phidesign.select, rows, problem.k, p, **options)
        return taken, oracles.value(rows[design.indices], p)

    medians = np.median([[ours(share, seed) for seed in range(SEEDS)] for share in SHARES], axis=1)
    return Contest(name, criterion, bound, curves, best, medians)


def plot(contests: list[Contest], seconds: float) -> None:
    lines = math.ceil(len(contests) / 4)
    figure, panels = plt.subplots(
        lines, 4, figsize=(13, 1.9 * lines + 0.6), layout="constrained", sharex=True
    )
    handles = {}
    for panel, result in zip(panels.flat, contests, strict=False):
        (handles["phidesign"],) = panel.plot(
            result.ours[:, 0], result.bound / result.ours[:, 1], "ko-", markersize=3
        )
        for peer, curve in result.curves.items():
            moments, values = np.vstack([curve, [max(seconds, curve[-1, 0]), curve[-1, 1]]]).T
            style = {"color": f"C{list(peers.NAMES).index(peer)}", "marker": ".", "where": "post"}
            (handles[peers.NAMES[peer]],) = panel.step(moments, result.bound / values, **style)
        top = result.bound / min(result.ours[:, 1].min(), result.curves[result.best_peer][-1, 1])
        # Designs far below the best peer's would flatten everything else.
        depth = max(0.02, 1.3 * (top - result.bound / result.curves[result.best_peer][-1, 1]))
        panel.set(xscale="log", ylim=(top - depth, top + depth / 10))
        panel.set_title(f"{result.name}, {result.criterion}", fontsize=10)
        panel.grid(alpha=0.3)
    for panel in panels.flat[len(contests) :]:
        panel.set_axis_off()
    for panel in panels.flat[max(len(contests) - 4, 0) : len(contests)]:
        panel.tick_params(labelbottom=True)
    figure.legend(handles.values(), handles, loc="outside upper center", ncols=len(handles))
    figure.supxlabel("seconds")
    figure.supylabel("certified efficiency")
    figure.savefig(PICTURES / "peers.png", dpi=80)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "names", nargs="*", metavar="problem", help="the picture is drawn only if none is named"
    )
    parser.add_argument("--seconds", type=float, default=10, help="each peer's time on each row")
    options = parser.parse_args()
    print("Peers installed:", ", ".join(filter(peers.installed, peers.NAMES)) or "none")
    contests = []

    def table():
        for name in options.names or PROBLEMS:
            rows = PROBLEMS[name].rows()
            for criterion in CRITERIA:
                if result := contest(name, rows, criterion, options.seconds):
                    contests.append(result)
                    yield result.row()

    header = [
        "problem",
        "criterion",
        "best peer, its efficiency",
        "ours / its, in 1/100 of its time",
        "in 1/10",
    ]
    print_table([*header, "its time to that value", "our time to it", "speed-up"], table())
    classical = [result for result in contests if result.criterion != "E"]
    for share in (0.01, 0.1):
        wins = sum(result.ratio(share) <= TIE for result in classical)
        print(f"\nD and A, with {share} of the best peer's time: no worse on {wins} of {len(classical)} rows")
    if contests and not options.names:
        plot(contests, options.seconds)


if __name__ == "__main__":
    main()
