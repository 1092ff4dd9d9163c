"""What must not change an answer: the order of a table's rows or columns, and a trip through a file."""

import json

import numpy as np
import pandas as pd
import phidesign
import pytest
from phidesign import Budget, InputError, Quota

from tests.helpers import pools
from tests.helpers.seeds import slow_after

MODELS = [None, "linear", "interactions", "quadratic", "a * g + I((b - b.mean())**2) + log(c)", ".**2"]


def table_of(rng, model):
    size = int(rng.integers(30, 50))
    table = pd.DataFrame(
        {"a": rng.normal(size=size), "b": rng.choice([0, 1, 5], size), "c": rng.uniform(1, 9, size)}
    )
    if model:
        table["g"] = rng.permutation(np.resize(list("pqr"), size))
    labels = [np.arange(size), 3 * rng.permutation(size), [f"run {place}" for place in rng.permutation(size)]]
    return table.set_axis(labels[rng.integers(3)])


def labelled_arguments(rng, table, terms):
    def by_row(values):
        return pd.Series(values, table.index).sample(frac=1, random_state=rng)

    size, width = len(table), len(terms)
    root = pd.DataFrame(rng.normal(size=(width, width)), terms)
    options = {
        "constraints": [
            Budget(by_row(rng.uniform(1, 3, size)), 42),
            Quota(by_row(np.arange(size) % 3), at_least=4),
        ],
        "replicates": by_row(rng.integers(1, 4, size)),
        "include": table.index[:2] if rng.random() < 0.5 else by_row(np.arange(size) < 2),
        "prior": root @ root.T if rng.random() < 0.5 else root[0].abs(),
        "target": root[[0, 1]] if rng.random() < 0.5 else root[1],
        "existing": table[:3].assign(a=0.25),
    }
    return {name: value for name, value in options.items() if rng.random() < 0.7}


@pytest.mark.parametrize("seed", slow_after(12, range(60)))
def test_shuffling_rows_or_columns_changes_no_relaxed_value(seed):
    rng, model = np.random.default_rng(seed), MODELS[seed % len(MODELS)]
    table = table_of(rng, model)
    options = labelled_arguments(rng, table, list(phidesign.model_matrix(table, model).terms))
    criterion = [0, 1, 2.5, "E"][rng.integers(4)]
    rows, columns = table.sample(frac=1, random_state=rng), table.sample(frac=1, axis=1, random_state=rng)
    values = [
        phidesign.relax(own, 20, criterion, model=model, tol=1e-5, **options).value
        for own in (table, rows, columns, rows[columns.columns])
    ]
    assert values == pytest.approx([values[0]] * 4, rel=2e-5)


def awkward_table(rng):
    """Numbers of seventeen digits, labels that a file reads as numbers, and candidates alike but for cost."""
    size = 24
    numbers = rng.normal(size=(size // 2, 2)) * 10.0 ** rng.integers(-6, 7, 2)
    table = pd.DataFrame(np.tile(numbers, (2, 1)), columns=["a", "b"]).astype(
        rng.choice(["float64", "float32"])
    )
    levels = [["p", "q"], ["1.50", "2"], [True, False]][rng.integers(3)]
    return table.assign(g=pd.Categorical(np.resize(levels, size)), cost=rng.uniform(1, 3, size))


@pytest.mark.parametrize("seed", slow_after(6, range(30)))
def test_evaluate_gives_one_value_by_index_by_rows_and_through_a_file(seed, tmp_path):
    rng = np.random.default_rng(seed)
    table = awkward_table(rng)
    indices = np.sort(rng.choice(len(table), 9, replace=False))
    runs = table.iloc[rng.permutation(indices)]
    runs.to_csv(tmp_path / "runs.csv", index=False)
    runs.to_csv(tmp_path / "short.csv", index=False, float_format="%.10g")
    runs.to_excel(tmp_path / "runs.xlsx", index=False)
    forms = [
        indices,
        runs.index,
        runs,
        pd.read_csv(tmp_path / "runs.csv"),
        pd.read_excel(tmp_path / "runs.xlsx", engine="openpyxl"),
    ]
    forms += [phidesign.read_table(tmp_path / name) for name in ("runs.csv", "short.csv", "runs.xlsx")]
    budget = Budget("cost", 0.99 * runs.cost.sum())
    graded = [phidesign.evaluate(table, form, "A", model="linear", constraints=budget) for form in forms]
    assert {(tuple(design.indices), design.value, design.status) for design in graded} == {
        (tuple(indices), graded[0].value, "infeasible")
    }


@pytest.mark.parametrize("sheet", ["csv", "xlsx"])
@pytest.mark.parametrize("source", ["csv", "excel", "parquet"])
@pytest.mark.parametrize("seed", range(4))
def test_a_run_sheet_comes_back_whole(seed, source, sheet, run):
    path = f"table.{source.replace('excel', 'xlsx')}"
    getattr(awkward_table(np.random.default_rng(seed)), f"to_{source}")(path, index=False)
    flags = "--model linear --categorical g --json"
    made = json.loads(run(f"select {path} {flags} --budget cost=16 --effort 0.1 -o runs.{sheet}").stdout)
    graded = json.loads(run(f"evaluate runs.{sheet} --candidates {path} {flags} --budget cost=12").stdout)
    assert (graded["indices"], graded["value"], graded["status"]) == (
        made["indices"],
        made["value"],
        "infeasible",
    )


def test_a_run_that_is_no_candidate_is_not_called_optimal_under_a_budget():
    table = phidesign.grid(x=[0, 1, 2])
    design = phidesign.evaluate(table, [[0], [1.5]], model="linear", constraints=Budget([1, 1, 1], 2))
    assert "row 1 has no candidate, and so no cost" in design.reason
    assert (design.indices.tolist(), design.status) == ([-1, 0], "infeasible")


WIDE = pd.DataFrame(pools.gaussian(40, 300)).add_prefix(
    "absorbance at a wavelength with a long name, number "
)
DEPENDENT = pd.DataFrame(pools.gaussian(400, 5) @ pools.gaussian(5, 300), columns=WIDE.columns)


@pytest.mark.parametrize(
    ("table", "options", "cure"),
    [
        (pools.gaussian(400, 700), {}, "prior=0.01.*principal components"),
        (WIDE, {}, "prior=0.01.*principal components"),
        (WIDE, {"model": "linear"}, "smaller model.*prior=0.01"),
        (DEPENDENT, {}, "on_singular='project'"),
        (WIDE, {"prior": 1, "target": "nothing"}, "The terms are"),
        (WIDE, {"model": "+".join(["nothing" * 9] * 90)}, "backticks"),
        (WIDE, {"keep": "nothing" * 900}, "The columns are"),
        (
            WIDE.assign(**{f"{name} id": range(40) for name in WIDE.columns[:50]}),
            {"model": "linear"},
            "name it in",
        ),
    ],
)
def test_a_message_is_short_and_keeps_its_cure(table, options, cure):
    with pytest.raises(InputError, match=cure) as caught:
        phidesign.select(table, 30, **options)
    assert len(str(caught.value)) <= 600


def test_the_cure_for_more_columns_than_rows_works():
    assert len(phidesign.select(WIDE, 30, prior=0.01, effort=0.1).indices) == 30
