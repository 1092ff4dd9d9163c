"""A problem that cannot be solved is refused before the search, with what conflicts."""

import math

import numpy as np
import phidesign
import pytest
from phidesign import Budget, InputError, InputTypeError, Quota
from phidesign._solve import search
from phidesign._solve.starts import rescue

from tests.helpers import pools
from tests.helpers.posed import posed

ROWS = pools.gaussian(12, 3)
ONES, HALVES, THIRDS = np.ones(12), np.arange(12) // 6, np.array(list("abc") * 4)
FLAT = ROWS * [1, 1, 0]


@pytest.fixture
def no_search(monkeypatch):
    monkeypatch.delattr(search.Search, "run")


def constrained(*constraints, **others):
    return {"constraints": constraints} | others


@pytest.mark.usefixtures("no_search")
@pytest.mark.parametrize(
    ("options", "message"),
    [
        (constrained(Budget(-ONES, 3)), "finite and 0 or more; candidate 0 has -1"),
        (constrained(Budget(np.where(HALVES, np.nan, 1), 3)), "candidate 6 has nan"),
        (constrained(Budget(ONES[:5], 3)), "each of the 12 candidates"),
        *[(constrained(Budget(ONES, limit)), "limit of the Budget") for limit in (-1, math.nan, math.inf)],
        (constrained(Budget("cost", 3)), "no column 'cost'"),
        (
            constrained(Budget(ONES + HALVES, 5.5)),
            r"Budget in constraints\[0\]; k = 6. The runs cost 6 at least",
        ),
        (constrained(Budget(ONES, 2.5), k=None), "the 3 runs that the model needs"),
        (constrained(Budget(HALVES, 3), k=None, replicates=True), "unbounded: candidate 0 costs nothing"),
        (constrained(Budget(ONES * 1e-9, 3), k=None, replicates=True), "up to 3,000,000,000 runs.*limit"),
        (constrained(Budget(ONES * 9, 8), k=None, include=[1]), "include cost 9, but the Budget"),
        (constrained(Quota(THIRDS)), "no limit"),
        (constrained(Quota(THIRDS, at_least=3)), "k = 6. The groups take 9 runs at least"),
        (constrained(Quota(THIRDS, at_most=1)), "k = 6. The groups take 3 runs at most"),
        (
            constrained(Quota(THIRDS, at_least={"b": 5})),
            "replicates.*Group 'b' needs 5 runs, and has room for 4",
        ),
        (
            constrained(Quota(THIRDS, at_least=2, at_most={"c": 1})),
            "group 'c'.*at_least = 2 above at_most = 1",
        ),
        (constrained(Quota(THIRDS, at_most={"d": 1})), "group 'd'.*'a', 'b', 'c'"),
        (constrained(Quota(THIRDS, at_most=1.5)), "whole number"),
        (constrained(Quota([None, *THIRDS[1:]], at_most=3)), "no label for candidate 0"),
        (constrained(Quota(THIRDS, at_most=2), include=[0, 3, 6]), "include have 3 in group 'a'"),
        (
            constrained(Quota(THIRDS, at_most=4), Budget(HALVES * 3, 5), Quota(HALVES, at_least={1: 2})),
            r"these: the Budget in constraints\[1\]; the Quota in constraints\[2\]\. The runs cost 6",
        ),
        (
            constrained(Budget(HALVES, 2.5), Budget(1 - HALVES, 3.5)),
            r"constraints\[0\]; the Budget in constraints\[1\]; k = 6",
        ),
        (
            constrained(Quota(HALVES, at_most={1: 0}), candidates=np.vstack([FLAT[:6], ROWS[6:]])),
            "Quota.*rank 2 of 3",
        ),
        (constrained(Budget(1 + HALVES * 1e-8, 6 + 2.5e-8), Budget(1 - HALVES, 3.5)), "No design meets"),
        ({"include": range(7)}, "include number 7, but k is 6"),
        ({"include": [2, 2]}, "candidate 2 2 times, but replicates allows 1"),
        ({"include": [12]}, "index 12"),
        ({"include": [1, 1, 1], "replicates": True, "k": 4}, "smallest k that works is 5"),
        ({"replicates": 2, "k": 25}, "the 24 runs that replicates allows"),
        *[({"replicates": cap}, "replicates must") for cap in (0, -1, 1.5, math.nan, ONES[:3], -ONES)],
        ({"existing": ROWS[:1], "k": 1}, "smallest k that works is 2"),
        ({"existing": [1, 2, 3]}, r"pass \[row\]"),
        ({"existing": [[1, 2, np.nan]]}, "existing has nan at row 0, column 2"),
        *[
            ({"prior": prior}, "positive semidefinite")
            for prior in (-1, [1, -1, 1], np.ones((3, 3)) - np.eye(3))
        ],
        ({"prior": np.triu(np.ones((3, 3)))}, "symmetric"),
        ({"prior": [1, 2]}, "diagonal of 3"),
        ({"prior": math.nan}, "prior has nan"),
        ({"prior": [1, 0, 0], "candidates": FLAT}, "with the prior.*rank 2 of 3.*project"),
        ({"target": [0, 0, 1], "candidates": FLAT}, "No design can estimate the target"),
        (
            {"target": [0, 0, 1], "candidates": FLAT, "on_singular": "project"},
            "No design can estimate the target",
        ),
        ({"target": [0, 0, 0]}, "only 0 are independent"),
        ({"target": np.ones((3, 2))}, "only 1 are independent"),
        ({"target": np.eye(3)[:, :2], "k": 1}, "cannot estimate the target"),
        ({"target": [0, 1]}, "vector of 3 numbers"),
        ({"target": ["x"]}, "no column names"),
        ({"target": [1, 0, 0], "criterion": "I"}, "takes no target"),
        ({"on_singular": "ignore"}, "'raise' or 'project'"),
    ],
)
def test_bad_values(options, message):
    with pytest.raises(InputError, match=message):
        phidesign.select(**{"candidates": ROWS, "k": 6} | options)


