"""A formula has the columns that exist: none for a merged level, or for a switch that a machine lacks."""

import numpy as np
import pandas as pd
import phidesign
import pytest
from phidesign import InputError, Range, Space

LEVELS = phidesign.grid(c=["lo", "mid", "hi"], x=[0, 1])


def machines(old):
    return pd.DataFrame({"machine": ["old", "new", "new"], "switch": [old, "off", "on"]})


@pytest.mark.parametrize(
    "term",
    [
        'I(c.where(c != "lo", "mid"))',
        'C(c.where(c != "lo", "mid"), contr.sum)',
        'c.mask(c != "hi", "other")',
        'c.replace("mid", "lo")',
        'np.where(c == "lo", "mid", c)',
    ],
)
def test_merged_levels_are_one(term):
    merged = LEVELS.assign(c=LEVELS.c == "hi")
    for runs in ([0, 1, 4], [0, 2, 3, 4, 5]):
        ours = phidesign.evaluate(LEVELS, runs, "I", model=f"x + {term}")
        assert len(ours.terms) == 3
        assert ours.value == pytest.approx(phidesign.evaluate(merged, runs, "I", model="x + c").value)


@pytest.mark.parametrize("old", ["off", "on", "none"])
@pytest.mark.parametrize("text", ["machine/switch", "switch %in% machine + machine", "0 + machine:switch"])
def test_three_cells_have_three_terms(old, text):
    design = phidesign.select(machines(old), 6, "I", model=text, replicates=True, rng=0)
    assert (len(design.terms), design.counts.tolist(), design.value) == (3, [2, 2, 2], pytest.approx(0.5))


def test_a_speed_that_only_one_machine_can_change():
    table = pd.DataFrame({"machine": ["old", "new", "new"], "speed": [5, 1, 9]})
    terms = phidesign.model_matrix(table, "machine/speed").terms
    assert terms == ("Intercept", "machine[T.old]", "machine[new]:speed")


@pytest.mark.parametrize("x", [[0, 1], Range(0, 1)])
def test_a_space_has_the_columns_that_its_conditions_leave(x):
    space = Space(
        machine=["old", "new"],
        switch=["off", "on"],
        x=x,
        where=lambda t: (t.machine == "new") | (t.switch == "off"),
    )
    design = phidesign.select(space, 6, model="machine/switch + x", rng=0, effort=0.05)
    # Each cell is run at both ends, so the determinant is 2 · 2 · 2 · 6/4.
    assert design.value == pytest.approx(12**-0.25)


def test_earlier_runs_keep_a_column_and_other_rows_cannot_need_a_lost_one():
    table, other = machines("off"), machines("on")
    assert len(phidesign.model_matrix(table, "machine/switch", existing=other).terms) == 4
    with pytest.raises(InputError, match=r"Row 0 of over needs the term 'machine\[old\]:switch\[T.on\]'"):
        phidesign.select(table, 3, "I", model="machine/switch", over=other)


@pytest.mark.parametrize("text", ["machine * switch", "machine/size"])
def test_a_crossed_term_or_a_whole_term_is_not_dropped(text):
    table = pd.concat([machines("off")] * 2).assign(size=np.tile([1, 2, 2], 2))
    with pytest.raises(InputError, match="have rank"):
        phidesign.select(table, 5, model=text)
