"""MAC on a graph, which prints its seconds and its bound, and then the edges of each of its two roundings.

Its arguments are a file with the arrays `offered` and `fixed`, and k. It needs MAC, and not phidesign.
"""

import sys
import time

import numpy as np
from mac.solvers.mac import MAC
from mac.utils.graphs import Edge
from mac.utils.rounding import round_madow

STEPS = 20

if __name__ == "__main__":
    graph, k = np.load(sys.argv[1]), int(sys.argv[2])
    offered, fixed = ([Edge(int(a), int(b), w) for a, b, w in graph[name]] for name in ("offered", "fixed"))
    heaviest = np.zeros(len(offered))
    heaviest[np.argsort(-graph["offered"][:, 2])[:k]] = 1
    start = time.perf_counter()
    solver = MAC(fixed, offered, int(graph["fixed"][:, :2].max()) + 1)
    nearest, weights, bound = solver.solve(k, heaviest, max_iters=STEPS, use_cache=True)
    print(time.perf_counter() - start, bound)
    for chosen in (nearest, round_madow(weights, k, seed=np.random.RandomState(0))):
        print(*np.flatnonzero(chosen))
