"""G, ESP and several criteria at once."""

import math

import cvxpy as cp
import numpy as np
import phidesign
import pytest
import scipy.sparse
from phidesign import ESP, InputError, InputTypeError, Range, Space

from tests.helpers import known_screening, pools, screening, spaces

ROWS = pools.gaussian(30, 4, 0)
TABLE = phidesign.grid(a=[-1, -0.5, 0, 0.5, 1], b=[-1, -0.5, 0, 0.5, 1])
QUICK = {"effort": 0.1, "rng": 0}


def variances(rows, at):
    return np.sum(at @ np.linalg.inv(rows.T @ rows) * at, axis=1)


@pytest.mark.parametrize("factors", [1, 2, 3])
def test_g_is_the_largest_variance_between_the_points_of_any_grid(factors):
    runs = np.random.default_rng(factors).uniform(-1, 1, (8 * factors, factors))
    runs = np.vstack([runs, pools.cube(2, factors)])
    design = phidesign.evaluate(spaces.cube(factors), runs, "G", model="quadratic")
    reached = known_screening.largest_variance(runs)
    assert reached <= design.value <= reached * (1 + 1e-6)
    assert design.bound == pytest.approx(len(design.terms) / len(runs), rel=1e-9)


def test_g_has_its_peak_inside_a_range():
    # Runs at -1, -1, 0.9 and 1 know least about the middle, which no corner or level shows.
    x = np.array([-1, -1, 0.9, 1])
    design = phidesign.evaluate(spaces.cube(1), x[:, None], "G", model="quadratic")
    fine = variances(np.vander(x, 3), np.vander(np.linspace(-1, 1, 200_001), 3))
    assert 0 < fine.argmax() < 200_000
    assert design.value == pytest.approx(fine.max(), rel=1e-6)


def test_g_under_a_condition_is_for_the_region_that_is_left():
    unit = Range(0, 1)
    design = phidesign.select(Space(a=unit, b=unit, where="a + b <= 1"), 3, "G", model="a + b", **QUICK)
    assert design.runs.to_numpy().tolist() == [[0, 0], [0, 1], [1, 0]]
    assert (design.value, design.status) == (pytest.approx(1, rel=1e-6), "optimal")


def test_the_best_weights_for_g_are_those_for_d():
    best = phidesign.relax(ROWS, 1, "G", replicates=True, tol=1e-4)
    assert best.bound <= 4 <= best.value <= 4.001
    assert best.weights == pytest.approx(phidesign.relax(ROWS, 1, replicates=True).weights, abs=0.01)


def test_the_bound_for_g_at_other_points_is_that_of_a_conic_solver():
    over, weights = 2 * pools.gaussian(6, 4, 1), cp.Variable(30, bounds=[0, 1])
    information = ROWS.T @ cp.diag(weights) @ ROWS
    worst = cp.maximum(*(cp.matrix_frac(row, information) for row in over))
    least = cp.Problem(cp.Minimize(worst), [cp.sum(weights) == 8]).solve("CLARABEL")
    assert least * 0.999 < phidesign.relax(ROWS, 8, "G", over=over, tol=1e-3).bound <= least * (1 + 1e-6)
    design = phidesign.select(ROWS, 8, "G", over=over, **QUICK)
    assert design.value == pytest.approx(variances(ROWS[design.indices], over).max())


@pytest.mark.parametrize(("order", "same"), [(1, "A"), (4, "D")])
def test_esp_goes_from_a_to_d(order, same):
    ours, theirs = (phidesign.select(ROWS, 6, own, **QUICK) for own in (ESP(order), same))
    assert (ours.value, ours.indices.tolist()) == (pytest.approx(theirs.value), theirs.indices.tolist())
    bounds = [phidesign.relax(ROWS, 6, own, tol=1e-5).bound for own in (ESP(order), same)]
    assert bounds[0] == pytest.approx(bounds[1], rel=1e-4)


@pytest.mark.parametrize("criterion", [ESP(2), ESP(3), [("D", 2), ("I", 1)], [("A", 1), (ESP(2), 3), (3, 1)]])
def test_a_bound_meets_the_value_of_its_own_weights(criterion):
    best = phidesign.relax(ROWS, 6, criterion, tol=1e-4)
    (value,) = screening.value_of(criterion, np.linalg.inv(ROWS.T * best.weights @ ROWS)[None], ROWS)
    assert (best.weights.sum(), best.value) == pytest.approx((6, value))
    assert value * (1 - 1e-4) <= best.bound <= value


