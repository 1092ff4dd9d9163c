"""Tables in and out, and the models that are built from them."""

import math
import pickle

import numpy as np
import pandas as pd
import phidesign
import polars as pl
import pytest
from phidesign import Budget, InputError, InputTypeError, Quota

from tests.helpers import oracles, pools

TABLE = phidesign.grid(temp=[150, 175, 200], time=range(10, 41, 10), catalyst=["A", "B", "C"])
QUICK = {"rng": 0, "effort": 0.2}


def determinant(design):
    return np.linalg.det(design.information)


def test_a_grid_lists_every_combination_with_the_last_factor_fastest():
    table = phidesign.grid(x=np.array([1, 2]), g=iter("ab"), flag=[True])
    assert table.to_numpy().tolist() == [[1, "a", True], [1, "b", True], [2, "a", True], [2, "b", True]]
    assert table.x.dtype == np.int64


def test_a_simplex_lists_every_mixture():
    table = phidesign.simplex(["a", "b", "c", "d"], 5)
    assert len(table.drop_duplicates()) == len(table) == math.comb(8, 3)
    np.testing.assert_allclose(table.sum(axis=1), 1)
    assert sorted(set(table.a)) == [0, 0.2, 0.4, 0.6, 0.8, 1]


@pytest.mark.parametrize(
    ("make", "error", "message"),
    [
        (phidesign.grid, InputError, "at least one factor"),
        (lambda: phidesign.grid(x="abc"), InputTypeError, "flat list"),
        (lambda: phidesign.grid(x=3), InputTypeError, "flat list"),
        (lambda: phidesign.grid(x=[[1, 2]]), InputTypeError, "single numbers"),
        (lambda: phidesign.grid(x=[]), InputError, "from 1 to"),
        (lambda: phidesign.grid(x=range(10**30)), InputError, "from 1 to"),
        (lambda: phidesign.grid(x=[1, 1.0]), InputError, "2 times"),
        (lambda: phidesign.grid(x=[1, math.nan]), InputError, "missing"),
        (lambda: phidesign.grid(**{f"x{i}": range(10) for i in range(30)}), InputError, "1e30 combinations"),
        (lambda: phidesign.simplex("abc", 3), InputTypeError, "list"),
        (lambda: phidesign.simplex(["a", "a"], 3), InputError, "all different"),
        (lambda: phidesign.simplex(map(str, range(40)), 1000), InputError, "memory"),
    ],
)
def test_bad_grids(make, error, message):
    with pytest.raises(error, match=message):
        make()


def test_the_memory_limit_can_be_set(monkeypatch):
    table = phidesign.grid(**dict.fromkeys("abcdef", range(6)))
    monkeypatch.setenv("PHIDESIGN_MEMORY_GB", "0.01")
    for model in ("quadratic", "(a + b + c + d + e + f)**3"):
        with pytest.raises(InputError, match=r"terms.*limit is 0.01 GB.*PHIDESIGN_MEMORY_GB"):
            phidesign.model_matrix(table, model)


def test_pandas_keeps_its_index_labels_and_other_columns():
    table = TABLE.assign(note=None, catalyst=pd.Categorical(TABLE.catalyst, list("CZAB")))[TABLE.time > 10]
    table.index = [f"r{place}" for place in table.index]
    before = table.copy()
    design = phidesign.select(table, 18, model="quadratic", keep="note", replicates=True, **QUICK)
    pd.testing.assert_frame_equal(design.runs, table.iloc[design.indices])
    pd.testing.assert_frame_equal(table, before)
    assert len(design.terms) == 12
    assert pickle.loads(pickle.dumps(design)).terms == design.terms


@pytest.mark.parametrize("model", ["quadratic", "temp * catalyst + log(time)"])
def test_polars_gives_polars_and_the_same_design(model):
    table = pl.DataFrame({name: TABLE[name].tolist() for name in TABLE})
    design = phidesign.select(table, 14, model=model, existing=table[:2], **QUICK)
    assert design.runs.equals(table[design.indices.tolist()])
    same = phidesign.select(TABLE, 14, model=model, existing=TABLE[:2], **QUICK)
    np.testing.assert_array_equal(design.indices, same.indices)


def test_a_named_model_is_the_polynomial_in_coded_units():
    points = pools.cube(3, 3)
    coded = phidesign.model_matrix(points * [25, 0.1, 3] + [175, 1, -9], "quadratic")
    assert coded.terms[:5] == ("Intercept", "x1", "x2", "x3", "x1:x2")
    expected = np.column_stack([pools.interactions(points, 2), points**2])
    np.testing.assert_allclose(coded.rows, expected, atol=1e-12)


@pytest.mark.parametrize("p", [1, math.inf])
def test_units_and_the_order_of_levels_change_nothing(p):
    other = TABLE.assign(
        temp=TABLE.temp * 1.8 + 32, catalyst=TABLE.catalyst.map({"A": "z", "B": "x", "C": "y"})
    )
    first, second = (
        phidesign.evaluate(table, range(0, 36, 2), p, model="interactions") for table in (TABLE, other)
    )
    assert (first.value, first.bound) == pytest.approx((second.value, second.bound), rel=1e-6)
    assert "orthonormal contrasts" in repr(first)


