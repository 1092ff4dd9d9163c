"""The alias criterion, and what it says of the trade."""

import numpy as np
import phidesign
import pytest
from matplotlib.figure import Figure
from phidesign import Alias, Blocks, InputError, InputTypeError

from tests.helpers import known_screening, oracles, pools, spaces

SIX = spaces.cube(6, 2)


@pytest.fixture(scope="module")
def design():
    return phidesign.select(SIX, 12, "alias", model="linear", rng=0)


def test_the_trade_goes_from_plackett_burman_to_a_fold_over(design):
    # In the first, each of 6 main effects has a third of the 10 interactions that it is no part of.
    table = design.trade_off
    assert table.iloc[0, :3].tolist() == pytest.approx([1, 1 / 12, 60 / 9])
    assert table[table.chosen].iloc[0, :3].tolist() == pytest.approx([0.917829, design.value, 0])
    assert table["D kept"].is_monotonic_decreasing
    assert table.aliasing.is_monotonic_decreasing
    assert design.bound == pytest.approx(1 / 12)
    assert "It keeps 91.8% of the best D" in design.diagnostics()


def test_the_plot_and_the_report_show_the_trade(design, tmp_path):
    axes = design.plot_trade_off(Figure().add_subplot())
    assert axes.lines[1].get_ydata() == pytest.approx(design.trade_off.aliasing)
    design.report(tmp_path / "report.html")
    assert "It keeps 91.8% of the best D" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize("keep", [0.93, 0.97, 1])
def test_the_share_of_d_is_kept(keep):
    points = phidesign.select(SIX, 12, Alias(keep), model="linear", effort=0.3, rng=0).runs.to_numpy(float)
    assert oracles.value(pools.linear(points), 0) <= 1 / 12 / keep * (1 + 1e-9)
    assert 0 < known_screening.alias_size(points) <= 60 / 9 + 1e-9


def test_a_design_that_is_clear_already_gives_nothing_up():
    design = phidesign.select(spaces.cube(4, 2), 8, "alias", model="linear", rng=0)
    assert design.trade_off.iloc[:, :3].to_numpy() == pytest.approx(np.array([[1, 1 / 8, 0]]))


def test_potential_names_the_terms_to_keep_clear_of():
    keywords = {"model": "linear", "potential": "quadratic", "effort": 0.3, "rng": 0}
    design = phidesign.select(spaces.cube(4), 10, Alias(0.7), **keywords)
    assert known_screening.alias_size(design.runs.to_numpy(float), "quadratic") < 1e-12
    assert len(design.terms) == 5


def test_main_effects_are_cleared_in_blocks():
    design = phidesign.select(
        SIX, None, Alias(0.8), model="linear", blocks=Blocks([4] * 3), effort=0.3, rng=0
    )
    assert np.abs(design.aliases("interactions").to_numpy()[1:]).max() < 1e-9


def test_any_other_design_says_that_it_has_no_trade():
    with pytest.raises(InputError, match="criterion='alias'"):
        _ = phidesign.select(SIX, 8, model="linear", effort=0.1).trade_off


@pytest.mark.parametrize("keep", [0, -0.5, 90, np.nan, "most"])
def test_a_bad_share_is_refused(keep):
    with pytest.raises((InputError, InputTypeError), match="keep"):
        Alias(keep)


@pytest.mark.parametrize(
    ("call", "candidates", "keywords", "message"),
    [
        (phidesign.select, pools.gaussian(20, 3, 0), {}, "model"),
        (phidesign.select, SIX, {"model": "linear", "eps": 0.1}, "eps"),
        (
            phidesign.select,
            SIX,
            {"model": "linear", "potential": "interactions", "potential_size": 1},
            "size",
        ),
        (phidesign.relax, SIX, {"model": "linear"}, "alias"),
    ],
)
def test_what_has_no_meaning_under_it_is_refused(call, candidates, keywords, message):
    with pytest.raises(InputError, match=message):
        call(candidates, 12, "alias", **keywords)