@pytest.mark.parametrize(
    "options",
    [
        {"constraints": [(ONES, 3)]},
        {"constraints": "cost"},
        constrained(Budget(THIRDS, 3)),
        constrained(Quota(THIRDS, at_most=[1, 2, 3])),
        {"include": [0.5]},
        {"replicates": HALVES > 0},
        {"prior": "flat"},
    ],
)
def test_bad_types(options):
    with pytest.raises(InputTypeError, match=next(iter(options))):
        phidesign.select(ROWS, 6, **options)


def test_whole_runs_that_cannot_estimate_the_model_are_refused_with_a_proof():
    with pytest.raises(InputError, match="No design of whole runs estimates every term within the Budget"):
        phidesign.select(np.vstack([FLAT[:6], ROWS[6:]]), constraints=[Budget(1 + 9 * HALVES, 11)])
    with pytest.raises(InputError, match="No design of whole runs estimates the target within k = 1"):
        phidesign.select(ROWS, 1, target=[1, 0, 0])


def test_the_integer_program_finds_the_one_affordable_basis():
    rows = np.vstack([FLAT[:11], [0, 0, 1]])
    problem = posed(rows, None, 0, constraints=[Budget([*ONES[:11], 9], 11)])
    runs = rescue.rescue(problem, np.arange(12), phidesign._base.call.Call(threads=1))
    assert (len(runs), runs[-1]) == (3, 11)


def test_the_other_functions_refuse_what_they_cannot_use():
    with pytest.raises(InputError, match="does not keep to a Quota"):
        phidesign.randomized_exchange(ROWS, 6, 1, 0.1, constraints=[Quota(THIRDS, at_most=2)])
    with pytest.raises(InputError, match="made without the Budget"):
        phidesign.randomized_exchange(
            ROWS, 6, 1, 0.1, constraints=[Budget(HALVES, 0.5)], relaxation=phidesign.relax(ROWS, 6, 1)
        )
    for ks, error in [(5, InputTypeError), ([], InputError), ([2, 5], InputError), ([5, 13], InputError)]:
        with pytest.raises(error, match="k"):
            phidesign.sweep(ROWS, ks)
