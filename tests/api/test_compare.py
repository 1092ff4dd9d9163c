import math
import pickle

import numpy as np
import phidesign
import pytest
from matplotlib.figure import Figure
from phidesign import Blocks, InputError, PhiDesignWarning

LINE = phidesign.grid(x=[-1, 0, 1])
OPTIONS = {"model": "linear", "replicates": True}


def graded(runs, criterion="D", **keywords):
    return phidesign.evaluate(LINE, runs, criterion, **OPTIONS | keywords)


def test_the_table_has_the_closed_forms():
    # Their information is diag(4, 4), diag(4, 2) and diag(8, 8).
    designs = [graded([0, 0, 2, 2]), graded([0, 1, 1, 2], "A"), graded([0, 2] * 4, "I")]
    comparison = pickle.loads(
        pickle.dumps(phidesign.compare(*designs, names=["ends", "<b>", "_twice"], effect=3))
    )
    expected = {
        "runs": [4, 4, 8],
        "relative efficiency, D": [1 / 2, 8**0.5 / 8, 1],
        "relative efficiency, A": [1 / 2, 1 / 3, 1],
        "relative efficiency, I": [1 / 2, 5 / 14, 1],
        "mean prediction variance": [5 / 12, 7 / 12, 5 / 24],
        "largest prediction variance": [1 / 2, 3 / 4, 1 / 4],
        # The square is the same at both ends, so it does not touch the slope.
        "aliasing, sum of squares": [0, 0, 0],
        "aliasing, largest correlation": [0, 0, 0],
        "df for pure error": [2, 1, 6],
        "df for lack of fit": [0, 1, 0],
        "power, x": [design.power(3).power.x for design in designs],
    }
    assert list(comparison.table.index) == list(expected)
    np.testing.assert_allclose(comparison.table, list(expected.values()))
    assert "33.3%" in str(comparison)
    assert "<b>" not in comparison._repr_html_()
    figure = comparison.plot(Figure())
    figure.draw_without_rendering()
    assert [text.get_text().strip() for text in figure.legends[0].texts] == [*comparison.names, "80% power"]
    np.testing.assert_allclose(figure.axes[0].lines[1].get_xdata(), [8**0.5 / 8, 1 / 3, 5 / 14])


def test_a_criterion_or_a_target_that_they_share_is_used():
    table = phidesign.compare(graded([0, 0, 2, 2], "E"), graded([0, 1, 1, 2], "E")).table
    assert table.loc["relative efficiency, E"].tolist() == pytest.approx([1, 0.5])
    table = phidesign.compare(graded([0, 0, 2, 2], target="x"), graded([0, 1, 1, 2], "A", target="x")).table
    assert table.loc["relative efficiency, D"].tolist() == pytest.approx([1, 0.5])


def test_existing_runs_are_shown_and_a_shared_prior_is_allowed():
    table = phidesign.compare(graded([0, 0, 2, 2]), graded([0, 2], existing=[[-1], [1]])).table
    np.testing.assert_allclose(table[:3], [[4, 2], [0, 2], [1, 1]])
    phidesign.compare(graded([0, 1, 2], prior=2), graded([0, 0, 2], prior=2))


def test_a_singular_design_has_no_efficiency_and_it_is_said():
    with pytest.warns(PhiDesignWarning, match="In design 1, there is no test"):
        comparison = phidesign.compare(graded([0, 0, 0]), graded([0, 1, 2]))
    assert comparison.table.iloc[1:5, 0].tolist() == [0, 0, 0, math.inf]
    comparison.plot(Figure()).draw_without_rendering()


def test_designs_whose_figures_mean_other_things_are_refused():
    design, wide = graded([0, 1, 2]), LINE * 2
    for other, cause in (
        (graded([0, 1, 2], model="quadratic"), "their models"),
        (phidesign.evaluate(wide, wide, model="linear"), "ranges or levels"),
        (graded([0, 1, 2], target="x"), "their targets"),
        (graded([0, 1, 2], blocks=Blocks([3], math.inf)), "blocks are fixed"),
    ):
        with pytest.raises(InputError, match=f"{cause}.*evaluate"):
            phidesign.compare(design, other)
    with pytest.raises(InputError, match="two or more"):
        phidesign.compare(design)
    with pytest.raises(InputError, match="different name"):
        phidesign.compare(design, design, names=["a", "a"])
    with pytest.raises(phidesign.InputTypeError, match=r"compare\(\*designs\)"):
        phidesign.compare([design, design])
