"""Runs the right column of docs/migrating.md, and compares it with what each package gave for the left one.

Most figures are those of an optimal design, so it does not matter which of several equal designs is found.
"""

import re
from collections import defaultdict
from functools import partial
from inspect import signature
from pathlib import Path

import numpy as np
import pandas as pd
import phidesign
import pytest
import scipy.stats
from phidesign import Range, Space, grid

from tests.helpers.oracles import f_power

PAGE = (Path(__file__).parents[1] / "docs" / "migrating.md").read_text(encoding="utf-8")
QUICK = {"effort": 0.03, "rng": 0, "threads": 1}

DATA = grid(a=range(5), b=range(10, 51, 10))
CODED = grid(a=np.linspace(-1, 1, 5), b=np.linspace(-1, 1, 5))
THREE_LEVELS = Space(a=[0, 2, 4], b=[10, 30, 50])
RANGES = Space(a=Range(0, 4), b=Range(10, 50))
RUNS = DATA.iloc[[0, 0, 2, 4, 10, 12, 12, 14, 20, 22, 24, 24]]
FX = np.column_stack([np.ones(25), CODED.a, CODED.b, CODED.a * CODED.b, CODED.a**2, CODED.b**2])
NAMES = {
    **vars(phidesign),
    "select": lambda *arguments, **options: phidesign.select(*arguments, **QUICK | options),
    "sweep": partial(phidesign.sweep, **QUICK),
    "np": np,
    "scipy": scipy,
    "data": DATA,
    "space": THREE_LEVELS,
    "runs": RUNS,
    "old": DATA.iloc[[12] * 3],
    "points": DATA[:7],
    "units": DATA.assign(id=range(25)),
    "curve": lambda table, top, half: top * table.a / (half + table.a),
    "r": [8, 13],
    "c": [0, 1, 2],
    "Fx": FX,
    "A": [1 + DATA.a.to_numpy(), DATA.b.to_numpy() / 10],
    "b": [24, 27],
    "w0": 2 * (np.arange(25) == 6),
    "h": [1, 0, 0, 1, 2, 3],
}


def read_tables():
    """For each package, each row's left cell and the pieces of code in its right one."""
    tables = defaultdict(dict)
    for section in PAGE.split("\n## ")[1:]:
        for there, here in re.findall(r"^\| (.+) \| (.+) \|$", section, re.MULTILINE)[1:]:
            tables[section.split()[0]][there.replace("`", "")] = re.findall("`(.+?)`", here)
    return tables


TABLES = read_tables()


class Table:
    """One package's rows. A row is named by the start of its left cell, and a piece of it by a pair."""

    def __init__(self, package):
        self.rows = TABLES[package]

    def pieces(self, start):
        (found,) = [self.rows[start]] if start in self.rows else self.starting(start)
        return found

    def starting(self, start):
        return [pieces for there, pieces in self.rows.items() if there.startswith(start)]

    def code(self, row):
        start, place = (row, 0) if isinstance(row, str) else row
        return self.pieces(start)[place]

    def run(self, call, *options, **names):
        """A row's call, with the arguments from other rows in place of its own."""
        names = NAMES | names
        changes = {}
        for option in options:
            changes |= eval(f"dict({self.code(option)})", names)
        select = names["select"]
        names["select"] = lambda *arguments, **own: select(*arguments, **own | changes)
        return eval(self.code(call), names)

    def read(self, start, design, **names):
        return [eval(piece, NAMES | names | {"design": design}) for piece in self.pieces(start)]


jmp, algdesign, optimaldesign, skpr, pyoptex, pydoe = map(
    Table, ["JMP", "AlgDesign", "OptimalDesign", "skpr", "pyoptex", "pydoe"]
)


def same(figure):
    return pytest.approx(figure, rel=1e-6)


def grading(runs):
    """Stands in for `select` where either search may miss the best design: it grades the package's."""
    return lambda candidates, k, **options: phidesign.evaluate(candidates, runs, k=k, **options)


def settings(table):
    return sorted(map(tuple, np.asarray(table).tolist()))


