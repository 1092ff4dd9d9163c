"""Long pools, wide models and large designs, each beside its baseline: `python -m bench.scale [part ...]`."""

import argparse
import multiprocessing
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import phidesign
from phidesign._base.call import Call
from phidesign._bounds.tuning import TRIANGULAR_WIDTH
from phidesign._candidates.pool.pool import Pool
from scipy.linalg import rq
from threadpoolctl import threadpool_limits

from bench.report import PICTURES, peak_bytes, print_table, timed
from tests.helpers import oracles


def gaussian(n: int, d: int, dtype: type = np.float64) -> np.ndarray:
    return np.random.default_rng(0).standard_normal((n, d), dtype=dtype)


def bare_pass(rows: np.ndarray, repeats: int = 3) -> float:
    """Seconds for NumPy's U @ L, in the pool's own precision."""
    factor = gaussian(rows.shape[1], rows.shape[1], rows.dtype.type)
    return float(np.median([timed(np.matmul, rows, factor)[1] for _ in range(repeats)]))


def passes() -> Iterator[list[str]]:
    for n, d in ((1_000_000, 20), (200_000, 200)):
        rows, factor = gaussian(n, d), gaussian(d, d)
        for threads in (1, 2):
            call = Call(threads)
            pool = Pool(rows, call)

            def scan(pool: Pool = pool, call: Call = call, factor: np.ndarray = factor) -> None:
                with call.running():
                    pool.best(rq(factor, mode="r") if len(factor) >= TRIANGULAR_WIDTH else factor, 2000, call)

            ours = np.median([timed(scan)[1] for _ in range(7)])
            with threadpool_limits(threads):
                theirs = bare_pass(rows, 7)
            yield [
                f"{n:,} × {d}",
                str(threads),
                f"{1e3 * ours:.0f} ms",
                f"{1e3 * theirs:.0f} ms",
                f"{ours / theirs:.2f}",
            ]


def _long_pool(n: int, criterion: str) -> tuple[float, float, int, float]:
    """In a process of its own, whose peak memory is then this call's."""
    rows = gaussian(n, 20, np.float32)
    before = peak_bytes()
    design = phidesign.select(rows, 100, criterion, rng=0)
    return design.seconds, design.efficiency, peak_bytes() - before, bare_pass(rows)


def long_pools() -> Iterator[list[str]]:
    for criterion in "DA":
        for n in (1_000_000, 10_000_000):
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
                seconds, efficiency, memory, bare = process.submit(_long_pool, n, criterion).result()
            yield [
                f"{n:,}",
                criterion,
                f"{seconds:.2f} s",
                f"{seconds / bare:.1f}",
                f"{efficiency:.2%}",
                f"{memory / 1e6:.0f} MB",
            ]


def greedy(rows: np.ndarray, k: int, p: int) -> list[int]:
    """Forward selection for D or A from a small ridge, with every score kept by rank-one updates."""
    inverse = 1e3 * np.eye(rows.shape[1])
    leverage = 1e3 * np.einsum("ij,ij->i", rows, rows)
    energy, chosen = 1e3 * leverage, []
    for _ in range(k):
        gains = energy / (1 + leverage) if p else leverage.copy()
        gains[chosen] = -np.inf
        chosen.append(int(gains.argmax()))
        solved = inverse @ rows[chosen[-1]]
        share, along = 1 / (1 + rows[chosen[-1]] @ solved), rows @ solved
        if p:
            energy += share * along * (share * (solved @ solved) * along - 2 * (rows @ (inverse @ solved)))
        leverage -= share * along**2
        inverse -= share * np.outer(solved, solved)
    return chosen


def wide_models() -> Iterator[list[str]]:
    rows = gaussian(50_000, 384)
    for p, name in enumerate("DA"):
        chosen, seconds = timed(greedy, rows, 1000, p)
        design = phidesign.select(rows, 1000, p, rng=0)
        yield [
            name,
            f"{design.bound / oracles.value(rows[chosen], p):.2%}, {seconds:.1f} s",
            f"{design.efficiency:.2%}, {design.seconds:.1f} s",
            f"{design.seconds / seconds:.1f}",
            f"{design.relaxation.gap:.2%}",
        ]


