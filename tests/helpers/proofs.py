"""Small problems for the branch and bound, each held to enumeration and to the checker of its tree."""

import math
from collections import Counter
from functools import partial

import numpy as np
import phidesign
import pytest
from phidesign._base import native
from phidesign._base.call import Call
from phidesign._bounds.branch_and_bound.tree import ByTree
from phidesign._bounds.relaxation.rank import RankRelaxation
from phidesign._bounds.relaxation.working_set import WorkingSet

from tests.helpers import figures, mixed, pools
from tests.helpers.posed import posed
from tests.helpers.tree_checker import Checker


def _symmetric_pool(rng):
    return [
        lambda: np.column_stack([np.ones(8), pools.cube(2, 3)]),
        lambda: np.column_stack([np.ones(16), pools.cube(2, 4)]),
        lambda: pools.cube(2, 3),
        lambda: pools.cube(3, 2),
        lambda: pools.quadratic(pools.cube(3, 2)),
        lambda: pools.quadratic(pools.cube(4, 2)),
        lambda: pools.complete_graph(5),
        lambda: pools.complete_graph(6),
        lambda: np.repeat(np.eye(4), 3, axis=0),
        lambda: np.column_stack([f(np.arange(12) * np.pi / 6) for f in (np.cos, np.sin, np.ones_like)]),
    ][rng.integers(10)]()


def _symmetric(rng):
    """Keywords that keep some of a pool's symmetries, and break the rest."""
    rows = _symmetric_pool(rng)
    (n, d), kinds = rows.shape, (np.abs(rows[:, 1]) > 0.6).astype(int) + (rows[:, -1] > 0.1)
    options = {
        "replicates": [True, 2, 1 + kinds][rng.integers(3)],
        "include": [int(rng.integers(n))],
        "existing": rows[rng.integers(n, size=rng.integers(1, 3))],
        "prior": [0.2, np.arange(d) // 2 * 0.3][rng.integers(2)],
        "target": np.eye(d)[:, rng.integers(1, d) :],
        "constraints": [
            [phidesign.Budget(1.0 + kinds, 1.8 * d + 2), phidesign.Quota(kinds, at_most=d - 1)][
                rng.integers(2)
            ]
        ],
    }
    keywords = {name: value for name, value in options.items() if rng.random() < 0.3}
    criterion = mixed.CRITERIA[rng.integers(len(mixed.CRITERIA) - ("target" in keywords))]
    return mixed.Case(rows, int(min(n - 1, d + rng.integers(4))), criterion, keywords)


def few_runs(rng):
    """Fewer runs than terms."""
    n, d = rng.integers(8, 16), rng.integers(4, 10)
    rows = pools.gaussian(n, d, rng.integers(2**31)) * np.exp(rng.standard_normal(d) / 2)
    if rng.random() < 0.25:
        rows = np.round(rows)
    root, k = rng.standard_normal((d, d)), int(rng.integers(1, min(d, 6)))
    keywords = {
        "prior": [1, 1, 1, rng.random(d) + 0.1, root.T @ root / d][rng.integers(5)]
        * 10 ** rng.uniform(-3, 0.5)
    }
    if rng.random() < 0.15:
        keywords = {"existing": rng.standard_normal((d - k + rng.integers(k + 1), d))}
    options = {
        "replicates": 2,
        "include": [0],
        "existing": rng.standard_normal((1, d)),
        "target": [np.eye(d)[:, 1:], 3 * np.eye(d)[:, 2:], root[:, 1:], root][rng.integers(4)],
        "constraints": mixed._constraints(rng, n, k),
    }
    keywords = {name: value for name, value in options.items() if rng.random() < 0.25} | keywords
    criterion = mixed.CRITERIA[rng.integers(len(mixed.CRITERIA) - ("target" in keywords))]
    budgeted = any(isinstance(limit, phidesign.Budget) for limit in keywords.get("constraints", ()))
    return mixed.Case(rows, None if budgeted and rng.random() < 0.5 else k, criterion, keywords)


def case(seed):
    """A half mix every keyword, a quarter are symmetric, and a quarter have fewer runs than terms."""
    rng = np.random.default_rng([seed, 2])
    if (draw := [None, None, _symmetric, few_runs][rng.integers(4)]) is None:
        return mixed.case.__wrapped__(seed)
    while (drawn := draw(rng)).designs(30_000) is None:
        pass
    return drawn


def tree_from(problem, runs):
    """With these runs as the incumbent, and no search."""
    call = Call(threads=1)
    relaxation = WorkingSet(problem, call)
    relaxation.solve(1e-2)
    return ByTree(problem, relaxation, RankRelaxation.of(problem, relaxation.approximate, call), runs, call)


def logged(tree, threads=1):
    """The problem in the core's form, and the cutoff and the log of one pass to the goal."""
    branching = tree.prepare(1e-6, Call(threads=1))[1]
    goal = math.log(tree.value) - branching.tie - branching.log_unit
    return branching, *native.core.logged_descent(branching, goal, Call(threads))


def prove(seed, effort=0.1):
    """From the search's design and from a poor one. Counts the deductions that the checker saw."""
    drawn = case(seed)
    designs = drawn.designs()
    values = drawn.values(designs) if len(designs) else np.zeros(0)
    select = partial(phidesign.select, drawn.rows, drawn.k, drawn.criterion, **drawn.keywords, prove=True)
    if not np.isfinite(values).any():
        with pytest.raises(phidesign.InputError):
            select(effort=effort, rng=seed, threads=1)
        return Counter(["no design"])
    design = select(effort=effort, rng=seed, threads=1)
    problem = posed(drawn.rows, drawn.k, drawn.criterion, **drawn.keywords)
    figures.check(design)
    assert drawn.allows(design.counts)
    assert design.status == "optimal"
    assert design.bound <= values.min() * (1 + 1e-9)
    assert design.value == pytest.approx(values.min(), rel=1e-6)

    poor = designs[np.argsort(values)[int(0.9 * np.isfinite(values).sum())]] - drawn.limits[0]
    tree = tree_from(problem, np.repeat(np.arange(len(poor)), poor))
    if problem.rules.most < 1 or tree.value <= tree.proven:
        return Counter(["no choice"])
    branching, cutoff, records = logged(tree)
    assert math.exp(cutoff + branching.log_unit) == pytest.approx(values.min(), rel=1e-6)
    counts = Checker(branching).check(cutoff, records)
    assert tree.run(1e-6, 1, Call(threads=1))
    assert values.min() * (1 - 1e-6) <= tree.proven <= values.min() * (1 + 1e-9)
    assert tree.value == pytest.approx(values.min(), rel=1e-6)
    return counts + Counter(["proven", design.proof.argument])
