"""The frequencies of volume sampling are those that enumeration gives."""

import math
import pickle
from collections import Counter
from itertools import combinations_with_replacement

import numpy as np
import phidesign
import pytest
from phidesign import Budget, Edges, InputError, Kernel, Quota, Range, Space, relax
from scipy.stats import chisquare

from tests.helpers.structured import field, incidence, sparse_way

# Near the axes of an icosahedron, so that most rows get some weight.
AXES = [np.roll([0, sign, 1.618], turn) for sign in (1, -1) for turn in range(3)]
ROWS = np.vstack([AXES, [[1, 1, 1], [1, -1, 1]]]) + 0.1 * np.random.default_rng(3).standard_normal((8, 3))
ROWS /= np.linalg.norm(ROWS, axis=1, keepdims=True)
DRAWS = 2500


def check(relaxation, volume, k, caps=1, included=(), allowed=lambda runs: True):
    """Of k runs beside the included ones. A candidate with a cap of c is c copies that share its weight."""
    size = len(relaxation.weights)
    taken = np.bincount(np.array(included, dtype=int), minlength=size)
    weights, caps, chances = relaxation.weights - taken, np.broadcast_to(caps, size) - taken, {}
    for runs in combinations_with_replacement(np.flatnonzero(weights).tolist(), k):
        ways = [
            weights[i] ** n
            * (1 / math.factorial(n) if caps[i] == math.inf else math.comb(int(caps[i]), n) / caps[i] ** n)
            for i, n in Counter(runs).items()
        ]
        whole = tuple(sorted([*runs, *included]))
        chances[whole] = max(volume(list(whole)), 0) * math.prod(ways) * allowed(list(whole))
    expected = DRAWS * np.array(list(chances.values())) / sum(chances.values())
    rng = np.random.default_rng(0)
    counts = Counter(tuple(relaxation.sample(rng).tolist()) for _ in range(DRAWS))
    seen, common = np.array([counts[runs] for runs in chances]), expected > 5
    assert seen[expected > 1e-6].sum() == DRAWS
    assert common.sum() >= 4
    cells = [np.append(each[common], each[~common].sum() + 1) for each in (seen, expected)]
    assert chisquare(*cells).pvalue > 1e-3


@pytest.mark.parametrize(
    ("k", "keywords"),
    [
        (3, {}),
        (5, {}),
        (5, {"replicates": True}),
        (5, {"replicates": 2}),
        (5, {"replicates": [1, 2, math.inf, 1, 3, 1, 0, 2]}),
        (2, {"prior": 0.2}),
        (4, {"include": [1], "existing": ROWS[:1] + 0.3}),
    ],
)
def test_frequencies_match_enumeration(k, keywords):
    earlier, included = keywords.get("existing", ROWS[:0]), keywords.get("include", ())
    base, caps = keywords.get("prior", 0) * np.eye(3) + earlier.T @ earlier, keywords.get("replicates", 1)
    relaxation = pickle.loads(pickle.dumps(relax(ROWS, k, "A", **keywords)))
    caps = math.inf if caps is True else caps
    check(
        relaxation,
        lambda runs: np.linalg.det(base + ROWS[runs].T @ ROWS[runs]),
        k - len(included),
        caps,
        included,
    )


def test_draws_keep_to_the_limits():
    costs, groups = np.arange(8) % 3 + 1, np.arange(8) % 2
    relaxation = relax(ROWS, 4, constraints=[Budget(costs, 8), Quota(groups, at_least=1)])
    check(
        relaxation,
        lambda runs: np.linalg.det(ROWS[runs].T @ ROWS[runs]),
        4,
        allowed=lambda runs: costs[runs].sum() <= 8 and np.ptp(groups[runs]),
    )


def test_a_graphs_draws_go_by_their_spanning_trees():
    edges = np.array([(a, b, 1 + 0.1 * (a + b)) for a in range(5) for b in range(a)])
    rows = incidence(edges, 5)[:, 1:]
    with sparse_way():
        relaxation = relax(Edges(edges[2:], edges[:2]), 3)
    check(relaxation, lambda runs: np.linalg.det((used := np.vstack([rows[2:][runs], rows[:2]])).T @ used), 3)


@pytest.mark.parametrize("noise", [0, 0.5])
def test_a_kernels_draws_go_by_their_determinants(noise):
    covariance = field(8, 1)[1]
    relaxation = relax(Kernel(covariance, noise), 2, tol=1e-2)
    check(relaxation, lambda runs: np.linalg.det(covariance[np.ix_(runs, runs)] + noise * np.eye(2)), 2)


@pytest.mark.parametrize("step", [None, 0.5])
def test_a_space_gives_its_points(step):
    """Three runs estimate a quadratic only if they are at all three of its best points."""
    relaxation = relax(Space(x=Range(-1, 1, step=step)), 3, model="quadratic")
    assert sorted(relaxation.sample(5).x) == pytest.approx([-1, 0, 1], abs=1e-3)


def test_a_seed_repeats_a_draw_and_all_the_support_may_be_needed():
    relaxation = phidesign.select(ROWS, 4, rng=0).relaxation
    assert relaxation.sample(1).tolist() == relaxation.sample(rng=1).tolist()
    assert relax(ROWS, 8).sample().tolist() == list(range(8))
    assert relax(ROWS, 3, include=[0, 1, 2]).sample().tolist() == [0, 1, 2]


@pytest.mark.parametrize(
    ("rows", "keywords", "message"),
    [
        (ROWS, {"k": 1, "replicates": True}, "none has any volume.*larger k"),
        (ROWS, {"constraints": Budget(np.ones(8), 4)}, "give relax a k"),
        (ROWS.reshape(4, 2, 3), {"k": 2}, "independent runs of one row"),
        (ROWS, {"blocks": phidesign.Blocks([2, 2])}, "independent runs of one row"),
    ],
)
def test_what_has_no_draws_is_refused(rows, keywords, message):
    with pytest.raises(InputError, match=message):
        relax(rows, **keywords).sample(0)
