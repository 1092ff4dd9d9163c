"""Among designs of one value, the least aliased is returned. Aliases are worked out here from the runs."""

from itertools import combinations, combinations_with_replacement

import numpy as np
import pandas as pd
import phidesign
import pytest
from phidesign import GLM, Blocks, Budget, Quota, Range, Space
from phidesign._solve import solving
from phidesign._solve.ties.declared import keys_of

SEEDS = [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 10))]


def levels(factors, values=(-1, 1)):
    return {f"x{place}": list(values) for place in range(factors)}


def cube(factors):
    return Space(levels(factors))


def products(settings, degree):
    places = combinations(range(settings.shape[-1]), degree)
    return np.stack([settings[..., list(some)].prod(axis=-1) for some in places], axis=-1)


def alias_size(runs, degree=2, blocks=None):
    """Of a linear model, without the intercept's row. Blocks are random, with a ratio of 1."""
    settings = np.asarray(runs, dtype=float)
    model = np.concatenate([np.ones_like(settings[..., :1]), settings], axis=-1)
    together = 0 if blocks is None else blocks[:, None] == blocks
    weighted = model.mT @ np.linalg.inv(np.eye(settings.shape[-2]) + together)
    matrix = np.linalg.solve(weighted @ model, weighted @ products(settings, degree))
    return np.sum(matrix[..., 1:, :] ** 2, axis=(-2, -1))


def linear(candidates, k=None, criterion="D", rng=0, **keywords):
    return phidesign.select(candidates, k, criterion, **{"model": "linear", **keywords}, rng=rng)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    ("factors", "k"), [(4, 8), (5, 16), (6, 16), (7, 16), (8, 16), (11, 24), (12, 24), (16, 32), (20, 40)]
)
def test_screening_designs_are_orthogonal_and_clear_of_interactions(factors, k, seed):
    design = linear(cube(factors), k, rng=seed)
    assert design.value == pytest.approx(1 / k, rel=1e-12)
    assert alias_size(design.runs) < 1e-20


@pytest.mark.parametrize("criterion", ["A", "E", "I", 2.5])
@pytest.mark.parametrize(
    "candidates",
    [
        phidesign.grid(**levels(6)),
        phidesign.grid(**levels(5, (-1, 0, 1))),
        Space(dict.fromkeys("abcdef", Range(-1, 1))),
    ],
    ids=["list", "three levels", "ranges"],
)
def test_it_holds_for_every_criterion_in_lists_and_spaces(candidates, criterion):
    assert alias_size(linear(candidates, 16, criterion).runs) < 1e-20


@pytest.mark.parametrize(
    "keywords",
    [
        {"model": "x0 + x1 + x2 + x3 + x4"},
        {"model": GLM("linear", "binomial", np.zeros(6))},
        {"include": [0, 7]},
        {"prove": True},
        {"time_limit": 5},
        {"prior": 0.5},
        {"target": ["x0", "x1", "x2", "x3", "x4"]},
        {"constraints": [Budget(np.ones(32), 16), Quota(np.arange(32) % 2, at_least=8)]},
    ],
    ids=lambda keywords: next(iter(keywords)),
)
def test_it_holds_beside_other_keywords(keywords):
    design = linear(phidesign.grid(**levels(5)), 16, **keywords)
    assert alias_size(design.runs) < 1e-20
    assert len(set(design.indices)) == 16
    assert set(keywords.get("include", ())) <= set(design.indices)


def test_a_formula_in_any_units_gets_the_same_fraction():
    table = phidesign.grid(a=[150, 200], b=[1e-3, 2e-3], c=[1e4, 3e4], d=[0, 1], e=[-5, 7])
    runs = linear(table, 16, model="a + b + c + d + e").runs
    coded = np.sign(runs - table.mean())
    assert alias_size(coded) + alias_size(coded, 3) < 1e-20


