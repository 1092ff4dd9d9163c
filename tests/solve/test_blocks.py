"""The search in blocks, against published designs and enumeration."""

import math
import time

import numpy as np
import pandas as pd
import phidesign
import pytest
from phidesign import Blocks, Mixture, Range, Space

from tests.helpers import block_soak, blocked, oracles, pools, spaces
from tests.helpers.seeds import slow_after


@pytest.mark.parametrize(("factors", "hard", "count", "size", "levels", "criterion", "known"), blocked.KNOWN)
def test_known_designs_are_reached_at_the_default_effort(
    factors, hard, count, size, levels, criterion, known
):
    space = spaces.cube(factors, levels)
    options = {
        "model": "quadratic",
        "blocks": Blocks([size] * count, hard=list(space.factors)[:hard]),
        "rng": 0,
    }
    # On a list of levels I would be a mean over those, and the known value is one over the cube.
    goal = (
        {"criterion": "A", "target": blocked.cube_target(factors)}
        if criterion == "I" and levels
        else {"criterion": criterion}
    )
    design = phidesign.select(space, **goal, **options)
    points = design.runs.to_numpy(float)
    assert not np.ptp(points.reshape(count, size, -1)[:, :, :hard], axis=1).any()
    rows = blocked.whitened(pools.quadratic(points), [[size] * count], [1])
    value = oracles.value(rows, 0) if criterion == "D" else spaces.mean_variance(rows, factors)
    assert design.value == pytest.approx(value)
    assert value <= (1 / known if criterion == "D" else known) * (1 + 1e-5)
    assert design.efficiency >= 0.85


@pytest.mark.parametrize("first", slow_after(1, [0, 110, 220]))
def test_small_problems_in_blocks_against_enumeration(first):
    found = [own for seed in range(first, first + 110) if (own := blocked.check(seed)) is not None]
    assert len(found) >= 100
    assert np.mean(found) >= 0.99


@pytest.mark.parametrize("seed", slow_after(1, range(1, 5)))
def test_generated_spaces_in_blocks_against_a_grid(seed):
    ratio, _ = block_soak.in_a_space(seed, effort=0.1)
    assert ratio < 1.05


@pytest.mark.parametrize(("count", "size"), [(7, 3), (13, 4)])
@pytest.mark.parametrize("form", ["space", "table", "array"])
def test_treatments_in_fixed_blocks_are_balanced_and_proven(count, size, form):
    names, blocks = [f"t{own:02}" for own in range(count)], Blocks([size] * count, math.inf)
    if form == "array":
        design = phidesign.select(np.eye(count), criterion="A", blocks=blocks, replicates=True, rng=0)
    else:
        candidates = Space(t=names) if form == "space" else pd.DataFrame({"t": names})
        design = phidesign.select(candidates, model="linear", blocks=blocks, replicates=True, rng=0)
    incidence = pd.crosstab(
        design.indices if form == "array" else design.runs.t.to_numpy(), design.blocks
    ).to_numpy()
    assert (incidence @ incidence.T == 1 + (size - 1) * np.eye(count)).all()
    assert design.status == "optimal"


def test_a_factorial_is_blocked_on_its_highest_interaction():
    table = phidesign.grid(**dict.fromkeys("abcd", (-1, 1)))
    design = phidesign.select(table, model="interactions", blocks=Blocks([8, 8], math.inf), rng=0)
    assert design.runs.prod(axis=1).abs().min() == 1
    assert not (
        phidesign.model_matrix(table, "interactions", runs=design.runs).rows[:8, 1:].sum(axis=0)
    ).any()
    assert design.status == "optimal"


def test_units_are_assigned_once_each_to_plates_that_are_alike():
    rows = pools.gaussian(192, 4) + 100
    design = phidesign.select(rows, blocks=Blocks([24] * 8, math.inf), effort=0.2, rng=0)
    assert sorted(design.indices) == list(range(192))
    # At random, a plate's mean would be off by about 0.2.
    assert design.runs.reshape(8, 24, 4).mean(axis=1).std(axis=0).max() < 0.03
    assert design.efficiency > 0.999


