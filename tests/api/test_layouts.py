"""Designs on given units: against published figures, enumeration and the dense covariance."""

import itertools
import math
import pickle

import numpy as np
import pandas as pd
import phidesign
import polars as pl
import pytest
from phidesign import GLM, Blocks, InputError, InputTypeError, Mixture, Nonlinear, Range, Space, grid

from tests.helpers import layouts
from tests.helpers.known_layouts import KNOWN, both, cube, determinant, information, polynomial, two_way
from tests.helpers.seeds import slow_after

QUICK = {"rng": 0, "effort": 0.05}
ARMS = grid(arm=["drug", "placebo"])
PATIENTS = pd.DataFrame(
    {"age": [23, 31, 38, 44, 47, 52, 58, 61, 66, 70], "sex": list("ffmfmmfmfm")},
    index=pd.Index(list("abcdefghij"), name="patient"),
)
DEAR = ("ovens", "Trojan", "544", "12 subjects")


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * any(map(name.count, DEAR))) for name in KNOWN]
)
def test_the_known_figures_are_reached(name):
    known = KNOWN[name]
    design = known.solve(rng=0)
    assert known.figure(design) >= known.goal - 1e-6 * max(known.goal, 1)
    assert "strip" not in name or design.status == "optimal"
    assert "plate" not in name or round(1 / design.bound, 5) <= 8.95959
    assert "crossover" not in name or design.efficiency > 0.99


@pytest.mark.parametrize("kind", layouts.KINDS)
@pytest.mark.parametrize("first", slow_after(1, range(0, 24, 3)))
def test_small_layouts_match_enumeration(kind, first):
    """A miss at a small effort must be mended at the usual one."""
    for seed in range(first, first + 3):
        case = layouts.generated(seed, kind)
        assert case.check(seed, 0.1) is not False or case.check(seed, 1)


@pytest.mark.parametrize("seed", slow_after(4, [0, 1, 2, 3, 28, 31, 73, 81, 110]))
def test_in_a_continuous_space_no_design_on_its_levels_is_better(seed):
    assert layouts.in_a_space(seed, 0.3)[0] <= 1.001


def by_hard_settings(table, units, blocks, criterion):
    """The ordinary relaxation, with a nuisance column for each level and setting of its hard factors."""
    rows = polynomial(table.to_numpy(float), "quadratic")
    parts = [layouts.flags(table.assign(every=0), level.hard or ["every"]) for level in blocks]
    ends = np.cumsum([rows.shape[1], *(part.shape[1] for part in parts)])
    bundles = np.zeros((len(rows), 1 + len(blocks), ends[-1]))
    bundles[:, 0] = np.hstack([rows, *parts])
    for place, (level, part) in enumerate(zip(blocks, parts, strict=True)):
        least = units.groupby(list(level.names)).size().min()
        bundles[:, 1 + place, ends[place] : ends[place + 1]] = part / math.sqrt(least * level.ratio)
    target = np.eye(ends[-1])[:, : rows.shape[1]]
    return phidesign.relax(bundles, len(units), criterion, replicates=True, target=target).bound