def listed(space):
    """The settings that the best weights use, which for these few points and this model are all of them."""
    return settings(phidesign.relax(space, 1, model="quadratic").points)


# AlgDesign 1.2.1.2, with nRepeats = 200.

FEDEROV = "optFederov(~ ., data, nTrials = 12)"


def test_algdesigns_lists_of_candidates():
    assert settings(algdesign.run("gen.factorial")) == [(x, y) for x in (-1, 0, 1) for y in (-1, 0, 1)]
    blends = [[1, 0, 0], [0.5, 0.5, 0], [0, 1, 0], [0.5, 0, 0.5], [0, 0.5, 0.5], [0, 0, 1]]
    assert settings(algdesign.run("gen.mixture")) == settings(blends)


def test_optfederov_repeats_no_row_and_keeps_the_units():
    design = algdesign.run(FEDEROV)
    runs, rows = algdesign.read("$design", design)
    assert rows.tolist() == [1, 2, 4, 5, 6, 10, 16, 20, 21, 22, 24, 25]  # The only best design.
    assert settings(runs) == settings(DATA.iloc[rows - 1])
    assert algdesign.read("$D", design) == [same(9.65489385), same(1.89), pytest.approx(0.818, abs=5e-4)]


@pytest.mark.parametrize(
    ("option", "data", "place", "figure"),
    [
        ("~ .^2", DATA, 0, 29.1295063),
        ("~ quad", CODED, 0, 0.428040092),
        ('criterion = "A"', DATA, 1, 1.50578583),
    ],
)
def test_optfederovs_options(option, data, place, figure):
    assert algdesign.read("$D", algdesign.run(FEDEROV, option, data=data))[place] == same(figure)


def test_optfederovs_augmented_design():
    theirs = np.array([1, 2, 5, 6, 8, 10, 13, 16, 20, 21, 22, 25]) - 1
    graded = algdesign.run(FEDEROV, "augment", select=grading(theirs))
    assert (graded.status, graded.d_efficiency) == ("evaluated", same(8.77656327))
    assert {7, 12} <= set(algdesign.run(FEDEROV, "augment").indices)


def test_optfederovs_i_is_the_value_times_the_runs():
    assert 12 * algdesign.run(FEDEROV, "~ quad", ('criterion = "A"', 1)).value == same(5.20482366)
    assert 12 * algdesign.run(FEDEROV, 'criterion = "I"').value == same(2.26607143)


def test_optfederovs_proportions_are_for_the_model():
    weights = algdesign.run("optFederov(~ ., data, approximate")
    assert weights == pytest.approx(0.25 * np.isin(range(1, 26), [1, 5, 21, 25]), abs=1e-4)


def test_algdesigns_other_functions():
    assert algdesign.run("optMonteCarlo").d_efficiency == same(10.7721735)
    nine = grid(a=[0, 2, 4], b=[10, 30, 50])
    blocked = algdesign.run("optBlock", data=nine)
    assert blocked.d_efficiency == same(26.6666667)
    graded = algdesign.run("eval.design", runs=DATA.iloc[[0, 0, 1, 4, 12, 20, 24]])
    assert graded.status == "evaluated"
    assert algdesign.read("$D", graded) == [
        same(9.42095673),
        same(1.31434682),
        pytest.approx(0.634, abs=5e-4),
    ]


# OptimalDesign 1.0.3.


@pytest.mark.parametrize(
    ("rows", "figure"),
    [
        (["od_KL"], 5.58412159),
        (["od_KL", "bin"], 5.1364811),
        (["od_KL", "crit ="], 3.92893401),
        (["od_RC"], 4.43600978),
        (["od_RC", "w0"], 4.24409439),
    ],
)
def test_optimaldesigns_phi(rows, figure):
    assert optimaldesign.read("$Phi", optimaldesign.run(*rows)) == [same(figure)]


def test_optimaldesigns_counts_and_efficiency():
    design = optimaldesign.run("od_KL")
    (counts,) = optimaldesign.read("$w.best", design)
    assert np.linalg.det(FX.T * counts @ FX) ** (1 / 6) == same(5.58412159)
    assert optimaldesign.read("$eff", design) == [pytest.approx(0.980509, abs=1e-3)]
    assert optimaldesign.read("$eff", optimaldesign.run("od_KL", "bin"))[0] > 0.901908 + 0.05


