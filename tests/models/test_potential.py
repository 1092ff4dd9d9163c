"""Potential terms in the engine: their columns, their prior, and the designs that follow."""

from itertools import combinations, combinations_with_replacement

import numpy as np
import pandas as pd
import phidesign
import pytest
from phidesign import GLM, Blocks, Budget, InputError, InputTypeError, Mixture, Range, Space
from phidesign._base.call import Call
from phidesign._input.reading import Keywords, read_specification
from phidesign._models.linear.potential import NoPotentialTerms

SQUARE = phidesign.grid(a=[10, 15, 20], b=[1, 3, 5])
MIXED = phidesign.grid(a=[10, 15, 20], b=[1, 3, 5], m=list("PQR"))
BOX = Space(a=Range(10, 20), b=Range(1, 5))
QUICK = {"rng": 0, "threads": 1, "effort": 0.1}
CURVED = {"model": "linear", "potential": "quadratic"}


def two_levels(count):
    return Space({f"x{place}": [-1, 1] for place in range(count)})


def coded(runs):
    return (runs["a"].to_numpy() - 15) / 5, (runs["b"].to_numpy() - 3) / 2


def quadratic(runs):
    a, b = coded(runs)
    return np.column_stack([a**0, a, b, a * b, a**2, b**2])


def prior(size=0.25):
    return np.diag([0, 0, 0, *[size**-2] * 3])


def specification(candidates, **keywords):
    return read_specification(candidates, "D", Keywords(replicates=True, **keywords), Call(threads=1))


def test_seven_factors_in_twenty_runs_are_as_good_as_the_published_design():
    design = phidesign.select(two_levels(7), 20, model="linear", potential="interactions", rng=0, threads=1)
    x = design.runs.to_numpy(float)
    rows = np.column_stack([np.ones(20), x, *(x[:, i] * x[:, j] for i, j in combinations(range(7), 2))])
    information = rows.T @ rows + np.diag([0] * 8 + [16] * 21)
    assert np.linalg.det(information) ** (1 / 29) >= 26.075207
    np.testing.assert_allclose(design.information, information, atol=1e-9)


def mean_square(runs):
    x = runs.to_numpy(float)
    return np.mean([(first @ second) ** 2 for first, second in combinations(x.T, 2)])


@pytest.mark.parametrize(("factors", "runs", "largest"), [(22, 12, 1 / 3), (14, 8, 1 / 2), (10, 6, 1 / 3)])
def test_a_supersaturated_design_reaches_nguyens_bound_with_no_two_factors_alike(factors, runs, largest):
    design = phidesign.select(two_levels(factors), runs, model="1", potential="linear", rng=2, threads=1)
    assert mean_square(design.runs) == pytest.approx(
        runs**2 * (factors - runs + 1) / (factors - 1) / (runs - 1)
    )
    assert np.abs(np.corrcoef(design.runs.to_numpy(float).T) - np.eye(factors)).max() == pytest.approx(
        largest
    )


def test_eighteen_factors_are_balanced_unless_the_intercept_has_a_prior_too():
    stated = {"model": "1", "potential": "linear", "rng": 0, "threads": 1}
    balanced = phidesign.select(two_levels(18), 12, **stated)
    assert not balanced.runs.sum().any()
    assert mean_square(balanced.runs) <= 5.961
    assert mean_square(phidesign.select(two_levels(18), 12, prior=16, **stated).runs) <= 1.02 * 5.39


@pytest.mark.parametrize("size", [0.25, 2])
@pytest.mark.parametrize("criterion", ["D", "A", "E", "I"])
def test_the_best_of_a_list_is_that_of_enumeration(criterion, size):
    rows = quadratic(SQUARE)

    def value(chosen):
        information = rows[chosen].T @ rows[chosen] + prior(size)
        if (values := np.linalg.eigvalsh(information))[0] < 1e-9:
            return np.inf
        predicted = np.trace(np.linalg.solve(information, rows.T @ rows)) / len(rows)
        return {"D": values.prod() ** (-1 / 6), "A": np.mean(1 / values), "E": 1 / values[0], "I": predicted}[
            criterion
        ]

    best = min(value(list(chosen)) for chosen in combinations(range(9), 5))
    design = phidesign.select(SQUARE, 5, criterion, **CURVED, potential_size=size, prove=True, **QUICK)
    assert design.value == pytest.approx(best)
    assert design.bound == pytest.approx(best, rel=1e-5)


def test_the_best_within_a_budget_is_that_of_enumeration():
    rows, costs = quadratic(SQUARE), np.array([5, 1, 4, 2, 1, 2, 6, 1, 3.0])
    every = (list(chosen) for k in range(3, 9) for chosen in combinations(range(9), k))
    best = max(np.linalg.det(rows[c].T @ rows[c] + prior(1)) for c in every if costs[c].sum() <= 11)
    table, budget = SQUARE.assign(cost=costs), Budget("cost", 11)
    design = phidesign.select(table, **CURVED, potential_size=1, constraints=budget, **QUICK)
    assert design.value == pytest.approx(best ** (-1 / 6))
    assert design.potential == ("a:b", "a^2", "b^2")


