"""Restarts pyoptex until the time is up, and prints each design as "design <seconds> <settings>".

Arguments: factors, levels, model, k, criterion, seconds; and for a split plot, the hard factors and the runs
in a plot. It needs pyoptex, and not phidesign.
"""

import sys
import time

import numpy as np
from pyoptex.doe import fixed_structure
from pyoptex.doe.fixed_structure import Factor, metric, splitk_plot
from pyoptex.doe.fixed_structure.optimize import optimize
from pyoptex.doe.fixed_structure.splitk_plot import metric as plot_metric
from pyoptex.doe.fixed_structure.splitk_plot.optimize import optimize as optimize_plots
from pyoptex.utils.model import model2Y2X, partial_rsm_names

KINDS = {"linear": "lin", "interactions": "tfi", "quadratic": "quad"}


def restart(search, parameters, seconds: float) -> None:
    parameters.fn.metric.preinit(parameters)
    # Its functions are compiled on first use, which is not counted.
    search(parameters, 1)
    print("ready", flush=True)
    start = time.perf_counter()
    while time.perf_counter() - start < seconds:
        design = search(parameters, 10_000)[0]
        print("design", time.perf_counter() - start, *design.ravel(), flush=True)


def main(
    count: str,
    levels: str,
    model: str,
    k: str,
    criterion: str,
    seconds: str,
    hard: str = "0",
    size: str = "1",
) -> None:
    settings, split = np.linspace(-1, 1, int(levels)), int(hard) > 0
    plots = [splitk_plot.Plot(level=0, size=int(size)), splitk_plot.Plot(level=1, size=int(k) // int(size))]
    factors = [
        Factor(f"x{place}", plots[place < int(hard)] if split else None, type="continuous", levels=settings)
        for place in range(int(count))
    ]
    rows = model2Y2X(partial_rsm_names({factor.name: KINDS[model] for factor in factors}), factors)
    # Its module for equal plots has update formulas, and is its fastest.
    metrics, search = (plot_metric, optimize_plots) if split else (metric, optimize)
    measure = metrics.Dopt() if criterion == "D" else metrics.Iopt()
    if split:
        parameters = splitk_plot.create_parameters(factors, splitk_plot.default_fn(factors, measure, rows))
    else:
        functions = fixed_structure.default_fn(factors, measure, rows)
        parameters = fixed_structure.create_parameters(factors, functions, int(k))
    restart(search, parameters, float(seconds))


if __name__ == "__main__":
    main(*sys.argv[1:])
