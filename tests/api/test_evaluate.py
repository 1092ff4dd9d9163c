import math
import pickle
import re

import numpy as np
import phidesign
import pytest
from phidesign import Budget, InputError, InputTypeError, Quota

from tests.helpers import oracles, pools

ROWS = pools.gaussian(40, 4)
SQUARE = pools.linear(pools.cube(2, 2))


@pytest.mark.parametrize("p", oracles.POWERS)
def test_indices_and_rows_get_the_same_grade(p):
    runs = [31, 2, 17, 5, 8, 22]
    for given in (runs, ROWS[runs]):
        design = phidesign.evaluate(ROWS, given, p)
        assert design.indices.tolist() == sorted(runs)
        assert design.value == pytest.approx(oracles.value(ROWS[runs], p), rel=1e-10)
        assert design.bound == pytest.approx(phidesign.relax(ROWS, 6, p).value, rel=2e-6)
        assert design.status == "evaluated"
        np.testing.assert_array_equal(design.runs, ROWS[sorted(runs)])


def test_an_edited_design_can_be_scored():
    corners = phidesign.evaluate(SQUARE, SQUARE)
    assert np.linalg.det(corners.information) == pytest.approx(64)
    assert corners.status == "optimal"
    assert corners.d_efficiency == pytest.approx(1)
    centred = phidesign.evaluate(SQUARE, np.vstack([SQUARE, [[1, 0, 0]] * 2]))
    assert centred.d_efficiency == pytest.approx(0.763143, abs=1e-6)
    assert "replicates allowed" in repr(centred)
    assert re.search("Certified efficiency.*76.31%\nPer-run efficiency.*D 76.31%", centred.diagnostics())
    assert np.linalg.det(centred.information) == pytest.approx(96)
    assert centred.efficiency == pytest.approx(0.763143, abs=1e-6)
    assert centred.indices.tolist() == [-1, -1, 0, 1, 2, 3]
    assert centred.counts.tolist() == [1, 1, 1, 1]


def test_equal_rows_take_equal_candidates_in_turn():
    assert phidesign.evaluate(np.tile(SQUARE, (2, 1)), SQUARE[[0, 0, 1, 2]]).indices.tolist() == [0, 1, 2, 4]


def test_a_singular_design_gets_inf_and_a_reason():
    design = phidesign.evaluate(ROWS, [0, 1, 1, 2, 2], replicates=True)
    assert (design.value, design.efficiency, design.status) == (math.inf, 0, "singular")
    assert "rank 3 of 4" in repr(design)


@pytest.mark.parametrize(
    ("runs", "keywords", "reason"),
    [
        ([0, 1, 2, 3, 3], {}, "candidate 3 2 times, but replicates allows 1"),
        (ROWS[[0, 1, 2, 3, 3]], {}, "candidate 3 2 times"),
        ([0, 1, 2, 3], {"include": [9]}, "lack candidate 9"),
        ([0, 1, 2, 3], {"k": 5}, "number 4, but k is 5"),
        (
            [0, 1, 2, 39],
            {"constraints": [Budget(np.arange(40.0), 20)]},
            "cost 42, but the Budget.* allows 20",
        ),
        (
            [0, 2, 4, 6],
            {"constraints": [Quota(np.arange(40) % 2, at_least=1)]},
            "0 in group 1, but the Quota.* needs 1",
        ),
    ],
)
def test_a_design_that_breaks_a_rule_is_graded_and_flagged(runs, keywords, reason):
    design = phidesign.evaluate(ROWS, runs, **keywords)
    assert design.status == "infeasible"
    assert re.search(reason, design.reason)
    assert design.value == pytest.approx(oracles.value(ROWS[design.indices], 0))


@pytest.mark.parametrize("k", [None, 5])
def test_with_a_budget_the_rivals_are_all_that_can_be_afforded_unless_k_is_given(k):
    budget = [Budget(np.linspace(1, 3, 40), 14)]
    design = phidesign.evaluate(ROWS, range(5), "A", k=k, constraints=budget)
    assert design.bound == pytest.approx(phidesign.relax(ROWS, k, "A", constraints=budget).value, rel=2e-6)
    assert design.budget_use == pytest.approx([np.linspace(1, 3, 40)[:5].sum()])


def test_the_figures_that_practitioners_read():
    earlier = pools.gaussian(3, 4, seed=2)
    design = phidesign.evaluate(ROWS, range(7), existing=earlier, target=[1, -1, 0, 0])
    runs = np.vstack([ROWS[:7], earlier])
    covariance = np.linalg.inv(runs.T @ runs)
    variances, errors = np.sum(ROWS @ covariance * ROWS, axis=1), np.sqrt(covariance.diagonal())
    assert design.d_efficiency == pytest.approx(np.linalg.det(covariance) ** -0.25 / 10)
    assert design.a_efficiency == pytest.approx(4 / (10 * covariance.trace()))
    assert design.g_efficiency == pytest.approx(math.sqrt(4 / 10 / variances.max()))
    np.testing.assert_allclose(design.standard_errors, errors)
    np.testing.assert_allclose(design.correlations, covariance / errors / errors[:, None])
    np.testing.assert_allclose(design.prediction_variance, variances)
    np.testing.assert_allclose(design.target_errors**2, [design.value])


def test_a_singular_design_still_has_the_errors_that_it_can_estimate():
    design = phidesign.evaluate(pools.linear(pools.cube(3, 2)), [1, 7])
    np.testing.assert_allclose(design.standard_errors, [0.5**0.5, 0.5**0.5, math.inf])
    np.testing.assert_allclose(design.prediction_variance.reshape(3, 3)[1], [math.inf, 0.5, math.inf])
    assert (design.d_efficiency, design.a_efficiency, design.g_efficiency) == (0, 0, 0)


def test_prediction_variance_waits_until_it_is_asked_for_and_survives_a_pickle():
    rows = pools.gaussian(5000, 20)
    design, stale = (phidesign.evaluate(rows, range(40)) for _ in range(2))
    assert "at_candidates" not in vars(design._precision)
    stored = pickle.dumps(design)
    assert len(stored) < rows.nbytes * 0.6
    assert pickle.loads(stored).prediction_variance[:40].sum() == pytest.approx(20)
    rows[4000] += 1
    with pytest.raises(InputError, match="were changed"):
        _ = stale.prediction_variance


def test_a_change_of_columns_leaves_d_efficiency_alone():
    mixed = ROWS @ (pools.gaussian(4, 4, seed=1) * [1, 1e4, 1e-4, 3])
    first, second = (phidesign.evaluate(rows, range(7)).efficiency for rows in (ROWS, mixed))
    assert first == pytest.approx(second, rel=1e-6)


@pytest.mark.parametrize(
    ("runs", "error", "message"),
    [
        ([0, 1, 2, 40], InputError, "index 40"),
        ([0, 1, 2, -1], InputError, "index -1"),
        ([0.5, 1, 2, 3], InputTypeError, "whole-number"),
        (np.arange(39) < 5, InputError, "As a mask.*each of the 40"),
        ([], InputError, "with at least one"),
        (ROWS[:5, :3], InputError, "the candidates' 4 columns"),
        (np.full((5, 4), np.nan), InputError, "runs has nan at row 0"),
    ],
)
def test_bad_runs(runs, error, message):
    with pytest.raises(error, match=message):
        phidesign.evaluate(ROWS, runs)
