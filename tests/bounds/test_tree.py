"""The branch and bound, against enumeration, published optima and a checker of its log."""

import math
from collections import Counter

import numpy as np
import phidesign
import pytest
from phidesign._base.call import Call
from phidesign._bounds import tuning

from tests.helpers import awkward, mixed, oracles, pools, proofs
from tests.helpers.posed import posed
from tests.helpers.seeds import slow_after
from tests.helpers.tree_checker import BRANCH, CERTIFICATE, SYMMETRY, Checker, Record

ROWS = pools.gaussian(40, 5)
CUBE = pools.quadratic(pools.cube(3, 3))


def logged_search(rows, k, p, threads=1, **keywords):
    runs = phidesign.select(rows, k, p, **keywords, rng=0, effort=0.3).indices
    return proofs.logged(proofs.tree_from(posed(rows, k, p, **keywords), runs), threads)


@pytest.mark.parametrize("first", slow_after(1, [0, 1000, 2000]))
def test_small_problems_are_proven_from_a_good_and_from_a_poor_design(first):
    seen = sum(map(proofs.prove, range(first, first + 60)), Counter())
    assert seen["proven"] > 40
    for kind in ("certificate", "ranked"):
        assert min(seen[f"pruned by {kind}"], seen[f"fixed by {kind}"], seen["limited by symmetry"]) > 0


@pytest.mark.parametrize("p", [0, 1, 2.5])
def test_every_build_of_the_core_gives_a_tree_that_the_checker_accepts(core, p):
    problem, cutoff, records = logged_search(ROWS, 7, p, threads=2)
    assert Checker(problem).check(cutoff, records)["pruned by certificate"] > 5


@pytest.mark.parametrize("p", [0.5, "I", math.inf])
def test_few_runs_under_an_uneven_prior_give_a_tree_that_the_checker_accepts(p):
    problem, cutoff, records = logged_search(ROWS[:16], 3, p, prior=[0.01, 0.02, 0.03, 0.04, 0.05])
    assert Checker(problem).check(cutoff, records)["pruned by interlacing"] > 5


def test_the_checker_accepts_the_tree_of_a_factorial():
    problem, cutoff, records = logged_search(CUBE, 12, 0, replicates=True)
    assert Checker(problem).check(cutoff, records)["limited by symmetry"] > 50


def _spoilt(records, chosen, change):
    """The last record that is chosen is changed, or else left out."""
    records = [Record._make(record) for record in records]
    place = max(place for place, record in enumerate(records) if chosen(record))
    return records[:place] + ([change(records[place])] if change else []) + records[place + 1 :]


@pytest.mark.parametrize(
    ("chosen", "change", "complaint"),
    [
        (
            lambda record: record.kind == CERTIFICATE and not len(record.least),
            lambda record: record._replace(factor=np.eye(len(record.factor))),
            "pruning by",
        ),
        (
            lambda record: record.kind == CERTIFICATE and len(record.least),
            lambda record: record._replace(most=record.least),
            "upper limit by",
        ),
        (
            lambda record: record.kind == SYMMETRY and record.symmetries,
            lambda record: record._replace(symmetries=[np.roll(record.symmetries[0], 1)]),
            "not a symmetry",
        ),
        (lambda record: record.kind == BRANCH, None, "neither pruned nor branched"),
    ],
)
def test_the_checker_refuses_a_spoilt_log(chosen, change, complaint):
    problem, cutoff, records = logged_search(CUBE, 12, 0, replicates=True)
    with pytest.raises(AssertionError, match=complaint):
        Checker(problem).check(cutoff, _spoilt(records, chosen, change))


def test_the_checker_refuses_a_log_that_lacks_a_leaf():
    problem, cutoff, records = logged_search(ROWS, 7, 0)
    deepest = max((record[1] for record in records), key=len)
    with pytest.raises(AssertionError, match="never visited"):
        Checker(problem).check(cutoff, [record for record in records if record[1] != deepest])


@pytest.mark.parametrize(("d", "root"), [(5, 48), (7, 576), (9, 14_336)])
def test_hadamards_largest_determinants_are_proven(d, root):
    design = phidesign.select(pools.linear(pools.cube(2, d - 1)), d, prove=True, rng=0)
    assert (design.status, design.value ** (-d / 2)) == ("optimal", pytest.approx(root))


