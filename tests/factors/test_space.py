"""What a space may be made of, and what is refused."""

import pickle

import numpy as np
import pandas as pd
import phidesign
import pytest
from phidesign import InputError, InputTypeError, Mixture, Range, Space

from tests.helpers import spaces

UNIT = Range(0, 1)


@pytest.mark.parametrize(
    ("make", "error", "words"),
    [
        (lambda: Range(2, 1), InputError, "low < high"),
        (lambda: Range(1, 1), InputError, "give a list"),
        (lambda: Range(0, np.inf), InputError, "must be finite"),
        (lambda: Range(np.nan, 1), InputError, "must be finite"),
        (lambda: Range("0", 1), InputTypeError, "must be a number"),
        (lambda: Range(0, 1, step=2), InputError, "gap between two settings"),
        (lambda: Range(0, 1, step=0), InputError, "gap between two settings"),
        (lambda: Range(1e12, 1e12 + 1), InputError, "too narrow"),
        (lambda: Mixture(["a", "b"], step=0.3), InputError, "not a whole number of steps"),
        (lambda: Mixture(["a", "b"], total=0), InputError, "total"),
        (lambda: Mixture(["a", "b"], at_most=0), InputError, "at_most"),
        (Space, InputError, "needs a factor"),
        (lambda: Space(UNIT), InputTypeError, "by name"),
        (lambda: Space(blend=Mixture(["a", "b"])), InputTypeError, "by position"),
        (lambda: Space(Mixture(["a", "b"]), a=UNIT), InputError, "two factors named 'a'"),
        (lambda: Space(a=UNIT, where=UNIT), InputTypeError, "factor of that name"),
        (lambda: Space(a=[]), InputError, "a"),
    ],
)
def test_bad_parts_are_refused_when_they_are_made(make, error, words):
    with pytest.raises(error, match=words):
        make()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a * b <= 1", "not linear"),
        ("a / b <= 2", "a <= 2 \\* b"),
        ("a + z <= 1", "'z', which is not a factor"),
        ("a + kind <= 1", "a category"),
        ("a + b", "not a comparison"),
        ("a != b", "not a comparison"),
        ("a <= 1 or b <= 1", "pass a function"),
        ("a + <= 1", "cannot be read"),
        ("a - a <= 1", "does not depend"),
        ("a / 0 <= 1", "not finite"),
        ("open('ran', 'w') <= a", "pass a function"),
    ],
)
def test_conditions_are_parsed_and_never_run(text, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=words):
        Space(a=UNIT, b=UNIT, kind=["p", "q"], where=text)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("where", "meaning"),
    [
        ("a + 2 * b <= 7", lambda a, b: a + 2 * b <= 7),
        ("a + 2 * b < 7", lambda a, b: a + 2 * b < 7),
        ("2 <= (a + b) / 2 ≤ 3", lambda a, b: (a + b >= 4) & (a + b <= 6)),
        ("a >= b and a − b <= 2**1", lambda a, b: (a >= b) & (a - b <= 2)),
        ("0.1 * a + 0.2 * b <= 0.3", lambda a, b: a + 2 * b <= 3),
        ("a = b", lambda a, b: a == b),
        (["`a` > 1", lambda t: t.a * t.b != 4], lambda a, b: (a > 1) & (a * b != 4)),
    ],
)
def test_conditions_keep_the_points_that_they_mean(where, meaning):
    table = phidesign.grid(a=range(6), b=range(6))
    space = Space(a=Range(0, 5, step=1), b=Range(0, 5, step=1), where=where)
    kept = table[meaning(table.a, table.b)].to_numpy().tolist()
    runs = phidesign.select(space, len(kept), model="a", replicates=False).runs
    assert runs.to_numpy().tolist() == kept
    with pytest.raises(InputError):
        phidesign.select(space, len(kept) + 1, model="a", replicates=False)


@pytest.mark.parametrize("step", [None, 0.25, 1e-4])
def test_an_empty_space_is_refused_with_the_conditions_that_conflict(step):
    factor = Range(0, 1, step)
    space = Space(a=factor, b=factor, c=factor, where=["a + b <= 0.5", "c <= 0.9", "a - c >= 0.75"])
    with pytest.raises(InputError, match="empty") as error:
        phidesign.select(space, 6, model="linear")
    assert [text in str(error.value) for text in space.where] == [True, False, True]


@pytest.mark.parametrize("step", [None, 0.25])
def test_a_thin_space_is_refused_with_the_conditions_that_make_it_so(step):
    factor = Range(0, 1, step)
    space = Space(a=factor, b=factor, c=factor, where=["a <= b", "c <= 0.9", "b <= a"])
    with pytest.raises(InputError, match="too thin") as error:
        phidesign.select(space, 6, model="linear")
    assert [text in str(error.value) for text in space.where] == [True, False, True]
    runs = phidesign.select(space, 6, model="a + c", rng=0).runs
    np.testing.assert_allclose(runs.a, runs.b, atol=1e-9)


@pytest.mark.parametrize(
    ("mixture", "words"),
    [
        (lambda: Mixture({"a": (0.6, 1), "b": (0.5, 1)}), "Widen|low"),
        (lambda: Mixture({"a": (0.31, 0.39), "b": None}, step=0.1), "smaller step"),
        (lambda: Mixture(dict.fromkeys("abc", (0, 0.4)), at_most=2), "at_most = 2"),
    ],
)
def test_an_impossible_mixture_is_refused(mixture, words):
    with pytest.raises(InputError, match=words):
        phidesign.select(Space(mixture()), 6, model="linear")


