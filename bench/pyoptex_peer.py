"""Restarts pyoptex until the time is up, and prints each design as "design <seconds> <settings>".

Arguments: factors, levels, model, k, criterion, seconds. It needs pyoptex, and not phidesign.
"""

import sys
import time

import numpy as np
from pyoptex.doe.fixed_structure import Factor, create_parameters, default_fn
from pyoptex.doe.fixed_structure.metric import Dopt, Iopt
from pyoptex.doe.fixed_structure.optimize import optimize
from pyoptex.utils.model import model2Y2X, partial_rsm_names

KINDS = {"linear": "lin", "interactions": "tfi", "quadratic": "quad"}


def main(count: str, levels: str, model: str, k: str, criterion: str, seconds: str) -> None:
    settings = np.linspace(-1, 1, int(levels))
    factors = [Factor(f"x{place}", type="continuous", levels=settings) for place in range(int(count))]
    rows = model2Y2X(partial_rsm_names({factor.name: KINDS[model] for factor in factors}), factors)
    metric = Dopt() if criterion == "D" else Iopt()
    parameters = create_parameters(factors, default_fn(factors, metric, rows), int(k))
    metric.preinit(parameters)
    # Its functions are compiled on first use, which is not counted.
    optimize(parameters, 1)
    print("ready", flush=True)
    start = time.perf_counter()
    while time.perf_counter() - start < float(seconds):
        design = optimize(parameters, 10_000)[0]
        print("design", time.perf_counter() - start, *design.ravel(), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