def test_a_full_factorial_of_categories_is_orthonormal():
    rows = phidesign.model_matrix(
        phidesign.grid(a=list("pqr"), b=list("stuv"), c=[False, True]), "quadratic"
    ).rows
    np.testing.assert_allclose(rows.T @ rows / 24, np.eye(18), atol=1e-12)


@pytest.mark.parametrize("levels", [[[-1, 1]] * 3, [[-2, 2]] * 3, [[-1, 1], [-1, 1], [2, 4]]])
def test_units_do_not_change_the_answer(levels):
    table = phidesign.grid(x1=levels[0], x2=levels[1], x3=levels[2])
    runs = phidesign.select(table, 12, model="x1 * x2 + x3", replicates=True, rng=0).runs
    signs = np.sign(runs - table.mean()).to_numpy()
    rows = np.column_stack([pools.linear(signs), signs[:, 0] * signs[:, 1]])
    assert np.linalg.det(rows.T @ rows) == pytest.approx(221_184)


def test_dummy_columns_are_not_squared():
    design = phidesign.select(phidesign.grid(x=[-1, 0, 1], g=list("abc")), 8, model="quadratic", rng=0)
    assert design.terms == ("Intercept", "x", "g[b]", "g[c]", "x:g[b]", "x:g[c]", "x^2")
    x, b, c = design.runs.x, design.runs.g == "b", design.runs.g == "c"
    rows = np.column_stack([np.ones(8), x, b, c, x * b, x * c, x * x])
    assert np.linalg.det(rows.T @ rows) == pytest.approx(192)


def test_dependent_factors_are_named():
    with pytest.raises(InputError, match=r"rank 2 of 3.*'Intercept' and 'x2' are dependent"):
        phidesign.select([[-1, -1], [1, -1]], 11, model="linear", replicates=True)
    projected = phidesign.select(
        [[-1, -1], [1, -1]], 4, "A", model="linear", replicates=True, on_singular="project"
    )
    assert projected.value == pytest.approx(1 / 4)


def test_earlier_and_evaluated_runs_get_the_candidates_coding():
    corners = phidesign.grid(a=[10, 20], b=[0, 1])
    earlier = pd.DataFrame({"y": [1, 2, 3], "b": [0.4, 0.4, 1], "a": [16.5, 16.5, 20]})
    design = phidesign.select(corners, 3, model="linear", existing=earlier, rng=0)
    assert (design.indices.tolist(), determinant(design)) == ([0, 1, 2], pytest.approx(100.16))
    edited = phidesign.evaluate(corners, [*corners.to_numpy().tolist(), [15, 0.5], [15, 0.5]], model="linear")
    assert (determinant(edited), edited.d_efficiency) == pytest.approx((96, 0.763143))
    for model in ("center(temp) + catalyst", "bs(time, df=3) + C(temp)"):
        some, whole = (phidesign.model_matrix(TABLE, model, runs=runs).rows for runs in (TABLE[30:31], None))
        np.testing.assert_allclose(some, whole[30:31])


@pytest.mark.parametrize("scale", [1, 100])
def test_a_mixture_gets_scheffes_form_and_his_lattice(scale):
    table = (phidesign.simplex(["a", "b", "c"], 6) * scale).round(2)
    design = phidesign.select(table, 6, model="quadratic", rng=0)
    assert design.terms == ("a", "b", "c", "a:b", "a:c", "b:c")
    assert (design.runs.to_numpy() / scale * 2 % 1 == 0).all()
    assert determinant(design) == pytest.approx(4.0**-6)
    assert "Scheffé" in design.coding


def test_a_mixture_is_noticed_beside_process_factors():
    table = phidesign.simplex(["a", "b"], 4).merge(
        phidesign.grid(heat=[0, 0.5, 1], g=["p", "q"]), how="cross"
    )
    assert phidesign.model_matrix(table, "linear").terms == ("a", "b", "heat", "g[q]")
    rows = phidesign.model_matrix(table, "quadratic").rows
    full = pools.quadratic(table.assign(g=table.g == "q").to_numpy(float))
    assert rows.shape[1] == np.linalg.matrix_rank(rows) == np.linalg.matrix_rank(full)


def test_a_formula_uses_the_columns_as_written():
    table = TABLE.rename(columns={"time": "time (s)", "catalyst": "C"}).assign(unused=None)
    coded = phidesign.model_matrix(table, "y ~ temp + I(temp**2) + `time (s)` + C")
    expected = [
        np.ones(36),
        TABLE.temp,
        TABLE.temp**2,
        TABLE.time,
        TABLE.catalyst == "B",
        TABLE.catalyst == "C",
    ]
    np.testing.assert_array_equal(coded.rows, np.column_stack(expected))
    assert len(phidesign.model_matrix(table, ".**2", keep="unused").terms) == 10


def test_a_category_stands_for_all_its_terms_in_a_target():
    design = phidesign.select(TABLE, 6, "A", model="linear", target="catalyst", rng=0)
    assert (design.value, len(design.target_errors)) == (pytest.approx(1 / 6), 2)


