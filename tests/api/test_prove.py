"""What `prove` does beside the other keywords, and what a design then says."""

import numpy as np
import phidesign
import pytest
from phidesign import Blocks, InputError, PhiDesignWarning, Range, Space
from phidesign._bounds import tuning

from tests.helpers import oracles, pools

SMALL, LARGE = pools.gaussian(16, 5), pools.gaussian(600, 20)
BEST = oracles.best_value(SMALL, 6, 1, False)


def test_a_proven_design_says_so():
    design = phidesign.select(SMALL, 6, "A", prove=True, rng=0)
    assert (design.status, design.value, design.efficiency) == (
        "optimal",
        pytest.approx(BEST),
        pytest.approx(1),
    )
    assert design.relaxation.bound < 0.95 * design.bound
    assert str(design.proof) == f"branch and bound, {design.proof.nodes} nodes"
    assert design.headline.endswith("100.00%, by branch and bound")
    assert f"{design.proof.nodes} nodes" in repr(design)
    assert str(design.proof) in design._repr_html_()


def test_a_design_that_the_relaxation_proves_needs_no_tree():
    design = phidesign.select(pools.linear(pools.cube(2, 3)), 4, prove=True)
    assert design.proof == phidesign.Proof("relaxation", 0, True, pytest.approx(0.25))


def test_evaluate_grades_against_the_true_optimum():
    graded = phidesign.evaluate(SMALL, np.arange(6), "A", prove=True)
    assert (graded.status, graded.indices.tolist(), graded.proof.tight) == ("evaluated", list(range(6)), True)
    assert graded.efficiency == pytest.approx(BEST / oracles.value(SMALL[:6], 1))
    assert graded.relaxation.gap < 1e-6
    assert graded.headline.endswith("beside the true optimum")
    best = phidesign.select(SMALL, 6, "A", rng=0).indices
    assert phidesign.evaluate(SMALL, best, "A", prove=True).status == "optimal"


def test_runs_that_beat_every_design_are_still_graded_against_the_best():
    graded = phidesign.evaluate(
        SMALL, 2 * SMALL[phidesign.select(SMALL, 6, "A", rng=0).indices], "A", prove=True
    )
    assert (graded.value, graded.proof.best_known) == pytest.approx((BEST / 4, BEST))
    assert (graded.status, graded.efficiency) == ("infeasible", 1)


def test_a_proof_ends_the_call_whatever_the_effort():
    assert phidesign.select(SMALL, 6, "A", prove=True, effort=1e308, rng=0).status == "optimal"


def test_an_effort_that_the_proof_cannot_use_goes_to_the_search(monkeypatch):
    monkeypatch.setattr(tuning, "PROOF_WORK", 1e-3)
    usual, more = (phidesign.select(LARGE, 30, "E", prove=True, effort=effort, rng=0) for effort in (1, 4))
    assert (more.status, more.value < usual.value) == ("effort_spent", True)


def test_evaluate_says_when_no_design_of_that_size_exists():
    with pytest.warns(PhiDesignWarning, match="no optimum to prove"):
        assert phidesign.evaluate(SMALL, [0, 1], prove=True).status == "singular"


@pytest.mark.parametrize("keyword", ["eps", "effort", "time_limit"])
def test_evaluate_has_nothing_to_stop_without_a_proof(keyword):
    with pytest.raises(InputError, match="Pass prove=True"):
        phidesign.evaluate(SMALL, np.arange(6), **{keyword: 0.5})


def test_it_stops_at_eps():
    whole, short = (
        phidesign.select(LARGE[:90, :8], 11, "A", prove=True, eps=eps, rng=0) for eps in (None, 0.03)
    )
    assert short.status == "within_eps"
    assert short.relaxation.bound < short.value / 1.03 <= short.bound < whole.bound
    assert short.proof.nodes < whole.proof.nodes


def test_an_eps_that_is_missed_is_said_aloud():
    with pytest.warns(PhiDesignWarning, match="not reached.*More effort may help"):
        phidesign.select(LARGE, 30, prove=True, eps=1e-3, effort=0.001, rng=0)


@pytest.mark.parametrize("seconds", [1e-6, 0.3])
def test_a_time_limit_leaves_a_design_and_a_bound(seconds):
    design = phidesign.select(LARGE, 30, prove=True, time_limit=seconds, rng=0)
    assert design.status == "time_limit"
    assert 0 < design.relaxation.bound <= design.bound < design.value < np.inf


def test_the_progress_bar_shows_the_gap(capsys):
    phidesign.select(LARGE, 30, prove=True, effort=0.002, progress=True, rng=0)
    assert "proving, gap" in capsys.readouterr().err


def test_a_space_of_few_points_is_listed_for_it():
    """It has more points than are listed otherwise."""
    space = Space(a=Range(-1, 1, 0.04), b=Range(-1, 1, 0.04))
    assert phidesign.select(space, 5, model="linear", rng=0).status != "optimal"
    design = phidesign.select(space, 5, model="linear", prove=True, rng=0)
    assert (design.status, design.value) == ("optimal", pytest.approx(112 ** (-1 / 3)))
    assert phidesign.evaluate(space, design.runs, model="linear", prove=True).status == "optimal"


@pytest.mark.parametrize(
    ("candidates", "keywords", "words"),
    [
        (Space(a=Range(0, 1)), {"model": "linear"}, "prove=True needs a space whose points can be listed"),
        (SMALL, {"blocks": Blocks([3, 3])}, "cannot be used with blocks. Leave it out"),
    ],
)
def test_what_cannot_be_proven_is_refused(candidates, keywords, words):
    with pytest.raises(InputError, match=words):
        phidesign.select(candidates, 6, **keywords, prove=True)


def test_prove_is_true_or_false():
    with pytest.raises(phidesign.InputTypeError, match="prove must be True or False"):
        phidesign.select(SMALL, 6, prove="yes")


def test_a_low_efficiency_says_what_would_tell():
    design = phidesign.select(SMALL, 6, "E", rng=0)
    assert design.caveat.endswith("prove=True can tell")
    assert all(design.caveat in text for text in (repr(design), design.diagnostics(), design._repr_html_()))
    assert "a longer proof" in phidesign.select(LARGE, 21, "A", prove=True, effort=1e-3, rng=0).caveat
    assert "prove" not in phidesign.select(SMALL, None, "E", blocks=Blocks([3, 3]), rng=0, effort=0.1).caveat
    assert "a longer proof" in phidesign.select(SMALL, 6, "E", prove=True, eps=0.9, rng=0).caveat
    assert phidesign.select(SMALL, 12, rng=0).caveat is None
    assert phidesign.evaluate(SMALL, np.arange(6), "A", prove=True, eps=0.05).caveat is None
    assert phidesign.evaluate(SMALL, np.arange(6), "A", prove=True).caveat is None