def test_the_best_in_blocks_is_that_of_enumeration():
    rows = quadratic(SQUARE)[list(combinations_with_replacement(range(9), 3))]
    each = rows.mT @ np.linalg.inv(np.eye(3) + 2) @ rows
    best = np.linalg.det(each[:, None] + each + prior(1)).max() ** (-1 / 6)
    blocks = Blocks([3, 3], 2)
    design = phidesign.select(SQUARE, **CURVED, potential_size=1, blocks=blocks, replicates=True, **QUICK)
    assert design.bound <= design.value == pytest.approx(best)


@pytest.mark.parametrize(
    "space",
    [
        Space(a=Range(10, 20), b=Range(1, 5), m=list("PQR")),
        Space(a=Range(0, 1), b=Range(0, 1), where="a + b <= 1.5"),
        Space(Mixture(dict.fromkeys("pqr", (0, 1)))),
    ],
)
def test_in_a_space_it_is_the_larger_named_model_with_a_prior(space):
    design = phidesign.select(space, 8, **CURVED, **QUICK)
    precision = [16 * (term in design.potential) for term in design.terms]
    same = phidesign.evaluate(space, design.runs, model="quadratic", prior=precision)
    assert design.terms == same.terms
    np.testing.assert_allclose(design.information, same.information, atol=1e-9)
    assert design.bound == pytest.approx(same.bound, rel=2e-3)


@pytest.mark.parametrize(
    ("model", "potential", "exact"),
    [
        ("linear", "quadratic", True),
        ("1", "linear", True),
        ("a + a:b", "quadratic", False),
        ("linear", "I(a**3) + a:b:m", True),
        ("linear", "np.log(b):m + poly(a, 3)", False),
    ],
)
def test_the_product_basis_gives_the_rows(model, potential, exact):
    space = Space(a=Range(10, 20), b=Range(1, 5), m=list("PQR"))
    candidates = specification(space, model=model, potential=potential).candidates
    basis, points = candidates.basis, candidates.points
    assert (basis.map is None) == exact
    values = basis.values(points) if exact else basis.values(points) @ basis.map.T
    np.testing.assert_allclose(values, candidates.rows_at(points), atol=1e-5)


def test_a_formulas_further_terms_are_coded_and_the_models_are_not():
    matrix = phidesign.model_matrix(MIXED, "a + b", potential="a*b + I(a**2) + np.log(b) + a:m")
    columns, (a, b) = dict(zip(matrix.terms, matrix.rows.T, strict=True)), coded(MIXED)
    assert matrix.terms == ("Intercept", "a", "b", "I(a ** 2)", "np.log(b)", "a:b", "a:m[Q]", "a:m[R]")
    np.testing.assert_allclose(columns["a"], MIXED["a"])
    np.testing.assert_allclose(columns["a:b"], a * b)
    np.testing.assert_allclose(columns["I(a ** 2)"], a**2)
    np.testing.assert_allclose(columns["np.log(b)"], 2 * np.log(MIXED["b"]) / np.log(5) - 1, atol=1e-12)
    np.testing.assert_allclose(columns["a:m[R]"], a * MIXED["m"].map({"P": -1, "Q": -1, "R": 2}) / np.sqrt(2))


@pytest.mark.parametrize(
    ("model", "potential", "further"),
    [
        ("poly(a, 2) + b", "quadratic", ("a:b", "b^2")),
        ("b:a + I(a**2)", "quadratic", ("a", "b", "b^2")),
        ("a + b - 1", "linear", ("Intercept",)),
        ("linear", "a:b + I(a * b) + I(a + b)", ("I(a * b)",)),
        ("a", "C(b)", ("C(b)[3.0]", "C(b)[5.0]")),
    ],
)
def test_a_term_is_further_only_if_the_model_lacks_it_however_it_is_written(model, potential, further):
    spec = specification(SQUARE, model=model, potential=potential)
    assert spec.pool.names[-spec.candidates.potential :] == further


def test_the_response_and_the_kept_columns_are_no_potential_factors():
    table = SQUARE.assign(y=np.arange(9) % 2, note=list("abcdefghi"))
    assert phidesign.model_matrix(table, "y ~ a", keep="note", potential="linear").terms[2:] == ("b",)


def test_a_named_model_does_not_read_the_units_column_that_only_the_potential_names():
    units = pd.DataFrame({"age": [20.0, 20, 30, 30, 40, 40]})
    for candidates in (SQUARE, BOX):
        design = phidesign.select(candidates, model="linear", potential="a:age", units=units, **QUICK)
        assert design.terms == ("Intercept", "a", "b", "a:age")
        products = coded(design.runs)[0] * (design.runs["age"] - 30) / 10
        assert design.information[3, 3] == pytest.approx(products @ products + 16)