@pytest.mark.parametrize(
    ("counts", "k"), [((2, 2, 2, 2), 16), ((3, 3, 3), 27), ((2,) * 6, 64), ((2, 2, 3), 24), ((2, 3, 4), 24)]
)
def test_the_full_factorial_is_taken_if_there_is_room(counts, k):
    space = Space({f"c{place}": list("pqrs"[:count]) for place, count in enumerate(counts)})
    assert linear(space, k).runs.value_counts().tolist() == [k // np.prod(counts)] * np.prod(counts)


def test_mixed_levels_get_an_array_of_strength_three():
    runs = linear(Space(a=list("pq"), b=list("pq"), c=list("pq"), d=list("pq"), e=list("pqr")), 24).runs
    for three in combinations(runs.columns, 3):
        assert runs.value_counts(list(three)).tolist() in ([3] * 8, [2] * 12)


def test_sixteen_runs_of_five_factors_have_resolution_five_and_of_nine_the_least_aberration():
    assert alias_size(linear(cube(5), 16).runs, 3) < 1e-20
    # The 2^(9-5) design of minimum aberration has 4 words of three letters, and each is 3 aliases.
    assert alias_size(linear(cube(9), 16).runs) == pytest.approx(12)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_second_batch_is_the_fold_over(seed):
    first = linear(cube(7), 8, rng=seed).runs
    second = linear(cube(7), 8, existing=first, rng=seed).runs
    assert sorted(second.to_numpy().tolist()) == sorted((-first).to_numpy().tolist())


def test_a_second_batch_completes_a_half_fraction():
    first = linear(cube(4), 8).runs
    second = linear(cube(4), 8, existing=first).runs
    assert len(np.unique(np.vstack([first, second]), axis=0)) == 16


@pytest.mark.parametrize(("earlier", "k"), [([0, 1, 2], 3), ([0, 3, 5, 6, 7], 4), ([0, 1, 6], 6)])
def test_no_second_batch_of_the_best_value_is_less_biased_by_a_shift(earlier, k):
    table = phidesign.grid(**levels(3))
    rows = np.column_stack([np.ones(8), table])

    def judged(batches):
        model = rows[[[*earlier, *batch] for batch in batches]]
        bias = np.linalg.pinv(model) @ (np.arange(len(earlier) + k) >= len(earlier))
        return np.linalg.det(model.mT @ model), np.sum(bias[:, 1:] ** 2, axis=1)

    determinants, biases = judged(combinations_with_replacement(range(8), k))
    biases = biases[determinants > determinants.max() - 0.5]
    found = [linear(table, k, existing=table.iloc[earlier], replicates=True, rng=seed) for seed in range(3)]
    assert biases.max() > biases.min() + 0.001
    np.testing.assert_allclose(judged(design.indices for design in found)[1], biases.min(), atol=1e-12)


@pytest.mark.parametrize(
    ("factors", "sizes", "hard"),
    [
        (5, [8, 8], []),
        (6, [4] * 4, []),
        (5, [4] * 4, ["x0"]),
        (6, [4] * 4, ["x0", "x1"]),
        (8, [4] * 8, ["x5", "x6", "x7"]),
    ],
)
@pytest.mark.parametrize("listed", [False, True])
def test_it_holds_in_blocks_and_split_plots(factors, sizes, hard, listed):
    candidates = phidesign.grid(**levels(factors)) if listed else cube(factors)
    design = linear(candidates, blocks=Blocks(sizes, hard=hard))
    assert design.status == "optimal"
    assert alias_size(design.runs, blocks=design.blocks) < 1e-20
    assert (design.runs.groupby(design.blocks)[hard].nunique() == 1).all(axis=None)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("make", [Space, phidesign.grid])
def test_nested_plots_keep_their_hard_factors_where_only_some_levels_are_used(make, seed):
    candidates = make(a=range(7), b=range(7), c=range(7), d=[0, 1])
    plots = [Blocks([4] * 3, hard="a"), Blocks([2] * 6, hard="b")]
    design = linear(candidates, blocks=plots, effort=0.5, rng=seed)
    for level, name in enumerate("ab"):
        assert (design.runs.groupby(design.blocks[:, level])[name].nunique() == 1).all()


@pytest.mark.parametrize("blocks", [None, Blocks([4] * 3)])
def test_a_target_may_leave_terms_that_the_designs_levels_cannot_estimate(blocks):
    design = linear(Space(levels(3, range(-3, 4))), 12, model="quadratic", target=["x0", "x1"], blocks=blocks)
    assert design.value == pytest.approx(1 / 12)


def test_it_holds_in_fixed_blocks():
    design = linear(cube(6), blocks=Blocks([4] * 4, np.inf))
    assert design.value == pytest.approx(1 / 16)
    assert alias_size(design.runs) < 1e-20


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("make", [Space, phidesign.grid])
def test_a_factor_that_the_formula_omits_is_balanced_against_the_others(make, seed):
    candidates = make(temp=[150, 200], time=[10, 40], operator=["x", "y"])
    runs = linear(candidates, 4, model="temp + time", rng=seed).runs
    for name in ("temp", "time"):
        assert runs.value_counts([name, "operator"]).tolist() == [1] * 4


def test_an_omitted_factor_is_balanced_in_a_response_surface():
    space = Space(a=Range(-1, 1), b=Range(-1, 1), operator=["x", "y"])
    runs = linear(space, 18, model="a * b + I(a**2) + I(b**2)").runs
    a, b, operator = runs.a, runs.b, np.where(runs.operator == "x", 1, -1)
    fit = np.linalg.lstsq(np.column_stack([a**0, a, b, a * b, a**2, b**2]), operator)[0]
    assert np.sum((np.column_stack([a**0, a, b, a * b, a**2, b**2]) @ fit) ** 2) < 0.2 * 18


def test_an_id_or_a_price_is_no_factor():
    table = phidesign.grid(**levels(5))
    extended = table.assign(id=np.arange(32), price=10 + table.x0 * table.x1 * table.x2, note="")
    runs = linear(extended, 16, model="x0 + x1 + x2 + x3 + x4").runs
    assert alias_size(runs[table.columns]) + alias_size(runs[table.columns], 3) < 1e-20


@pytest.mark.parametrize("cells", [pd.array([1, None], "Int64"), [[1], [2]], [np.nan, 1.0], [None, "p"]])
def test_a_column_that_the_formula_omits_may_hold_anything(cells):
    table = pd.DataFrame(
        {"x": [0, 0, 1, 1] * 2, "other": pd.concat([pd.Series(cells)] * 4, ignore_index=True)}
    )
    assert sorted(linear(table, 4, model="x").indices % 4) == [0, 1, 2, 3]


def test_bundles_have_ties_too():
    """Each bundle is a run and its mirror image in the first two factors."""
    table = phidesign.grid(**levels(4))
    pairs = (table.x0 * table.x1).astype(str) + table.x2.astype(str) + table.x3.astype(str)
    settings = np.array([table[pairs == label] for label in pairs.unique()], dtype=float)
    every = settings[list(combinations(range(8), 4))].reshape(-1, 8, 4)
    orthogonal = every[
        np.abs(every.mT @ every - 8 * np.eye(4)).sum(axis=(1, 2)) + np.abs(every.sum(axis=1)).sum(axis=1) == 0
    ]
    for seed in range(4):
        runs = linear(table, 4, bundle=pairs, rng=seed).runs
        assert alias_size(runs) == pytest.approx(alias_size(orthogonal).min(), abs=1e-12)


@pytest.mark.parametrize(
    ("factors", "k", "replicates"),
    [(4, 6, False), (4, 9, False), (4, 11, False), (3, 6, True), (3, 10, True)],
)
def test_no_design_of_the_best_value_is_less_aliased(factors, k, replicates):
    table = phidesign.grid(**levels(factors))
    choose = combinations_with_replacement if replicates else combinations
    every = table.to_numpy(float)[list(choose(range(len(table)), k))]
    model = np.concatenate([np.ones_like(every[..., :1]), every], axis=-1)
    determinants = np.linalg.det(model.mT @ model)
    sizes = alias_size(every[determinants > determinants.max() - 0.5])
    design = linear(table, k, replicates=replicates)
    assert design.value == pytest.approx(determinants.max() ** (-1 / (factors + 1)))
    assert alias_size(design.runs) == pytest.approx(sizes.min(), abs=1e-12)


@pytest.mark.parametrize(
    ("candidates", "k", "model"),
    [
        (cube(6), 12, "linear"),
        (cube(5), 14, "linear"),
        (phidesign.grid(**levels(3, (-1, 0, 1))), 13, "quadratic"),
    ],
)
def test_no_value_is_given_up(candidates, k, model, monkeypatch):
    """Six factors in twelve runs could be cleared of all aliases, for 8% of D."""
    value = linear(candidates, k, model=model).value
    monkeypatch.setattr(solving, "least_aliased", lambda _, runs, *rest: runs)
    assert value <= linear(candidates, k, model=model).value * (1 + 1e-12)


def test_a_bare_matrix_has_no_omitted_terms(monkeypatch):
    rows = np.column_stack([np.ones(32), phidesign.grid(**levels(5))])
    indices = phidesign.select(rows, 16, rng=0).indices
    monkeypatch.setattr(solving, "least_aliased", lambda _, runs, *rest: runs)
    np.testing.assert_array_equal(indices, phidesign.select(rows, 16, rng=0).indices)


def test_threads_do_not_change_the_choice():
    one, two = (linear(cube(6), 28, threads=threads).runs for threads in (1, 2))
    assert one.equals(two)


def test_the_corners_of_a_cube_have_different_keys():
    corners = phidesign.grid(**levels(14)).to_numpy(float)
    assert len(np.unique(keys_of(corners))) == len(corners)
    assert keys_of(np.array([[0.0, 1]])) == keys_of(np.array([[-0.0, 1]]))
