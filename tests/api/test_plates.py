"""Several plates that each have their own rows and columns, held to the dense covariance of all the wells."""

import math

import numpy as np
import pandas as pd
import phidesign
import pytest
import scipy.stats
from phidesign import GLM, Blocks, grid

from tests.helpers.known_layouts import cube, polynomial
from tests.helpers.layouts import Case, flags
from tests.helpers.simulated import satterthwaite

# Uneven plates in no order, with enough rows for several panels.
WELLS = grid(plate=range(14), row=range(3), column=range(4)).sample(120, random_state=1, ignore_index=True)
WELLS = WELLS.assign(age=np.sin(range(120)), day=WELLS.plate // 3)
TABLE = grid(a=[-1, 1], b=[-1, 0, 1])
ROW, COLUMN = ["plate", "row"], ["plate", "column"]
BLOCKS = {
    "random": [Blocks("plate", 2), Blocks(ROW, 0.5), Blocks(COLUMN)],
    "fixed": [Blocks(ROW, math.inf), Blocks(COLUMN, math.inf)],
    "mixed": [Blocks("day", math.inf), Blocks(ROW, math.inf), Blocks(COLUMN, 3)],
    "hard": [Blocks(ROW, 4), Blocks(COLUMN, hard="a")],
}
OTHERS = {
    "plain": {},
    "counts": {"coefficients": np.array([[0, 0.5, -1, 0.3], [1, -0.5, 0.8, 0]])},
    "steep counts": {"coefficients": np.array([0, 3, -4, 1.0])},
    "bundles": {
        "table": pd.DataFrame({"set": list("ppqqrrss"), "a": [-1] * 4 + [1] * 4, "b": [-1, 0, 1, 1] * 2})
    },
    "weights": {"covariance": np.diag(1.5 + np.cos(range(120)))},
    "a nuisance": {"nuisance": "age"},
    "existing": {
        "existing": WELLS[:20].assign(plate=lambda own: own.plate + 20, day=9, a=1, b=np.resize([-1, 1], 20))
    },
}


@pytest.mark.parametrize("other", OTHERS)
@pytest.mark.parametrize("blocks", BLOCKS)
def test_the_value_is_the_dense_one_and_no_change_of_a_run_betters_it(blocks, other):
    keywords = {"table": TABLE, "formula": "a * b", "criterion": "A"} | OTHERS[other]
    case = Case(units=WELLS, blocks=BLOCKS[blocks], **keywords)
    design = case.select(0, 0.1)
    case.verify(design, math.inf)
    count = len(case.table) // case.height
    changed = np.tile(design.indices, (20, count, 1))
    changed[np.arange(20), :, np.arange(0, 120, 6)] = np.arange(count)
    changed = changed.reshape(-1, 120)
    assert case.values(*case.settings(changed[case.feasible(changed)])).min() >= design.value * (1 - 1e-7)


@pytest.mark.parametrize("ratio", [0.5, math.inf])
def test_the_degrees_of_freedom_are_the_dense_ones(ratio):
    blocks = [Blocks(ROW, ratio), Blocks(COLUMN, 2)]
    design = phidesign.select(cube(2), model="interactions", units=WELLS, blocks=blocks, rng=0, effort=0.05)
    rows = polynomial(design.runs[["x0", "x1"]].to_numpy(float), "interactions")
    rows = np.column_stack([rows, flags(WELLS, ROW)[:, 1:]]) if ratio == math.inf else rows
    random = [(flags(WELLS, level.names), level.ratio) for level in blocks if level.ratio < math.inf]
    expected = satterthwaite(rows, [np.eye(120), *(own * flag @ flag.T for flag, own in random)])[1]
    assert design.power().error_df.tolist() == pytest.approx(expected[1:4], rel=1e-5)


def test_a_glm_with_many_events_has_the_power_of_its_dense_information():
    runs, truth = WELLS[[*ROW, "column"]].assign(x=(WELLS.row == 0) * 1), [6, 0.025]
    blocks, model = [Blocks(ROW, 1e-3), Blocks(COLUMN, 1e-3)], GLM("x", "poisson", truth)
    design = phidesign.evaluate(pd.DataFrame({"x": [0, 1]}), runs, model=model, blocks=blocks)
    rows, same = np.vander(runs.x, 2, increasing=True), [flags(runs, names) for names in (ROW, COLUMN)]
    covariance = np.diag(np.exp(-rows @ truth)) + 1e-3 * sum(own @ own.T for own in same)
    variance = np.linalg.inv(rows.T @ np.linalg.solve(covariance, rows))[1, 1]
    expected = scipy.stats.ncx2.sf(scipy.stats.chi2.isf(0.05, 1), 1, truth[1] ** 2 / variance)
    assert design.power(effect=truth[1]).power.item() == pytest.approx(expected, abs=0.005)
