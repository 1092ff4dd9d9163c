"""A bound does not depend on how the same problem is written."""

import math

import phidesign
import pytest
from phidesign import Blocks, Range, Space


def on_a_plane(low, model, **others):
    space = Space(dict.fromkeys("abc", Range(low, low + 0.01)), where=f"a + 2 * b == c + {2 * low + 0.01!r}")
    return phidesign.select(space, 10, model=model, effort=0.1, rng=0, **others)


@pytest.mark.parametrize(
    ("low", "model", "on_singular"),
    [
        (100, "a * b + I(a**2) + I(b**2)", "raise"),
        (100, "quadratic", "project"),
        (1e4, "quadratic", "project"),
    ],
)
def test_an_equality_far_from_the_origin(low, model, on_singular):
    near, far = (on_a_plane(start, model, on_singular=on_singular) for start in (0, low))
    assert far.value == pytest.approx(near.value, rel=1e-3)
    assert far.bound == pytest.approx(near.bound, rel=2e-3)
    assert 0.95 < far.bound / near.value <= 1


def test_rounding_far_from_the_origin_is_no_direction_of_the_model():
    with pytest.raises(phidesign.InputError, match=r"too thin.*rank 3 of 4"):
        on_a_plane(1e4, "linear")


SIZES = [3] * 4


@pytest.mark.parametrize(
    ("nested", "one"),
    [
        ([Blocks(SIZES, 0.5), Blocks(SIZES, 1.5, hard="a")], Blocks(SIZES, 2, hard="a")),
        ([Blocks(SIZES, 1, hard="a"), Blocks(SIZES, 1)], Blocks(SIZES, 2, hard="a")),
        ([Blocks(SIZES, math.inf), Blocks(SIZES, 1)], Blocks(SIZES, math.inf)),
        ([Blocks([6, 6], 0), Blocks(SIZES, 2)], Blocks(SIZES, 2)),
    ],
)
@pytest.mark.parametrize("settings", [[-1, 0, 1], Range(-1, 1)])
def test_levels_that_amount_to_one(settings, nested, one):
    space = Space({"a": settings, "b": settings})
    two, single = (phidesign.select(space, model="linear", blocks=blocks, rng=0) for blocks in (nested, one))
    assert two.layout == tuple(nested)
    assert (two.value, two.bound) == pytest.approx((single.value, single.bound), rel=1e-3)
