"""What the tie-break gains and costs: `python -m bench.ties`.

Each default call is timed on one thread, in turns with the same call without the tie-break.
"""

from contextlib import nullcontext
from unittest import mock

import numpy as np
import phidesign
from phidesign import Blocks, Space
from phidesign._solve import solving

from bench import blocks
from bench import spaces as surfaces
from bench.report import print_table, timed
from tests.helpers import spaces

SEEDS = 10


def categories(*counts: int) -> Space:
    return Space({f"c{place}": list("pqrs"[:count]) for place, count in enumerate(counts)})


def problems():
    """Each has a name, the candidates and the keywords."""
    for factors, k in [(4, 8), (5, 16), (8, 16), (12, 24), (16, 32), (6, 12), (7, 20), (5, 18)]:
        yield f"linear, 2^{factors}, {k} runs", spaces.cube(factors, 2), {"model": "linear", "k": k}
    yield "linear, 2^3 × 3^2, 36 runs", categories(2, 2, 2, 3, 3), {"model": "linear", "k": 36}
    plots = Blocks([4] * 8, hard=list(spaces.cube(8, 2).factors)[:3])
    yield "linear, 2^8 with 3 hard, 8 × 4 runs", spaces.cube(8, 2), {"model": "linear", "blocks": plots}
    for factors, k in [(3, 14), (5, 30)]:
        table = phidesign.grid(**{f"x{place}": [-1, 0, 1] for place in range(factors)})
        yield f"quadratic, list of 3^{factors}, {k} runs", table, {"model": "quadratic", "k": k}
    for case in surfaces.CASES[1:5] + surfaces.CASES[8:9]:
        space = spaces.cube(case.factors, None if case.continuous else case.levels)
        name = f"{case.model}, {case.factors} factors, {case.k} runs, {case.criterion}"
        yield name, space, {"model": case.model, "k": case.k, "criterion": case.criterion}
    for case in blocks.CASES[:2]:
        space = spaces.cube(case.factors, case.levels)
        plots = Blocks([case.size] * case.plots, hard=list(space.factors)[: case.hard])
        yield case.name, space, {"model": case.model, "blocks": plots}


def measured(candidates, keywords, seed: int, *, breaking: bool) -> tuple[float, float, float]:
    """The seconds, the value, and the size of the alias matrix without the intercept's row."""
    off = mock.patch.object(solving, "least_aliased", lambda _, runs, *rest: runs)
    with nullcontext() if breaking else off:
        design, seconds = timed(phidesign.select, candidates, **keywords, rng=seed, threads=1)
    return seconds, design.value, float(np.sum(design.aliases().to_numpy()[1:] ** 2))


def row(name, candidates, keywords):
    pairs = [
        [measured(candidates, keywords, seed, breaking=on) for on in (False, True)] for seed in range(SEEDS)
    ]
    (before, after), values, sizes = np.transpose(pairs, (2, 1, 0))
    assert (values[1] <= values[0] * (1 + 1e-12)).all()
    aliasing = f"{np.median(sizes[0]):.3g} → {sizes[1].max():.3g}" if keywords["model"] == "linear" else ""
    return name, aliasing, f"{1000 * np.median(after):.0f} ms", f"{np.median(after / before):.2f}"


def main() -> None:
    header = ["problem", "alias size: median without → worst with", "time with", "with / without"]
    print_table(header, (row(*problem) for problem in problems()))


if __name__ == "__main__":
    main()