STAGGERED = pd.DataFrame({"row": np.arange(20) // 4, "column": (np.arange(20) + 2) // 4})


@pytest.mark.parametrize("criterion", ["D", "A"])
@pytest.mark.parametrize(
    ("units", "blocks"),
    [(two_way(5, 6), both(1, [0], [1])), (STAGGERED, both(2, [0], [1])), (two_way(4, 6)[3:], both(0.5))],
    ids=["strips", "staggered", "empty cells"],
)
def test_the_bound_is_as_close_as_that_of_nuisance_columns(units, blocks, criterion):
    table = grid(x0=[-1, 0, 1], x1=[-1, 0, 1], x2=[-1, 0, 1])
    keywords = {"model": "quadratic", "units": units, "blocks": blocks, **QUICK}
    plain = by_hard_settings(table, units, blocks, criterion)
    assert phidesign.select(table, None, criterion, **keywords).bound >= plain * (1 - 1e-5)
    ranges = Space({name: Range(-1, 1) for name in table})
    assert phidesign.select(ranges, None, criterion, **keywords).bound >= plain * (1 - 2e-3)


def test_a_strip_plot_of_many_continuous_factors_is_proven_on_the_box():
    space = Space({f"x{place}": Range(-1, 1) for place in range(18)})
    blocks = both(1, range(3), range(3, 10))
    design = phidesign.select(space, model="linear", units=two_way(4, 8), blocks=blocks, rng=0, effort=0.2)
    # Each term has 32 runs' worth, less what the rows of 8 and the columns of 4 take.
    orthogonal = 32 * ((1 + 8 + 4) * 9**3 * 5**7) ** (-1 / 19)
    assert 1 / design.bound == pytest.approx(orthogonal, rel=1e-6)
    assert 1 / design.value == pytest.approx(determinant(design.runs, "linear", blocks))


def test_each_kind_of_unit_has_its_own_highest_score():
    design = phidesign.select(ARMS, model="arm * age", units=PATIENTS, **QUICK)
    # With half of each patient in each arm, the information is that of the ages times that of the arms.
    ages = np.vander(PATIENTS.age, 2)
    halves = np.kron(ages.T @ ages, [[1, 0.5], [0.5, 0.5]])
    assert design.bound == pytest.approx(np.linalg.det(halves) ** -0.25, rel=1e-5)
    assert design.counts.tolist() == [(design.runs.arm == arm).sum() for arm in ARMS.arm]
    assert design.relaxation.weights == pytest.approx([5, 5], abs=0.01)


def test_a_covariance_has_the_bound_of_its_own_columns():
    """Every candidate at every unit, with a quota for each unit, is the slow way to the same relaxation."""
    covariance, rows = 0.6 ** np.abs(np.subtract.outer(range(7), range(7))), np.vander([-1, 0, 1], 3)
    values, vectors = np.linalg.eigh(covariance)
    columns = (vectors * np.sqrt(values / values[0] - 1))[:, 1:]
    pairs = np.hstack([np.tile(rows, (7, 1)), columns.repeat(3, axis=0)])
    each = phidesign.Quota(np.arange(7).repeat(3), 1, 1)
    keywords = {"constraints": each, "prior": [0] * 3 + [1] * 6, "target": np.eye(9)[:, :3]}
    slow = phidesign.relax(pairs, 7, **keywords).bound * values[0]
    assert phidesign.select(rows, covariance=covariance, replicates=True, **QUICK).bound >= slow * (1 - 1e-5)


@pytest.mark.parametrize("model", ["quadratic", GLM("linear", "poisson", [0, 1, -1, 0.5])])
def test_nested_blocks_are_the_same_by_name_and_by_size_and_as_a_covariance(model):
    units = grid(day=range(5), oven=["a", "b"], run=range(2))
    named = [Blocks(["day", "oven"], 0.5, "x1"), Blocks("day", 2, "x0")]
    sized = [Blocks([4] * 5, 2, "x0"), Blocks([2] * 10, 0.5, "x1")]
    by_size = phidesign.select(cube(3), model=model, blocks=sized, **QUICK)
    by_name = phidesign.select(cube(3), model=model, units=units, blocks=named, **QUICK)
    assert (by_name.value, by_name.bound) == pytest.approx((by_size.value, by_size.bound))
    assert np.array_equal(by_name.blocks, by_size.blocks)
    mixed = by_name.runs.sample(frac=1, random_state=0)
    again = phidesign.evaluate(cube(3), mixed, model=model, blocks=named)
    assert again.value == pytest.approx(by_name.value)
    assert again.power().error_df.tolist() == by_size.power().error_df.tolist()
    same = [layouts.flags(units, level.names) for level in named]
    covariance = np.eye(20) + 0.5 * same[0] @ same[0].T + 2 * same[1] @ same[1].T
    dense = phidesign.evaluate(cube(3), by_size.runs, model=model, covariance=covariance)
    assert dense.value == pytest.approx(by_size.value)


def test_runs_keep_the_units_order_index_and_type():
    design = phidesign.select(ARMS, model="arm", units=PATIENTS, nuisance="age + sex", **QUICK)
    pd.testing.assert_frame_equal(design.runs[["age", "sex"]], PATIENTS)
    assert design.runs.arm.tolist() == ARMS.arm[design.indices].tolist()
    assert list(design.run_sheet("y")) == ["run", "patient", "age", "sex", "arm", "y"]
    assert design.standard_errors[0] == math.inf
    assert "10 units, allowing for age + sex" in repr(design)
    polar = phidesign.select(
        pl.DataFrame(ARMS.to_dict("list")),
        model="arm",
        units=pl.DataFrame(PATIENTS.to_dict("list")),
        nuisance="age + sex",
        **QUICK,
    )
    assert polar.runs.to_dict(as_series=False) == design.runs.to_dict("list")
    bare = phidesign.select(np.eye(2), units={"day": [1, 1, 2, 2]}, blocks=Blocks("day"), **QUICK)
    assert list(bare.runs) == ["day", "x1", "x2"]
    assert phidesign.evaluate(np.eye(2), bare.runs, blocks=Blocks("day")).value == pytest.approx(bare.value)


def test_units_alone_change_nothing_and_allow_a_proof():
    plain = phidesign.select(cube(2), 10, model="quadratic", prove=True, rng=0)
    design = phidesign.select(cube(2), model="quadratic", units=PATIENTS, prove=True, rng=0)
    assert (design.value, design.status, design.blocks) == (pytest.approx(plain.value), "optimal", None)
    assert phidesign.evaluate(cube(2), design.runs, model="quadratic", units=PATIENTS, prove=True).proof.tight


def test_a_mixture_under_a_condition_keeps_crossed_hard_factors():
    space = Space(Mixture(["a", "b", "c"]), temp=Range(0, 1), where="a + temp <= 1.5")
    blocks = [Blocks("row", hard="a"), Blocks("column", hard="temp")]
    design = phidesign.select(space, model="linear", units=two_way(4, 4), blocks=blocks, rng=0, effort=0.2)
    runs = design.runs
    assert runs.groupby("row").a.nunique().max() == runs.groupby("column").temp.nunique().max() == 1
    assert np.allclose(runs.a + runs.b + runs.c, 1)
    assert (runs.a + runs.temp).max() <= 1.5 + 1e-9
    assert design.efficiency > 0.5


def test_a_curve_on_a_plate_has_its_dense_value():
    model = Nonlinear(lambda x, top, half: top * x.dose / (half + x.dose), {"top": 1, "half": 2})
    design = phidesign.select(
        Space(dose=Range(0, 10)), model=model, units=two_way(3, 4), blocks=both(), **QUICK
    )
    dose = design.runs.dose.to_numpy()
    dense = information(np.column_stack([dose / (2 + dose), -dose / (2 + dose) ** 2]), design.runs, both())
    assert design.value == pytest.approx(np.linalg.det(dense) ** -0.5, rel=1e-6)
    settings = np.hstack([layouts.flags(design.runs, [name]) for name in ("dose", "row", "column")])
    assert design.pure_error_df == 12 - np.linalg.matrix_rank(settings)


def test_existing_runs_share_the_blocks_that_have_their_labels():
    units, keywords = two_way(4, 5), {"model": "quadratic", "blocks": both(), **QUICK}
    first = phidesign.select(cube(2), units=units[:10], **keywords)
    second = phidesign.select(cube(2), units=units[10:], existing=first, **keywords)
    whole = pd.concat([first.runs, second.runs])
    assert 1 / second.value == pytest.approx(determinant(whole, "quadratic", both()))
    graded = phidesign.evaluate(cube(2), whole, model="quadratic", blocks=both())
    pd.testing.assert_frame_equal(second.power(), graded.power())
    assert second.run_sheet().run.tolist() == list(range(11, 21))


def test_a_run_with_no_result_is_left_out_beside_the_units_numbers():
    first = phidesign.select(ARMS, model="arm", units=PATIENTS, nuisance="age", **QUICK).run_sheet("y")
    first.loc[:3, "y"] = 1.5
    keywords = {"model": "arm", "units": PATIENTS, "nuisance": "age", **QUICK}
    with pytest.warns(phidesign.PhiDesignWarning, match="no result for 'y'"):
        design = phidesign.select(ARMS, existing=first, **keywords)
    assert design.value == pytest.approx(phidesign.select(ARMS, existing=first[:4], **keywords).value)


def test_a_sweep_takes_the_first_units():
    found = phidesign.sweep(ARMS, [5, 8, 10], model="arm", units=PATIENTS, nuisance="age", **QUICK)
    for design, k in zip(found.designs, (5, 8, 10), strict=True):
        ages = np.vander(PATIENTS.age[:k], 2)
        every = np.array(list(itertools.product([0, 1], repeat=k))).T
        assert 1 / design.value == pytest.approx(np.linalg.lstsq(ages, every)[1].max())
    with pytest.raises(InputError, match="only 10"):
        phidesign.sweep(ARMS, [5, 11], model="arm", units=PATIENTS, nuisance="age")


def test_a_sheet_shuffles_whole_rows_and_columns():
    design = phidesign.select(cube(3), model="quadratic", units=two_way(4, 6), blocks=both(1, [0]), **QUICK)
    pd.testing.assert_frame_equal(design.run_sheet().drop(columns="run"), design.runs)
    sheets = [pickle.loads(pickle.dumps(design)).run_sheet(rng=seed) for seed in range(1, 40)]
    for sheet in sheets:
        pd.testing.assert_frame_equal(sheet[["row", "column"]], two_way(4, 6))
        assert determinant(sheet, "quadratic", both(1, [0])) == pytest.approx(1 / design.value)
    assert len({sheet.to_csv() for sheet in sheets}) == len(sheets)
    assert {sheet.x0[0] for sheet in sheets} == set(design.runs.x0)


@pytest.mark.parametrize(
    "keywords",
    [
        {"nuisance": "time + I(time**2)"},
        {"covariance": 0.5 ** np.abs(np.subtract.outer(range(12), range(12)))},
    ],
    ids=["trend", "covariance"],
)
def test_a_sheet_keeps_an_order_that_matters(keywords):
    design = phidesign.select(cube(2), model="quadratic", units=grid(time=range(12)), **keywords, **QUICK)
    for seed in range(5):
        pd.testing.assert_frame_equal(design.run_sheet(rng=seed).drop(columns="run"), design.runs)


def test_a_covariance_alone_gives_the_size_and_keeps_the_order():
    variances = np.array([4, 1, 4, 0.25, 1, 4])
    design = phidesign.select(cube(1), model="quadratic", covariance=np.diag(variances), **QUICK)
    for seed in range(5):
        rows = np.vander(design.run_sheet(rng=seed).x0, 3) / np.sqrt(variances)[:, None]
        assert np.linalg.det(rows.T @ rows) ** (-1 / 3) == pytest.approx(design.value)


PLATE = two_way(3, 4)
SINGULAR, INDEFINITE = np.ones((12, 12)), np.eye(12) + 2 * np.eye(12)[::-1]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        (
            {"units": PLATE.where(PLATE.index.to_series() != 5), "blocks": both()},
            "no label at row 5, column 'row'",
        ),
        ({"units": PLATE.assign(row=[" ", *"a" * 11]), "blocks": both()}, "no label at row 0"),
        ({"units": PLATE, "blocks": Blocks("day")}, "no column 'day' in units"),
        ({"blocks": Blocks("day")}, "named by a column of units"),
        ({"k": 12, "nuisance": "age"}, "formula in the columns of units"),
        ({"units": PLATE, "nuisance": "age"}, "nuisance cannot be used.*no column 'age'.*'row', 'column'"),
        ({"units": PLATE, "nuisance": "np.log(row)"}, "not finite at row 0 of units"),
        ({"units": PLATE.assign(age=[np.nan, *range(11)]), "nuisance": "age"}, "missing value at row 0"),
        ({"units": PLATE, "k": 10}, "There are 12 units, but k is 10"),
        ({"units": PLATE[:0]}, "has no rows"),
        ({"units": PLATE, "blocks": Blocks([5, 5])}, "hold 10 runs, but there are 12 units"),
        ({"units": PLATE.rename(columns={"row": "X0"})}, "Both the candidates and units have a column 'X0'"),
        ({"units": PLATE, "blocks": both(math.inf, [0])}, "'x0' is constant in each fixed block"),
        ({"units": PLATE, "blocks": both(1, [0, 1])}, "3 whole plots by row cannot estimate.*take 6"),
        (
            {"units": PLATE, "blocks": both(1, [0], [0])},
            "1 whole plot, which is where crossed blocks keep it",
        ),
        (
            {"units": PLATE, "blocks": both(1, [0]), "nuisance": "row"},
            "take 2, and the fixed effects leave 1",
        ),
        (
            {"units": PLATE[:8], "blocks": both(math.inf)},
            "takes 5, and the fixed effects of the units take 5",
        ),
        (
            {"units": PLATE, "model": "x0 * row", "nuisance": "row"},
            "terms in 'row' alone cannot be estimated",
        ),
        ({"units": PLATE, "replicates": False}, "units take 12 runs, but the 9 candidates allow only 9"),
        ({"units": PLATE, "covariance": np.eye(11)}, r"each of the 12 units; got shape \(11, 11\)"),
        ({"covariance": np.ones(12)}, "numpy.diag"),
        ({"covariance": SINGULAR}, "positive definite, but it is singular"),
        ({"covariance": INDEFINITE}, "positive definite, but has a negative eigenvalue"),
        ({"covariance": np.diag(np.arange(12))}, "unit 0 .* has the variance 0"),
        ({"covariance": np.eye(12) + np.eye(12, k=1) / 3}, "must be symmetric"),
        ({"covariance": np.eye(12) * np.nan}, "has nan at row 0"),
        ({"units": PLATE, "nuisance": "row", "prove": True}, "cannot be used with nuisance"),
        ({"units": PLATE, "blocks": both(), "existing": grid(x0=[0], x1=[1])}, "no column 'row' in existing"),
        ({"units": PLATE, "blocks": both(1, [0]), "existing": PLATE[:1].assign(x0=0, x1=0)}, "new labels"),
    ],
)
def test_what_cannot_be_laid_out_is_refused_with_its_cause(keywords, message):
    with pytest.raises(InputError, match=message):
        phidesign.select(cube(2), **{"model": "quadratic"} | keywords)