def test_a_ratio_of_zero_changes_nothing_and_a_larger_one_never_helps():
    rows, options = pools.quadratic(pools.cube(3, 2)), {"criterion": "A", "replicates": True, "rng": 0}
    plain = phidesign.select(rows, 9, **options)
    found = [phidesign.select(rows, blocks=Blocks([3] * 3, own), **options) for own in (0, 0.1, 1, 10)]
    assert (found[0].value, found[0].bound) == pytest.approx((plain.value, plain.bound))
    assert (np.diff([own.value for own in found]) > 0).all()
    assert (np.diff([own.bound for own in found]) > 0).all()


@pytest.mark.parametrize(
    ("space", "hard", "keeps"),
    [
        (Space(a=Range(0, 5), b=Range(0, 5), where="a + b <= 7.3"), "a", lambda t: t.a + t.b <= 7.3),
        (Space(Mixture(list("abc"))), "a", lambda t: np.isclose(t.sum(axis=1), 1)),
        (Space(a=Range(0, 100, 1), b=Range(0, 50, 0.5)), "a", lambda t: (t.a % 1 == 0) & (t.b % 0.5 == 0)),
        (
            Space(a=Range(-1, 1), b=Range(-1, 1), where=lambda t: t.a**2 + t.b**2 <= 1),
            "a",
            lambda t: t.a**2 + t.b**2 <= 1,
        ),
    ],
)
def test_plots_keep_to_conditions_that_link_hard_and_easy_factors(space, hard, keeps):
    design = phidesign.select(space, model="quadratic", blocks=Blocks([3] * 6, hard=hard), effort=0.2, rng=0)
    assert np.all(keeps(design.runs))
    assert (design.runs[hard].groupby(design.blocks).nunique() == 1).all()
    # Without the blocks' effects, the best design would be free to do as well as this.
    free = phidesign.select(space, 18, model="quadratic", effort=0.2, rng=0)
    assert free.value < design.value < 1.15 * free.value * 4 ** (3 / 6)


@pytest.mark.parametrize("criterion", ["D", "A", "E"])
@pytest.mark.parametrize("source", ["space", "factorial", "list", "units"])
def test_one_seed_gives_one_design_in_blocks_on_any_threads(core, criterion, source):
    nested = [Blocks([6] * 4, hard="x0"), Blocks([3] * 8, hard="x1")]
    candidates, options = {
        "space": (spaces.cube(3), {"model": "interactions", "blocks": nested}),
        "factorial": (
            phidesign.grid(x0=[0, 1, 2], x1=[0, 1], x2=range(9)),
            {"model": "linear", "blocks": nested},
        ),
        "list": (pools.gaussian(90, 4).round(), {"blocks": Blocks([3, 4, 2, 3], hard=0)}),
        "units": (pools.gaussian(70, 3), {"blocks": Blocks([10] * 7, math.inf)}),
    }[source]
    one, two = (
        phidesign.select(candidates, criterion=criterion, **options, effort=0.03, rng=1, threads=own)
        for own in (1, 2)
    )
    assert np.array_equal(one.runs, two.runs)


def test_more_effort_in_blocks_never_gives_a_worse_design():
    options = {"model": "quadratic", "blocks": Blocks([4] * 7, hard="x0"), "rng": 2}
    values = [phidesign.select(spaces.cube(5, 3), **options, effort=own).value for own in (0.002, 0.02, 0.1)]
    assert values[0] > values[2]
    assert values == sorted(values, reverse=True)


@pytest.mark.parametrize("hard", [(), ("x0", "x1")])
def test_a_search_in_blocks_that_is_cut_short_gives_a_whole_design(monkeypatch, hard):
    ticks = iter(range(10**9))
    monkeypatch.setattr(time, "perf_counter", lambda: float(next(ticks)))
    design = phidesign.select(
        spaces.cube(4), model="quadratic", blocks=Blocks([3] * 8, hard=hard), time_limit=1, rng=0
    )
    assert (design.status, len(design.runs)) == ("time_limit", 24)
    assert 0 < design.bound < design.value < math.inf


def test_a_factor_that_the_model_does_not_read_may_be_hard_in_fixed_blocks():
    """Each block is best with a run at each end, which gives the slope an information of 2."""
    space, blocks = phidesign.Space(site=["p", "q"], x=[-1, 0, 1]), Blocks([2] * 3, math.inf, hard="site")
    design = phidesign.select(space, model="x", blocks=blocks, rng=0)
    assert design.value == pytest.approx(1 / 6)
    assert (design.runs.groupby(design.blocks).site.nunique() == 1).all()
