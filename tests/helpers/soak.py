"""A long run of generated problems, outside CI: `python -m tests.helpers.soak 20000`.

It fails on any crash, hang, warning, NaN, infeasible design, false bound or undeserved refusal.
"""

import faulthandler
import sys
import traceback
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import phidesign
import pytest
from threadpoolctl import threadpool_limits

from tests.helpers import awkward, mixed, oracles, pools, proofs
from tests.helpers.seeds import seeds_asked_for

HANG_SECONDS = 120


def strained(seed):
    return awkward.check(awkward.Recipe.drawn(seed), prove=seed % 5 == 0)


def constrained(seed):
    """Every keyword at once, against enumeration. Among so many problems a few strain the oracle itself."""
    return mixed.case.__wrapped__(seed).solve(seed, effort=0.1, ill_conditioned=True)


def larger(seed):
    """Too large to enumerate, so the bound is worked out again from the certificate."""
    rng = np.random.default_rng(seed)
    d, p, replicates = int(rng.integers(2, 14)), rng.choice(oracles.POWERS), bool(rng.integers(2))
    rows = [
        pools.gaussian(int(d * 10 ** rng.uniform(0.7, 2.7)), d, seed),
        rng.standard_t(1.5, (40 * d, d)),
        pools.quadratic(pools.cube(int(rng.integers(3, 6)), 2 + d % 3)),
        pools.complete_graph(d + 2),
    ][rng.integers(4)].astype(rng.choice([np.float32, np.float64]))
    n, d = rows.shape
    k = min(n, int(d * 10 ** rng.uniform(0, 1)))
    design = phidesign.select(rows, k, p, replicates=replicates, rng=seed, effort=0.1, threads=1 + seed % 3)
    exact = rows.astype(float)
    assert len(design.indices) == k
    assert replicates or design.counts.max() == 1
    assert design.value == pytest.approx(oracles.value(exact[design.indices], p), rel=1e-8)
    proven = oracles.proven_bound(exact, k, p, replicates, design.relaxation.certificate)
    assert 0 < design.bound <= min(proven * (1 + 1e-9), design.value)
    return "valid"


def proven(seed):
    """By branch and bound, against enumeration and the checker of its tree."""
    return "best" if proofs.prove(seed)["proven"] else "trivial"


KINDS = [strained] * 11 + [constrained] * 7 + [larger] * 2 + [proven] * 3


def attempt(seed):
    kind = KINDS[seed % len(KINDS)]
    faulthandler.dump_traceback_later(HANG_SECONDS, exit=True)
    try:
        with warnings.catch_warnings(action="error"):
            return kind.__name__, kind(seed)
    except (Exception, pytest.fail.Exception):
        print(f"{kind.__name__}({seed}):\n{traceback.format_exc(limit=-3)}", file=sys.stderr, flush=True)
        return kind.__name__, "FAILED"
    finally:
        faulthandler.cancel_dump_traceback_later()


if __name__ == "__main__":
    seeds = seeds_asked_for(__doc__)
    with ProcessPoolExecutor(initializer=threadpool_limits, initargs=(1,)) as workers:
        outcomes = Counter(workers.map(attempt, seeds, chunksize=20))
    for (kind, outcome), times in sorted(outcomes.items()):
        print(f"{kind:12}{outcome:8}{times:7,}")
    sys.exit(any(outcome == "FAILED" for _, outcome in outcomes))