def test_optimaldesigns_i_averages_over_the_rows():
    best = np.repeat([0, 2, 4, 10, 12, 14, 20, 22, 24], [1, 1, 2, 1, 2, 1, 2, 1, 1])
    theirs = np.trace(FX @ np.linalg.solve(FX[best].T @ FX[best], FX.T)) / 25
    assert optimaldesign.run("od_KL", ("crit =", 1)).value == same(theirs)


def test_optimaldesigns_weights():
    weights = optimaldesign.run("od_REX(Fx)").reshape(5, 5)[::2, ::2]
    corner, edge, centre = 0.1458, 0.0802, 0.0962
    expected = [[corner, edge, corner], [edge, centre, edge], [corner, edge, corner]]
    np.testing.assert_allclose(weights, expected, atol=2e-4)
    weights, h = optimaldesign.run("od_REX(Fx, crit"), np.array(NAMES["h"])
    # Its Phi.best for c is |h|² over the variance.
    assert h @ h / (h @ np.linalg.pinv(FX.T * weights @ FX) @ h) == pytest.approx(0.6, rel=1e-4)


# skpr 1.9.2, with repeats = 100.

SQUARES = "~ a * b +"


@pytest.mark.parametrize(
    ("rows", "place", "figure"),
    [
        (["gen_design"], 0, 100),
        (["gen_design", SQUARES], 0, 46.5343466),
        (["gen_design", SQUARES, 'optimality = "A"'], 1, 32.7411168),
        (["augmentdesign"], 0, 79.4348674),
    ],
)
def test_skprs_efficiencies(rows, place, figure):
    assert skpr.read("get_optimality", skpr.run(*rows))[place] == same(figure)


def test_skprs_e_and_i():
    theirs = grading([0, 2, 4, 10, 11, 12, 12, 14, 17, 20, 22, 24])
    graded = skpr.run("gen_design", SQUARES, ('optimality = "A"', 1), select=theirs)
    assert 1 / graded.value == same(2.05877198)
    assert skpr.run('optimality = "I"').value == pytest.approx(0.302777778, rel=1e-3)


def test_skprs_g_and_alias():
    assert skpr.run("gen_design", 'optimality = "G"').value == same(4 / 12)
    six, option = grid(**dict.fromkeys("abcdef", (-1, 1))), skpr.code('optimality = "Alias"')
    clear = eval(f"select(six, 12, {option}, model='linear')", NAMES | {"six": six})
    assert clear.trade_off.aliasing.iloc[-1] == 0


def test_skprs_blocks():
    # det(XᵀV⁻¹X)^(1/6), from the model matrix and the variance matrix of its design.
    assert 1 / skpr.run("gen_design", SQUARES, "blocksizes").value == same(4.1420148)
    split = skpr.run("gen_design", SQUARES, "splitplotdesign")
    assert (split.runs.groupby(split.blocks).a.nunique() == 1).all()
    # It chooses the plots first, and so falls short.
    assert 1 / split.value > 2.56979659


def test_skprs_power():
    (power,) = skpr.read("eval_design", phidesign.evaluate(DATA, RUNS, model="quadratic", replicates=True))
    assert power.power[["a", "a:b", "b^2"]].tolist() == same([0.629523579, 0.496181123, 0.262629491])
    table = grid(a=[0, 4], c=list("wxyz"))
    (power,) = skpr.read("eval_design", phidesign.evaluate(table, [*range(8)] * 2, model="linear"))
    assert power.power.tolist() == same([0.952727641, 0.491370612])
    assert skpr.run("calculate_power_curves")["a:b"].tolist() == same([0.571609458, 0.857290111])


