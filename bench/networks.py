"""Graphs, sensors and wide pools, on one thread: `python -m bench.networks PART`.

Every time of ours has the making of the `Edges` or the `Kernel` in it, and every peer's value is worked out
here.
"""

import argparse
import math
import multiprocessing
import os
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import phidesign
from phidesign import Edges, Kernel
from scipy.sparse import coo_array, csgraph, csr_array
from scipy.sparse.linalg import eigsh
from scipy.spatial import Delaunay
from threadpoolctl import threadpool_limits

from bench import greedy, peers
from bench.report import peak_bytes, print_table, timed
from tests.helpers.structured import field, pose_graph

SEEDS = range(3)
# A time limit is this share of the time that is to be beaten, which leaves room for reading the input.
ROOM = 0.85
Graph = tuple[str, np.ndarray, np.ndarray, int]


def read_g2o(path: str) -> tuple[np.ndarray, np.ndarray]:
    """The loop closures and the odometry, each weighted by the precision of its rotation."""
    edges = []
    for kind, *words in filter(None, map(str.split, Path(path).read_text().splitlines())):
        if kind == "EDGE_SE2":
            edges.append([*words[:2], words[-1]])
        elif kind == "EDGE_SE3:QUAT":
            rotation = np.zeros((3, 3))
            rotation[np.triu_indices(3)] = words[-6:]
            edges.append([*words[:2], 1.5 / np.linalg.inv(rotation + np.triu(rotation, 1).T).trace()])
    table = np.array(edges, dtype=float)
    odometry = np.abs(table[:, 0] - table[:, 1]) == 1
    return table[~odometry], table[odometry]


def graphs(files: list[str]) -> Iterator[Graph]:
    """Each file is PATH:K. With none, two random walks stand in."""
    for path, _, k in (text.rpartition(":") for text in files):
        yield Path(path).stem, *read_g2o(path), int(k)
    for nodes in () if files else (1500, 5000):
        yield f"a walk of {nodes:,}", *pose_graph(nodes, nodes)[:2], nodes // 5


def incidence(edges: np.ndarray, nodes: int) -> csr_array:
    entries = np.outer(np.sqrt(edges[:, 2]), [1, -1]).ravel(), edges[:, :2].astype(int).ravel()
    return csr_array((*entries, 2 * np.arange(len(edges) + 1)), (len(edges), nodes))


def connectivity(edges: np.ndarray) -> float:
    rows = incidence(edges, int(edges[:, :2].max()) + 1)
    return eigsh((rows.T @ rows).tocsc(), 2, sigma=-1e-3, return_eigenvectors=False).max()


def ours(make: Callable[[], object], *arguments: object, **options: object) -> tuple[float, float, float]:
    """The median value, bound and seconds of several seeds."""
    found = [
        timed(lambda seed=seed: phidesign.select(make(), *arguments, threads=1, rng=seed, **options))
        for seed in SEEDS
    ]
    return tuple(np.median([(design.value, design.bound, seconds) for design, seconds in found], axis=0))


def peer(python: str, script: str, *arguments: object) -> list[list[float]]:
    command = [python, Path(__file__).with_name(script), *map(str, arguments)]
    output = subprocess.check_output(command, text=True, env=os.environ | peers.ONE_THREAD)
    return [list(map(float, line.split())) for line in output.splitlines()]


def beside_mac(graph: Graph, python: str) -> list[str]:
    name, offered, fixed, k = graph
    with tempfile.NamedTemporaryFile(suffix=".npz") as file:
        np.savez(file.name, offered=offered, fixed=fixed)
        (seconds, bound), *roundings = min(peer(python, "mac_peer.py", file.name, k) for _ in range(3))
    theirs = max(connectivity(np.vstack([offered[np.array(runs, dtype=int)], fixed])) for runs in roundings)
    make = partial(Edges, offered, fixed)
    quick, usual = ours(make, k, "E", time_limit=ROOM * seconds / 10), ours(make, k, "E")
    return [
        f"{name}: {k:,} of {len(offered):,}",
        f"{theirs:#.4g} in {seconds:.2f} s",
        f"{bound:#.4g}",
        f"{1 / quick[0]:#.4g} in {quick[2] / seconds:.3f} of its time",
        f"{1 / usual[0]:#.4g} in {usual[2]:.1f} s",
        f"{1 / usual[1]:#.4g}",
    ]


def beside_greedy(
    name: str, theirs: float, seconds: float, solve: Callable[..., tuple], spent: float = 0
) -> list[str]:
    """So many seconds are `spent` before the call's clock starts."""
    quick, usual = solve(time_limit=max(seconds / 2 - spent, 1e-3)), solve()
    return [
        name,
        f"{seconds:.3g} s",
        f"{quick[0] / theirs:.4f} in {quick[2] / seconds:.2f} of its time",
        f"{usual[0] / theirs:.4f} in {usual[2]:.3g} s",
        f"{math.floor(1e3 * usual[1] / usual[0]) / 10}%",
    ]


GREEDY = [
    "problem",
    "greedy's time",
    "ours / its, with half its time as the limit",
    "by default",
    "efficiency",
]


