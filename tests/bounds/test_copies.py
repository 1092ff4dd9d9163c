"""A long list with few different rows. Equal counts of a factorial's rows are orthogonal, so Φ_p is 1 / k."""

import dask.array as da
import numpy as np
import phidesign
import pytest
from phidesign._bounds.relaxation.working_set import WorkingSet

FACTORIAL = phidesign.model_matrix(phidesign.grid(**dict.fromkeys("abc", tuple("xyz"))), "interactions").rows
RNG = np.random.default_rng(0)
ROWS, COSTS = FACTORIAL[RNG.integers(27, size=200_000)], RNG.integers(1, 4, 200_000)


@pytest.mark.parametrize(
    ("rows", "criterion", "options"),
    [
        (ROWS, "D", {}),
        (ROWS, "A", {"replicates": COSTS - 1}),
        (ROWS, 4, {"constraints": [phidesign.Budget(COSTS, 400)]}),
        (da.from_array(ROWS, chunks=(50_000, -1)), "A", {}),
    ],
    ids=["plain", "caps", "budget", "dask"],
)
def test_copies_do_not_crowd_out_the_other_rows(rows, criterion, options, monkeypatch):
    sizes, master = [], WorkingSet._master
    monkeypatch.setattr(
        WorkingSet, "_master", lambda self, some: sizes.append(len(some)) or master(self, some)
    )
    design = phidesign.select(rows, 270, criterion, rng=0, **options)
    assert 0.99 / 270 < design.bound <= 1 / 270 <= design.value * (1 + 1e-12) < 1.002 / 270
    assert max(sizes) < 6000
