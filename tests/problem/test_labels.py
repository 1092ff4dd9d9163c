"""A labelled argument lines up by label, whether its labels are rows or terms."""

from decimal import Decimal

import dask.dataframe as dd
import numpy as np
import pandas as pd
import phidesign
import polars as pl
import pytest
from phidesign import Budget, InputError, PhiDesignWarning, Quota

LINE = phidesign.grid(x=[0, 1, 2, 3]).sort_values("x", ascending=False)
COSTS = pd.Series([1, 1, 1, 50])
SQUARE = phidesign.grid(a=[-1, 0, 1], b=[-1, 0, 1])
FILTERED = SQUARE[SQUARE.a + SQUARE.b > -2]
CENTRE = (FILTERED.a == 0) & (FILTERED.b == 0)
TERMS = ["Intercept", "a", "b", "a:b"]


def chosen(table=LINE, k=None, **options):
    return sorted(phidesign.select(table, k, model="linear", rng=0, **options).runs.x)


@pytest.mark.parametrize(
    "options",
    [
        {"constraints": Budget(COSTS, 3)},
        {"constraints": Budget(COSTS.to_dict(), 3)},
        {"constraints": Budget(dd.from_pandas(COSTS, 2), 3)},
        {"constraints": Budget(pd.concat([COSTS, pd.Series([0, 0], [9, 9])]), 3)},
        {"k": 3, "constraints": Quota(COSTS, at_most={50: 0})},
        {"k": 3, "replicates": pd.Series([1, 1, 1, 0])},
    ],
    ids=["costs", "a mapping", "lazy", "more than the candidates", "groups", "caps"],
)
def test_a_sorted_table_keeps_its_costs_groups_and_caps(options):
    assert chosen(**options) == [0, 1, 2]


def test_repeated_and_nested_labels():
    twice = pd.concat([LINE, LINE])
    assert max(chosen(twice, constraints=Budget(COSTS, 3))) == 2
    assert max(chosen(twice, constraints=Budget(COSTS[twice.index], 3))) == 2
    nested = LINE.set_axis(pd.MultiIndex.from_product([["p", "q"], [7, 8]], names=["site", "plot"]))
    costs = pd.Series([50, 1, 1, 1], nested.index).swaplevel().sort_index(ascending=False)
    assert chosen(nested, constraints=Budget(costs, 3)) == [0, 1, 2]
    assert (
        chosen(nested, 2, include=nested.index[1:3])
        == chosen(nested, 2, include=[("p", 8), ("q", 7)])
        == [1, 2]
    )
    assert chosen(nested, constraints=Budget(costs.swaplevel().to_dict(), 3)) == [0, 1, 2]
    dated = LINE.set_axis(pd.date_range("2024-01-01", periods=4))
    assert chosen(dated, 2, include=list(dated.index[1:3])) == [1, 2]


def test_labels_that_do_not_fit_are_read_by_position_with_a_warning():
    with pytest.warns(PhiDesignWarning, match=r"read by position.*to_numpy") as caught:
        assert chosen(constraints=Budget(COSTS.set_axis(list("pqrs")), 3)) == [1, 2, 3]
    assert caught[0].filename == __file__
    with pytest.raises(InputError, match="no entry for the candidate labelled 3"):
        chosen(constraints=Budget(COSTS[:3], 3))


