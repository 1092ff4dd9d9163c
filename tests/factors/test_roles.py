"""A factor is told from a row number, a constant, a quantity, a block number and a mixture's share."""

import ast
import datetime
import itertools
import re

import numpy as np
import pandas as pd
import phidesign
import polars as pl
import pyarrow as pa
import pytest
from phidesign import InputError, PhiDesignWarning, Quota

from tests.helpers import pools

PLAN = phidesign.grid(temp=[150, 175, 200], time=[1.5, 2.25, 4], catalyst=["Copper", "Nickel"])
TERMS = ("Intercept", "temp", "time", "catalyst[Nickel]")
ORDER = np.random.default_rng(0).permutation(18) + 1
PATTERN = ["".join(digits) for digits in itertools.product("123", "123", "12")]


def terms(table, model="linear", **options):
    return phidesign.relax(table, 16, model=model, replicates=True, **options).terms


@pytest.mark.parametrize(
    "columns",
    [
        {"Sample": ORDER},
        {"Pattern": list(map(int, PATTERN))},
        {"Pattern": [code.translate(str.maketrans("123", "-0+")) for code in PATTERN]},
        {"StdOrder": ORDER, "RunOrder": range(1, 19), "PtType": 1, "Blocks": 1},
        {"Patient No.": 1000 + 37 * ORDER, "name": [f"s{i}" for i in ORDER]},
        {"obs": ORDER * 1.0, "Probe": ORDER[::-1]},
    ],
)
@pytest.mark.parametrize("model", ["linear", "."])
def test_row_numbers_are_all_refused_at_once_with_a_cure_that_works(columns, model):
    with pytest.raises(InputError) as caught:
        terms(PLAN.assign(**columns, note="a note"), model, keep="note")
    keep = ast.literal_eval(re.search(r"keep=(\[.*?\])", str(caught.value))[1])
    assert keep == ["note", *columns]
    assert len(terms(PLAN.assign(**columns, note="a note"), model, keep=keep)) == 4


