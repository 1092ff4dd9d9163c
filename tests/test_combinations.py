"""Every pair of features, and seeded triples, against enumeration."""

import math
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
import phidesign
import pytest
import scipy.linalg

from tests.helpers import combined, dense, responses
from tests.helpers.combined import BLOCKS, FEATURES, LIMITS, MODELS

# A table and criterion D are the defaults, so the other pairs put each of them beside every feature.
CHOSEN = [feature for feature in FEATURES if feature not in ("table", "D")]
PAIRS = [pair for pair in combinations(CHOSEN, 2) if combined.can_be_stated(pair)]
EFFORT = 0.1


def solved(case, seed):
    """The runs of the optimum, or None if rightly refused. A miss is tried again at the default effort."""
    found = case.check(seed, EFFORT)
    if found is None:
        return None
    places, best = found if found[1] else case.check(seed, 1)
    assert best, f"the optimum, {case.optimum}, was missed"
    return places


@pytest.mark.parametrize("pair", PAIRS, ids="+".join)
def test_every_pair(pair):
    case = combined.generated(pair, 0)
    places = solved(case, 0)
    if places is not None and set(pair) & set(BLOCKS) and set(pair) & {*LIMITS, *MODELS}:
        case.check_evaluate(places)
        case.check_relax()


@pytest.mark.slow
@pytest.mark.parametrize("pair", PAIRS, ids="+".join)
def test_every_pair_in_select_evaluate_and_relax(pair):
    case = combined.generated(pair, 1)
    if (places := solved(case, 1)) is not None:
        case.check_evaluate(places)
        case.check_relax()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(100))
def test_seeded_triples(seed):
    case = combined.generated(combined.drawn_features(seed, 3, 3), seed)
    if (places := solved(case, seed)) is not None:
        case.check_evaluate(places)
        case.check_evaluate(case.altered(places, seed))
        case.check_relax()


@pytest.mark.parametrize("ratios", [[0.5, 2], [math.inf, 2], [2, math.inf]])
def test_the_oracle_agrees_with_a_column_for_each_block(ratios):
    """Henderson's equations: each effect is a term with the prior 1 / ratio, and is then eliminated."""
    rng = np.random.default_rng(0)
    blocks = [phidesign.Blocks([4, 3], ratios[0]), phidesign.Blocks([2, 2, 3], ratios[1])]
    runs = pd.DataFrame(rng.uniform(-1, 1, (7, 2)), columns=["h", "x"])
    readings = responses.nonlinear(rng, 1, reads_h=True, paired=True, varying=True).readings(runs)
    found = dense.information(readings, np.arange(7)[None], dense.labels(blocks), ratios)[0, 0]

    effects = [scipy.linalg.block_diag(*(np.ones((2 * n, 1)) for n in level.sizes)) for level in blocks]
    rows = np.hstack([readings.slopes.reshape(14, 3), *effects]) / np.sqrt(readings.variances.reshape(14, 1))
    whole = rows.T @ rows + np.diag(np.repeat([0, 1 / ratios[0], 1 / ratios[1]], [3, 2, 3]))
    wanted = whole[:3, :3] - whole[:3, 3:] @ np.linalg.pinv(whole[3:, 3:], 1e-12) @ whole[3:, :3]
    np.testing.assert_allclose(found, wanted, atol=1e-10)


def test_the_check_sees_a_wrong_value_a_false_bound_a_broken_rule_and_a_worse_design():
    case = combined.generated(["budget", "include"], 0)
    design = case.select(rng=0, effort=EFFORT)
    assert case.verify(design)
    with pytest.raises(AssertionError):
        case.verify(replace(design, value=design.value * 1.0001))
    with pytest.raises(AssertionError, match="infeasible"):
        replace(case, lines=[(case.lines[0][0], design.budget_use[0] - 0.01)]).verify(design)
    freer = replace(case, least=0 * case.least, lines=[(case.lines[0][0], math.inf)])
    assert not freer.verify(replace(design, bound=freer.optimum))
    with pytest.raises(AssertionError, match="the bound is"):
        freer.verify(replace(design, bound=freer.optimum * 1.0001))
