"""The calls behind `tests/results/format-1-more.pickle`, which use only what the first release had.

That file has `results()`, and under "answers" what each of their public attributes gave in that release.
"""

import numpy as np
import phidesign

ROWS = np.array([[1, a, b] for a in (-1.0, 0.0, 1.0) for b in (-1.0, 1.0)])
BLENDS = np.array([[a, b, 2 - a - b] for a in range(3) for b in range(3 - a)]) / 2
COSTLY = phidesign.Budget(np.full(6, 2.0), 1)
# Each design's candidates, its size or its runs, and its keywords.
CALLS = {
    "mixture": (BLENDS, 5, {"model": "linear", "criterion": "I", "replicates": np.array([2, 1, 2, 1, 1, 2])}),
    "formula": (ROWS[:, 1:], 3, {"model": "x1 * x2", "existing": ROWS[:3, 1:], "target": ["x1", "x2"]}),
    "empty": (ROWS, None, {"prior": 1, "constraints": COSTLY}),
    "infeasible": (ROWS, [0, 1, 2, 4, 5], {"constraints": COSTLY}),
    "no candidates": (ROWS, ROWS[1:] * [1, 0.5, 1], {}),
}


def results():
    made = {
        name: phidesign.evaluate(candidates, runs, **keywords)
        if np.ndim(runs)
        else phidesign.select(candidates, runs, rng=0, **keywords)
        for name, (candidates, runs, keywords) in CALLS.items()
    }
    made["changed"] = phidesign.select(changing := ROWS.copy(), 4, rng=0)
    changing[:] = 0
    made["relaxation"] = phidesign.relax(ROWS, 5, "A")
    made["untraced"] = phidesign.randomized_exchange(ROWS, 5, 1, 0.01, rng=0)
    return made