def test_candidates_without_labels_go_by_position():
    table = pl.DataFrame({"x": [3, 2, 1, 0]})
    assert chosen(table.to_pandas()[["x"]], constraints=Budget(COSTS.to_numpy(), 3)) == [1, 2, 3]
    options = {"model": "linear", "constraints": Budget(COSTS.set_axis([4, 6, 8, 9]), 3)}
    assert phidesign.select(table, **options).indices.tolist() == [0, 1, 2]
    with pytest.warns(PhiDesignWarning, match="in another order"):
        design = phidesign.select(table.to_numpy(), model="linear", constraints=Budget(COSTS[::-1], 3))
    assert design.indices.tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    "centre",
    [
        FILTERED.index[CENTRE],
        CENTRE,
        CENTRE[::-1],
        CENTRE.to_numpy(),
        CENTRE.tolist(),
        pl.Series(CENTRE.tolist()),
        (SQUARE.a == 0) & (SQUARE.b == 0),
        CENTRE.astype("boolean"),
        [3],
        3,
        pd.Series([3], [7]),
    ],
)
def test_an_index_holds_labels_a_mask_is_a_mask_and_integers_are_places(centre):
    assert phidesign.select(FILTERED, 1, model="linear", prior=1, include=centre).runs.index.tolist() == [4]
    if np.ndim(centre):
        assert phidesign.evaluate(FILTERED, centre, model="linear").runs.index.tolist() == [4]


def test_labels_in_include():
    named = LINE.set_axis(list("pqrs"))
    assert chosen(named, 2, include=["r", "q"]) == chosen(named, 2, include={"q", "r"}) == [1, 2]
    with pytest.raises(InputError, match="no candidate has: 'z'"):
        chosen(named, 2, include=["z"])
    with pytest.warns(PhiDesignWarning, match="read by position"):
        assert chosen(named, 2, include=pd.Index([1, 2])) == [1, 2]
    with pytest.raises(InputError, match=r"several candidates share.*mask"):
        chosen(pd.concat([LINE, LINE]), 2, include=pd.Index([1]))


PRIOR = pd.DataFrame(np.diag([1.0, 2, 3, 4]) + 0.5, TERMS, TERMS)
CONTRASTS = pd.DataFrame({"first": [0, 1.0, -2, 0], "second": [0, 0, 1, 5]}, TERMS)


@pytest.mark.parametrize(
    ("name", "labelled", "plain"),
    [
        ("prior", pd.Series([4, 1, 3, 2], ["b:a", "Intercept", "b", "a"]), [1, 2, 3, 4]),
        ("prior", {"b": 3}, [0, 0, 3, 0]),
        ("prior", PRIOR.iloc[[2, 0, 3, 1], ::-1], PRIOR.to_numpy()),
        ("prior", PRIOR.iloc[::-1, ::-1].reset_index(drop=True), PRIOR.to_numpy()),
        ("prior", pl.from_pandas(PRIOR.iloc[::-1, ::-1]), PRIOR.to_numpy()),
        ("target", CONTRASTS["first"][::-1], [0, 1, -2, 0]),
        ("target", {"b": -2, "a": 1}, [0, 1, -2, 0]),
        ("target", CONTRASTS[::-1], CONTRASTS.to_numpy()),
        ("target", CONTRASTS[::-1].T, CONTRASTS.to_numpy()),
    ],
)
def test_a_prior_and_a_target_line_up_with_the_terms(name, labelled, plain):
    ours, expected = (
        phidesign.evaluate(FILTERED, [0, 1, 4, 6, 7], "A", model="interactions", **{name: given})
        for given in (labelled, plain)
    )
    assert ours.value == pytest.approx(expected.value, rel=1e-12)


def test_labels_that_are_not_terms():
    options = {"candidates": FILTERED, "k": 5, "model": "interactions"}
    with pytest.warns(PhiDesignWarning, match=r"prior \('const'\) are not the model's terms"):
        found = phidesign.relax(**options, prior=pd.Series([1, 2, 3, 4], ["const", "b", "a", "a:b"]))
    assert found.value == phidesign.relax(**options, prior=[1, 2, 3, 4]).value
    for target in ({"c": 1}, pd.Series([1, 2], ["a", "c"])):
        with pytest.raises(InputError, match="got 'c'"):
            phidesign.relax(**options, target=target)


def test_decimals_are_numbers():
    table = pl.DataFrame({"x": [0, 1, 2, 3], "cost": [Decimal("0.10")] * 3 + [Decimal(5)]})
    for costs in ("cost", table["cost"], table["cost"].to_list()):
        design = phidesign.select(table, model="x", constraints=Budget(costs, Decimal("0.3")))
        assert design.indices.tolist() == [0, 1, 2]