@pytest.mark.parametrize(
    "keywords", [{"units": 12}, {"units": np.zeros((12, 2))}, {"units": PLATE, "nuisance": ["row"]}]
)
def test_units_and_a_nuisance_of_another_kind_are_refused(keywords):
    with pytest.raises(InputTypeError, match="must be a"):
        phidesign.select(cube(2), model="linear", **keywords)


def test_given_runs_must_be_on_the_units_once_each():
    keywords = {"model": "linear", "units": PLATE, "blocks": both(1, [0])}
    runs = phidesign.select(cube(2), **keywords, **QUICK).runs
    with pytest.raises(InputError, match="row 11 is on a unit that another run has too"):
        phidesign.evaluate(cube(2), runs.assign(column=[*runs.column[:-1], 0]), **keywords)
    with pytest.raises(InputError, match="row 11 is on none of the units"):
        phidesign.evaluate(cube(2), runs.assign(column=[*runs.column[:-1], 9]), **keywords)
    with pytest.raises(InputError, match="11 runs, but 12 units"):
        phidesign.evaluate(cube(2), runs[1:], **keywords)
    broken = runs.assign(x0=[*runs.x0[:-1], 0])[::-1].reset_index(drop=True)
    assert "the run at row 0 differs" in phidesign.evaluate(cube(2), broken, **keywords).reason


