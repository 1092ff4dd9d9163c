"""Degrees of freedom and power on any layout, against dense matrices and closed forms."""

import math

import numpy as np
import pandas as pd
import phidesign
import pytest
import scipy.stats
from phidesign import GLM, Blocks, grid

from tests.helpers.known_layouts import both, cube, information, polynomial, two_way
from tests.helpers.layouts import flags
from tests.helpers.simulated import satterthwaite

QUICK = {"rng": 0, "effort": 0.05}


def test_a_balanced_strip_plot_has_the_degrees_of_its_analysis_of_variance():
    blocks = both(2, [0], [1])
    design = phidesign.select(
        cube(2, (-1, 1)), model="interactions", units=two_way(6, 8), blocks=blocks, **QUICK
    )
    power = design.power(effect=2)
    # Each is tested against the mean square of its own stratum.
    assert power.error_df.tolist() == [6 - 2, 8 - 2, 5 * 7 - 1]
    for (_, row), variance in zip(power.iterrows(), (1 + 2 * 8, 1 + 2 * 6, 1), strict=True):
        critical = scipy.stats.f.isf(0.05, 1, row.error_df)
        assert row.power == pytest.approx(
            scipy.stats.ncf.sf(critical, 1, row.error_df, 48 / variance), rel=1e-5
        )
    assert ["between" in method for method in power.method] == [True, True, False]


@pytest.mark.parametrize("fixed", [False, True])
def test_an_uneven_layout_has_the_dense_degrees(fixed):
    units = (
        grid(row=range(5), column=range(4), run=range(2)).sample(31, random_state=0).assign(time=range(31))
    )
    blocks = [
        Blocks("row", 0.7, "x0"),
        Blocks("column", math.inf if fixed else 2),
        Blocks(["row", "column"], 0.3),
    ]
    covariance = 0.4 ** np.abs(np.subtract.outer(range(31), range(31)))
    keywords = {
        "units": units,
        "blocks": blocks,
        "covariance": covariance,
        "nuisance": "time" if fixed else None,
    }
    design = phidesign.select(cube(2), model="interactions", **keywords, **QUICK)
    rows = polynomial(design.runs[["x0", "x1"]].to_numpy(float), "interactions")
    rows = np.column_stack([rows, units.time, flags(units, ["column"])[:, 1:]]) if fixed else rows
    random = [(flags(units, level.names), level.ratio) for level in blocks if level.ratio < math.inf]
    expected = satterthwaite(rows, [covariance, *(ratio * own @ own.T for own, ratio in random)])[1]
    assert design.power().error_df.tolist() == pytest.approx(expected[1:4], rel=1e-5)


def test_fixed_effects_alone_leave_whole_degrees():
    units = two_way(4, 5).assign(age=np.sin(np.arange(20)))
    design = phidesign.select(
        cube(2), model="linear", units=units, blocks=both(math.inf), nuisance="age", **QUICK
    )
    assert design.power().error_df.tolist() == [20 - (4 + 5 - 1) - 1 - 2] * 2
    parts = [flags(design.runs, names) for names in (["x0", "x1"], ["row"], ["column"])]
    assert design.pure_error_df == 20 - np.linalg.matrix_rank(np.column_stack([*parts, units.age]))
    assert design.pure_error_df + design.lack_of_fit_df == 9


def test_a_variance_that_cannot_be_measured_leaves_no_test():
    design = phidesign.select(
        cube(2, (-1, 1)), model="linear", units=two_way(2, 6), blocks=both(1, [0]), **QUICK
    )
    with pytest.warns(phidesign.PhiDesignWarning, match="no test of 'x0'.*Add blocks"):
        power = design.power()
    assert power.power.isna().tolist() == [True, False]


def test_a_category_in_a_latin_square_has_the_classical_degrees():
    square = two_way(5, 5).pipe(
        lambda units: units.assign(kind=["abcde"[at % 5] for at in units.row + units.column])
    )
    design = phidesign.evaluate(grid(kind=list("abcde")), square, model="kind", blocks=both())
    assert design.power().loc["kind", ["df", "error_df"]].tolist() == [4, 12]


def test_a_glm_with_many_events_has_the_power_of_its_dense_information():
    runs = two_way(4, 5).assign(x=np.resize([0, 1, 1], 20))
    blocks, model = both(1e-4), GLM("x", "poisson", [6, 0.05])
    design = phidesign.evaluate(pd.DataFrame({"x": [0, 1]}), runs, model=model, blocks=blocks)
    rows, same = np.vander(runs.x, 2, increasing=True), [flags(runs, [name]) for name in ("row", "column")]
    covariance = np.diag(np.exp(-rows @ [6, 0.05])) + 1e-4 * sum(own @ own.T for own in same)
    variance = np.linalg.inv(rows.T @ np.linalg.solve(covariance, rows))[1, 1]
    expected = scipy.stats.ncx2.sf(scipy.stats.chi2.isf(0.05, 1), 1, 0.05**2 / variance)
    assert design.power(effect=0.05).power.item() == pytest.approx(expected, abs=0.003)


def test_aliases_allow_for_crossed_blocks():
    design = phidesign.select(cube(2), model="linear", units=two_way(3, 5)[2:], blocks=both(), **QUICK)
    found = information(
        polynomial(design.runs[["x0", "x1"]].to_numpy(float), "interactions"), design.runs, both()
    )
    expected = np.linalg.solve(found[:3, :3], found[:3, 3])
    np.testing.assert_allclose(design.aliases("interactions")["x0:x1"], expected, atol=1e-9)
