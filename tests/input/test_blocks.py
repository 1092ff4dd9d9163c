"""What blocks mean, and what is refused."""

import math
import re

import dask.array
import numpy as np
import pandas as pd
import phidesign
import polars
import pytest
from phidesign import Blocks, InputError, InputTypeError, Range, Space

from tests.helpers import blocked, pools

TABLE = phidesign.grid(temp=[150, 175, 200], time=[10, 20, 30], speed=[1, 2, 3])
QUICK = {"effort": 0.02, "rng": 0}


def rows_of(runs):
    return phidesign.model_matrix(TABLE, "quadratic", runs=runs).rows


@pytest.mark.parametrize(
    ("sizes", "ratios"),
    [
        ([[5, 1, 6]], [0.3]),
        ([[4, 4, 4]], [1e8]),
        ([[5, 7]], [math.inf]),
        ([[7, 5], [3, 4, 1, 4]], [2, 0.5]),
        ([[7, 5], [3, 4, 1, 4]], [math.inf, 3]),
        ([[7, 5], [3, 4, 1, 4]], [3, math.inf]),
        ([[12], [7, 5], [3, 4, 1, 4], [1, 2, 2, 2, 1, 4]], [1, 0, 4, 0.1]),
    ],
)
def test_information_and_errors_are_those_of_generalised_least_squares(sizes, ratios):
    rows, order = pools.gaussian(20, 3) + 1, np.random.default_rng(0).permutation(20)[:12]
    design = phidesign.evaluate(rows, order, "A", blocks=list(map(Blocks, sizes, ratios)))
    wanted = rows[order].T @ blocked.precision(sizes, ratios) @ rows[order]
    covariance = np.linalg.inv(wanted)
    assert design.indices.tolist() == order.tolist()
    np.testing.assert_allclose(design.information, wanted, rtol=1e-6)
    np.testing.assert_allclose(design.standard_errors**2, covariance.diagonal(), rtol=1e-6)
    np.testing.assert_allclose(
        design.prediction_variance, np.sum(rows @ covariance * rows, axis=1), rtol=1e-6
    )
    assert design.a_efficiency == pytest.approx(3 / 12 / covariance.trace(), rel=1e-6)
    labels = np.array([np.repeat(np.arange(len(own)), own) for own in sizes])
    assert design.blocks.tolist() == (labels[0] if len(sizes) == 1 else labels.T).tolist()


def test_fixed_blocks_are_a_category_in_the_model_and_lose_the_intercept():
    design = phidesign.select(
        TABLE, criterion="I", model="quadratic", blocks=Blocks([5, 5, 4], math.inf), **QUICK
    )
    rows, everywhere = rows_of(design.runs)[:, 1:], rows_of(TABLE)[:, 1:]
    whole = np.hstack([rows, np.eye(3)[design.blocks]])
    covariance = np.linalg.inv(whole.T @ whole)[:9, :9]
    centred = everywhere - everywhere.mean(axis=0)
    variances = np.sum(centred @ covariance * centred, axis=1)
    np.testing.assert_allclose(design.standard_errors, [math.inf, *np.sqrt(covariance.diagonal())])
    np.testing.assert_allclose(design.prediction_variance, variances)
    assert design.value == pytest.approx(variances.mean())
    assert design.d_efficiency == pytest.approx(np.linalg.det(covariance) ** (-1 / 9) / 14)


def test_under_fixed_blocks_the_centre_of_a_linear_model_has_no_variance():
    design = phidesign.select(TABLE, model="linear", blocks=Blocks([4, 4], math.inf), **QUICK)
    assert design.prediction_variance[13] == pytest.approx(0, abs=1e-12)
    assert (design.status, design.value) == ("optimal", pytest.approx(1 / 8))


@pytest.mark.parametrize("form", ["frames", "polars", "rows", "design"])
def test_existing_runs_keep_their_own_blocks(form):
    options = {"model": "quadratic", **QUICK}
    first = phidesign.select(TABLE, blocks=Blocks([4, 4, 3, 3], hard="temp"), **options)
    parts = [first.runs[first.blocks == own] for own in range(4)]
    existing = {
        "frames": parts,
        "polars": [polars.DataFrame(own.to_dict("list")) for own in parts],
        "rows": [own.to_numpy() for own in parts],
        "design": first,
    }[form]
    second = phidesign.select(TABLE, existing=existing, blocks=Blocks([2, 2], 3, "temp"), **options)
    rows = rows_of(pd.concat([first.runs, second.runs]))
    np.testing.assert_allclose(
        second.information, rows.T @ blocked.precision([[4, 4, 3, 3, 2, 2]], [3]) @ rows, atol=1e-12
    )


