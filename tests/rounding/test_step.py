"""One step of the C++ loop against the paper."""

import math

import numpy as np
import phidesign
import pytest
import scipy.stats

from tests.helpers import oracles, paper, pools

CASES = {
    "saturated": (lambda: pools.gaussian(60, 6), 6, False),
    "roomy": (lambda: pools.gaussian(200, 5) * [1, 2, 3, 5, 8], 60, False),
    "grid": (lambda: pools.quadratic(pools.cube(3, 3)), 70, True),
    "two-level": (lambda: pools.linear(pools.cube(2, 4)), 10, False),
}


def pair(core, case, p, seed=0, eps=0.1):
    make, k, replicates = CASES[case]
    rows = make()
    weights = phidesign.relax(rows, k, p, replicates=replicates).weights
    reference = paper.Exchange(rows, weights, p, eps, np.random.default_rng(seed))
    return paper.twin(core, rows, weights, p, eps, seed), reference


@pytest.mark.parametrize("p", oracles.POWERS)
@pytest.mark.parametrize("case", CASES)
def test_probabilities_are_the_papers(core, case, p):
    loop, reference = pair(core, case, p)
    for _ in range(3 if reference.x.size < 30 else 12):
        reference.move_to(loop.runs())
        adding, removing = reference.probabilities(*reference.matrices())
        np.testing.assert_allclose(loop.probabilities(), adding + removing, rtol=1e-9, atol=1e-14)
        assert adding.sum() <= 1
        if not (adding + removing).any():
            break
        loop.advance(1, False)


def test_probabilities_with_a_singular_set(core):
    rows = pools.gaussian(30, 6)
    rows[15:] = rows[:15]
    weights = np.full(30, 0.2)
    singular = 0
    for seed in range(30):
        loop = paper.twin(core, rows, weights, 1, 0.1, seed)
        reference = paper.Exchange(rows, weights, 1, 0.1, np.random.default_rng(0))
        reference.move_to(loop.runs())
        np.testing.assert_allclose(
            loop.probabilities(), sum(reference.probabilities(*reference.matrices())), rtol=1e-9
        )
        if np.linalg.matrix_rank(reference.z()) < 6:
            singular += 1
            assert loop.state()["log_ratio"] == math.inf
    assert singular >= 5


def fit(observed, expected):
    """The p-value of Pearson's test, with the rare cells pooled."""
    assert not observed[expected == 0].any()
    rare = expected < 10
    observed, expected = (np.append(cells[~rare], cells[rare].sum()) for cells in (observed, expected))
    return scipy.stats.chisquare(observed[expected > 0], expected[expected > 0]).pvalue


@pytest.mark.parametrize(("case", "p"), [("roomy", 1), ("grid", 1), ("grid", 4), ("saturated", math.inf)])
def test_draws_follow_the_joint_distribution(core, case, p):
    loop, reference = pair(core, case, p, seed=1)
    reference.move_to(loop.runs())
    adding, removing = (np.append(1 - x.sum(), x) for x in reference.probabilities(*reference.matrices()))
    assert case != "roomy" or removing[1:].sum() > 0
    draws = 1_000_000
    added, removed = loop.draw(draws).reshape(-1, 2).T + 1
    observed = np.bincount(added * len(removing) + removed, minlength=len(adding) ** 2)
    assert fit(observed, draws * np.outer(adding, removing).ravel()) > 1e-4
    # The same test must notice a distribution that is slightly wrong.
    adding[1:] *= 1.05
    assert fit(observed, draws * np.outer(adding / adding.sum(), removing).ravel()) < 1e-6


@pytest.mark.parametrize("p", [0, 0.5, 1, 2.5, 4, 8, 20, math.inf])
@pytest.mark.parametrize("spread", [1, 1e6])
@pytest.mark.parametrize("grid", [False, True])
def test_updated_equals_recomputed_after_thousands_of_steps(core, p, spread, grid):
    rows = pools.linear(pools.cube(2, 6))[:50] if grid else pools.gaussian(50, 7)
    rows = rows * np.geomspace(1, spread, 7)
    weights = np.full(50, 20.5)
    loop = paper.twin(core, rows, weights, p, 0.5, seed=0)
    alpha = paper.parameters(7, p, 0.5).alpha
    whitened = np.linalg.qr(rows * np.sqrt(20.5))[0] / np.sqrt(20.5)
    for _ in range(4):
        loop.advance(1000, False)
        runs, state = loop.runs(), loop.state()
        eigenvalues = np.linalg.eigvalsh(whitened[runs].T @ whitened[runs])
        ratio = oracles.value(rows[runs], p) / oracles.value(rows, p, weights)
        assert math.exp(state["log_ratio"]) == pytest.approx(ratio, rel=1e-9)
        assert state["smallest_eigenvalue"] == pytest.approx(eigenvalues[0], rel=1e-10)
        assert state["c"] == pytest.approx(paper.find_c(eigenvalues, alpha), rel=1e-9)
    assert state["refactorisations"] <= 4


def test_drift_is_noticed_when_the_trace_cancels(core):
    """From a barely regular set, tr Y⁻⁸ falls by dozens of orders, which no update can follow."""
    rows, weights = pools.gaussian(36, 6), np.full(36, 1 / 6)
    relaxed = oracles.value(rows, 8, weights)
    for seed in range(40):
        loop = paper.twin(core, rows, weights, 8, 0.1, seed)
        for _ in range(12):
            loop.advance(1, False)
            ratio = oracles.value(rows[loop.runs()], 8) / relaxed
            assert math.exp(loop.state()["log_ratio"]) == pytest.approx(ratio, rel=1e-7)


@pytest.mark.parametrize(
    "values",
    [
        np.ones(8),
        np.repeat([1.0, 2, 3, 4], 2),
        1 + 1e-13 * np.arange(8),
        np.geomspace(1, 1e24, 8),
        np.array([3.0]),
    ],
    ids=["equal", "pairs", "close", "graded", "single"],
)
@pytest.mark.parametrize("entries", ["dense", "sparse", "tiny"])
def test_updated_spectrum_satisfies_its_equation(core, values, entries):
    rng = np.random.default_rng(0)
    rows = rng.standard_normal((40, len(values)))
    rows = {
        "dense": rows,
        "sparse": np.round(rows / 2),
        "tiny": rows * 10.0 ** rng.integers(-14, 1, rows.shape),
    }[entries]
    rows = np.vstack([rows, rows[:30]]) * np.sqrt(values)
    signs = np.repeat([1.0, -1.0], [40, 30])
    eigenvalues, eigenvectors = core.updated_spectrum(values, rows, signs)
    whitener = eigenvectors / np.sqrt(eigenvalues)
    matrix = np.diag(values) + rows[30:40].T @ rows[30:40]
    np.testing.assert_allclose(whitener.T @ matrix @ whitener, np.eye(len(values)), atol=1e-10)
    np.testing.assert_allclose(eigenvectors.T @ eigenvectors, np.eye(len(values)), atol=1e-13)
    assert (np.diff(eigenvalues) >= 0).all()