@pytest.mark.parametrize(("k", "determinant"), [(6, 256), (7, 960), (8, 2304), (9, 5184)])
def test_the_best_designs_on_a_square_are_proven(k, determinant):
    rows = pools.quadratic(pools.cube(3, 2))
    design = phidesign.select(rows, k, replicates=True, prove=True, rng=0)
    assert design.bound**-6 == pytest.approx(determinant, rel=1e-5)


@pytest.mark.parametrize(("criterion", "value"), [("D", 20_000 ** (-1 / 9)), ("A", 3.3 / 9), ("E", 0.5)])
def test_the_petersen_graph_is_proven_the_best(criterion, value):
    design = phidesign.select(pools.complete_graph(10), 15, criterion, prove=True, rng=0)
    assert (design.status, design.bound) == ("optimal", pytest.approx(value))


def test_symmetries_spare_most_nodes_and_change_no_bound(monkeypatch):
    rows = pools.linear(pools.cube(2, 5))
    designs = [phidesign.select(rows, 10, replicates=True, prove=True, rng=0)]
    monkeypatch.setattr(tuning, "symmetry_tries", lambda size: 0)
    designs.append(phidesign.select(rows, 10, replicates=True, prove=True, rng=0))
    assert designs[0].bound == pytest.approx(designs[1].bound)
    assert 20 * designs[0].proof.nodes < designs[1].proof.nodes


def test_rows_that_are_all_but_symmetric_are_told_apart():
    rows = pools.quadratic(pools.cube(3, 2)) + 1e-5 * pools.gaussian(9, 6)
    best, every = oracles.best_value(rows, 7, 1, False), oracles.designs(9, 7, False)
    for runs in every[[oracles.value(rows[runs], 1) < 1.001 * best for runs in every]]:
        tree = proofs.tree_from(posed(rows, 7, 1), runs)
        assert tree.run(1e-6, 1, Call(threads=1))
        assert tree.proven <= best == pytest.approx(tree.value, rel=2e-7)


@pytest.mark.parametrize("most", [6, 1000])
@pytest.mark.parametrize(
    ("k", "keywords"),
    [(4, {}), (2, {"prior": 0.1}), (None, {"constraints": [phidesign.Budget(1 + np.arange(24) % 2, 4)]})],
)
def test_candidates_that_the_tree_never_sees_are_covered_by_its_bound(k, keywords, most, monkeypatch):
    """With room for only six, a long pool's proof stops at what the relaxation shows of the rest."""
    monkeypatch.setattr(tuning, "MOST_SYMMETRIC", 0)
    monkeypatch.setattr(tuning, "FEWEST_MEMBERS", 1)
    monkeypatch.setattr(tuning, "most_members", lambda width: most - 4)
    for seed in range(4):
        case = mixed.Case(pools.gaussian(24, 3, seed), k, 0, keywords)
        designs = case.designs()
        middling = designs[np.argsort(case.values(designs))[len(designs) // 4]]
        tree = proofs.tree_from(posed(case.rows, k, 0, **keywords), np.repeat(np.arange(24), middling))
        tree.run(1e-6, 1, Call(threads=1))
        assert tree.proven <= case.optimum
        assert most == 6 or tree.proven == pytest.approx(case.optimum)


def test_awkward_numbers_never_give_a_false_bound():
    outcomes = Counter(awkward.check(awkward.Recipe.drawn(seed), prove=True) for seed in range(120))
    assert outcomes["best"] > 60


def test_one_seed_gives_one_proof_on_any_number_of_threads():
    rows = pools.gaussian(300, 10)
    results = [
        phidesign.select(rows, 16, "A", prove=True, effort=0.002, rng=0, threads=threads)
        for threads in (1, 2, 5)
    ]
    assert results[0].status == "effort_spent"
    assert len({(design.bound, design.proof, *design.indices) for design in results}) == 1


def test_the_bound_rises_with_the_effort():
    rows = pools.gaussian(500, 14)
    designs = [
        phidesign.select(rows, 22, prove=True, effort=effort, rng=0) for effort in (0.001, 0.003, 0.01)
    ]
    assert designs[0].relaxation.value < designs[0].bound < designs[1].bound < designs[2].bound < math.inf
    assert not designs[2].proof.tight