def large_designs() -> Iterator[list[str]]:
    rows = gaussian(400_000, 20)
    for name in "DA":
        relaxation, seconds = timed(phidesign.relax, rows, 100_000, name, tol=1e-4)
        rounding = phidesign.randomized_exchange(rows, 100_000, name, 5e-4, relaxation=relaxation, rng=0)
        design = phidesign.select(rows, 100_000, name, rng=0)
        yield [
            name,
            f"{seconds:.1f} s",
            f"{rounding.value / relaxation.bound - 1:.0e}, {len(rounding.indices):,} runs",
            f"{1 / design.efficiency - 1:.0e}, {design.seconds:.1f} s",
        ]


def cluster() -> Iterator[list[str]]:
    import dask.array as da
    from distributed import Client, LocalCluster

    options = {"n_workers": 2, "threads_per_worker": 1, "memory_limit": "600MB", "host": "127.0.0.1"}
    with LocalCluster(dashboard_address=None, **options) as workers, Client(workers):
        for n in (1_000_000, 20_000_000):
            pool = da.random.default_rng(0).standard_normal((n, 20), chunks=(250_000, 20))
            relaxation, seconds = timed(phidesign.relax, pool, 100, "A")
            design = phidesign.select(pool, 100, "A", rng=0)
            difference = (
                f"{relaxation.value / phidesign.relax(pool.compute(), 100, 'A').value - 1:.0e}"
                if n < 10**7
                else "too large"
            )
            yield [
                f"{n:,} × 20, {pool.nbytes / 1e9:.2f} GB",
                f"{timed(pool.sum().compute)[1]:.1f} s",
                f"{seconds:.1f} s, {relaxation.gap:.0e}",
                difference,
                f"{design.efficiency:.2%}, {design.seconds:.1f} s",
            ]


def growth() -> Iterator[list[str]]:
    import matplotlib.pyplot as plt

    sweeps = {
        "candidates n (d = 20, k = 100)": [(n, (n, 20, 100)) for n in (10**3, 10**4, 10**5, 10**6, 10**7)],
        "terms d (n = 20,000, k = 2d)": [(d, (20_000, d, 2 * d)) for d in (10, 30, 100, 250, 500)],
        "runs k (n = 400,000, d = 20)": [(k, (400_000, 20, k)) for k in (30, 300, 3000, 100_000)],
    }
    figure, panels = plt.subplots(2, 3, figsize=(11, 5.2), layout="constrained", sharex="col", sharey="row")
    for (label, sizes), (top, bottom) in zip(sweeps.items(), panels.T, strict=True):
        for name in "DA":
            designs = [phidesign.select(gaussian(n, d, np.float32), k, name, rng=0) for _, (n, d, k) in sizes]
            places = [place for place, _ in sizes]
            top.loglog(places, [design.seconds for design in designs], "o-", label=name)
            bottom.semilogx(places, [design.efficiency for design in designs], "o-")
            yield [label, name, f"{places[-1]:,}: {designs[-1].efficiency:.1%}, {designs[-1].seconds:.1f} s"]
        bottom.set_xlabel(label)
    for panel in panels.flat:
        panel.grid(alpha=0.3)
    panels[0, 0].set_ylabel("seconds")
    panels[1, 0].set_ylabel("certified efficiency")
    panels[0, 0].legend()
    figure.savefig(PICTURES / "scale.png", dpi=90)


PARTS = {
    passes: ["pool", "threads", "one pass", "NumPy's U @ L", "ratio"],
    long_pools: ["rows", "criterion", "select", "in units of U @ L", "efficiency", "memory beyond the pool"],
    wide_models: ["criterion", "greedy", "select", "time ratio", "relaxation's gap"],
    large_designs: [
        "criterion",
        "relax to 1e-4",
        "the paper's loop, above the bound",
        "select, above the bound",
    ],
    cluster: ["pool", "Dask's own sum", "relax, its gap", "its value beside memory's", "select"],
    growth: ["as this grows", "criterion", "at the largest"],
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=", ".join(part.__name__ for part in PARTS))
    wanted = parser.parse_args().parts
    for part, header in PARTS.items():
        if part.__name__ in wanted or not wanted:
            print_table(header, part())
