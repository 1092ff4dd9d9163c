import numpy as np
import phidesign
import pytest

from tests.helpers import pools


@pytest.mark.parametrize(
    ("levels", "factors", "k", "replicates", "p"),
    [
        (5, 8, 400, True, 0),
        (3, 7, 18, False, "E"),
        (3, 9, 81, False, 1),
        (4, 7, 128, False, 4),
        (2, 16, 20, False, 0),
    ],
)
def test_select_finds_orthogonal_designs(levels, factors, k, replicates, p):
    design = phidesign.select(pools.main_effects(*[levels] * factors), k, p, replicates=replicates, rng=0)
    np.testing.assert_allclose(design.information, k * np.eye(len(design.information)), atol=1e-9)
    assert design.status == "optimal"
    assert design.efficiency >= 0.999999
    assert replicates or design.counts.max() == 1
    assert design.relaxation.gap <= 1e-6


def test_a_shuffled_factorial_is_still_searched():
    rows = np.random.default_rng(0).permutation(pools.main_effects(3, 3, 3, 3))
    assert phidesign.select(rows, 9, rng=0).status == "optimal"


def test_a_thin_sample_of_a_factorial_does_as_well_as_the_same_rows_turned():
    """A rotation hides the factorial, and changes no determinant."""
    rng = np.random.default_rng(0)
    levels = np.array(np.unravel_index(rng.permutation(3**10)[:1500], (3,) * 10)).T - 1.0
    first, second = np.triu_indices(10)
    rows = np.column_stack([np.ones(1500), levels, levels[:, first] * levels[:, second]])
    turned = rows @ np.linalg.qr(rng.standard_normal((66, 66)))[0]
    values = [phidesign.select(each, 80, effort=0.3, rng=0).value for each in (rows, turned)]
    assert values[0] < 1.03 * values[1]