@pytest.mark.parametrize("given", [2, [2, 2, 2], 2 * np.eye(3), {"Intercept": 2, "a": 2, "b": 2}])
def test_a_prior_is_for_the_models_own_terms(given):
    rows = specification(SQUARE, **CURVED, prior=given).prior
    np.testing.assert_allclose(rows.T @ rows, np.diag([2, 2, 2, 16, 16, 16]))


def test_existing_runs_count_and_a_target_may_name_either_kind_of_term():
    rows = quadratic(SQUARE.iloc[[0, 2, 4, 6, 8, 1]])
    covariance = np.linalg.inv(rows.T @ rows + prior())
    for target, variance in (("b:a", covariance[3, 3]), ([0, 1, 0], covariance[1, 1])):
        design = phidesign.evaluate(
            SQUARE, [0, 2, 4, 6, 8], **CURVED, existing=SQUARE.iloc[[1]], target=target
        )
        assert design.value == pytest.approx(variance)


def test_a_glms_potential_terms_have_coefficients_of_zero():
    model = GLM("linear", "poisson", {"a": 1, "b": -0.5, "Intercept": 0.2})
    design = phidesign.select(SQUARE, 6, model=model, potential="quadratic", **QUICK)
    rows = quadratic(design.runs)
    weights = np.exp(rows[:, :3] @ [0.2, 1, -0.5])
    np.testing.assert_allclose(design.information, rows.T * weights @ rows + prior(), atol=1e-9)


def test_relax_and_sweep_have_the_potential_terms():
    relaxation = phidesign.relax(SQUARE, 5, **CURVED)
    rows = quadratic(SQUARE)
    assert relaxation.value == pytest.approx(
        np.linalg.det(rows.T * relaxation.weights @ rows + prior()) ** (-1 / 6)
    )
    assert {design.potential for design in phidesign.sweep(SQUARE, [4, 5], **CURVED, **QUICK).designs} == {
        ("a:b", "a^2", "b^2")
    }


@pytest.mark.parametrize(
    ("candidates", "model", "larger"),
    [
        (SQUARE, "linear", "interactions"),
        (BOX, "a * b", "quadratic"),
        (SQUARE, "a", "quadratic"),
        (BOX, GLM("linear", "poisson", [0, 0, 0]), "interactions"),
        (SQUARE, "quadratic", None),
        (SQUARE, "np.log(a)", None),
        (two_levels(3), "interactions", None),
        (BOX, "1", None),
        (SQUARE, None, None),
        (SQUARE, phidesign.Nonlinear(lambda x, rate: np.exp(-rate * x["b"]), {"rate": 1}), None),
    ],
)
def test_the_default_potential_is_the_first_that_adds_a_term(candidates, model, larger):
    read = specification(candidates, model=model).candidates
    assert (read.potential, read.default_potential()) == (0, larger)


@pytest.mark.parametrize(
    ("keywords", "error", "words"),
    [
        ({"potential": "linear"}, InputError, "model='1'"),
        ({"model": "quadratic", "potential": "a:b"}, NoPotentialTerms, "no term that the model lacks"),
        ({"model": "linear", "potential": "1"}, NoPotentialTerms, "Give a larger model"),
        ({"model": "linear", "potential": "a:c"}, InputError, "no column 'c'"),
        ({"model": "0", "potential": "linear"}, InputError, "has no term.* model='1'"),
        ({"model": "linear", "potential": "np.log(b - 1)"}, InputError, "-inf"),
        ({"model": "linear", "potential": 2}, InputTypeError, "potential must be 'linear'"),
        ({"model": "linear", "potential_size": 1}, InputError, "potential_size is for potential terms"),
        ({**CURVED, "potential_size": 0}, InputError, "potential_size must be"),
        ({**CURVED, "potential_size": 1e9}, InputError, "potential_size must be"),
        ({**CURVED, "potential_size": "1"}, InputTypeError, "potential_size must be"),
        ({**CURVED, "prior": [1] * 6}, InputError, "3 terms of its own"),
        (
            {"model": phidesign.Nonlinear(lambda x, t: t * x["a"], {"t": 1}), "potential": "linear"},
            InputError,
            "Nonlinear model .* takes no potential",
        ),
    ],
)
def test_what_cannot_be_meant_is_refused(keywords, error, words):
    with pytest.raises(error, match=words):
        phidesign.select(SQUARE, 6, **keywords)


def test_too_many_factors_for_the_runs_point_to_a_supersaturated_design():
    with pytest.raises(InputError, match="model='1' and potential='linear'"):
        phidesign.select(two_levels(6), 6, model="linear")
    with pytest.raises(InputError, match="cannot estimate") as caught:
        phidesign.select(two_levels(6), 6, model="interactions")
    assert "supersaturated" not in str(caught.value)
