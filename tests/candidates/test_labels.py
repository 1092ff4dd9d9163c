"""A labelled argument lines up by label, whether its labels are rows or terms."""

from decimal import Decimal

import dask.dataframe as dd
import numpy as np
import pandas as pd
import phidesign
import polars as pl
import pytest
from phidesign import Budget, InputError, Quota

LINE = phidesign.grid(x=[0, 1, 2, 3]).sort_values("x", ascending=False)
COSTS = pd.Series([1, 1, 1, 50])
SQUARE = phidesign.grid(a=[-1, 0, 1], b=[-1, 0, 1])
FILTERED = SQUARE[SQUARE.a + SQUARE.b > -2]
CENTRE = (FILTERED.a == 0) & (FILTERED.b == 0)
TERMS = ["Intercept", "a", "b", "a:b"]


def chosen(table=LINE, k=None, **options):
    return sorted(phidesign.select(table, k, model="linear", rng=0, **options).runs["x"])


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


NAMED = pd.DataFrame({"id": ["d", "c", "b", "a"], "number": [14, 13, 12, 11], "x": [3, 2, 1, 0]})
BY_ID = {"a": 1, "b": 1, "c": 1, "d": 50}


@pytest.mark.parametrize("kind", [pd.DataFrame, pl.from_pandas])
@pytest.mark.parametrize(
    "costs",
    [
        BY_ID,
        pd.Series(BY_ID),
        pd.Series(BY_ID | {"z": 0}),
        pd.Series([1, 1, 1, 50], [11, 12, 13, 14]),
        pd.Series([0, 1, 1, 1, 50], pd.Index(range(10, 15), name="number")),
        COSTS.rename_axis("x"),
    ],
)
def test_labels_are_matched_to_the_column_that_holds_them(kind, costs):
    table, keep = kind(NAMED), ["id", "number"]
    assert chosen(table, keep=keep, constraints=Budget(costs, 3)) == [0, 1, 2]
    assert chosen(table, 3, keep=keep, constraints=Quota(costs, at_most={50: 0})) == [0, 1, 2]


def test_caps_bundles_include_and_a_space_go_by_a_column_too():
    keep = ["id", "number"]
    assert chosen(NAMED, 3, keep=keep, replicates={"a": 0, "b": 1, "c": 1, "d": 1}) == [1, 2, 3]
    racks = pd.Series({"a": "p", "b": "p", "c": "q", "d": "r"})
    assert chosen(NAMED, 1, keep=keep, bundle=racks) == [0, 1]
    for include in (["b", "c"], pd.Index([12, 13], name="number"), NAMED.number[1:3], NAMED.id[1:3]):
        assert chosen(NAMED, 2, keep=keep, include=include) == [1, 2]
    assert chosen(pl.from_pandas(NAMED), 2, keep=keep, include=["b", "c"]) == [1, 2]
    budget = Budget(pd.Series({30: 50, 10: 1, 20: 1}), 2)
    assert chosen(phidesign.Space(x=[10, 20, 30]), constraints=budget) == [10, 20]


def test_labels_that_fit_in_two_ways_are_refused():
    twice = NAMED.assign(partner=list("abcd"))
    keep = ["id", "number", "partner"]
    with pytest.raises(InputError, match="fit both column 'id' and column 'partner'"):
        chosen(twice, keep=keep, constraints=Budget(BY_ID, 3))
    assert chosen(twice, keep=keep, constraints=Budget(pd.Series(BY_ID).rename_axis("id"), 3)) == [0, 1, 2]
    with pytest.raises(InputError, match=r"in the columns 'id', 'partner'.*name='id'"):
        chosen(twice, 2, keep=keep, include=["a"])
    with pytest.raises(InputError, match="fit both the index and column 'id'"):
        chosen(NAMED.assign(id=[3, 2, 1, 0]), keep=keep[:2], constraints=Budget(COSTS[::-1].to_dict(), 3))


def test_labels_that_do_not_fit_are_refused_by_name():
    strange = COSTS.set_axis(list("pqrs"))
    with pytest.raises(InputError, match=r"'p', 'q', 'r', 's'.*to_numpy"):
        chosen(constraints=Budget(strange, 3))
    assert chosen(constraints=Budget(strange.to_numpy(), 3)) == [1, 2, 3]
    for table in (NAMED, pl.from_pandas(NAMED)):
        with pytest.raises(InputError, match=r"labelled 'd'.*its labels 'D'\."):
            chosen(table, keep=["id", "number"], constraints=Budget(COSTS.set_axis(list("abcD")), 3))
    with pytest.raises(InputError, match="no entry for the candidate labelled 3"):
        chosen(constraints=Budget(COSTS[:3], 3))


def test_candidates_without_labels_go_by_position():
    table = pl.DataFrame({"x": [3, 2, 1, 0]})
    assert chosen(table.to_pandas()[["x"]], constraints=Budget(COSTS.to_numpy(), 3)) == [1, 2, 3]
    options = {"model": "linear", "constraints": Budget(COSTS.set_axis([4, 6, 8, 9]), 3)}
    assert phidesign.select(table, **options).indices.tolist() == [0, 1, 2]
    with pytest.raises(InputError, match=r"in another order.*to_numpy.*sort_index"):
        phidesign.select(table.to_numpy(), model="linear", constraints=Budget(COSTS[::-1], 3))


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
    with pytest.raises(InputError, match=r"no candidate has: 1, 2.*to_numpy"):
        chosen(named, 2, include=pd.Index([1, 2]))
    assert chosen(named, 2, include=pd.Index([1, 2]).to_numpy()) == [1, 2]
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
    names = ["const", "b", "a", "a:b"]
    for given in (pd.Series([1, 2, 3, 4], names), pd.DataFrame(np.eye(4), columns=names)):
        for name in ("prior", "target"):
            with pytest.raises(InputError, match=rf"{name} must.*got 'const'. Use those names"):
                phidesign.relax(**options, **{name: given})
    unlabelled = phidesign.relax(**options, prior=pd.Series([1, 2, 3, 4]))
    assert unlabelled.value == phidesign.relax(**options, prior=[1, 2, 3, 4]).value
    for target in ({"c": 1}, pd.Series([1, 2], ["a", "c"])):
        with pytest.raises(InputError, match="got 'c'"):
            phidesign.relax(**options, target=target)


def test_decimals_are_numbers():
    table = pl.DataFrame({"x": [0, 1, 2, 3], "cost": [Decimal("0.10")] * 3 + [Decimal(5)]})
    for costs in ("cost", table["cost"], table["cost"].to_list()):
        design = phidesign.select(table, model="x", constraints=Budget(costs, Decimal("0.3")))
        assert design.indices.tolist() == [0, 1, 2]