def graph_rows(graph: Graph) -> Iterator[list[str]]:
    name, offered, fixed, k = graph
    make, nodes = partial(Edges, offered, fixed), int(fixed[:, :2].max()) + 1
    for criterion in "DA":
        runs, seconds = timed(
            greedy.of_edges, incidence(offered, nodes), incidence(fixed, nodes), k, criterion
        )
        theirs = phidesign.evaluate(make(), runs, criterion).value
        yield beside_greedy(f"{name}, {criterion}", theirs, seconds, partial(ours, make, k, criterion))


def planar(criterion: str, nodes: int = 100_000) -> list[str]:
    """A random spanning tree of a triangulation is fixed, and as many of its other edges are offered."""
    rng = np.random.default_rng(0)
    corners = Delaunay(rng.random((nodes, 2))).simplices
    edges = np.unique(np.sort(np.vstack([corners[:, :2], corners[:, 1:], corners[:, ::2]]), axis=1), axis=0)
    ranks = coo_array((rng.permutation(len(edges)) + 1.0, edges.T), (nodes, nodes)).tocsr()
    fixed = np.column_stack(csgraph.minimum_spanning_tree(ranks).nonzero())
    others = edges[~np.isin(edges @ [nodes, 1], np.sort(fixed, axis=1) @ [nodes, 1])]
    offered = rng.permutation(others)[:nodes]
    design, seconds = timed(
        lambda: phidesign.select(Edges(offered, fixed), nodes // 5, criterion, threads=1, rng=0)
    )
    return [criterion, f"{seconds:.0f} s", f"{peak_bytes() / 1e9:.2f} GB", f"{design.efficiency:.1%}"]


def refusal(nodes: int = 100_000) -> float:
    path = np.column_stack([np.arange(nodes - 1), np.arange(1, nodes)])
    across = np.random.default_rng(0).permuted(np.tile(np.arange(nodes), (2, 1)), axis=1).reshape(-1, 2)

    def attempt() -> None:
        try:
            phidesign.select(Edges(across, path), 100)
        except phidesign.InputError:
            return
        raise AssertionError("It was not refused.")

    return timed(attempt)[1]


def site_rows(sites: int, python: str | None, k: int = 30, noise: float = 0.01) -> Iterator[list[str]]:
    covariance = field(sites)[1]
    make = partial(Kernel, covariance, noise)
    kernel, checking = timed(make)

    def row(name: str, criterion: str, runs: list[int], seconds: float) -> list[str]:
        theirs = phidesign.evaluate(kernel, runs, criterion).value
        return beside_greedy(
            f"{sites:,} sites, {name}", theirs, seconds, partial(ours, make, k, criterion), checking
        )

    for criterion in ("D", "I", "MI"):
        yield row(criterion, criterion, *timed(greedy.of_sites, covariance, k, noise, criterion))
    yield row("D, by pivots", "D", *timed(greedy.by_pivots, covariance, k, noise))
    if python:
        with tempfile.NamedTemporaryFile(suffix=".npy") as file:
            np.save(file.name, covariance)
            [[seconds, *runs]] = peer(python, "pysensors_peer.py", file.name, k)
        for criterion in "DI":
            yield row(f"{criterion}, by pysensors", criterion, list(map(int, runs)), seconds)


def wide_rows(size: int = 50_000, width: int = 768, k: int = 500) -> Iterator[list[str]]:
    plain = np.random.default_rng(0).standard_normal((size, width))
    for name, rows in (("equal", plain), ("falling", plain / np.sqrt(np.arange(1, width + 1)))):
        runs, seconds = timed(greedy.of_rows, rows, k, 1.0)
        theirs = phidesign.phi(np.eye(width) + rows[runs].T @ rows[runs], 0)
        solve = partial(ours, lambda rows=rows: rows, k, prior=1.0)
        yield beside_greedy(f"{k} of {size:,} × {width}, {name} variances", theirs, seconds, solve)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["graphs", "planar", "sensors", "wide"])
    parser.add_argument(
        "--g2o", nargs="*", default=[], metavar="PATH:K", help="pose graphs, and how many to keep"
    )
    parser.add_argument("--peers", metavar="PYTHON", help="an interpreter that has MAC and pysensors")
    given = parser.parse_args()
    threadpool_limits(1)
    if given.part == "graphs":
        if given.peers:
            header = ["graph", "MAC", "its bound", "ours, hurried", "by default", "our bound"]
            print_table(header, (beside_mac(graph, given.peers) for graph in graphs(given.g2o)))
        print_table(GREEDY, (row for graph in graphs(given.g2o) for row in graph_rows(graph)))
    elif given.part == "planar":
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as fresh:
            print_table(["criterion", "time", "peak memory", "efficiency"], fresh.map(planar, "DAE"))
        print(f"\nWith random edges in their place, it is refused in {refusal():.2f} s.")
    elif given.part == "sensors":
        print_table(GREEDY, (row for sites in (1000, 10_000) for row in site_rows(sites, given.peers)))
    else:
        print_table(GREEDY, wide_rows())


if __name__ == "__main__":
    main()
