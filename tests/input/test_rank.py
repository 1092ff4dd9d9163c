"""The search and grading agree on which designs are singular, even where rounding decides."""

import math

import numpy as np
import phidesign
import pytest
from phidesign._base.call import Call
from phidesign._base.span import DEPENDENCE
from phidesign._problem.specification import Specification
from phidesign._solve.starts.rescue import rescue

from tests.helpers import pools
from tests.helpers.posed import posed

INCLUDED, OTHERS = [1, 3, 4, 5], [0, 2]


def on_the_edge(seed):
    """Pools in which the first six rows are within rounding of counting as dependent. The seventh is
    clear."""
    plain = pools.gaussian(7, 3, seed)

    def pool(closeness):
        rows = plain.copy()
        rows[:6, 2] = rows[:6, 0] + closeness * rows[:6, 2]
        return rows

    six = pool(1e-6)[:6]
    edge = 1e-6 * DEPENDENCE / np.linalg.svd(six / np.linalg.norm(six, axis=0))[1][-1]
    return [pool(edge * (1 + share)) for share in np.linspace(-2e-5, 2e-5, 15)]


@pytest.mark.parametrize("seed", range(20))
def test_a_design_that_the_search_accepts_is_graded_as_regular(seed):
    verdicts = set()
    for rows in on_the_edge(seed):
        accepted = posed(rows, 6, 0, include=INCLUDED).value(np.array(OTHERS)) < math.inf
        graded = phidesign.evaluate(rows, range(6), include=INCLUDED).value < math.inf
        assert graded or not accepted
        verdicts.add(graded)
    assert verdicts == {False, True}


def test_a_design_that_only_grading_refuses_proves_nothing_about_the_others(monkeypatch):
    problem = posed(pools.gaussian(7, 3), 6, 0, include=INCLUDED, constraints=phidesign.Budget(np.ones(7), 6))
    assert rescue(problem, np.arange(7), Call(threads=1)) is not None
    monkeypatch.setattr(Specification, "estimates", lambda *_: False)
    assert rescue(problem, np.arange(7), Call(threads=1)) is None
