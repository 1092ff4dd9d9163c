"""The updated swap table against every swap worked out from scratch."""

import numpy as np
import pytest

from tests.helpers import pools

WIDTH, RUNS = 6, 13
SURROGATES = {
    "determinant": (np.zeros(WIDTH), np.zeros((0, WIDTH))),
    "trace": (np.zeros(WIDTH), np.diag(np.geomspace(1, 0.01, WIDTH))),
    "barrier": (np.linspace(0.3, 0.1, WIDTH), pools.gaussian(WIDTH, WIDTH, seed=3)),
}


def changes(rows, slots, shift, weighting):
    def potential(matrices):
        inverse = np.linalg.inv(matrices)
        return (
            np.einsum("ab,...bc,ac->...", weighting, inverse, weighting)
            if len(weighting)
            else np.linalg.det(inverse)
        )

    outer = rows[:, :, None] * rows[:, None, :]
    now = outer[slots].sum(axis=0) - np.diag(shift)
    swapped = now - outer[slots][:, None] + outer
    table = np.where(np.linalg.eigvalsh(swapped)[..., 0] > 0, potential(swapped) / potential(now) - 1, np.inf)
    table[np.arange(len(slots)), slots] = np.inf
    return table


@pytest.mark.parametrize("surrogate", SURROGATES)
def test_updated_equals_recomputed(core, surrogate):
    rows, slots = pools.gaussian(37, WIDTH) / 2, np.arange(RUNS)
    table = core.TableProbe(rows, slots, *SURROGATES[surrogate])
    rng = np.random.default_rng(0)
    for _ in range(100):
        exact = changes(rows, slots, *SURROGATES[surrogate])
        found = table.scan(20)
        np.testing.assert_allclose(
            [change for change, _, _ in found], np.sort(exact, axis=None)[:20], atol=2e-4
        )
        for change, slot, column in found:
            assert change == pytest.approx(exact[slot, column], abs=2e-4)
        _, slot, column = found[rng.integers(20)]
        assert table.make_swap(slot, column) == pytest.approx(exact[slot, column], abs=1e-10)
        slots[slot] = column


@pytest.mark.parametrize("p", [0, 1])
@pytest.mark.parametrize(("scenarios", "depth"), [(3, 1), (1, 2), (2, 3), (1, 5)])
def test_updated_equals_recomputed_for_bundles(core, scenarios, depth, p):
    rng, size = np.random.default_rng(depth), 21
    rows, slots = rng.standard_normal((size, scenarios, depth, WIDTH)) / 2, np.arange(2 + 8 // depth)
    scales, probabilities = rng.uniform(0.2, 1, WIDTH), rng.dirichlet(np.ones(scenarios))

    def log_potential(information):
        inverse = np.linalg.inv(information + np.eye(WIDTH) / 10)
        each = np.einsum("...saa,a->...s", inverse, scales**2) if p else np.linalg.det(inverse)
        return np.log(each) @ probabilities

    surrogate = np.full(WIDTH, -0.1), np.diag(scales)[: WIDTH * p]
    table, outer = core.BundleProbe(rows.reshape(size, -1), slots, *surrogate, probabilities), rows.mT @ rows
    for _ in range(30):
        now = outer[slots].sum(axis=0)
        exact = log_potential(now - outer[slots][:, None] + outer) - log_potential(now)
        exact[np.arange(len(slots)), slots] = np.inf
        found, different = table.scan(10), np.unique(slots, return_index=True)[1]
        best = np.sort(exact[different], axis=None)[:10]
        np.testing.assert_allclose(np.log1p([change for change, _, _ in found]), best, atol=5e-4)
        _, slot, column = found[rng.integers(10)]
        assert np.log1p(table.make_swap(slot, column)) == pytest.approx(exact[slot, column], abs=1e-9)
        slots[slot] = column