def test_existing_runs_may_be_nested():
    rows, ratios = pools.gaussian(30, 3), [2, 0.5]
    existing = [[rows[:2], rows[2:5]], [rows[5:6]]]
    design = phidesign.evaluate(rows, [9, 8], existing=existing, blocks=[Blocks([2], 2), Blocks([1, 1], 0.5)])
    every = rows[[0, 1, 2, 3, 4, 5, 9, 8]]
    wanted = every.T @ blocked.precision([[5, 1, 2], [2, 3, 1, 1, 1]], ratios) @ every
    np.testing.assert_allclose(design.information, wanted)


def test_existing_runs_that_cannot_be_one_plot_must_say_which_blocks_they_are_in():
    options = {"model": "quadratic", "blocks": Blocks([2], hard="temp"), **QUICK}
    with pytest.raises(InputError, match=r"'temp' changes.*column named block"):
        phidesign.select(TABLE, existing=TABLE, **options)
    design = phidesign.select(TABLE, existing=[TABLE], **options)
    assert phidesign.select(TABLE, existing=TABLE.assign(block=1), **options).value == design.value
    rows = rows_of(pd.concat([TABLE, design.runs]))
    np.testing.assert_allclose(
        design.information, rows.T @ blocked.precision([[27, 2]], [1]) @ rows, atol=1e-12
    )


@pytest.mark.parametrize("ratio", [1, math.inf])
def test_a_hard_column_need_not_be_modelled(ratio):
    table = pd.DataFrame({"x": np.arange(12.0) % 7, "litter": list("aabbbcccdddd")})
    options = {"model": "linear", "keep": "litter", "blocks": Blocks([3, 3, 2], ratio, "litter")}
    design = phidesign.select(table, **options, **QUICK)
    assert design.runs.groupby(design.blocks).litter.nunique().tolist() == [1, 1, 1]
    assert len(set(design.indices)) == 8
    assert "'litter'" in phidesign.evaluate(table, range(8), **options).reason


def test_a_covariate_of_whole_litters_is_lost_to_fixed_blocks_of_one_litter():
    table = pd.DataFrame(
        {"x": np.arange(12.0) % 7, "dam": np.arange(12) // 4, "litter": list("aaaabbbbcccc")}
    )
    with pytest.raises(InputError, match="'litter' is constant in each fixed block"):
        phidesign.select(table, model="x + dam", blocks=Blocks([3] * 3, math.inf, "litter"))


@pytest.mark.parametrize("criterion", ["E", "I"])
def test_a_faint_prior_changes_little_under_fixed_blocks(criterion):
    options = {"criterion": criterion, "model": "quadratic", "blocks": Blocks([4] * 4, math.inf)}
    plain = phidesign.select(TABLE, **options, **QUICK)
    faint = phidesign.evaluate(TABLE, plain.indices, **options, prior=1e-6)
    assert (faint.value, faint.d_efficiency) == pytest.approx((plain.value, plain.d_efficiency), rel=1e-5)


def test_dependent_columns_may_be_projected():
    rows = pools.quadratic(pools.cube(3, 2))
    basis = np.linalg.qr(pools.gaussian(8, 6))[0]
    for ratio in (2, math.inf):
        options = {
            "criterion": "A",
            "blocks": Blocks([3, 3, 3], ratio),
            "replicates": True,
            "rng": 0,
            "effort": 0.2,
        }
        plain = phidesign.select(rows, **options)
        turned = phidesign.select(rows @ basis.T, **options, on_singular="project")
        assert (turned.value, turned.bound) == pytest.approx((plain.value, plain.bound), rel=1e-3)


@pytest.mark.parametrize(
    "candidates", [TABLE, Space(temp=Range(150, 200), time=Range(10, 30), speed=[1, 2, 3])]
)
def test_evaluate_takes_runs_in_order_and_sees_a_hard_factor_change(candidates):
    options = {"model": "quadratic", "blocks": Blocks([3] * 5, hard=["temp"])}
    design = phidesign.select(candidates, **options, **QUICK)
    again = phidesign.evaluate(candidates, design.runs, **options)
    assert (again.value, again.status) == (pytest.approx(design.value), "evaluated")
    assert again.runs.equals(design.runs)
    mixed = phidesign.evaluate(candidates, design.runs.sort_values("time", kind="stable"), **options)
    assert mixed.status == "infeasible"
    assert "'temp', which must be constant" in mixed.reason


@pytest.mark.parametrize(
    ("make", "error", "words"),
    [
        (lambda: Blocks([4] * 3, -1), InputError, "variance ratio must be.*got -1"),
        (lambda: Blocks([4] * 3, math.nan), InputError, "variance ratio"),
        (lambda: Blocks([4] * 3, "fixed"), InputTypeError, "inf for fixed"),
        (lambda: Blocks(7), InputTypeError, r"Blocks\(\[4\] \* 7\)"),
        (lambda: Blocks([]), InputError, "from 1 to"),
        (lambda: Blocks([4, 0]), InputError, "Each size"),
        (lambda: Blocks([4, 2.5]), InputError, "whole number"),
        (lambda: Blocks([4], hard=[1.5]), InputTypeError, "by name"),
    ],
)
def test_blocks_check_their_own_arguments(make, error, words):
    with pytest.raises(error, match=words):
        make()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (
            {"blocks": Blocks([4] * 4), "k": 18},
            r"hold 16 runs, but k is 18.*Blocks\(\[4\] \* 3 \+ \[3\] \* 2\)",
        ),
        ({"blocks": [Blocks([8] * 2), Blocks([3] * 4)]}, r"do not nest.*Blocks\(\[4\] \* 4\)"),
        ({"blocks": [Blocks([8] * 2), Blocks([6, 6, 4])]}, "lies across the end of outer block 0"),
        ({"blocks": [Blocks([4] * 4), Blocks([8] * 2)]}, "larger blocks first"),
        ({"blocks": Blocks([4] * 4, hard="Temp")}, "no factor 'Temp'.*'temp', 'time', 'speed'"),
        ({"blocks": Blocks([4] * 4, math.inf, "temp")}, "'temp' is constant in each fixed block"),
        ({"blocks": [Blocks([8] * 3, hard="temp"), Blocks([4] * 6, math.inf)]}, "each fixed block"),
        ({"blocks": Blocks([4] * 4, math.inf), "target": ["Intercept"]}, "overall level"),
        ({"blocks": Blocks([4] * 6, hard=["temp", "time"])}, "room for more than 3.*replicates=True"),
        ({"blocks": Blocks([4] * 4), "existing": [[TABLE]]}, "one list within another"),
        ({"blocks": Blocks([4] * 7)}, "hold 28 runs, but the 27 candidates allow only 27"),
        ({"blocks": [Blocks([8] * 2), Blocks([4] * 2)]}, r"as in Blocks\(\[4\] \* 4\)"),
        ({"k": 12, "existing": [TABLE, TABLE]}, "which is for blocks"),
    ],
)
def test_a_refusal_names_the_cause(options, words):
    with pytest.raises(InputError, match=words):
        phidesign.select(TABLE, model="quadratic", **options)


