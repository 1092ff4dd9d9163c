"""Points that stand for a large region are even, and take a limited amount of work."""

import math

import numpy as np
import phidesign
import pytest
from phidesign import Mixture, Range, Space
from phidesign._base import native
from phidesign._base.call import Call
from phidesign._candidates.sampling import passable, spread
from phidesign._factors.regions import listing
from phidesign._factors.regions.region import Region


def chain(count, settings, condition):
    where = [condition.format(f"x{place}", f"x{place + 1}") for place in range(count - 1)]
    return Space({f"x{place}": settings for place in range(count)}, where=where)


def even_points(space):
    region = passable(Region.of(space), Call(1))
    return spread(region, 60_000, Call(1))


def test_sorted_factors_have_the_moments_of_order_statistics(monkeypatch):
    moves, wander = [], native.core.wander
    monkeypatch.setattr(
        native.core, "wander", lambda *given: moves.append(len(given[1]) * given[2]) or wander(*given)
    )
    points = even_points(chain(40, Range(0, 1), "{} <= {}"))
    means = np.arange(1, 41) / 41
    np.testing.assert_allclose(points.mean(axis=0), means, atol=0.02)
    np.testing.assert_allclose(points.var(axis=0), means * (1 - means) / 42, rtol=0.3)
    assert sum(moves) < 3e6


@pytest.mark.slow
def test_a_large_mixture_has_the_moments_of_a_dirichlet_distribution():
    points = even_points(Space(Mixture({f"x{place}": (0, 1) for place in range(40)})))
    np.testing.assert_allclose(points.mean(axis=0), 1 / 40, rtol=0.04)
    np.testing.assert_allclose((points**2).mean(axis=0), 2 / (40 * 41), rtol=0.1)


@pytest.mark.slow
def test_a_sparse_region_is_covered_evenly():
    ranges = {f"x{place}": Range(0, 1) for place in range(20)}
    points = even_points(Space(ranges, where=lambda t: (t.to_numpy() > 0).sum(axis=1) <= 3))
    np.testing.assert_allclose(points.mean(axis=0), 3 / 20 / 2, rtol=0.15)
    assert (points**2).mean() == pytest.approx(3 / 20 / 3, rel=0.05)


def test_a_list_that_just_fits_is_made_and_a_vast_one_is_given_up_early(monkeypatch):
    region, count = Region.of(chain(12, list(range(6)), "{} <= {}")), math.comb(17, 5)
    assert len(listing.listing(region, count)) == count
    assert listing.listing(region, count - 1) is None
    sizes, stack = [], np.column_stack
    monkeypatch.setattr(np, "column_stack", lambda parts: sizes.append(len(parts[0])) or stack(parts))
    assert listing.listing(Region.of(chain(40, list(range(5)), "{} + {} <= 6")), 250_000) is None
    assert max(sizes) <= 5 * listing.PILOT


@pytest.mark.slow
def test_a_time_limit_does_not_change_the_criterion():
    space = chain(40, Range(-1, 1), "{} + {} <= 1")
    design = phidesign.select(space, 60, "I", model="linear", time_limit=0.1)
    assert phidesign.evaluate(space, design.runs, "I", model="linear").value == pytest.approx(design.value)