KINSHIP = 0.6 ** np.abs(np.subtract.outer(range(10), range(10))) * np.outer(*[np.arange(1, 11) ** 0.5] * 2)


@pytest.mark.parametrize("units", [PATIENTS, PATIENTS.reset_index()])
def test_a_labelled_covariance_is_lined_up_with_the_units(units):
    labelled = pd.DataFrame(KINSHIP, PATIENTS.index, PATIENTS.index)
    keywords = {"model": "arm", "units": units, **QUICK}
    plain = phidesign.select(ARMS, covariance=KINSHIP, **keywords)
    mixed = labelled.iloc[::-1].sample(frac=1, axis=1, random_state=0)
    for given in (mixed, pl.DataFrame(labelled.iloc[::-1, ::-1].to_dict("list")), pd.DataFrame(KINSHIP)):
        assert phidesign.select(ARMS, covariance=given, **keywords).runs.equals(plain.runs)
    with pytest.raises(InputError, match=r"has the labels 'A', .* no column of units has just those"):
        phidesign.select(ARMS, covariance=labelled.rename(str.upper).rename(columns=str.upper), **keywords)
    with pytest.raises(InputError, match="must have the same labels"):
        phidesign.select(ARMS, covariance=labelled.rename(str.upper), **keywords)


@pytest.mark.parametrize(
    "keywords", [{}, {"blocks": Blocks("sex"), "units": PATIENTS[["sex"]].reset_index(drop=True)}]
)
def test_a_sorted_sheet_is_put_back_in_order_by_its_numbers(keywords):
    design = phidesign.select(ARMS, model="arm", replicates=True, covariance=KINSHIP, **keywords, **QUICK)
    sheet = design.run_sheet("y").sort_values("arm", ignore_index=True)
    for given in (keywords, {"blocks": keywords.get("blocks")}):
        graded = phidesign.evaluate(ARMS, sheet, model="arm", replicates=True, covariance=KINSHIP, **given)
        assert graded.value == pytest.approx(design.value)


