"""What summaries say of pure error, a prior and a second batch."""

import json

import numpy as np
import pandas as pd
import phidesign
import pytest
from phidesign import Blocks, InputError, Space

CUBE = phidesign.grid(a=[-1, 0, 1], b=[-1, 0, 1], c=[-1, 0, 1])
CORNERS = phidesign.grid(a=[-1, 1], b=[-1, 1], c=[-1, 1])


@pytest.fixture
def report_of(tmp_path, monkeypatch):
    monkeypatch.setattr("phidesign._results.report._drawings", lambda *_: ())

    def write(design):
        design.report(tmp_path / "report.html")
        return (tmp_path / "report.html").read_text()

    return write


def test_a_factorial_with_three_centre_points(report_of):
    runs = pd.concat([CORNERS, CUBE.iloc[[13] * 3]])
    design = phidesign.evaluate(CUBE, runs, model="linear", replicates=True)
    assert (design.pure_error_df, design.lack_of_fit_df) == (2, 5)
    for text in (design.diagnostics(), design._repr_html_(), report_of(design)):
        assert "2 for pure error, and 5 for lack of fit" in text


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("ratio", [1, np.inf])
def test_in_blocks_they_are_differences_of_ranks(seed, ratio):
    places = np.random.default_rng(seed).choice([0, 2, 6, 8, 13, 18, 20, 24, 26], 12)
    design = phidesign.evaluate(CUBE, places, model="linear", blocks=Blocks([3] * 4, ratio), replicates=True)
    blocks = np.eye(4)[design.blocks]
    full = np.linalg.matrix_rank(np.hstack([np.eye(27)[places], blocks]))
    fitted = np.linalg.matrix_rank(np.hstack([CUBE.iloc[places], blocks]))
    assert (design.pure_error_df, design.lack_of_fit_df) == (12 - full, full - fitted)


def test_existing_runs_count_toward_pure_error_and_a_prior_does_not():
    design = phidesign.evaluate(CUBE, CORNERS.iloc[:3], model="linear", existing=CORNERS, prior=5)
    assert (design.pure_error_df, design.lack_of_fit_df) == (3, 4)


def test_the_command_line_gives_them(run):
    result = run("select --factor a=0,1 --factor b=0,1 --model linear -k 8 --replicates --json")
    answers = json.loads(result.stdout)
    assert (answers["pure_error_df"], answers["lack_of_fit_df"]) == (4, 1)
    assert "4 for pure error, and 1 for lack of fit" in result.stderr


def test_a_prior_does_not_pass_for_data(report_of):
    space, prior = Space({name: [-1, 1] for name in "abcdef"}), [0] * 7 + [16] * 15
    design = phidesign.select(space, 12, model="interactions", prior=prior, effort=0.1, rng=0)
    assert "with a prior" in repr(design)
    for text in (design.diagnostics(), design._repr_html_(), report_of(design)):
        assert "The prior counts as data" in text
        assert "The runs alone cannot estimate a:b, a:c" in text
    assert [line for line in design.diagnostics().splitlines() if line.startswith("  e:f")][-1].endswith(
        "on the prior"
    )


def test_a_prior_beside_enough_runs_is_counted_but_is_not_all_there_is():
    for candidates, model in ((CORNERS, "linear"), (CORNERS.to_numpy(), None)):
        text = phidesign.evaluate(candidates, range(8), model=model, prior=1).diagnostics()
        assert "The prior counts as data" in text
        assert "cannot estimate" not in text
    assert "prior" not in phidesign.evaluate(CORNERS, range(8), model="linear").diagnostics()


def test_a_shift_between_batches_is_an_omitted_term(report_of):
    """At the six face centres the squares sum to 1, and at the corners to 3."""
    faces = CUBE[CUBE.abs().sum(axis=1) == 1]
    design = phidesign.evaluate(CUBE, faces, model="quadratic", existing=CORNERS)
    shift = design.aliases()["batch shift"]
    np.testing.assert_allclose(shift[["a^2", "b^2", "c^2"]], -0.5)
    assert not shift[["a", "b", "a:b"]].any()
    for text in (design.diagnostics(), report_of(design)):
        assert "by so much of it: a^2 (-0.5), b^2 (-0.5) and c^2 (-0.5)" in text
    blocked = phidesign.evaluate(CUBE, faces, model="quadratic", existing=CORNERS, blocks=Blocks([6]))
    assert "shift" not in blocked.diagnostics()


def test_compare_shows_aliasing():
    """Both halves are orthogonal. In the one with c = ab, each of the three effects has one alias."""
    table = phidesign.grid(**{name: [-1, 1] for name in "abcd"})
    halves = [table[table.a * table.b * table.c * other == 1] for other in (table.d, 1)]
    shown = phidesign.compare(*(phidesign.evaluate(table, half, model="linear") for half in halves)).table
    np.testing.assert_allclose(shown.loc["aliasing, sum of squares"], [0, 3])
    np.testing.assert_allclose(shown.loc["aliasing, largest correlation"], [0, 1])
    np.testing.assert_allclose(shown.loc["df for lack of fit"], [3, 3])


def test_compare_predicts_at_one_set_of_candidates():
    """The corners have a variance of (1 + |x|²) / 8, whose mean over three levels is 3/8."""
    same = [phidesign.evaluate(table, CORNERS, "I", model="linear") for table in (CUBE, CORNERS)]
    shown = phidesign.compare(*same).table
    np.testing.assert_allclose(shown.loc["mean prediction variance"], 3 / 8)
    np.testing.assert_allclose(shown.loc["relative efficiency, I"], 1)


def test_compare_refuses_figures_that_do_not_mean_the_same():
    with pytest.raises(InputError, match="their priors"):
        phidesign.compare(
            *(phidesign.evaluate(CUBE, CORNERS, model="linear", prior=prior) for prior in (0, 9))
        )
    with pytest.raises(InputError, match="their candidates"):
        phidesign.compare(
            *(phidesign.evaluate(table, CORNERS, model="scale(a) + b") for table in (CUBE, CORNERS))
        )


@pytest.mark.parametrize("rng", [None, 0, 1, 2])
def test_a_block_has_one_number(rng):
    design = phidesign.select(CUBE, model="quadratic", blocks=Blocks([3] * 6, hard="a"), effort=0.05, rng=0)
    sheet = design.run_sheet(rng=rng)
    on_sheet = sheet[["block", "a", "b", "c"]].to_numpy().tolist()
    assert sorted(on_sheet) == sorted(np.column_stack([design.blocks + 1, design.runs]).tolist())
    assert np.count_nonzero(np.diff(sheet.block)) == 5
    assert rng or sheet.block.is_monotonic_increasing


def test_whole_plots_come_in_random_order():
    plots, space = Blocks([4] * 4, hard="a"), Space({name: [-1, 1] for name in "abcd"})
    sheets = [
        phidesign.select(space, model="linear", blocks=plots, rng=seed).run_sheet() for seed in range(8)
    ]
    assert len({tuple(sheet.a) for sheet in sheets}) > 3