@pytest.mark.parametrize(
    ("levels", "smallest"),
    [
        ([Blocks([6, 6], hard="temp")], [[6] * 3]),
        ([Blocks([3] * 5, hard=["temp", "time"])], [[3] * 6]),
        ([Blocks([2] * 4, hard="temp")], [[2] * 5]),
        ([Blocks([3] * 4, math.inf)], [[3] * 5]),
        ([Blocks([8] * 2, hard="temp"), Blocks([4] * 4, hard="time")], [[8] * 3, [4] * 6]),
        ([Blocks([8], math.inf), Blocks([4] * 2, hard="temp")], [[8] * 2, [4] * 4]),
    ],
)
def test_a_layout_that_is_too_small_is_refused_with_the_smallest_that_works(levels, smallest):
    options = {"model": "quadratic", "replicates": True, **QUICK}
    with pytest.raises(InputError, match="smallest layout") as caught:
        phidesign.select(TABLE, blocks=levels, **options)
    larger = eval(re.search(r"these is (.*); or", str(caught.value))[1])
    wanted = [Blocks(sizes, own.ratio, own.hard) for sizes, own in zip(smallest, levels, strict=True)]
    assert larger == (wanted if len(wanted) > 1 else wanted[0])
    assert phidesign.select(TABLE, blocks=larger, **options).value < math.inf


def test_a_prior_or_a_target_needs_fewer_plots():
    options = {"model": "quadratic", "blocks": Blocks([6, 6], hard="temp"), **QUICK}
    assert phidesign.select(TABLE, prior=0.1, **options).value < math.inf
    assert phidesign.select(TABLE, target=["time", "speed"], **options).value < math.inf


def test_what_is_not_built_is_refused():
    blocks = Blocks([3] * 3)
    with pytest.raises(InputError, match="compute"):
        phidesign.select(dask.array.from_array(pools.gaussian(20, 2)), blocks=blocks)
    with pytest.raises(InputTypeError, match=r"must be a phidesign\.Blocks"):
        phidesign.select(TABLE, model="linear", blocks=[3, 3, 3])
    with pytest.raises(InputError, match="8 runs, but the blocks hold 9"):
        phidesign.evaluate(TABLE, range(8), model="linear", blocks=blocks)


def test_under_fixed_blocks_i_over_given_rows_is_about_their_own_mean():
    """The slope has the variance 1/4, and x = 2 and 4 are each 1 from their mean."""
    line, blocks = phidesign.grid(x=[-1, 0, 1]), phidesign.Blocks([2, 2], np.inf)
    design = phidesign.evaluate(line, [0, 2, 0, 2], "I", model="x", blocks=blocks, over={"x": [2, 4]})
    assert design.value == pytest.approx(1 / 4)