def test_a_sheet_finds_its_units_though_a_file_has_changed_their_form(tmp_path):
    units = PATIENTS.reset_index().assign(age=np.float32(PATIENTS.age + 0.1), seen="01.03.2026")
    keywords = {"model": "arm", "units": units, "nuisance": "age"}
    design = phidesign.select(ARMS, **keywords, **QUICK)
    design.run_sheet("y", path=tmp_path / "runs.csv")
    sheet = pd.read_csv(tmp_path / "runs.csv").assign(seen=pd.Timestamp("2026-03-01")).iloc[::-1]
    assert phidesign.evaluate(ARMS, sheet, **keywords).value == pytest.approx(design.value)
    with pytest.raises(InputError, match=r"its 'age' is 99, and they have 23\.1"):
        phidesign.evaluate(ARMS, sheet.assign(age=99), **keywords)


def test_an_included_run_is_not_tied_to_a_unit_but_an_existing_one_is():
    plate, control = two_way(3, 4), pd.DataFrame({"row": [0], "column": [0], "x0": [0], "x1": [0]})
    keywords = {"model": "linear", "blocks": both(), **QUICK}
    with pytest.raises(InputError, match=r"cannot be tied to a unit by 'row', 'column'.* as existing"):
        phidesign.select(cube(2), units=plate, include=control, **keywords)
    design = phidesign.select(cube(2), units=plate[1:], existing=control, **keywords)
    assert determinant(pd.concat([control, design.runs]), "linear", both()) == pytest.approx(1 / design.value)


