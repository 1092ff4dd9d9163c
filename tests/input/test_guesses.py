"""What only looks like a slip, a failed run or other units is taken as it is."""

import pandas as pd
import phidesign
import pytest
from phidesign import InputError, PhiDesignWarning, Range, Space

CORNERS = phidesign.grid(a=[-1, 1], b=[-1, 1], c=[-1, 1])


@pytest.mark.parametrize(
    ("model", "results"),
    [
        ("y ~ a + b + c", {"y": 1.0, "humidity": [40.0] * 6 + [None] * 2}),
        ("linear", {"y": ["<LOD", "ND", *range(6)]}),
        ("linear", {"y": 1.0, "purity": [9.0, None] * 4}),
    ],
)
def test_runs_that_gave_a_result_all_count(model, results):
    design = phidesign.select(CORNERS, 4, model=model, existing=CORNERS.assign(**results), rng=0)
    assert design.value == pytest.approx(1 / 12)


def labelled(common, rare):
    return pd.DataFrame({"kind": [common] * 3 + [rare], "x": [0.1, 0.5, 0.9, 0.3]})


@pytest.mark.parametrize(
    "pair", [("Female", "Male"), ("ethanol", "methanol"), ("nitrate", "nitrite"), ("Austria", "Australia")]
)
def test_a_rare_level_that_is_like_another_is_only_doubted(pair):
    with pytest.warns(PhiDesignWarning, match="two levels"):
        assert len(phidesign.model_matrix(labelled(*pair), "linear").terms) == 3


@pytest.mark.parametrize("slip", ["nroth", "nrth", "norrth", "**north**"])
def test_a_slip_is_refused(slip):
    with pytest.raises(InputError, match="Spell them alike"):
        phidesign.model_matrix(labelled("north", slip), "linear")


def test_a_study_may_close_in_on_an_optimum():
    design = phidesign.select(
        Space(temp=Range(178, 182)), 2, model="linear", existing={"temp": [120, 180, 240]}
    )
    assert design.information[0, 0] == 5


def test_rs_escaped_quote_is_read_between_spaces(tmp_path):
    (path := tmp_path / "table.txt").write_text('"c" "x"\n"1" "5\\" pipe" 1\n"2" "b" 2\n')
    assert phidesign.read_table(path).c.tolist() == ['5" pipe', "b"]
