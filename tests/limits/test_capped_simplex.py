"""The core's two questions about weights under caps and a size."""

import numpy as np
import pytest
from scipy.optimize import brentq, linprog


def drawn(seed):
    """With ties, and with caps of 0 and of inf."""
    rng = np.random.default_rng(seed)
    size = int(rng.integers(1, 60))
    upper = rng.choice([0, 1, 1, 2.5, np.inf][: 4 + seed % 2], size)
    upper[0] = 1
    total = rng.uniform(0.1, min(upper.sum(), 30)) if seed % 5 else min(upper.sum(), 30)
    return rng.standard_normal(size).round(seed % 3), 10 ** rng.uniform(-4, 2, size), upper, total


@pytest.mark.parametrize("exact", [True, False])
def test_the_best_total_is_the_linear_programs(core, exact):
    for seed in range(25):
        gains, _, upper, total = drawn(seed)
        size = dict(
            zip(
                ("A_eq", "b_eq") if exact else ("A_ub", "b_ub"), ([np.ones(len(gains))], [total]), strict=True
            )
        )
        best = linprog(-gains, bounds=[(0, cap) for cap in upper], **size)
        assert core.best_total(gains, upper, total, exact) == pytest.approx(-best.fun, abs=1e-9)


def test_a_projection_has_one_price_for_all_free_weights(core):
    for seed in range(100):
        point, softness, upper, total = drawn(seed)

        def excess(price, point=point, softness=softness, upper=upper, total=total):
            return np.clip(point + price * softness, 0, upper).sum() - total * (1 - 1e-14)

        wanted = np.clip(point + brentq(excess, -1e7, 1e7, xtol=1e-15, maxiter=999) * softness, 0, upper)
        np.testing.assert_allclose(core.project(point, softness, upper, total), wanted, atol=1e-9)


def test_numbers_that_cannot_be_ordered_give_nan(core):
    values, ones = np.r_[np.arange(40.0), np.nan, np.arange(40.0)], np.ones(81)
    assert np.isnan(core.best_total(values, ones, 3, True))
    assert np.isnan(core.project(values, ones, ones, 3)).all()