def test_a_sweep_has_one_model_at_every_size():
    with pytest.raises(InputError, match=r"The first 8 units lack some levels.*C\(row\)\[T\.2"):
        phidesign.sweep(ARMS, [8, 12], model="arm * C(row)", units=two_way(3, 4), effort=0.05)


@pytest.mark.parametrize("doses", [grid(dose=range(1, 20)), Space(dose=Range(1, 19))])
def test_a_curve_reads_the_units_columns_that_it_names(doses):
    def response(table, top, half, slope):
        return (top + slope * table.age) * table["dose"] / (half + table["dose"])

    model = Nonlinear(response, {"top": 1, "half": 3, "slope": 0.01})
    design = phidesign.select(doses, model=model, units=PATIENTS, **QUICK)
    age, dose = design.runs.age, design.runs.dose
    share = dose / (3 + dose)
    rows = np.column_stack([share, -(1 + 0.01 * age) * share / (3 + dose), age * share])
    assert age.equals(PATIENTS.age)
    assert design.value == pytest.approx(np.linalg.det(rows.T @ rows) ** (-1 / 3), rel=1e-5)


@pytest.mark.parametrize("criterion", ["D", "I"])
def test_a_range_is_judged_only_at_the_kinds_of_unit_that_there_are(criterion):
    units = PATIENTS.assign(weight=PATIENTS.age + np.resize([28, 31, 30], 10))
    keywords = {"model": "x * age + weight", "units": units, **QUICK}
    whole, fine = (
        phidesign.select(Space(x=Range(0, 1, step=step)), None, criterion, **keywords)
        for step in (None, 0.002)
    )
    assert whole.value == pytest.approx(fine.value, rel=2e-3)
    assert whole.bound == pytest.approx(fine.bound, rel=0.02)
    assert "a space of 1 factor," in whole.headline


