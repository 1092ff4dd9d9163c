"""Each criterion and option against enumeration, and against published designs."""

import numpy as np
import pytest

from tests.helpers import known_screening, screening
from tests.helpers.seeds import slow_after

BESIDE = [(), ("blocks",), ("budget",), ("blocks", "budget"), ("fixed", "quota"), ("existing", "prior")]
UNMET = "E(s²), potential size 0.25: 18 in 12"


@pytest.mark.parametrize("seed", slow_after(1, range(3)))
@pytest.mark.parametrize("beside", BESIDE, ids="-".join)
@pytest.mark.parametrize("feature", screening.CRITERIA + screening.OPTIONS)
def test_the_optimum_of_a_small_list_is_found(feature, beside, seed):
    """A problem that has no design is refused, and the next is taken."""
    cases = (screening.generated({feature, *beside}, own) for own in range(10 * seed, 10 * seed + 10))
    outcomes = (case.check(seed, effort=0.5) for case in cases)
    assert next(outcome for outcome in outcomes if outcome is not None)


@pytest.mark.parametrize(
    "row",
    [
        pytest.param(
            row, id=row.name, marks=[pytest.mark.slow] * ("cube: 4" in row.name or "cube: 5" in row.name)
        )
        for row in known_screening.ROWS
        if row.name != UNMET
    ],
)
def test_a_published_design_is_matched(row):
    assert row.is_met(row.figure(row.solve(0)))


def test_small_potential_effects_favour_balance_over_e_s2_for_18_factors():
    """24.9648 is the best of an independent annealing. Its best with an E(s²) below 5.5 has only 24.788."""
    (row,) = [row for row in known_screening.ROWS if row.name == UNMET]
    design = row.solve(0)
    rows = np.column_stack([np.ones(12), design.runs])
    determinant = np.linalg.det(rows.T @ rows + np.diag([0] + [16] * 18))
    assert determinant ** (1 / 19) >= 24.9648 - 1e-4
    assert design.e_s2 == pytest.approx(row.figure(design))
    assert design.e_s2 < 5.97