def test_costs_are_not_modelled_and_a_quotas_groups_are():
    table = TABLE.assign(cost=TABLE.temp * TABLE.time / 1000)
    limits = [Budget("cost", 40), Quota("catalyst", at_least=3)]
    design = phidesign.select(table, model="linear", constraints=limits, **QUICK)
    assert design.terms == ("Intercept", "temp", "time", "catalyst[B]", "catalyst[C]")
    assert design.runs.cost.sum() <= 40
    assert design.runs.catalyst.value_counts().min() >= 3


def test_an_evaluated_run_is_matched_to_the_candidate_that_it_came_from():
    table = phidesign.grid(x=[0, 1], site=["n", "s", "w"])
    graded = phidesign.evaluate(table, table.iloc[[5, 1]], model="x", constraints=Quota("site", at_most=1))
    assert (graded.indices.tolist(), graded.status) == ([1, 5], "optimal")


def test_a_tiny_problem_builds_no_hidden_grid():
    rows = np.delete(pools.cube(2, 7), range(0, 128, 16), axis=0)
    design = phidesign.select(rows, 21, model="linear", **QUICK)
    assert design.prediction_variance.shape == (120,)
    assert design.value == pytest.approx(oracles.value(pools.linear(design.runs), 0))
    assert len(pickle.dumps(design)) < 20 * rows.nbytes


def test_a_large_grid_of_categories_gets_an_orthogonal_design():
    table = phidesign.grid(**dict.fromkeys("abcdefgh", tuple("vwxyz")))
    design = phidesign.select(table, 400, model="linear", replicates=True, rng=0)
    np.testing.assert_allclose(design.information, 400 * np.eye(33), atol=1e-9)


def with_cell(column, value):
    table = TABLE.astype({column: object})
    table.loc[7, column] = value
    return table


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (TABLE, {"model": None}, "'catalyst'.*holds labels.*model='linear'"),
        *[
            (with_cell("time", gap), {"model": m}, "missing value at row 7, column 'time'")
            for gap in (None, math.nan, pd.NA)
            for m in ("linear", "time")
        ],
        (with_cell("catalyst", " ")[5:], {}, r"missing value at row 2 \(index 7\), column 'catalyst'"),
        (pl.DataFrame({"x": [1, None, 3]}), {}, "missing value at row 1, column 'x'"),
        (with_cell("time", math.inf), {}, "inf at row 7, column 'time'"),
        (with_cell("time", "2O"), {}, "'time'.*mostly numbers.*'2O' at row 7"),
        (TABLE.assign(name=[f"s{i}" for i in range(36)]), {}, "'name' has 36 different labels.*keep='name'"),
        (TABLE.assign(ID=range(36)), {}, "'ID' looks like a serial number.*keep='ID'"),
        (TABLE.assign(lot=[f"s{i % 13}" for i in range(36)]), {}, "smallest k.*'lot' alone has 13 levels"),
        (TABLE.set_axis(list("aab"), axis=1), {}, "2 columns named 'a'"),
        (TABLE[:0], {}, "at least one row"),
        (TABLE, {"keep": "nope"}, "no column 'nope'"),
        (TABLE, {"keep": "temp", "model": "temp"}, "both in keep and in the formula"),
        (TABLE, {"existing": TABLE[["temp", "catalyst"]]}, "no column 'time' in existing"),
        (TABLE, {"existing": with_cell("catalyst", "b ")}, "'b ' at row 7.*almost the level 'B'"),
        (TABLE, {"existing": with_cell("time", "x")}, "'x' at row 7, column 'time'"),
        (TABLE, {"existing": with_cell("time", 99), "model": "bs(time)"}, "cannot be applied to existing"),
        (TABLE, {"target": ["heat"]}, "not a term.*'temp'"),
        *[
            (TABLE, {"model": f"time + {term}"}, r"silently means just temp.*I\(temp\*\*2\)")
            for term in ("temp**2", "temp ^ 2", "(temp)**2", "temp*temp")
        ],
        (TABLE, {"model": "I(temp^2)"}, "not a power"),
        (TABLE, {"model": "log(time - 10)"}, r"-inf at row 0, column 'log\(time - 10\)'"),
        *[
            (TABLE, {"model": m}, "cannot be applied.*'quadratic' or a formula")
            for m in ("quadratc", "temp +* (", "temp | time")
        ],
    ],
)
def test_bad_tables_and_models(table, options, message):
    with pytest.raises(InputError, match=message):
        phidesign.select(table, 12, **{"model": "linear"} | options)


@pytest.mark.parametrize("model", ["quadratic", ". ** 2"])
def test_names_and_cells_are_never_evaluated(model, tmp_path):
    marker = tmp_path / "ran"
    code = f"open({str(marker)!r}, 'w')"
    table = phidesign.grid(**{code: [0, 1, 2], f"`+{code}+`": [f"{{{code}}}", "b"]})
    assert code in phidesign.select(table, 6, model=model, **QUICK).terms
    assert not marker.exists()
