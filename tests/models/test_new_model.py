"""A kind of model that the package does not know works beside every keyword, from its one class."""

from dataclasses import replace
from itertools import combinations_with_replacement

import numpy as np
import phidesign
import pytest
from phidesign._models.local import LocalModel, ParametricModel
from phidesign._models.scenarios import read_scenarios


def two_readings(rows):
    return np.stack([rows, rows[:, ::-1] / 2], axis=1)


class TwiceRows(LocalModel):
    def __init__(self, inputs, guesses):
        super().__init__(inputs.factors, replace(guesses, names=inputs.terms), "two readings")
        self._linear = inputs.linear

    def _tables(self, settings, name, report):
        rows = two_readings(self._linear.rows(settings, name, report))
        return np.pad(rows, [(0, 0), (0, 0), (0, int(self._loaded))], constant_values=1)[None]


class Twice(ParametricModel):
    _guesses = read_scenarios([0, 0], "guesses", None)
    _predictor = "linear"

    def _coder(self, inputs):
        return TwiceRows(inputs, self._guesses)


@pytest.mark.parametrize("make", [phidesign.grid, phidesign.Space])
@pytest.mark.parametrize("ratio", [0, 2])
def test_it_gets_the_optimum_in_blocks_and_under_a_budget(make, ratio):
    levels = np.array([-1, -0.5, 0.2, 1])
    covariance = np.eye(8) + ratio * np.kron(np.eye(2), np.ones((4, 4)))

    def determinant(x):
        rows = two_readings(np.column_stack([np.ones(4), x])).reshape(8, 2)
        return np.linalg.det(rows.T @ np.linalg.solve(covariance, rows))

    pairs = list(combinations_with_replacement(levels, 2))
    best = max(determinant(a + b) for a in pairs for b in pairs if sum(a + b) <= -1.3) ** -0.5
    keywords = {"replicates": True, "constraints": phidesign.Budget(lambda table: 1 + table.x, 2.7)}
    blocks = phidesign.Blocks([2, 2], ratio) if ratio else None
    design = phidesign.select(make(x=levels.tolist()), 4, model=Twice(), blocks=blocks, **keywords, rng=0)
    assert design.value == pytest.approx(best)
    assert 0 < design.bound <= best * (1 + 1e-9)
    assert "Standard errors" in design.diagnostics()