@pytest.mark.parametrize("values", [ORDER, ORDER + 2000, ORDER + ORDER // 4, list(map(int, PATTERN))])
def test_row_numbers_under_another_name_get_a_warning(values):
    table = PLAN.assign(Probe=values)
    with pytest.warns(PhiDesignWarning, match=r"'Probe'.*keep='Probe'.*name it in a formula"):
        assert "Probe" in phidesign.model_matrix(table, "linear").terms
    assert "Probe" in terms(table, "temp + Probe")


def test_rows_taken_as_they_are_are_refused_a_serial_number_too():
    table = PLAN[["temp", "time"]].assign(id=ORDER)
    with pytest.raises(InputError, match=r"'id' looks like a serial number.*keep='id'"):
        terms(table, None)
    assert terms(table, None, keep="id") == ("temp", "time")


@pytest.mark.parametrize(
    ("table", "model"),
    [
        (phidesign.grid(x=range(20)), "quadratic"),
        (pd.DataFrame({"a": ORDER, "b": range(18), "c": ORDER[::-1]}), "linear"),
        (pd.DataFrame({"one": 1, "x": range(9), "square": np.arange(9) ** 2}), None),
        (PLAN.assign(age=20 + 3 * ORDER + ORDER % 2, sample=ORDER / 7), "linear"),
        (phidesign.grid(day=[1, 2], dose=[0, 1, 2], lot=["1st", "2nd", "3rd"], well=["A1", "A2"]), "linear"),
        (
            phidesign.grid(
                code=["007", "008"], shelf=["1a", "2b"], day=pd.date_range("2024-01-01", periods=3)
            ),
            "linear",
        ),
        (phidesign.grid(a=[0.49, 0.5], b=[0.5, 0.51]), "linear"),
    ],
)
def test_ordinary_factors_are_left_in_peace(table, model):
    assert all(any(term.startswith(name) for term in terms(table, model)) for name in table)
    assert "mixture" not in phidesign.model_matrix(table, model).coding


@pytest.mark.parametrize(
    ("name", "levels", "quota", "model"),
    [
        ("day", [1, 2, 3, 4], True, "linear"),
        ("oven", [0.0, 1, 2], True, "linear"),
        ("Batch No", [101, 105, 230], True, "linear"),
        ("block", [1, 2, 3], False, "linear"),
        ("day", [1, 2, 3, 4], True, "x + day"),
    ],
)
def test_numbered_blocks_are_doubted_with_cures_that_work(name, levels, quota, model):
    table = phidesign.grid(**{"x": [-1, 1], name: levels})
    for groups in (name, table[name].to_numpy()):
        options = {"constraints": [Quota(groups, at_least=2)] * quota}
        words = f"'{name}' looks like the numbers of.*categorical type"
        ordered = name in ("day", "oven")
        with (
            pytest.warns(PhiDesignWarning, match=words) if ordered else pytest.raises(InputError, match=words)
        ):
            assert len(terms(table, model, **options)) == 3
    assert len(terms(table.astype({name: "category"}), model, **options)) == 1 + len(levels)
    assert len(terms(table, f"x + I(`{name}`)", **options)) == 3


@pytest.mark.parametrize(
    "levels",
    [
        ["150 °C", "175 °C", "200 °C"],
        ["$1.80", "$2.10", "$12.00"],
        ["1,80 €", "2,10 €", "3 €"],
        ["30 min", "1 h", "2.5 h"],
        ["none", "5mg", "10mg"],
        ["5%", "10%", "20%"],
        ["pH 4", "pH 7", "pH 9.5"],
        ["1.5", "2", "4"],
        ["0:30:00", "1:00:00", "4:00:00"],
        pd.to_timedelta([1, 2, 5], "h"),
        [datetime.time(1), datetime.time(2), datetime.time(4)],
    ],
)
def test_quantities_that_would_be_categories_get_a_warning(levels):
    table = phidesign.grid(x=[0, 1], q=levels)
    for given, model in itertools.product([table, pl.from_pandas(table)], ["linear", "x * q"]):
        with pytest.warns(PhiDesignWarning, match=r"'q' is modelled as a category.*make it numeric"):
            terms(given, model)
    assert len(terms(table.astype({"q": "category"}))) == len(terms(table, "x + C(q)")) == 4


def test_many_quantities_are_not_taken_for_names():
    with pytest.raises(InputError, match=r"'mass' has 18 different labels.*make it numeric"):
        terms(PLAN.assign(mass=[f"{i} g" for i in ORDER]))


THREE = phidesign.simplex(["a", "b", "c"], 10)
OTHER = phidesign.simplex(["p", "q", "r"], 4)


@pytest.mark.parametrize(
    ("table", "count"),
    [
        (phidesign.simplex(list("abcd"), 8).round(2), 10),
        ((100 * phidesign.simplex(list("abcde"), 8)).round(), 15),
        (phidesign.simplex(dict.fromkeys("abcd", (0.125, 0.375)), 8).round(2), 10),
        (THREE.assign(c=1 - THREE.a - THREE.b), 6),
        (THREE.astype(np.float32).eval("c = 1 - a - b"), 6),
    ],
)
def test_a_mixture_is_noticed_through_rounding(table, count):
    coded = phidesign.model_matrix(table, "quadratic")
    assert coded.terms == (*table, *map(":".join, itertools.combinations(table, 2)))
    assert len(coded.terms) == count


@pytest.mark.parametrize(
    "table", [(90 * THREE).assign(d=10), (0.9 * phidesign.simplex(list("abc"), 8)).round(2).assign(d=0.1)]
)
def test_a_constant_part_of_a_mixture_is_left_out(table):
    with pytest.warns(PhiDesignWarning, match=r"'d' is constant, so left out.*keep='d'"):
        assert terms(table, "quadratic") == ("a", "b", "c", "a:b", "a:c", "b:c")
    assert len(terms(table, "quadratic", keep="d")) == 6


@pytest.mark.parametrize("more", [phidesign.grid(heat=[0, 1, 2]), phidesign.simplex(["y", "z"], 2), None])
@pytest.mark.parametrize("model", ["linear", "quadratic"])
def test_crossed_mixtures_each_get_their_own_terms(more, model):
    table = phidesign.simplex(["a", "b", "c"], 3).merge(OTHER, how="cross")
    table = table if more is None else table.merge(more, how="cross")
    coded, full = phidesign.model_matrix(table, model), getattr(pools, model)(table.to_numpy(float))
    rank = np.linalg.matrix_rank
    assert len(coded.terms) == rank(coded.rows) == rank(full) == rank(np.hstack([full, coded.rows]))
    assert {"a", "b", "c", *["a:b", "b:c", "p:q", "p:r", "q:r"] * (model != "linear")} <= set(coded.terms)
    values = [phidesign.relax(t, 40, "A", model=model).value for t in (table, table.iloc[:, ::-1])]
    assert values[0] == pytest.approx(values[1], rel=2e-6)


def test_a_formula_with_an_intercept_beside_a_mixture():
    with pytest.raises(InputError, match="add - 1 to the formula"):
        terms(THREE, "a + b + c")
    with pytest.raises(InputError, match="intercept would be fitted to their rounding"):
        terms(phidesign.simplex(list("abc"), 6).round(2), "a + b + c")
    assert terms(THREE, "a + b + c - 1") == ("a", "b", "c")


@pytest.mark.parametrize(
    ("table", "model", "message"),
    [
        (PLAN.assign(pressure=2), "quadratic", "'pressure' is constant, so pass keep='pressure'"),
        (PLAN.assign(pressure=0), "temp + pressure", "'pressure' is constant, so take it out of the formula"),
        (PLAN.assign(kelvin=PLAN.temp + 273), "linear", "a formula without 'kelvin'"),
        (pd.DataFrame({"a": [1, 2, 3], "b": [10, 20, 30]}), "linear", "one factor's levels.*phidesign.grid"),
        (
            pd.DataFrame({"a": [1, 2, 4], "g": ["p", "q", None]}),
            "linear",
            "one factor's levels.*phidesign.grid",
        ),
        ({"a": [1, 2, 4], "g": ["p", "q"]}, "linear", "phidesign.grid"),
    ],
)
def test_the_advice_names_the_cause(table, model, message):
    with pytest.raises(InputError, match=message) as caught:
        terms(table, model)
    assert "out 'Intercept'" not in str(caught.value)


@pytest.mark.parametrize(
    "table",
    [
        PLAN.assign(compute=0, toarray=0, index=0, shape=0),
        pa.Table.from_pandas(PLAN.astype({"catalyst": "category"})),
        PLAN.astype({"catalyst": pd.ArrowDtype(pa.dictionary(pa.int8(), pa.string()))}),
        PLAN.convert_dtypes(dtype_backend="pyarrow"),
        PLAN.convert_dtypes(),
        PLAN.astype({"temp": "Sparse[int]", "catalyst": object}),
        pl.from_pandas(PLAN).cast({"time": pl.Decimal(9, 2), "catalyst": pl.Categorical}),
        PLAN.to_dict("list"),
        PLAN.to_records(index=False),
    ],
    ids=lambda table: type(table).__name__,
)
def test_ordinary_types_are_read(table):
    keep = [name for name in table if name not in PLAN] if isinstance(table, pd.DataFrame) else ()
    design = phidesign.select(table, 8, model="linear", keep=keep, rng=0)
    assert design.terms == TERMS
    assert design.value == pytest.approx(phidesign.select(PLAN, 8, model="linear", rng=0).value)
    graded = phidesign.evaluate(table, design.runs, model="linear", keep=keep)
    assert graded.indices.tolist() == design.indices.tolist()
    assert "Nickel" in design._repr_html_()


def test_a_column_may_be_named_compute():
    assert terms(PLAN.rename(columns={"time": "compute"}))[2] == "compute"


@pytest.mark.parametrize("slip", ["nickel ", "Nikel", "<b>Nickel</b>", "Nickel (see note)"])
def test_a_label_that_may_be_a_slip_is_refused_unless_it_is_typed(slip):
    table = PLAN.assign(catalyst=[slip, *PLAN.catalyst[1:]])
    with pytest.raises(InputError, match=r"'Nickel'.*two levels"):
        terms(table)
    assert len(terms(table.astype({"catalyst": "category"}))) == 5


@pytest.mark.parametrize(
    "columns",
    [
        {"NO2": 11 * ORDER + ORDER % 3},
        {"NO": 11 * ORDER, "test": 5 * ORDER[::-1] + ORDER % 2},
        {"pipe_ID": 6.35 * ORDER},
        {"age": 20 + ORDER + 2 * (ORDER // 3)},
    ],
)
def test_a_name_alone_makes_no_row_number(columns):
    assert set(columns) < set(terms(PLAN.assign(**columns)))


def test_run_numbers_that_repeat_and_costs_that_are_modelled_are_doubted():
    with pytest.warns(PhiDesignWarning, match="'Run' looks like a serial number that repeats"):
        terms(pd.concat([PLAN.assign(Run=ORDER)] * 2))
    table = PLAN.assign(price=ORDER / 7)
    with pytest.raises(InputError, match="'price' holds a Budget's costs"):
        terms(table, constraints=phidesign.Budget(table.price, 40))
    assert terms(table, keep="price", constraints=phidesign.Budget(table.price, 40)) == TERMS
    assert terms(PLAN, constraints=phidesign.Budget(PLAN.time, 40)) == TERMS


def test_a_trace_is_part_of_its_mixture():
    recipes = phidesign.grid(a=[0, 0.5, 1], b=[10, 30, 50], c=[5, 10, 15]).eval("d = 100 - a - b - c")
    assert phidesign.model_matrix(recipes, "quadratic").terms[:5] == ("a", "b", "c", "d", "a:b")
    assert len(terms(phidesign.simplex({"a": (0, 0.01), "b": (0.1, 0.8), "c": None}, 200), "quadratic")) == 6


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_a_total_that_varies_by_rounding_is_constant(dtype):
    table = THREE.assign(total=np.nextafter(dtype(1), np.arange(66, dtype=dtype) % 3))
    assert table.total.nunique() > 1
    with pytest.warns(PhiDesignWarning, match="'total' is constant"):
        assert terms(table) == ("a", "b", "c")


def test_existing_runs_in_other_labels_or_units_are_doubted():
    with pytest.warns(PhiDesignWarning, match="have 'Cu', 'Ni', which no candidate has"):
        terms(PLAN, existing=PLAN[:2].assign(catalyst=["Cu", "Ni"]))
    with pytest.raises(InputError, match="sum to 1 among the candidates, but to 100"):
        terms(THREE, existing=100 * THREE[:2])
