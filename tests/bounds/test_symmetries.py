"""The symmetries that are found generate the whole group, whose order is known."""

import math

import numpy as np
import pytest
from phidesign import Budget, Quota
from phidesign._base.call import Call

from tests.helpers import pools, proofs
from tests.helpers.posed import posed

SQUARE = pools.quadratic(pools.cube(3, 2))


def order(generators, size):
    seen, waiting = {tuple(range(size))}, [np.arange(size)]
    while waiting:
        present = waiting.pop()
        for other in (images[present] for images in generators):
            if tuple(other) not in seen:
                seen.add(tuple(other))
                waiting.append(other)
    return len(seen)


@pytest.mark.parametrize(
    ("rows", "p", "keywords", "expected"),
    [
        (pools.quadratic(pools.cube(3, 4)), 0, {}, 2**4 * math.factorial(4)),
        # For D and A the intercept is one more factor, since a row may change its sign.
        (pools.linear(pools.cube(2, 4)), 1, {}, 2**4 * math.factorial(5)),
        (pools.complete_graph(6), math.inf, {}, math.factorial(6)),
        (SQUARE * [1, 1, 3, 1, 1, 1], 0, {}, 8),
        (SQUARE * [1, 1, 3, 1, 1, 1], "I", {}, 8),
        (SQUARE * [1, 1, 3, 1, 1, 1], 1, {}, 4),
        (SQUARE, 0, {"target": np.eye(6)[:, [1, 3]]}, 4),
        (SQUARE, 0, {"prior": [0, 1, 2, 0, 0, 0]}, 4),
        (SQUARE, 0, {"existing": SQUARE[:1]}, 2),
        (SQUARE, 0, {"replicates": [2, 1, 2, 1, 1, 1, 1, 1, 1]}, 2),
        (SQUARE, 0, {"constraints": [Budget(2 + SQUARE[:, 1], 30)]}, 2),
        (SQUARE, 0, {"constraints": [Quota(SQUARE[:, 3], at_most=6)]}, 4),
        (pools.gaussian(30, 4), 0, {}, 1),
    ],
)
def test_they_keep_all_that_the_problem_says(rows, p, keywords, expected):
    problem = posed(rows, rows.shape[1] + 1, p, **keywords)
    tree = proofs.tree_from(problem, np.arange(len(rows)))
    tree.value = 2 * tree.proven
    assert order(tree.prepare(1e-6, Call(threads=1))[1].symmetries, len(rows)) == expected
