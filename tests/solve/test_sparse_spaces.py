"""Spaces in which a function allows next to nothing of the box."""

from itertools import combinations

import numpy as np
import phidesign
import pytest
from phidesign import Range, Space


def space(count, settings, where):
    return Space({f"x{place}": settings for place in range(count)}, where=where)


@pytest.mark.slow
def test_three_of_twenty_additives_are_as_good_as_the_list_of_every_such_corner():
    sparse = space(20, Range(0, 1), lambda t: (t.to_numpy() > 0).sum(axis=1) <= 3)
    design = phidesign.select(sparse, 24, model="linear", effort=0.3, rng=0)
    corners = [np.isin(range(20), some) for size in range(4) for some in combinations(range(20), size)]
    rows = np.column_stack([np.ones(len(corners)), 2.0 * np.array(corners) - 1])
    assert (design.runs > 0).sum(axis=1).max() == 3
    assert design.value <= phidesign.select(rows, 24, replicates=True, rng=0).value * (1 + 1e-9)


@pytest.mark.parametrize(
    ("settings", "where"),
    [
        (Range(5, 9), lambda t: (t.to_numpy() < 9).sum(axis=1) <= 2),
        (Range(-1, 2), lambda t: (t.to_numpy() != 0).sum(axis=1) == 3),
        (Range(-1, 1), lambda t: (t.to_numpy() ** 2).sum(axis=1) <= 0.5),
        ([0, 1, 2], lambda t: (t.to_numpy() > 0).sum(axis=1) <= 1),
    ],
)
def test_other_rare_runs_are_found(settings, where):
    design = phidesign.select(space(18, settings, where), 19, model="linear", time_limit=0.2, rng=0)
    assert where(design.runs).all()
    assert np.linalg.matrix_rank(np.column_stack([np.ones(19), design.runs])) == 19


def test_a_space_that_is_truly_empty_is_still_refused():
    with pytest.raises(phidesign.InputError, match="The space is empty"):
        phidesign.select(space(9, Range(0, 1), lambda t: t.x0 < 0), 12, model="linear")