def test_power_spans_the_candidates_and_takes_the_worst_levels():
    runs = grid(a=[1, 3]).iloc[[0, 1] * 4]
    wide, narrow = (
        phidesign.evaluate(table, runs, model="a", replicates=True) for table in (grid(a=range(5)), runs)
    )
    assert (wide.power().power.a, narrow.power().power.a) == same((f_power(2, 1, 6), f_power(8, 1, 6)))
    for counts in ([2, 5, 7], [7, 5, 2]):
        runs = grid(c=list("xyz")).iloc[np.repeat(range(3), counts)]
        assert phidesign.evaluate(runs, runs, model="c").power().power.c == pytest.approx(0.45, abs=0.005)


# pyoptex 1.2.1, with n_tries=40. Its metric is 1 / value for D, and minus the sum of the variances for A.

FIXED = "create_fixed_structure_design"


@pytest.mark.parametrize(
    ("rows", "figure"),
    [
        ([FIXED, "Dopt"], 5.58412159),
        ([FIXED, "RandomEffect"], 2.04847267),
        ([FIXED, "block_effects"], 3.73280239),
        (["prior"], 5.1974276),
    ],
)
def test_pyoptexs_d(rows, figure):
    assert 1 / pyoptex.run(*rows).value == same(figure)


def test_pyoptexs_other_models_and_criteria():
    for place, terms in enumerate([3, 4]):
        design = pyoptex.run(FIXED, ('"lin"', place))
        assert (1 / design.value, len(design.terms)) == (same(12), terms)
    assert 6 * pyoptex.run(FIXED, ("Dopt", 1)).value == same(1.52713178)
    # Its mean is over 400,000 random points.
    assert pyoptex.run(FIXED, "Iopt", space=RANGES).value == pytest.approx(0.30268, rel=2e-3)


def test_pyoptexs_factors_and_constraints():
    assert listed(pyoptex.run('Factor("a"')) == [(0,), (2,), (4,)]
    assert listed(pyoptex.run('Factor("c"')) == [("x",), ("y",), ("z",)]
    assert 1 / pyoptex.run(FIXED, space=pyoptex.run("parse_constraints")).value == same(4.72103999)


# pydoe 1.8.0, with method="detmax".


@pytest.mark.parametrize(
    ("options", "data", "place", "figure"),
    [
        ([], DATA, 1, 965.489385),
        (["degree=2"], CODED, 1, 42.8040092),
        (["degree=2", "replicates"], CODED, 1, 46.5343466),
        (["degree=2", 'criterion="A"'], CODED, 2, 31.1861941),
    ],
)
def test_pydoes_efficiencies(options, data, place, figure):
    design = pydoe.run("optimal_design", *options, data=data.to_numpy())
    assert pydoe.read("the design", design)[place] == same(figure)


@pytest.mark.parametrize(
    ("options", "score"),
    [
        (['criterion="C"'], 0.290482759),
        (["degree=2", 'criterion="V"'], 4.51486956),
        (["degree=2", ('criterion="A"', 2)], 5.20482366),
    ],
)
def test_pydoes_scores_are_for_one_run(options, score):
    assert 12 * pydoe.run("optimal_design", *options).value == same(score)


def test_pydoes_g_is_minus_the_largest_variance_for_one_run():
    theirs = grading([0, 2, 3, 7, 9, 10, 14, 15, 17, 21, 22, 24])
    assert -12 * pydoe.run("optimal_design", 'criterion="G"', select=theirs).value == same(-4.56043956)


def test_pydoes_e_is_the_least_eigenvalue_for_one_run():
    theirs = grading([0, 2, 6, 8, 10, 11, 12, 14, 16, 18, 20, 22])
    graded = pydoe.run("optimal_design", "degree=2", ('criterion="A"', 1), data=CODED, select=theirs)
    assert 1 / (12 * graded.value) == same(0.0998282517)


# JMP gave no figures, so these check what its documentation says of each choice.

MAKE = "Make Design"


def test_jmps_factors_and_constraints():
    assert listed(jmp.run("A Continuous")) == [pytest.approx((a,), abs=0.01) for a in (0, 2, 4)]
    everything = listed(jmp.run("Discrete Numeric"))
    assert len(everything) == 9
    assert set(everything) - set(listed(jmp.run("Disallowed"))) == {(4, "z")}
    blends = jmp.run(MAKE, space=jmp.run("Mixture")).runs
    assert (blends.oil.min(), blends.oil.max(), *blends.sum(axis=1)) == same((0.1, 0.4, *[1] * 12))
    assert jmp.run(MAKE, space=jmp.run("Specify Linear")).runs.eval("a + b").max() == same(52)