def test_weights_for_hundreds_of_kinds_of_unit_are_few_and_feasible():
    units = pd.DataFrame({"age": np.random.default_rng(0).uniform(20, 80, 300)})
    found = phidesign.relax(grid(arm=list("abc")), model="arm * age", units=units)
    # Each arm has a third of every unit, or as good, and so a line of its own.
    line = np.vander(units.age, 2)
    assert found.bound == pytest.approx(3 / np.linalg.det(line.T @ line) ** 0.5, rel=1e-4)
    assert found.weights.sum() == pytest.approx(300)


@pytest.mark.parametrize("model", ["linear", GLM("linear", "poisson", [3, 0.3, -0.3, 0.1])])
@pytest.mark.parametrize(
    "blocks",
    [
        [Blocks("day", 0.2, "x0"), Blocks(["day", "oven"], 0.1, "x1")],
        [Blocks("day", math.inf), Blocks(["day", "oven"], 0.1)],
        [Blocks("day", 0.2), Blocks("oven", 0.1), Blocks(["day", "oven"], 0.1, "x1")],
    ],
)
def test_the_order_of_the_units_changes_no_figure(model, blocks):
    units, keywords = (
        grid(day=range(6), oven=list("abc"), shelf=range(2))[2:],
        {"model": model, "blocks": blocks},
    )
    design = phidesign.select(cube(3), units=units, **keywords, **QUICK)
    again = phidesign.evaluate(cube(3), design.runs.sample(frac=1, random_state=0), **keywords)
    assert (again.value, again.bound) == pytest.approx((design.value, design.bound), rel=1e-3)
    ours, theirs = design.power(effect=0.4), again.power(effect=0.4)
    # A GLM's power is a mean over draws of the blocks.
    assert theirs.power.tolist() == pytest.approx(
        ours.power.tolist(), abs=1e-6 if model == "linear" else 0.015
    )
    assert theirs.error_df.tolist() == pytest.approx(ours.error_df.tolist())
    assert theirs.method.tolist() == ours.method.tolist()
    assert np.allclose(again.standard_errors, design.standard_errors)
    assert np.allclose(again.aliases(), design.aliases())
    assert again.prediction_variance.mean() == pytest.approx(design.prediction_variance.mean())


def test_the_bound_allows_for_random_blocks_that_existing_runs_share():
    """Twice an orthogonal design in the same three days: 24 for each slope, and 24 / (1 + 8) for the mean."""
    keywords = {
        "model": "linear",
        "units": grid(day=range(3), slot=range(4)),
        "blocks": Blocks("day"),
        **QUICK,
    }
    again = phidesign.select(cube(2), existing=phidesign.select(cube(2), **keywords), **keywords)
    assert (again.value, again.bound) == pytest.approx([(24**3 / 9) ** (-1 / 3)] * 2, rel=1e-5)