@pytest.mark.parametrize(
    ("function", "words"),
    [(lambda t: t.a, "gave float64"), (lambda t: True, "shape"), (lambda t: t.z > 0, "AttributeError")],
)
def test_a_function_that_gives_no_mask_is_refused(function, words):
    with pytest.raises(InputError, match=words):
        phidesign.select(Space(a=UNIT, b=UNIT, where=function), 6, model="linear")


def test_the_refusal_of_a_huge_grid_points_to_a_space():
    with pytest.raises(InputError, match="Space"):
        phidesign.grid(**spaces.cube(40, 2).factors)


def test_a_space_keeps_its_own_copy_and_pickles():
    levels, kinds = [1, 2, 4], pd.Categorical([3, 1], categories=[3, 1])
    space = Space(Mixture(["p", "q"]), {"dose (mg)": levels}, kind=kinds, where="`dose (mg)` + p <= 4.5")
    levels.append(8)
    first, second = (
        phidesign.select(given, 6, model="linear", rng=0)
        for given in (space, pickle.loads(pickle.dumps(space)))
    )
    assert first.runs.equals(second.runs)
    assert first.runs["dose (mg)"].max() == 4
    assert first.terms[-1] == "kind[1]"


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: phidesign.select(Mixture(["a", "b"]), 4, model="linear"), "phidesign.Space"),
        (lambda: phidesign.select({"a": UNIT, "b": [1, 2, 3]}, 3, model="linear"), "phidesign.Space"),
        (lambda: phidesign.grid(a=UNIT), "phidesign.Space"),
        (lambda: Space(a=[UNIT]), "by itself"),
        (lambda: Mixture({"a": UNIT, "b": None}), r"as \(0, 1\)"),
    ],
)
def test_a_range_or_a_mixture_out_of_its_place(make, words):
    with pytest.raises(InputTypeError, match=words):
        make()


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Mixture({"a": (10, 60), "b": None}), "total=100"),
        (lambda: Mixture({"a": 0.2, "b": None}), r"write \(0.2, 0.2\)"),
        (
            lambda: phidesign.select(
                Space(Mixture({"a": (0.33, 0.37), "b": None}, step=0.1)), 2, model="linear"
            ),
            "No multiple of the step 0.1 is within the bounds of 'a'",
        ),
        (lambda: Space(a=UNIT, b=UNIT, where="a <= 1, b >= 0"), "'and'"),
        (lambda: phidesign.select(Space(a=UNIT), 4, model="C(a)"), "continuous"),
        (
            lambda: phidesign.select(Space(a=[0, 1]), model="linear", constraints=phidesign.Budget("a", 3)),
            "the run at a = 0 costs nothing",
        ),
        (
            lambda: phidesign.select(Space(a=UNIT, where=lambda t: t.a == 0), 4, model="linear"),
            "the runs that were found.*a step",
        ),
    ],
)
def test_slips_are_named(make, words):
    with pytest.raises(InputError, match=words):
        make()


@pytest.mark.parametrize(("model", "where"), [("quadratic", ()), ("linear", "a + b <= 2")])
def test_a_pair_that_may_mean_a_range_is_refused(model, where):
    with pytest.raises(InputError, match=r"Range\(0, 2\)"):
        phidesign.select(Space(a=(0, 2), b=Range(-1, 1), where=where), 6, model=model, effort=0.01)
    for levels, terms in (([0, 2], model), ((0, 2), "linear")):
        space = Space(a=levels, b=Range(-1, 1), where=where if levels == [0, 2] else ())
        assert set(phidesign.select(space, 6, model=terms, effort=0.01).runs.a) == {0, 2}


@pytest.mark.parametrize(
    ("levels", "words"), [(["150 °C", "175 °C", "200 °C"], "quantities"), (["Pt", "pt", "Ni"], "Spell them")]
)
def test_doubtful_labels_are_said_aloud_as_in_a_table(levels, words):
    with pytest.warns(phidesign.PhiDesignWarning, match=words):
        phidesign.select(Space(a=levels), 3, model="linear")
    assert set(phidesign.select(Space(a=pd.Categorical(levels)), 3, model="linear").runs.a) == set(levels)


def test_runs_may_be_records_but_not_a_whole_result():
    space = Space(a=UNIT, b=["x", "y"])
    design = phidesign.select(space, 4, model="linear", effort=0.01)
    graded = phidesign.evaluate(space, design.runs.to_dict("records"), model="linear")
    assert graded.value == pytest.approx(design.value)
    with pytest.raises(InputError, match=r"design\.runs"):
        phidesign.evaluate(space, design, model="linear")
    with pytest.raises(InputError, match=r"design\.runs"):
        phidesign.select(space, 4, model="linear", existing=design)


def test_earlier_runs_in_other_units_or_labels_are_said_aloud():
    percent = pd.DataFrame({"a": [100, 0], "b": [0, 100]})
    with pytest.raises(InputError, match="same units"):
        phidesign.select(Space(Mixture(["a", "b"])), 2, model="linear", existing=percent, effort=0.01)
    symbols = pd.DataFrame({"metal": ["Ni", "Fe"]})
    with pytest.warns(phidesign.PhiDesignWarning, match="spell them alike"):
        phidesign.select(Space(metal=["Nickel", "Iron"]), 2, model="linear", existing=symbols)