def test_esp_of_many_terms_does_not_overflow():
    rows = 1e6 * np.eye(120)
    assert phidesign.evaluate(rows, range(120), ESP(60)).value == pytest.approx(1e-12)


def test_several_criteria_each_get_an_efficiency_of_their_own():
    keywords = {"model": "quadratic", "replicates": True}
    design = phidesign.select(TABLE, 10, {"D": 2, "I": 1, "G": 1}, **keywords, **QUICK)
    table = design.by_criterion
    alone = [phidesign.evaluate(TABLE, design.indices, name, **keywords) for name in "DIG"]
    assert (table.index.tolist(), table.weight.tolist()) == (list("DIG"), [0.5, 0.25, 0.25])
    assert table.value.tolist() == pytest.approx([own.value for own in alone])
    assert table.efficiency.tolist() == pytest.approx([own.efficiency for own in alone], rel=5e-3)
    assert design.value == pytest.approx(math.prod(table.value**table.weight))
    assert design.bound > math.prod(table.bound**table.weight)
    assert "D (50%) with I (25%) with G (25%)" in design.headline
    assert "By each criterion alone, the efficiency is at least: D" in design.diagnostics()
    assert design.p is None


@pytest.mark.parametrize("criterion", [["A"], [("A", 3)], {"A": 0.1}, [1, "A"]])
def test_a_list_of_one_criterion_is_that_criterion(criterion):
    design = phidesign.select(ROWS, 6, criterion, **QUICK)
    assert (design.criterion, design.p) == ("A", 1)


def test_a_sparse_pool_gives_what_its_dense_copy_does():
    rows = scipy.sparse.random_array((40, 5), density=0.5, rng=0).tocsr()
    ours, dense = (phidesign.select(own, 8, "G", **QUICK) for own in (rows, rows.toarray()))
    assert ours.value == pytest.approx(dense.value)


def test_a_sweep_takes_g():
    sizes = phidesign.sweep(spaces.cube(1), [3, 6], "G", model="quadratic", **QUICK)
    assert sizes.values == pytest.approx([1, 0.5], rel=1e-5)


@pytest.mark.parametrize(
    ("criterion", "keywords", "message"),
    [
        ([], {}, "criterion is empty"),
        ([("D", 0)], {}, "weight of criterion D"),
        ([("D", -1), "A"], {}, "weight of criterion D"),
        ([("D", math.nan), "A"], {}, "weight of criterion D"),
        ([("D", 1, 2)], {}, "one and its weight"),
        (["D", "alias"], {}, "cannot be weighed"),
        ([("alias", 0.8)], {}, r"no weight.*Alias\(keep=0.8\)"),
        (["D", 0.7, "I", 0.3], {}, "0.7 could be a weight or a p"),
        ("D:2,I:1", {}, "or a list"),
        (ESP, {}, r"ESP\(2\)"),
        (ESP(5), {}, "order"),
        ("G", {"target": [1, 0, 0, 0]}, "takes no target.*'E'"),
        (ESP(2), {"over": ROWS[:2]}, "over"),
        ("G", {"prove": True}, "prove=True cannot be used with criterion G"),
    ],
)
def test_a_bad_criterion_is_refused(criterion, keywords, message):
    with pytest.raises(InputError, match=message):
        phidesign.select(ROWS, 6, criterion, **keywords)


@pytest.mark.parametrize("order", [0, -1, 1.5, "2", None])
def test_an_order_is_a_whole_number(order):
    with pytest.raises((InputError, InputTypeError), match="order"):
        ESP(order)


def test_g_is_refused_where_no_largest_variance_can_be_proven():
    with pytest.raises(InputError, match=r"levels.*over|over.*levels"):
        phidesign.select(Space(x=Range(1, 2)), 4, "G", model="x + log(x)")


@pytest.mark.parametrize("criterion", ["G", ESP(2), ["D", "A"], "alias"])
@pytest.mark.parametrize(
    "candidates", [phidesign.Edges([(0, 1), (1, 2), (0, 2)]), phidesign.Kernel(np.eye(3), 1)]
)
def test_a_graph_and_a_kernel_have_their_own_criteria(candidates, criterion):
    with pytest.raises(InputError, match="criteri"):
        phidesign.select(candidates, 2, criterion)