def test_jmps_models_and_criteria():
    chosen = [jmp.run(MAKE, row) for row in ("Interactions", "RSM", ("D-, A-", 1))]
    assert [len(design.terms) for design in chosen] == [4, 6, 3]
    assert jmp.run("Average Variance", runs=chosen[1].runs) == same(chosen[1].value)
    # Its Bayesian criterion adds k² to the term's entry of XᵀX, and k is 4 for this term.
    bayesian = jmp.run(MAKE, "Interactions", "An If Possible")
    assert np.diag(bayesian.information).tolist() == same([12, 12, 12, 12 + 4**2])
    assert jmp.run("Augment").information[0, 0] == same(12)
    halves = jmp.run(MAKE, "Nonlinear").scenarios.parameters[:, 1]
    assert (halves.min(), halves.max()) == pytest.approx((1, 3), abs=0.1)


def test_jmps_screening_and_repeats():
    assert [jmp.run(MAKE, ("Alias opt", place)).criterion for place in (0, 1)] == ["alias"] * 2
    assert (jmp.run("Definitive").runs == 2).sum().tolist() == [3] * 4
    assert settings(jmp.run(MAKE, "Number of Center").runs).count((2, 30)) == 3
    assert jmp.run(MAKE, "Number of Replicate").runs.duplicated().sum() == 9
    assert np.diag(jmp.run(MAKE, "All interactions").information).tolist() == same([12, 12, 12, 12 + 4**2])


def test_jmps_blocks():
    # Blocks that are orthogonal to the factors cost only the intercept's precision, all of it if fixed.
    assert jmp.run(MAKE, "A Blocking").standard_errors[0] == np.inf
    assert jmp.run(MAKE, "Group runs").information[0, 0] == same(12 / (1 + 3))
    split = jmp.run(MAKE, "Changes: Hard")
    assert split.runs.groupby(split.blocks).a.nunique().tolist() == [1] * 4
    nested = jmp.run(MAKE, "Changes: Very Hard")
    assert nested.runs.groupby(nested.blocks[:, 0]).a.nunique().tolist() == [1] * 3
    assert nested.runs.groupby(nested.blocks[:, 1]).b.nunique().tolist() == [1] * 6


def test_jmps_covariates_use_each_unit_once():
    assert jmp.run("Covariate factors").runs.id.nunique() == 8
    treated = jmp.run("Covariates beside")
    assert treated.runs.id.nunique() == 8
    assert treated.terms == ("Intercept", "a", "b", "dose")


def test_jmps_reports():
    design = jmp.run(MAKE)
    assert jmp.read("D Efficiency", design) == same([100, 100])
    # A coefficient of 1 in 12 orthogonal runs has a noncentrality of 12.
    power = scipy.stats.ncf.sf(scipy.stats.f.isf(0.05, 1, 9), 1, 9, 12)
    assert jmp.read("Power Analysis", design)[0].power.tolist() == same([power, power])
    assert jmp.read("Alias Matrix", design)[0].shape == (3, 1)
    assert settings(jmp.read("Make Table", design)[0][["a", "b"]]) == settings(design.runs)
    graded = jmp.run("Evaluate Design")
    assert isinstance(jmp.read("Compare", graded, other=graded)[0].table, pd.DataFrame)


@pytest.mark.parametrize("package", TABLES)
def test_the_arguments_and_pictures_that_have_no_figure_exist(package):
    code = " ".join(piece for pieces in TABLES[package].values() for piece in pieces)
    assert all(hasattr(phidesign.Design, name) for name in re.findall(r"design\.(plot\w*)", code))
    arguments = {piece.partition("=")[0] for pieces in TABLES[package].values() for piece in pieces}
    assert {name for name in arguments if name.isidentifier()} <= set(signature(phidesign.select).parameters)
