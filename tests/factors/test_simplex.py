"""No part of an argument is passed over."""

import itertools

import numpy as np
import pandas as pd
import phidesign
import pytest
from phidesign import InputError

BOUNDS = {"a": (0.2, 0.5), "b": (0.1, 0.6), "c": (0.1, 0.6)}


@pytest.mark.parametrize(
    "given",
    [
        BOUNDS,
        list(BOUNDS.items()),
        pd.Series(BOUNDS),
        pd.DataFrame(BOUNDS),
        pd.DataFrame(BOUNDS, ["low", "high"]).T,
        pd.DataFrame(BOUNDS).T.reset_index(),
        [(name, *pair) for name, pair in BOUNDS.items()],
        {name: np.float32(pair) for name, pair in BOUNDS.items()},
    ],
)
def test_a_simplex_keeps_to_its_bounds(given):
    whole = phidesign.simplex(list("abc"), 10)
    within = whole[np.all([whole[name].between(*pair) for name, pair in BOUNDS.items()], axis=0)]
    assert len(within) == 20
    pd.testing.assert_frame_equal(phidesign.simplex(given, steps=10), within.reset_index(drop=True))


@pytest.mark.parametrize("seed", range(20))
def test_any_bounds_give_what_a_filter_gives(seed):
    rng = np.random.default_rng(seed)
    steps, lows = int(rng.integers(3, 12)), rng.integers(0, 3, 4) / 10
    highs = lows + rng.integers(4, 8, 4) / 10
    every = (
        np.array([row for row in itertools.product(range(steps + 1), repeat=4) if sum(row) == steps]) / steps
    )
    expected = every[((every >= lows - 1e-12) & (every <= highs + 1e-12)).all(axis=1)]
    bounds = dict(zip("abcd", zip(lows, highs, strict=True), strict=True))
    if len(expected):
        np.testing.assert_array_equal(phidesign.simplex(bounds, steps), expected)
    else:
        with pytest.raises(InputError, match="No mixture"):
            phidesign.simplex(bounds, steps)


def test_the_mixtures_outside_the_bounds_are_never_built():
    """With them there would be over 10¹⁹."""
    table = phidesign.simplex({f"x{i}": (0.1, 0.101) for i in range(8)} | {"rest": None}, 1000)
    assert len(table) == 2**8


@pytest.mark.parametrize(
    ("bounds", "message"),
    [
        ({"a": (20, 50), "b": None}, "Write 20% as 0.2"),
        ({"a": 0.5, "b": None}, r"must be \(low, high\)"),
        ({"a": (0.6, 1), "b": (0.5, None)}, "lows sum to 1.1.*Widen"),
        ({"a": (0.31, 0.39), "b": None}, "more steps"),
    ],
)
def test_bad_bounds(bounds, message):
    with pytest.raises(InputError, match=message):
        phidesign.simplex(bounds, 10)


def test_a_mapping_of_levels_and_a_table_without_bounds_are_refused():
    with pytest.raises(phidesign.InputTypeError, match="its keys, or of its values"):
        phidesign.grid(x={"low": 1, "high": 2})
    table = pd.DataFrame(np.eye(3), columns=list("abc"))
    with pytest.raises(InputError, match=r"list\(table.columns\)"):
        phidesign.simplex(table, 2)
    assert len(phidesign.simplex(list(table.columns), 2)) == 6
